"""Step rules that need only values of phi and its slope at 0.

L. Armijo, Pacific J. Math. 16 (1966); A. A. Goldstein, SIAM J. Control 3 (1965).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arguments
from .line import MAX_CALLS, Line
from .objective import Function
from .result import SearchResult


def restrict_to_line(
    f: Callable[[NDArray[np.float64]], float],
    gradient: Callable[[NDArray[np.float64]], ArrayLike],
    x: ArrayLike,
    p: ArrayLike,
) -> tuple[Function, Function]:
    """Return phi(alpha) = f(x + alpha p) and its derivative, the inner product of the gradient there with p."""
    start, direction = np.array(x, dtype=float), np.array(p, dtype=float)
    if start.shape != direction.shape:
        raise ValueError(f"p has shape {direction.shape}; choose a direction shaped like x, {start.shape}.")

    def phi(alpha: float) -> float:
        return arguments.number("f", f(start + alpha * direction))

    def dphi(alpha: float) -> float:
        return float(np.vdot(np.asarray(gradient(start + alpha * direction)), direction))

    return phi, dphi


def backtracking(
    phi: Function,
    slope: float,
    alpha0: float = 1.0,
    beta: float = 0.5,
    c1: float = 1e-4,
    *,
    max_calls: int = MAX_CALLS,
) -> SearchResult:
    """Return the first of alpha0, alpha0 beta, alpha0 beta^2, ... that meets Armijo's condition.

    The condition is phi(alpha) <= phi(0) + c1 alpha slope, where slope = phi'(0) < 0. Every short enough
    step meets it, which is why shrinking alone works. A c1 above 1/2 rejects a quadratic's exact minimiser.
    """
    alpha = arguments.positive("alpha0", alpha0)
    beta = arguments.between("beta", beta, 0, 1)
    line = Line(phi, slope, arguments.between("c1", c1, 0, 1), alpha, max_calls)

    point = line(alpha)
    while not line.armijo(point):
        alpha *= beta
        too_short_to_matter = point.value == line.tangent(point.alpha) == line.start.value
        if too_short_to_matter or not line.can_try(alpha, 0.0, point.alpha):
            return line.give_up()
        point = line(alpha)
    return line.accept(point, "Armijo condition")


def goldstein(
    phi: Function,
    slope: float,
    alpha0: float = 1.0,
    rho: float = 0.25,
    *,
    alpha_max: float = math.inf,
    max_calls: int = MAX_CALLS,
) -> SearchResult:
    """Find a step with phi(0) + (1 - rho) alpha slope <= phi(alpha) <= phi(0) + rho alpha slope.

    slope is phi'(0), and 0 < rho < 1/2, or the two lines would swap. The lower line rules out short steps,
    so shrinking alone can jump over the band. This doubles until a step is too long, and then bisects.
    """
    alpha0 = arguments.positive("alpha0", alpha0)
    rho = arguments.between("rho", rho, 0, 0.5)
    line = Line(phi, slope, rho, alpha_max, max_calls)

    short, long = 0.0, math.inf
    point = line.first(alpha0)
    while True:
        if not line.armijo(point):
            long = point.alpha
        elif point.value < line.tangent(point.alpha, 1 - rho):
            short = point.alpha
        else:
            return line.accept(point, "Goldstein conditions")

        alpha = min(2 * short, line.alpha_max) if long == math.inf else short + (long - short) / 2
        if not line.can_try(alpha, short, long):
            return line.give_up()
        point = line(alpha)


def armijo_holds(phi0: float, slope: float, alpha: float, value: float, c1: float) -> bool:
    """Return whether `value`, which is phi(alpha), is on or below the tangent at 0 with its slope scaled by c1."""
    return bool(value <= phi0 + c1 * alpha * slope)


def goldstein_verdict(phi0: float, slope: float, alpha: float, value: float, rho: float) -> str:
    """Return "too short", "acceptable" or "too long" for the step alpha, at which phi equals `value`."""
    if not armijo_holds(phi0, slope, alpha, value, rho):
        return "too long"
    return "too short" if value < phi0 + (1 - rho) * alpha * slope else "acceptable"
