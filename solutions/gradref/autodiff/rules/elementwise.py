"""Functions that act entry by entry. Each rule multiplies its seed `g` by one partial derivative."""

import math
import operator
from typing import Any

import numpy as np

from ..tracer import Tracer, as_operand, concrete
from .define import Function, elementwise, implements

LOG2, LOG10 = math.log(2), math.log(10)


def _power_by_base(g: Any, out: Any, x: Any, y: Any) -> Any:
    if isinstance(y, (int, float)) and y == 2:
        return g * (2 * x)
    # x**0 is constant, but y x**(y - 1) reads 0 * inf at (0, 0). Move the exponent at that point only.
    return g * (y * np.power(x, y - 1 + ((x == 0) & (y == 0))))


def _power_by_exponent(g: Any, out: Any, x: Any, y: Any) -> Any:
    # 0**y is constant for y > 0, but x**y log x reads 0 * -inf. Take log 1 there.
    return g * (out * np.log(x + ((x == 0) & (y > 0))))


def _if_larger(g: Any, x: Any, y: Any) -> Any:
    """Pass on all of `g` where x > y, and half of it at a tie."""
    x, y = concrete(x), concrete(y)
    return g * np.where(x == y, 0.5, np.where(x < y, 0.0, 1.0))


# A length such as hypot(x, y) has the slope x / length, which we take to be 0 at the origin. No second
# derivative exists there, so these rules are those of plain division, and give nan in place of a made-up 0.
divide_or_zero = elementwise(
    "divide_or_zero",
    lambda x, y: x / np.where(y == 0, np.inf, y),
    lambda g, out, x, y: g / y,
    lambda g, out, x, y: -g * out / y,
)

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
    np.exp2: lambda g, out, x: g * out * LOG2,
    np.expm1: lambda g, out, x: g * np.exp(x),
    np.log: lambda g, out, x: g / x,
    np.log2: lambda g, out, x: g / (x * LOG2),
    np.log10: lambda g, out, x: g / (x * LOG10),
    np.log1p: lambda g, out, x: g / (1 + x),
    np.sin: lambda g, out, x: g * np.cos(x),
    np.cos: lambda g, out, x: -g * np.sin(x),
    np.tan: lambda g, out, x: g * (1 + out * out),
    np.arcsin: lambda g, out, x: g / np.sqrt((1 - x) * (1 + x)),
    np.arccos: lambda g, out, x: -g / np.sqrt((1 - x) * (1 + x)),
    np.arctan: lambda g, out, x: g / (1 + x * x),
    np.sinh: lambda g, out, x: g * np.cosh(x),
    np.cosh: lambda g, out, x: g * np.sinh(x),
    np.tanh: lambda g, out, x: g * (1 - out * out),
    np.arcsinh: lambda g, out, x: g / np.hypot(x, 1),
    np.arccosh: lambda g, out, x: g / np.sqrt((x - 1) * (x + 1)),
    np.arctanh: lambda g, out, x: g / ((1 - x) * (1 + x)),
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
    np.power: (_power_by_base, _power_by_exponent),
    np.float_power: (_power_by_base, _power_by_exponent),
    np.maximum: (lambda g, out, x, y: _if_larger(g, x, y), lambda g, out, x, y: _if_larger(g, y, x)),
    np.minimum: (lambda g, out, x, y: _if_larger(g, y, x), lambda g, out, x, y: _if_larger(g, x, y)),
    # Not exp(x - out): for a huge x, out has been rounded by more than the difference.
    np.logaddexp: (
        lambda g, out, x, y: g * np.exp(-np.logaddexp(0, y - x)),
        lambda g, out, x, y: g * np.exp(-np.logaddexp(0, x - y)),
    ),
    np.logaddexp2: (
        lambda g, out, x, y: g * np.exp2(-np.logaddexp2(0, y - x)),
        lambda g, out, x, y: g * np.exp2(-np.logaddexp2(0, x - y)),
    ),
    np.hypot: (
        lambda g, out, x, y: g * divide_or_zero(x, out),
        lambda g, out, x, y: g * divide_or_zero(y, out),
    ),
    np.arctan2: (
        lambda g, out, y, x: g * (x / np.hypot(x, y) / np.hypot(x, y)),
        lambda g, out, y, x: -g * (y / np.hypot(x, y) / np.hypot(x, y)),
    ),
}

# These compute the same as their ufuncs, many times faster on scalars.
OPERATORS: dict[np.ufunc, Function] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
}

for _ufunc, _rule in UNARY.items():
    implements(_ufunc)(elementwise(_ufunc.__name__, _ufunc, _rule))
for _ufunc, _rules in BINARY.items():
    implements(_ufunc)(elementwise(_ufunc.__name__, OPERATORS.get(_ufunc, _ufunc), *_rules))

_select = elementwise(
    "where",
    lambda x, y, mask: np.where(mask, x, y),
    lambda g, out, x, y, mask: np.where(mask, g, 0.0),
    lambda g, out, x, y, mask: np.where(mask, 0.0, g),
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


_root = elementwise("root", lambda s, p: s ** (1 / p), lambda g, out, s, p: g * divide_or_zero(out, p * s))


class _Length(Tracer):
    """A scalar square root that remembers its square.

    norm(x)**2 is smooth at 0 though norm(x) is not, and the chain rule cannot get a Hessian across the kink.
    """

    __slots__ = ("square",)
    square: Any

    def __pow__(self, exponent: Any) -> Any:
        return self.square if isinstance(exponent, (int, float)) and exponent == 2 else np.power(self, exponent)


def root(s: Tracer, p: float = 2) -> Any:
    """The p-th root of a sum of p-th powers, as in a norm: unlike np.sqrt, it has slope 0 at the origin."""
    out = _root(s, p=p)
    if p == 2 and out.ndim == 0:
        out = _Length(out.owner, out.value, out.link)
        out.square = s
    return out
