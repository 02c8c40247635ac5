"""Golden-section search: shrink the interval by 0.618 with each new value.

J. Kiefer, "Sequential minimax search for a maximum", Proc. Amer. Math. Soc. 4 (1953).
"""

import math

from . import arguments
from .objective import Function, Objective
from .result import SearchResult
from .unimodality import cut

LONG = (math.sqrt(5) - 1) / 2  # 0.618..., the share of the interval that a cut keeps
SHORT = 1 - LONG  # 0.382..., which is also LONG**2: that is why a point can be used again


def golden_points(a: float, b: float) -> tuple[float, float]:
    """Return the two points that divide [a, b] in the golden ratio, the left one first."""
    a, b = arguments.interval(a, b)
    return a + SHORT * (b - a), a + LONG * (b - a)


def golden_calls(a: float, b: float, eps: float) -> int:
    """Return the number of values needed to cut [a, b] down to a width of at most eps.

    The first cut needs two values and each later cut one, so k cuts need k + 1, and no cut needs none.
    """
    a, b = arguments.interval(a, b)
    eps = arguments.positive("eps", eps)
    width, cuts = b - a, 0
    while width > eps:
        width *= LONG
        cuts += 1
    return cuts + 1 if cuts else 0


def golden_step(a: float, b: float, x: float) -> float:
    """Return the step from x that covers 0.382 of the longer side of [a, b].

    If x is one golden point, this lands on the other. Measuring from the ends would too, but then the
    rounding error in x grows with every cut, relative to the width, until the two points cross.
    """
    return SHORT * (b - x if b - x > x - a else a - x)


def golden_section(f: Function, a: float, b: float, eps: float) -> SearchResult:
    """Minimise a unimodal f on [a, b] by golden cuts, until the interval's width is at most eps.

    `x` is the best point evaluated, whose value is already known, so the cost is `golden_calls(a, b, eps)`,
    or one call if no cut is needed. f is not called at a or b.
    """
    a, b = arguments.interval(a, b)
    eps = arguments.positive("eps", eps)

    objective = Objective(f)
    x, _ = golden_points(a, b)
    fx = objective(x, a, b)
    while b - a > eps and not objective.trouble:
        u = x + golden_step(a, b, x)
        if u in (a, x, b):  # The floats have run out.
            break
        a, b, x, fx = cut(a, b, x, fx, u, objective(u, a, b))
    return objective.verdict(x, fx, a, b, eps, narrow=b - a <= eps)
