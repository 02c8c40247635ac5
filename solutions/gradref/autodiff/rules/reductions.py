"""Sums, products, extremes and statistics along axes."""

import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..tracer import as_operand, concrete
from .define import Function, define, implements, linear
from .elementwise import root


def _axes(x: Any, axis: Any) -> tuple[int, ...]:
    return tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)


def _count(x: Any, axis: Any) -> int:
    return math.prod(x.shape[i] for i in _axes(x, axis))


def _align(reduced: Any, x: Any, axis: Any) -> Any:
    """Give a reduction of `x` its lost axes back, so that it broadcasts against `x`."""
    if axis is None:
        return reduced
    axes = _axes(x, axis)
    return reduced.reshape([1 if i in axes else length for i, length in enumerate(x.shape)])


_sum = linear("sum", np.add.reduce, lambda g, x, axis, keepdims: _align(g, x, axis) * np.ones(x.shape))
_cumsum = linear("cumsum", np.cumsum, lambda g, x, axis: np.flip(np.cumsum(np.flip(g, axis), axis), axis))


def _extreme(function: Function) -> Function:
    """Define max or min. Entries that tie share the derivative equally."""

    def weights(out: Any, x: Any, axis: Any) -> Any:
        winners = concrete(x) == _align(concrete(out), x, axis)
        return winners / winners.sum(axis, keepdims=True)

    operation = define(
        function.__name__,
        function,
        jvps=[lambda t, out, x, axis, keepdims: (t * weights(out, x, axis)).sum(axis, keepdims=keepdims)],
        vjps=[lambda g, out, x, axis, keepdims: _align(g, x, axis) * weights(out, x, axis)],
    )
    return lambda a, axis=None, *, keepdims=False: operation(a, axis=axis, keepdims=keepdims)


implements(np.max, np.amax)(_extreme(np.max))
implements(np.min, np.amin)(_extreme(np.min))
implements(np.sum)(lambda a, axis=None, *, keepdims=False: _sum(a, axis=axis, keepdims=keepdims))
implements(np.cumsum)(lambda a, axis=None: _cumsum(a.ravel(), axis=0) if axis is None else _cumsum(a, axis=axis))


@implements(np.ptp)
def ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)


@implements(np.mean)
def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.sum(axis, keepdims=keepdims) / _count(a, axis)


@implements(np.average)
def average(a: Any, axis: int | None = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    a, weights = as_operand(a), as_operand(weights)
    if weights.shape != a.shape:
        if axis is None or weights.shape != (a.shape[axis],):
            raise ValueError("np.average needs weights shaped like the array, or like the axis given.")
        weights = np.moveaxis(weights.reshape([-1] + [1] * (a.ndim - 1)), 0, axis)
    return (a * weights).sum(axis, keepdims=keepdims) / weights.sum(axis, keepdims=keepdims)


@implements(np.var)
def var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    deviations = a - mean(a, axis, keepdims=True)
    return (deviations**2).sum(axis, keepdims=keepdims) / max(_count(a, axis) - ddof, 0)


@implements(np.std)
def std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return root(var(a, axis, ddof=ddof, keepdims=keepdims))


@implements(np.prod)
def prod(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    """Multiply in pairs. The textbook rule, out / x, would fail wherever a factor is zero."""
    axes = _axes(a, axis)
    factors = np.moveaxis(a, axes, range(len(axes)))
    factors = factors.reshape((_count(a, axis), *factors.shape[len(axes) :]))
    factors = np.concatenate([factors, np.ones((1, *factors.shape[1:]))])  # the empty product
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[0:paired:2] * factors[1:paired:2], factors[paired:]])
    return _align(factors[0], a, axes) if keepdims else factors[0]


@implements(np.cumprod)
def cumprod(a: Any, axis: int | None = None) -> Any:
    """Double the reach of every partial product until it covers all earlier entries: no division."""
    products = (a.ravel() if axis is None else np.moveaxis(a, axis, 0)).copy()
    reach = 1
    while reach < len(products):
        products = np.concatenate([products[:reach], products[reach:] * products[:-reach]])
        reach *= 2
    return products if axis is None else np.moveaxis(products, 0, axis).copy()  # laid out as NumPy's is


@implements(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    if n < 0:
        raise ValueError(f"np.diff needs an order of 0 or more, not {n}.")
    a = np.moveaxis(a, axis, 0)
    for _ in range(n):
        a = a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)
