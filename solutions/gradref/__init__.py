"""The course's reference implementation: line searches and differentiation, on NumPy alone."""

from .search.dichotomy import dichotomy
from .search.golden_section import golden_calls, golden_points, golden_section
from .search.parabolic_interpolation import brent, parabola_vertex, parabolic_interpolation
from .search.result import SearchResult
from .search.unimodality import bracket

__all__ = [
    "SearchResult",
    "bracket",
    "brent",
    "dichotomy",
    "golden_calls",
    "golden_points",
    "golden_section",
    "parabola_vertex",
    "parabolic_interpolation",
]
