"""A strong Wolfe search by bracketing and zooming, and gradient descent on top of any search.

J. Nocedal and S. J. Wright, "Numerical Optimization", 2nd edition (2006), section 3.5.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arguments
from .line import MAX_CALLS, Line, Point
from .objective import Function
from .result import SearchResult

Array = NDArray[np.float64]


def wolfe_holds(phi: Function, dphi: Function, alpha: float, c1: float = 1e-4, c2: float = 0.9) -> tuple[bool, bool]:
    """Return whether the step meets the weak Wolfe conditions, and whether it meets the strong ones."""
    c1, c2 = arguments.wolfe_constants(c1, c2)
    line = Line(phi, dphi, c1, math.inf, MAX_CALLS)
    point = line(arguments.positive("alpha", alpha))
    return line.armijo(point) and point.slope >= c2 * line.start.slope, line.strong_wolfe(point, c2)


def cubic_step(p: Point, q: Point) -> float:
    """Return the local minimiser of the cubic with the values and slopes of p and q, or NaN if none."""
    width = q.alpha - p.alpha
    bend = p.slope + q.slope - 3 * (q.value - p.value) / width
    scale = max(abs(bend), abs(p.slope), abs(q.slope))
    if not 0 < scale < math.inf:
        return math.nan
    bend, p_slope, q_slope = bend / scale, p.slope / scale, q.slope / scale  # Now no square overflows.

    discriminant = bend * bend - p_slope * q_slope
    if not discriminant >= 0:
        return math.nan
    root = math.copysign(math.sqrt(discriminant), width)
    # Both forms are root + bend. The second avoids cancellation when the minimiser is very near p.
    total = root + bend if root * bend >= 0 else -p_slope * q_slope / (root - bend)
    denominator = q_slope - p_slope + 2 * root
    return p.alpha + width * ((total - p_slope) / denominator) if denominator else math.nan


def strong_wolfe(
    phi: Function,
    dphi: Function,
    alpha0: float = 1.0,
    c1: float = 1e-4,
    c2: float = 0.9,
    *,
    alpha_max: float = math.inf,
    max_calls: int = MAX_CALLS,
) -> SearchResult:
    """Find a step with phi(alpha) <= phi(0) + c1 alpha phi'(0) and |phi'(alpha)| <= c2 |phi'(0)|.

    `low` is the lowest point that meets the first condition, and phi falls from it towards `high`. Until
    phi has turned, `high` is at infinity and the step doubles. From then on acceptable steps lie between
    the two, and cubic steps zoom in on them. A step that meets both conditions but is higher than `low` may be a
    hilltop, so it is only a spare, for when no lower one is found.
    """
    arguments.function("dphi", dphi, "lambda alpha: gradient(x + alpha * p) @ p")
    alpha0 = arguments.positive("alpha0", alpha0)
    c1, c2 = arguments.wolfe_constants(c1, c2)
    line = Line(phi, dphi, c1, alpha_max, max_calls)

    low, high = line.start, Point(math.inf, math.inf)
    point, spare = line.first(alpha0), None
    while not (line.strong_wolfe(point, c2) and point.value <= low.value):
        if line.strong_wolfe(point, c2):
            spare = point
        if not line.armijo(point) or point.value > low.value:
            high = point
        elif (point.slope > 0) == (point.alpha > low.alpha):  # We stepped over the bottom of a valley.
            low, high = point, low
        else:
            low = point

        alpha = min(2 * low.alpha, line.alpha_max) if high.alpha == math.inf else _zoom(low, high)
        if not line.can_try(alpha, low.alpha, high.alpha):
            return line.accept(spare, "strong Wolfe conditions") if spare else line.give_up()
        point = line(alpha)
    return line.accept(point, "strong Wolfe conditions")


def _zoom(low: Point, high: Point) -> float:
    """Return the cubic step, kept away from both ends so that the interval loses at least a tenth."""
    width = high.alpha - low.alpha
    share = (cubic_step(low, high) - low.alpha) / width
    return low.alpha + width * (min(max(share, 0.1), 0.9) if 0 <= share <= 1 else 0.5)


@dataclass(frozen=True, kw_only=True, eq=False)
class DescentResult:
    """The outcome of `gradient_descent`: the fields of a `SearchResult` that make sense for an array.

    `history` holds the iterates, from x0 to `x`.
    """

    x: Array
    fun: float
    nfev: int
    njev: int
    success: bool
    message: str
    history: tuple[Array, ...] = field(repr=False)


def gradient_descent(
    f: Callable[[Array], float],
    gradient: Callable[[Array], ArrayLike],
    x0: ArrayLike,
    search: Callable[[Function, Function], SearchResult | float] = strong_wolfe,
    *,
    gtol: float = 1e-6,
    max_steps: int = 10_000,
) -> DescentResult:
    """Step along minus the gradient until none of its entries exceeds gtol in size.

    `search(phi, dphi)` chooses each step, and returns a `SearchResult` or a plain number. What it has
    evaluated at the step it chooses is used again, so the counts measure the search and nothing else.
    """
    arguments.function("search", search, "lambda phi, dphi: 0.1 for a fixed step")
    gtol = arguments.positive("gtol", gtol)
    arguments.at_least("max_steps", max_steps, 0)
    nfev = njev = 0

    def counted_f(x: Array) -> float:
        nonlocal nfev
        nfev += 1
        return arguments.number("f", f(x))

    def counted_gradient(x: Array) -> Array:
        nonlocal njev
        njev += 1
        g = np.array(gradient(x), dtype=float)
        if g.shape != x.shape:
            raise ValueError(f"The gradient has shape {g.shape}; return one shaped like x, {x.shape}.")
        return g

    def stop(success: bool, message: str) -> DescentResult:
        return DescentResult(x=x, fun=fx, nfev=nfev, njev=njev, success=success, message=message, history=tuple(path))

    x = np.array(x0, dtype=float)
    fx, g, path = counted_f(x), counted_gradient(x), [x]
    while True:
        if not (math.isfinite(fx) and np.isfinite(x).all() and math.isfinite(np.vdot(g, g))):
            return stop(False, "x, f or the gradient overflowed or is NaN; try shorter steps or another x0.")
        if (np.abs(g) <= gtol).all():
            return stop(True, "The gradient is within gtol of zero.")
        if len(path) > max_steps:
            return stop(False, f"Not converged in {max_steps} steps; raise max_steps or gtol.")
        if np.vdot(g, g) == 0:
            return stop(False, "The slope along the gradient underflows; rescale f or raise gtol.")

        ray = _Ray(counted_f, counted_gradient, x, fx, g)
        step = search(ray.phi, ray.dphi)
        if isinstance(step, SearchResult):
            if not step.success:
                return stop(False, f"The line search failed. {step.message}")
            step = step.x
        x, fx, g = ray.point(step), ray.phi(step), ray.gradient(step)
        path.append(x)


class _Ray:
    """f along x - alpha g. It remembers every value, but only two gradients, since they can be large."""

    def __init__(
        self, f: Callable[[Array], float], gradient: Callable[[Array], Array], x: Array, fx: float, g: Array
    ) -> None:
        self._f, self._gradient, self._x, self._g = f, gradient, x, g
        self._values = {0.0: fx}
        self._gradients = {0.0: g}

    def point(self, alpha: float) -> Array:
        return self._x - alpha * self._g

    def phi(self, alpha: float) -> float:
        if alpha not in self._values:
            self._values[alpha] = self._f(self.point(alpha))
        return self._values[alpha]

    def gradient(self, alpha: float) -> Array:
        if alpha not in self._gradients:
            self._gradients = {0.0: self._g, alpha: self._gradient(self.point(alpha))}
        return self._gradients[alpha]

    def dphi(self, alpha: float) -> float:
        return -float(np.vdot(self.gradient(alpha), self._g))
