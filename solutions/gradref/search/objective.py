"""The bookkeeping of the exact searches: recorded calls, and the verdict on what they prove."""

import math
from collections.abc import Callable

from . import arguments
from .result import SearchResult, Trial
from .rounding import Valley

Function = Callable[[float], float]


class Objective:
    """A function that records its calls.

    +inf is an ordinary, very bad value, so f may use it outside its domain. NaN and -inf leave nothing to
    compare: they set `trouble`, which stops the search.
    """

    def __init__(self, f: Function) -> None:
        self.f = f
        self.history: list[Trial] = []
        self.trouble = ""

    def __call__(self, x: float, a: float, b: float) -> float:
        """Return f(x), noting that [a, b] is being searched."""
        value = arguments.number("f", self.f(x))
        self.history.append(Trial(x, value, a, b))
        if math.isnan(value):
            self.trouble = f"f({x}) is NaN; search where f is defined."
        elif value == -math.inf:
            self.trouble = f"f({x}) is -inf: f is unbounded below."
        return value

    def result(self, x: float, fx: float, a: float, b: float, success: bool, message: str) -> SearchResult:
        """Report the search. Trouble with f overrides whatever the search concluded."""
        return SearchResult(
            x=x,
            fun=fx,
            nfev=len(self.history),
            success=success and not self.trouble,
            message=self.trouble or message,
            interval=(a, b),
            history=tuple(self.history),
        )

    def find_walls(self, x: float, fx: float, max_calls: float = math.inf) -> tuple[float, float]:
        """If x lies on a flat floor, step outwards until f rises on both sides. Return the best point and value.

        A search that converges fast can land on the floor without having seen f rise anywhere near it.
        """
        while fx < math.inf and not self.trouble and (probe := Valley(self.history, x, fx).probe()):
            if len(self.history) >= max_calls:
                break
            if (value := self(*probe)) < fx:
                x, fx = probe[0], value
        return x, fx

    def has_reached_rounding(self, x: float, fx: float) -> bool:
        valley = Valley(self.history, x, fx)
        return fx < math.inf and (floor := valley.floor()) is not None and valley.is_rounding(floor)

    def verdict(self, x: float, fx: float, a: float, b: float, eps: float, *, narrow: bool) -> SearchResult:
        """Judge a search that cut down to [a, b] around x. `narrow` says whether that meets its promise."""
        if fx == math.inf or self.trouble:
            return self.result(x, fx, a, b, False, "f is inf wherever tried; search where it is finite.")
        if not narrow:
            return self.result(x, fx, a, b, False, f"eps is below the float spacing near {x}; raise it.")

        valley = Valley(self.history, x, fx)
        floor = valley.floor()
        left, right = valley.fence(fx if floor is None else floor)
        if floor is not None or not a <= x <= b:
            a, b = min(a, left), max(b, right)
        if max(x - a, b - x) <= eps:
            claim = "f is not unimodal; a local minimiser" if valley.has_hill() else "The minimiser"
            return self.result(x, fx, a, b, True, f"{claim} is within eps of x.")
        if floor is not None and valley.is_rounding(floor):
            message = f"f is flat to rounding near x; its values place the minimiser only within [{a}, {b}]."
            return self.result(x, fx, a, b, True, message)
        message = f"f has a plateau, or eps is finer than its rounding: a lower value could lie in [{a}, {b}]."
        return self.result(x, fx, a, b, False, message)
