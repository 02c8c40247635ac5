"""What every search returns."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Trial(NamedTuple):
    """One call of the function: the point, its value, and the interval [a, b] being searched just then."""

    x: float
    fun: float
    a: float
    b: float


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """The outcome of a search, under SciPy's field names where SciPy has one.

    Attributes:
        x: The point or step found; after a failure, the best one seen.
        fun: The function's value at `x`.
        nfev: The number of calls of the function, with none left out.
        njev: The number of calls of its derivative.
        success: Whether `x` keeps the search's promise.
        message: Why the search stopped.
        interval: The interval left when it stopped.
        history: One `Trial` per call of the function, in order.
    """

    x: float
    fun: float
    nfev: int
    njev: int = 0
    success: bool
    message: str
    interval: tuple[float, float]
    history: tuple[Trial, ...] = field(repr=False)
