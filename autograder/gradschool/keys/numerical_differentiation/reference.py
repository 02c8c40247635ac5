"""How gradref answers the exercises of lesson 10, numerical differentiation."""

from gradref import check_gradient
from gradref.calculus import numerical_differentiation as reference

ANSWERS = {
    "difference_quotients": reference.difference_quotients,
    "best_central_step": reference.best_central_step,
    "forward_difference_gradient": reference.forward_difference_gradient,
    "complex_step": reference.complex_step,
    "complex_safe_penalty": reference.complex_safe_penalty,
    "bad_entries": lambda f, x, g: sorted(i for (i,) in check_gradient(f, g, x).wrong),
}
