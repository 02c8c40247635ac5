"""Slopes whose textbook formulas overflow, underflow or cancel, in forms that hold across the range of floats."""

from typing import Any

import numpy as np

from ..core import Tracer
from ..tracer import concrete
from .define import Function, elementwise, with_value


def unit_of(size: Any) -> Any:
    """Return the power of two at or just below `size`. Dividing by it is exact, and keeps squares in range."""
    return np.ldexp(0.5, np.frexp(size)[1])


# A length such as hypot(x, y) has the slope x / length, which we take to be 0 at the origin. No second
# derivative exists there, so these rules are those of plain division, and give nan in place of a made-up 0.
divide_or_zero = elementwise(
    "divide_or_zero",
    lambda x, y: x / np.where((x == 0) & (y == 0), 1.0, y),
    lambda g, out, x, y: g / y,
    lambda g, out, x, y: -g * out / y,
)

# 1 - x² cancels near 1, and the derivative of (1 - x)(1 + x) cancels near 0.
one_minus_square = elementwise("one_minus_square", lambda x: (1 - x) * (1 + x), lambda g, out, x: g * (-2 * x))

# x - y, where two equal infinities count as a tie.
gap = elementwise(
    "gap",
    lambda x, y: np.where(x == y, 0.0, x) - np.where(x == y, 0.0, y),
    lambda g, out, x, y: g,
    lambda g, out, x, y: -g,
)


def _sech_squared(x: Any, tanh: Any) -> Any:
    """1 - tanh² is quick, but cancels far out. There it is 4e / (1 + e)², with e = exp(-2|x|)."""
    slope = np.asarray(tanh * tanh)
    np.subtract(1, slope, out=slope)
    far = slope < 1 / 32
    if far.any():
        root = np.exp(-np.abs(np.asarray(x)[far]))
        slope[far] = (2 * root / (1 + root * root)) ** 2
    return slope[()]


# It is a function of tanh(x) alone, and x only supplies the digits that tanh has lost.
_tanh_slope = elementwise(
    "tanh_slope",
    lambda tanh, x: _sech_squared(x, tanh),
    lambda g, out, tanh, x: g * (-2 * tanh),
)


def tanh_slope(tanh: Any, x: Any) -> Any:
    return _tanh_slope(tanh, x=concrete(x))


def logistic_slope(x: Any) -> Any:
    return tanh_slope(np.tanh(x / 2), x / 2) / 4


logistic: Function = elementwise(
    "logistic",
    lambda x: np.exp(np.minimum(x, 0)) / (1 + np.exp(-np.abs(x))),
    lambda g, out, x: g * logistic_slope(x),
)


def _cosine(x: Any, y: Any) -> Any:
    unit = unit_of(np.maximum(abs(x), abs(y)))
    return divide_or_zero(x / unit, np.hypot(x / unit, y / unit))


# x / hypot(x, y). The quotient rule would give 1 - cosine² for sine², which cancels.
cosine: Function = elementwise(
    "cosine",
    _cosine,
    lambda g, out, x, y: g * (cosine(y, x) / np.hypot(x, y) * cosine(y, x)),
    lambda g, out, x, y: -g * (out / np.hypot(x, y) * cosine(y, x)),
)


def over_squares(g: Any, top: Any, x: Any, y: Any) -> Any:
    """Return g top / (x² + y²), for a `top` no larger than x or y."""
    unit = unit_of(np.maximum(abs(concrete(x)), abs(concrete(y))))
    return g / unit * (top / unit / ((x / unit) ** 2 + (y / unit) ** 2))


def power_by_base(g: Any, out: Any, x: Any, y: Any) -> Any:
    if isinstance(y, (int, float)) and y in range(1, 17):
        return g * (2 * x if y == 2 else y * x ** (y - 1))
    with np.errstate(all="ignore"):
        # x**0 is constant, but y x**(y - 1) reads 0 * inf near x = 0, so we move the exponent. That would
        # spoil the derivative in a traced y, so then we do it at x = 0 only.
        slope = y * np.power(x, y - 1 + ((y == 0) & ((x == 0) | (not isinstance(y, Tracer)))))
        # y - 1 is rounded, and the power can leave the range where the slope does not. y / 2 is exact.
        base, exponent = np.asarray(concrete(x), dtype=float), concrete(y)
        (h, i), (m, j), (n, k) = np.frexp(abs(base) ** (exponent / 2)), np.frexp(exponent), np.frexp(base)
        better = np.ldexp(np.sign(base) ** exponent * h * h * m / n, 2 * i + j - k)
        is_off = ~(np.isnan(better) | (np.abs(concrete(slope) / better - 1) <= 1e-15))
    return g * with_value(slope, np.where(is_off, better, concrete(slope))[()])


def _log_beside_power(x: Any, y: Any) -> Any:
    """x**y log x is 0 at x = 0 for y > 0, but reads 0 * -inf. Take log 1 there."""
    return np.log(x + ((x == 0) & (y > 0)))


# x**y log x. The product rule would give x**y / x for x**(y - 1), which underflows too soon.
_power_log = elementwise(
    "power_log",
    lambda x, y: np.power(x, y) * _log_beside_power(x, y),
    lambda g, out, x, y: g * (np.power(x, y - 1) * (1 + y * _log_beside_power(x, y - 1))),
    lambda g, out, x, y: g * (out * _log_beside_power(x, y)),
)


def power_by_exponent(g: Any, out: Any, x: Any, y: Any) -> Any:
    return g * _power_log(x, y)
