"""Dichotomy: halve the interval with one or two new values."""

from . import arguments
from .objective import Function, Objective
from .result import SearchResult


def dichotomy_iterations(a: float, b: float, eps: float) -> int:
    """Return the number of halvings that take [a, b] down to a width of at most eps."""
    a, b = arguments.interval(a, b)
    eps = arguments.positive("eps", eps)
    width, halvings = b - a, 0
    while width > eps:
        width /= 2
        halvings += 1
    return halvings


def dichotomy_bounds(a: float, b: float, calls: int) -> tuple[float, float]:
    """Return the width of the interval, and the error of its centre, that so many calls guarantee.

    The first centre takes one call, and each complete halving two at worst.
    """
    a, b = arguments.interval(a, b)
    arguments.at_least("calls", calls, 1)
    width = (b - a) * 0.5 ** ((calls - 1) // 2)
    return width, width / 2


def dichotomy(f: Function, a: float, b: float, eps: float) -> SearchResult:
    """Minimise a unimodal f on [a, b] by halving the interval until its width is at most eps.

    The best point is always the centre, and its value is kept. So k halvings cost between k + 1 and 2k + 1
    calls, and `x` is within eps / 2 of the minimiser. f is not called at a or b.
    """
    a, b = arguments.interval(a, b)
    eps = arguments.positive("eps", eps)

    objective = Objective(f)
    x = _midpoint(a, b)
    fx = objective(x, a, b)
    while b - a > eps and not objective.trouble:
        left, right = _midpoint(a, x), _midpoint(x, b)
        if not a < left < x < right < b:  # The floats have run out.
            break
        if (f_left := objective(left, a, b)) < fx:
            b, x, fx = x, left, f_left
        elif (f_right := objective(right, a, b)) < fx:
            a, x, fx = x, right, f_right
        else:
            a, b = left, right
    return objective.verdict(x, fx, a, b, eps, narrow=b - a <= eps)


def _midpoint(a: float, b: float) -> float:
    return a + (b - a) / 2  # a + b could overflow.


def costly_valley(x: float, m: float) -> float:
    """Return the value at x of a unimodal function on [0, 1], with minimiser m > 1/2, that is slow to halve.

    It is higher anywhere right of m than anywhere left of it, so nearly every halving needs both of its calls.
    """
    return m - x if x <= m else 1 + x - m
