"""The course's reference implementation: line searches and differentiation, on NumPy alone."""

from .autodiff import checkpoint, grad, hessian, hvp, jacobian, jvp, logsumexp, primitive, value_and_grad, vjp
from .calculus.gradient_check import GradientCheck, check_gradient
from .calculus.matrix_differentials import (
    grad_det,
    grad_least_squares,
    grad_log_quadratic,
    grad_logdet,
    grad_quadratic,
    grad_trace_product,
    inverse_differential,
)
from .calculus.numerical_differentiation import central_difference_gradient, complex_step, forward_difference_gradient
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
    "GradientCheck",
    "SearchResult",
    "backtracking",
    "bracket",
    "brent",
    "central_difference_gradient",
    "check_gradient",
    "checkpoint",
    "complex_step",
    "dichotomy",
    "forward_difference_gradient",
    "golden_calls",
    "golden_points",
    "golden_section",
    "goldstein",
    "grad",
    "grad_det",
    "grad_least_squares",
    "grad_log_quadratic",
    "grad_logdet",
    "grad_quadratic",
    "grad_trace_product",
    "gradient_descent",
    "hessian",
    "hvp",
    "inverse_differential",
    "jacobian",
    "jvp",
    "logsumexp",
    "more_thuente",
    "parabola_vertex",
    "parabolic_interpolation",
    "primitive",
    "strong_wolfe",
    "value_and_grad",
    "vjp",
]
