"""The bookkeeping of the inexact searches: recorded calls along a line, and the reasons to give up."""

import math
import sys
from typing import NamedTuple

from . import arguments
from .objective import Function
from .result import SearchResult, Trial

MAX_CALLS = 3000  # Enough to halve from the largest float down to the smallest.


class Point(NamedTuple):
    """A step with phi and phi' there. The slope is NaN if it was not measured."""

    alpha: float
    value: float
    slope: float = math.nan


class Line:
    """phi(alpha) = f(x + alpha p) for a descent direction p, with its calls recorded.

    `derivative` is the function phi', or just the number phi'(0) for a search that needs no more.
    """

    def __init__(
        self, phi: Function, derivative: Function | float, c1: float, alpha_max: float, max_calls: int
    ) -> None:
        if not alpha_max > 0:
            raise ValueError(f"alpha_max is {alpha_max}; choose a positive number, or inf for no limit.")
        arguments.at_least("max_calls", max_calls, 2)
        self.phi = phi
        self.dphi = derivative if callable(derivative) else None
        self.c1 = c1
        self.alpha_max = min(float(alpha_max), sys.float_info.max)
        self.max_calls = max_calls
        self.interval = (0.0, float(alpha_max))
        self.history: list[Trial] = []
        self.njev = 0

        start = self._measure(0.0)
        if not callable(derivative):
            start = start._replace(slope=arguments.number("slope", derivative))
        if not (math.isfinite(start.value) and math.isfinite(start.slope)):
            raise ValueError(f"phi(0) is {start.value} and phi'(0) is {start.slope}; start where both are finite.")
        if start.slope >= 0:
            raise ValueError(
                f"phi'(0) is {start.slope}, so this is not a descent direction; "
                "search along one with a negative slope, such as minus the gradient."
            )
        self.start = self.best = start

    def __call__(self, alpha: float) -> Point:
        """Try a step. Anything not finite becomes a value of inf, which every search reads as too far."""
        point = self._measure(alpha)
        if not math.isfinite(point.value) or (self.dphi and not math.isfinite(point.slope)):
            point = Point(alpha, math.inf)
        if self.armijo(point) and point.value < self.best.value:
            self.best = point
        return point

    def first(self, alpha0: float) -> Point:
        """Try alpha0, lengthening it while rounding hides its effect: that would pass for a step too far."""
        point = self(min(alpha0, self.alpha_max))
        while self.lost_in_rounding(point) and point.alpha < self.alpha_max and not self.exhausted:
            point = self(min(10 * point.alpha, self.alpha_max))
        return point

    def lost_in_rounding(self, point: Point) -> bool:
        """Whether neither the change in phi nor the change its tangent predicts can be told from zero."""
        change, predicted = abs(point.value - self.start.value), -point.alpha * self.start.slope
        if change == 0 and predicted < 1e-13:  # Cancellation, as in (1 - alpha)**2 - 1, hides this much.
            return True
        return max(change, predicted) <= 16 * math.ulp(self.start.value)

    def tangent(self, alpha: float, c: float = 1.0) -> float:
        """Return the height at alpha of phi's tangent at 0, with its slope scaled by c."""
        return self.start.value + c * alpha * self.start.slope

    def armijo(self, point: Point) -> bool:
        """Whether phi fell by enough. Rounding can make "enough" zero, so ask for a real fall as well."""
        return point.value <= self.tangent(point.alpha, self.c1) and point.value < self.start.value

    def strong_wolfe(self, point: Point, c2: float) -> bool:
        return self.armijo(point) and abs(point.slope) <= c2 * abs(self.start.slope)

    @property
    def exhausted(self) -> bool:
        return len(self.history) >= self.max_calls

    def can_try(self, alpha: float, one_end: float, other_end: float) -> bool:
        """Note the interval now searched, and say whether alpha is a new step in it that we can afford."""
        a, b = sorted((one_end, other_end))
        self.interval = (a, b)
        return a < alpha < b and not self.exhausted

    def accept(self, point: Point, conditions: str) -> SearchResult:
        return self._result(point, True, f"The step meets the {conditions}.")

    def give_up(self) -> SearchResult:
        """Report a failure with the best step that met Armijo's condition, or 0, and the likely cause."""
        far_end = self.interval[1]
        blocked = any(trial.x == far_end and not math.isfinite(trial.fun) for trial in self.history)
        if self.exhausted:
            reason = f"No acceptable step in {self.max_calls} calls; try another alpha0 or raise max_calls."
        elif self.best.alpha == 0:
            reason = "No step lowers phi enough: phi'(0) may be wrong, or the fall is lost in rounding."
        elif self.best.alpha == self.alpha_max:
            reason = f"phi falls steeply at alpha_max = {self.alpha_max}: it may be unbounded below."
        elif blocked:
            reason = f"phi falls steeply until it stops being finite at {far_end}: it may be unbounded below."
        else:
            reason = f"No acceptable step near {far_end}: phi may be noisy or not smooth, or its slope wrong."
        return self._result(self.best, False, reason)

    def _measure(self, alpha: float) -> Point:
        value = _evaluate("phi", self.phi, alpha)
        self.history.append(Trial(alpha, value, *self.interval))
        if self.dphi is None or not math.isfinite(value):
            return Point(alpha, value)
        self.njev += 1
        return Point(alpha, value, _evaluate("dphi", self.dphi, alpha))

    def _result(self, point: Point, success: bool, message: str) -> SearchResult:
        return SearchResult(
            x=point.alpha,
            fun=point.value,
            nfev=len(self.history),
            njev=self.njev,
            success=success,
            message=message,
            interval=self.interval,
            history=tuple(self.history),
        )


def _evaluate(name: str, function: Function, alpha: float) -> float:
    try:
        return arguments.number(name, function(alpha))
    except OverflowError:  # Python's floats raise this where NumPy's return an infinity.
        return math.nan
