"""The line search of Moré and Thuente.

J. J. Moré and D. J. Thuente, "Line search algorithms with guaranteed sufficient decrease", ACM Trans. Math.
Software 20 (1994).

The paper's way of keeping an interval, which guarantees the result, is unchanged. Three of its guesses at the
next step are changed to save calls, and each is marked "Unlike the paper".
"""

import math

from . import arguments
from .line import MAX_CALLS, Line, Point
from .objective import Function
from .result import SearchResult
from .wolfe_conditions import cubic_step

SHRINK = 0.66  # Two trials must cut the interval to this share of its width, or the next one bisects.


def more_thuente(
    phi: Function,
    dphi: Function,
    alpha0: float = 1.0,
    c1: float = 1e-4,
    c2: float = 0.9,
    *,
    alpha_max: float = math.inf,
    max_calls: int = MAX_CALLS,
) -> SearchResult:
    """Find a step that meets the strong Wolfe conditions, as `strong_wolfe` does, but in fewer calls.

    It keeps the same two points: `low`, the lowest so far, and `high`, towards which phi falls from there.
    The difference is the care with which it reads the next step from the values and slopes it has.
    """
    arguments.function("dphi", dphi, "lambda alpha: gradient(x + alpha * p) @ p")
    alpha0 = arguments.positive("alpha0", alpha0)
    c1, c2 = arguments.wolfe_constants(c1, c2)
    line = Line(phi, dphi, c1, alpha_max, max_calls)

    low, high = line.start, Point(math.inf, math.inf)
    last_width = earlier_width = math.inf
    point = line.first(alpha0)
    while not line.strong_wolfe(point, c2):
        # A point that is lower, but not by enough, would lead to a minimiser of phi that Armijo's condition
        # rejects. Measured from the Armijo line it is higher, and leads back to steps that pass.
        tilt = c1 * line.start.slope if point.value <= low.value and not line.armijo(point) else 0.0
        alpha = _next_step(_tilted(low, tilt), _tilted(point, tilt), _tilted(high, tilt))

        if not line.armijo(point) or point.value > low.value:
            high = point
        elif _slopes_differ(low, point):
            low, high = point, low
        else:
            low = point

        if high.alpha == math.inf:
            alpha = min(alpha, line.alpha_max)
        else:
            a, b = sorted((low.alpha, high.alpha))
            if not a < alpha < b or b - a >= SHRINK * earlier_width:
                alpha = a + (b - a) / 2
            earlier_width, last_width = last_width, b - a

        if not line.can_try(alpha, low.alpha, high.alpha):
            return line.give_up()
        point = line(alpha)
    return line.accept(point, "strong Wolfe conditions")


def _next_step(low: Point, point: Point, high: Point) -> float:
    """Propose a step by the paper's four cases. NaN means that the models have no opinion."""
    if point.value > low.value:
        return _after_rise(low, point)
    if _slopes_differ(low, point):
        # Unlike the paper, never prefer the secant step: it ignores the two values.
        return cubic_step(low, point)
    if abs(point.slope) < abs(low.slope):
        return _after_flattening(low, point, high)
    # phi falls ever more steeply, which says nothing about where it turns.
    return point.alpha + 4 * (point.alpha - low.alpha) if high.alpha == math.inf else cubic_step(point, high)


def _after_rise(low: Point, point: Point) -> float:
    """The value rose, so a minimiser lies between the two points."""
    stride = point.alpha - low.alpha
    rise = (point.value - low.value) / stride - low.slope

    # If phi left its tangent at low like t**power, this would be the power. Below 1.5 no convex cubic fits:
    # phi is more V than U. Unlike the paper, go to the corner of the V, where the two tangents meet.
    power = (point.slope - low.slope) / rise
    if 1 < power < 1.5:
        return low.alpha + stride * (1 - 1 / power)

    # The cubic tends to stay too near a very high point, so let the parabola pull it back.
    cubic = cubic_step(low, point)
    parabola = low.alpha - stride * (low.slope / rise) / 2
    return cubic if abs(cubic - low.alpha) < abs(parabola - low.alpha) else cubic + (parabola - cubic) / 2


def _after_flattening(low: Point, point: Point, high: Point) -> float:
    """phi still falls, but less steeply, so a minimiser probably lies ahead."""
    stride = point.alpha - low.alpha
    cubic = cubic_step(low, point)
    if not (cubic - point.alpha) / stride > 0:  # The cubic sees no minimiser ahead.
        cubic = high.alpha
    near, far = sorted((cubic, _secant_step(low, point)), key=lambda alpha: abs(alpha - point.alpha))

    if high.alpha < math.inf:
        limit = point.alpha + SHRINK * (high.alpha - point.alpha)
        return min(near, limit) if stride > 0 else max(near, limit)

    # Trust the bolder model for four strides. Unlike the paper, go up to 100 if both models say so.
    alpha = max(min(far, point.alpha + 4 * stride), min(near, point.alpha + 100 * stride))
    # After the first, strides must grow, or they could add up to less than the way to go.
    return max(alpha, point.alpha + 1.1 * stride) if low.alpha > 0 else alpha


def _secant_step(p: Point, q: Point) -> float:
    """Return the step at which the slope, continued in a straight line, is zero."""
    return p.alpha + (q.alpha - p.alpha) * (p.slope / (p.slope - q.slope))


def _slopes_differ(p: Point, q: Point) -> bool:
    return (p.slope > 0) != (q.slope > 0)


def _tilted(point: Point, slope: float) -> Point:
    """Return the point as seen on phi(alpha) - slope alpha."""
    return Point(point.alpha, point.value - slope * point.alpha, point.slope - slope)
