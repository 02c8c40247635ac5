"""The course's reference implementation: line searches and differentiation, on NumPy alone."""

from .autodiff import checkpoint, grad, hessian, hvp, jacobian, jvp, primitive, value_and_grad, vjp
from .search.armijo_goldstein import backtracking, goldstein
from .search.dichotomy import dichotomy
from .search.golden_section import golden_calls, golden_points, golden_section
from .search.more_thuente import more_thuente
from .search.parabolic_interpolation import brent, parabola_vertex, parabolic_interpolation
from .search.result import SearchResult
from .search.unimodality import bracket
from .search.wolfe_conditions import DescentResult, gradient_descent, strong_wolfe

__all__ = [
    "DescentResult",
    "SearchResult",
    "backtracking",
    "bracket",
    "brent",
    "checkpoint",
    "dichotomy",
    "golden_calls",
    "golden_points",
    "golden_section",
    "goldstein",
    "grad",
    "gradient_descent",
    "hessian",
    "hvp",
    "jacobian",
    "jvp",
    "more_thuente",
    "parabola_vertex",
    "parabolic_interpolation",
    "primitive",
    "strong_wolfe",
    "value_and_grad",
    "vjp",
]
