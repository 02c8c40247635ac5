"""Functions that act entry by entry. Each rule multiplies its seed `g` by one partial derivative."""

import math
import operator
from typing import Any

import numpy as np

from ..hardening.zeros import ELEMENTWISE, ROUTING
from ..tracer import as_operand, concrete
from .define import Function, elementwise, implements
from .slopes import cosine, gap, logistic, one_minus_square, over_squares, power_by_base, power_by_exponent, tanh_slope

LOG2, LOG10 = math.log(2), math.log(10)


def _if_larger(g: Any, x: Any, y: Any) -> Any:
    """Pass on all of `g` where x > y, and half of it at a tie."""
    x, y = concrete(x), concrete(y)
    return np.where(x < y, 0.0, g) * np.where(x == y, 0.5, 1.0)


UNARY: dict[np.ufunc, Function] = {
    np.positive: lambda g, out, x: g,
    np.conjugate: lambda g, out, x: g,
    np.negative: lambda g, out, x: -g,
    np.absolute: lambda g, out, x: g * np.sign(x),
    np.fabs: lambda g, out, x: g * np.sign(x),
    np.square: lambda g, out, x: g * (2 * x),
    np.reciprocal: lambda g, out, x: -g * out * out,
    np.sqrt: lambda g, out, x: g / (2 * out),
    np.cbrt: lambda g, out, x: g / (3 * out * out),
    np.exp: lambda g, out, x: g * out,
    np.exp2: lambda g, out, x: g * (out * LOG2),
    np.expm1: lambda g, out, x: g * np.exp(x),
    np.log: lambda g, out, x: g / x,
    np.log2: lambda g, out, x: g / x / LOG2,
    np.log10: lambda g, out, x: g / LOG10 / x,
    np.log1p: lambda g, out, x: g / (1 + x),
    np.sin: lambda g, out, x: g * np.cos(x),
    np.cos: lambda g, out, x: -g * np.sin(x),
    np.tan: lambda g, out, x: g * (1 + out * out),
    np.arcsin: lambda g, out, x: g / np.sqrt(one_minus_square(x)),
    np.arccos: lambda g, out, x: -g / np.sqrt(one_minus_square(x)),
    np.arctan: lambda g, out, x: over_squares(g, 1.0, x, 1.0),
    np.sinh: lambda g, out, x: g * np.cosh(x),
    np.cosh: lambda g, out, x: g * np.sinh(x),
    np.tanh: lambda g, out, x: g * tanh_slope(out, x),
    np.arcsinh: lambda g, out, x: g / np.hypot(x, 1),
    np.arccosh: lambda g, out, x: g / np.sqrt(x - 1) / np.sqrt(x + 1),
    np.arctanh: lambda g, out, x: g / one_minus_square(x),
    np.deg2rad: lambda g, out, x: np.deg2rad(g),
    np.radians: lambda g, out, x: np.deg2rad(g),
    np.rad2deg: lambda g, out, x: np.rad2deg(g),
    np.degrees: lambda g, out, x: np.rad2deg(g),
}

BINARY: dict[np.ufunc, tuple[Function, Function]] = {
    np.add: (lambda g, out, x, y: g, lambda g, out, x, y: g),
    np.subtract: (lambda g, out, x, y: g, lambda g, out, x, y: -g),
    np.multiply: (lambda g, out, x, y: g * y, lambda g, out, x, y: g * x),
    np.divide: (lambda g, out, x, y: g / y, lambda g, out, x, y: -g * out / y),
    np.remainder: (lambda g, out, x, y: g, lambda g, out, x, y: -g * np.floor_divide(x, y)),
    np.power: (power_by_base, power_by_exponent),
    np.float_power: (power_by_base, power_by_exponent),
    np.maximum: (lambda g, out, x, y: _if_larger(g, x, y), lambda g, out, x, y: _if_larger(g, y, x)),
    np.minimum: (lambda g, out, x, y: _if_larger(g, y, x), lambda g, out, x, y: _if_larger(g, x, y)),
    # Not exp(x - out): for a huge x, out has been rounded by more than the difference.
    np.logaddexp: (
        lambda g, out, x, y: g * logistic(gap(x, y)),
        lambda g, out, x, y: g * logistic(gap(y, x)),
    ),
    np.logaddexp2: (
        lambda g, out, x, y: g * logistic(gap(x, y) * LOG2),
        lambda g, out, x, y: g * logistic(gap(y, x) * LOG2),
    ),
    np.hypot: (
        lambda g, out, x, y: g * cosine(x, y),
        lambda g, out, x, y: g * cosine(y, x),
    ),
    np.arctan2: (
        lambda g, out, y, x: over_squares(g, x, x, y),
        lambda g, out, y, x: over_squares(g, -y, x, y),
    ),
}

# These compute the same as their ufuncs, many times faster on scalars.
OPERATORS: dict[np.ufunc, Function] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
}

for _ufunc, _rule in UNARY.items():
    implements(_ufunc)(elementwise(_ufunc.__name__, _ufunc, _rule))
for _ufunc, _rules in BINARY.items():
    _kind = ROUTING if _ufunc in (np.maximum, np.minimum) else ELEMENTWISE
    implements(_ufunc)(elementwise(_ufunc.__name__, OPERATORS.get(_ufunc, _ufunc), *_rules, kind=_kind))
implements(operator.pow)(elementwise("pow", operator.pow, *BINARY[np.power]))

_select = elementwise(
    "where",
    lambda x, y, mask: np.where(mask, x, y),
    lambda g, out, x, y, mask: np.where(mask, g, 0.0),
    lambda g, out, x, y, mask: np.where(mask, 0.0, g),
    kind=ROUTING,
)


@implements(np.where)
def where(condition: Any, *branches: Any) -> Any:
    mask = np.asarray(concrete(condition), dtype=bool)
    return _select(*branches, mask=mask) if branches else mask.nonzero()


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low, high = (min if a_min is None else a_min), (max if a_max is None else a_max)
    a = +as_operand(a) if low is None else np.maximum(a, low)
    return a if high is None else np.minimum(a, high)
