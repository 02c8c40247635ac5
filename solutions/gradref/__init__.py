"""The course's reference implementation: line searches and differentiation, on NumPy alone."""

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
    "dichotomy",
    "golden_calls",
    "golden_points",
    "golden_section",
    "goldstein",
    "gradient_descent",
    "more_thuente",
    "parabola_vertex",
    "parabolic_interpolation",
    "strong_wolfe",
]
