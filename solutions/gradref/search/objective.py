"""The bookkeeping of the exact searches: recorded calls, and the verdict on what they prove."""

import math
from collections import Counter
from collections.abc import Callable

from .result import SearchResult, Trial

Function = Callable[[float], float]

# What counts as rounding: a floor this narrow beside the first interval, or a rise this small beside f.
ROUNDING_WIDTH = 1e-7
ROUNDING_RISE = 1e-11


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
        value = float(self.f(x))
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

    def verdict(self, x: float, fx: float, a: float, b: float, *, narrow: bool) -> SearchResult:
        """Judge a search that cut down to [a, b] around x; `narrow` says whether that is within eps."""
        if fx == math.inf:
            return self.result(x, fx, a, b, False, "f is inf wherever tried; search where it is finite.")
        if not narrow:
            return self.result(x, fx, a, b, False, f"eps is below the float spacing near {x}; raise it.")

        start = self.history[0]

        def fence(level: float) -> tuple[float, float]:
            """Only values strictly above the level of the noise fence the minimiser in."""
            points = [trial.x for trial in self.history if trial.fun > level]
            return max((p for p in points if p < x), default=start.a), min(
                (p for p in points if p > x), default=start.b
            )

        def is_tiny(a: float, b: float) -> bool:
            return b - a <= ROUNDING_WIDTH * (start.b - start.a)

        # A unimodal function takes no value three times, and has no hump. Either means that some cuts were guesses.
        values = [fun for _, fun in sorted({(trial.x, trial.fun) for trial in self.history})]
        humps = [middle for left, middle, right in zip(values, values[1:], values[2:]) if left <= middle >= right]
        ties = [value for value, times in Counter(values).items() if times >= 3]
        levels = [fx] * (fx in ties) + [level for level in humps + ties if is_tiny(*fence(level))]
        if not levels:
            return self.result(x, fx, a, b, True, "The minimiser is within eps of x.")

        # Rounding flattens the bottom of any smooth valley. Unlike a plateau, that floor is tiny, or
        # rises by a barely visible amount.
        a, b = fence(max(levels))
        if is_tiny(a, b) or any(0 < trial.fun - fx <= ROUNDING_RISE * abs(fx) for trial in self.history):
            message = f"f is flat to rounding near x; its values place the minimiser only within [{a}, {b}]."
            return self.result(x, fx, a, b, True, message)
        message = f"f has a plateau, or eps is finer than its rounding: a lower value could lie in [{a}, {b}]."
        return self.result(x, fx, a, b, False, message)
