"""The bookkeeping of the exact searches: recorded calls, and the verdict on what they prove."""

import math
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

        # A unimodal function takes no value three times, so three ties mean that some cuts were guesses.
        if sum(trial.fun == fx for trial in self.history) < 3:
            return self.result(x, fx, a, b, True, "The minimiser is within eps of x.")

        # Only strictly higher values fence the minimiser in.
        start = self.history[0]
        higher = [trial for trial in self.history if trial.fun > fx]
        a = max((trial.x for trial in higher if trial.x < x), default=start.a)
        b = min((trial.x for trial in higher if trial.x > x), default=start.b)

        # Rounding flattens the bottom of any smooth valley. Unlike a plateau, that floor is tiny, or
        # rises by a barely visible amount.
        tiny = b - a <= ROUNDING_WIDTH * (start.b - start.a)
        gentle = any(trial.fun - fx <= ROUNDING_RISE * abs(fx) for trial in higher)
        if tiny or gentle:
            message = f"f is flat to rounding near x; its values place the minimiser only within [{a}, {b}]."
            return self.result(x, fx, a, b, True, message)
        message = f"f has a plateau, or eps is finer than its rounding: a lower value could lie in [{a}, {b}]."
        return self.result(x, fx, a, b, False, message)
