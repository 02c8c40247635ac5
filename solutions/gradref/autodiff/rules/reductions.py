"""Sums, products, extremes, lengths and statistics along axes."""

import math
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..core import Tracer
from ..hardening.zeros import REDUCING, ROUTING
from ..tracer import as_operand, concrete
from .define import Function, define, implements, linear, rewrites, with_value
from .running_products import cumprod_jvp, cumprod_vjp, prod_jvp_terms, prod_vjp
from .slopes import divide_or_zero, gap, unit_of


def axes_of(x: Any, axis: Any) -> tuple[int, ...]:
    return tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)


def _count(x: Any, axis: Any) -> int:
    return math.prod(x.shape[i] for i in axes_of(x, axis))


def _align(reduced: Any, x: Any, axis: Any) -> Any:
    """Give a reduction of `x` its lost axes back, so that it broadcasts against `x`."""
    if axis is None:
        return reduced
    axes = axes_of(x, axis)
    return reduced.reshape([1 if i in axes else length for i, length in enumerate(x.shape)])


def _reduction(name: str, function: Function, gradient: Function) -> Function:
    """Both rules follow from `gradient(x, axis, **options)`, which is shaped like x."""

    def jvp(t: Any, out: Any, x: Any, axis: Any, keepdims: bool, **options: Any) -> Any:
        return (t * gradient(x, axis, **options)).sum(axis, keepdims=keepdims)

    def vjp(g: Any, out: Any, x: Any, axis: Any, keepdims: bool, **options: Any) -> Any:
        return _align(g, x, axis) * gradient(x, axis, **options)

    return define(name, function, [jvp], [vjp], REDUCING)


# Sums.

_sum = linear("sum", np.add.reduce, lambda g, x, axis, keepdims: _align(g, x, axis) * np.ones(x.shape))
_cumsum = linear("cumsum", np.cumsum, lambda g, x, axis: np.flip(np.cumsum(np.flip(g, axis), axis), axis))

implements(np.sum)(lambda a, axis=None, *, keepdims=False: _sum(a, axis=axis, keepdims=keepdims))
implements(np.cumsum)(lambda a, axis=None: _cumsum(a.ravel(), axis=0) if axis is None else _cumsum(a, axis=axis))


@implements(np.mean)
def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.sum(axis, keepdims=keepdims) / _count(a, axis)


@rewrites(np.average)
def average(a: Any, axis: int | None = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    a, weights = as_operand(a), as_operand(weights)
    if weights.shape != a.shape:
        if axis is None or weights.shape != (a.shape[axis],):
            raise ValueError("np.average needs weights shaped like the array, or like the axis given.")
        weights = np.moveaxis(weights.reshape([-1] + [1] * (a.ndim - 1)), 0, axis)
    return (a * weights).sum(axis, keepdims=keepdims) / weights.sum(axis, keepdims=keepdims)


@implements(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    if n < 0:
        raise ValueError(f"np.diff needs an order of 0 or more, not {n}.")
    a = np.moveaxis(a, axis, 0)
    for _ in range(n):
        a = a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


# Extremes.


def _extreme(function: Function) -> Function:
    """Define max or min. Entries that tie share the derivative equally."""

    def share(seed: Any, out: Any, x: Any, axis: Any) -> Any:
        winners = concrete(x) == _align(concrete(out), x, axis)
        return np.where(winners, seed, 0.0) / winners.sum(axis, keepdims=True)

    operation = define(
        function.__name__,
        function,
        jvps=[lambda t, out, x, axis, keepdims: share(t, out, x, axis).sum(axis, keepdims=keepdims)],
        vjps=[lambda g, out, x, axis, keepdims: share(_align(g, x, axis), out, x, axis)],
        kind=ROUTING,
    )
    return lambda a, axis=None, *, keepdims=False: operation(a, axis=axis, keepdims=keepdims)


implements(np.max, np.amax)(_extreme(np.max))
implements(np.min, np.amin)(_extreme(np.min))


@implements(np.ptp)
def ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)


def _top(x: Any, axis: Any) -> Any:
    return np.max(concrete(x), axis, keepdims=True, initial=-np.inf)


def _softmax(x: Any, axis: Any) -> Any:
    weights = np.exp(gap(x, _top(x, axis)))
    return weights / weights.sum(axis, keepdims=True)


def _log_of_sum(x: Any, axis: Any, keepdims: bool) -> Any:
    """Factor out the largest term. It becomes 1, and log1p keeps the digits of the rest."""
    top = _top(x, axis)
    rest = np.where(x == top, 0, np.exp(gap(x, top))).sum(axis, keepdims=True)
    total = top + np.log1p(rest + np.maximum((x == top).sum(axis, keepdims=True) - 1, 0))
    return (total if keepdims else np.squeeze(total, axis))[()]


_logsumexp = _reduction("logsumexp", _log_of_sum, _softmax)


def logsumexp(a: Any, axis: int | tuple[int, ...] | None = None, *, keepdims: bool = False) -> Any:
    """Return log(sum(exp(a))) without overflow, for a plain or a traced `a`. Its gradient is the softmax."""
    return _logsumexp(as_operand(a), axis=axis, keepdims=keepdims)


# Products.


def _prod_shares(rule: Function, seed: Any, x: Any, axis: Any) -> Any:
    axes = axes_of(x, axis)
    seed, moved = (np.moveaxis(a, axes, range(len(axes))) for a in (np.broadcast_to(seed, x.shape), x))
    shape = (_count(x, axis), *moved.shape[len(axes) :])
    shares = rule(seed.reshape(shape), moved.reshape(shape))
    return np.moveaxis(shares.reshape(moved.shape), range(len(axes)), axes)


def _along_axis(rule: Function) -> Function:
    return lambda seed, out, x, axis: rule(seed.swapaxes(0, axis), x.swapaxes(0, axis)).swapaxes(0, axis)


_prod = define(
    "prod",
    np.prod,
    jvps=[lambda t, out, x, axis, keepdims: _prod_shares(prod_jvp_terms, t, x, axis).sum(axis, keepdims=keepdims)],
    vjps=[lambda g, out, x, axis, keepdims: _prod_shares(prod_vjp, _align(g, x, axis), x, axis)],
    kind=REDUCING,
)
_cumprod = define("cumprod", np.cumprod, [_along_axis(cumprod_jvp)], [_along_axis(cumprod_vjp)])

implements(np.prod)(lambda a, axis=None, *, keepdims=False: _prod(a, axis=axis, keepdims=keepdims))
implements(np.cumprod)(lambda a, axis=None: _cumprod(a.ravel(), axis=0) if axis is None else _cumprod(a, axis=axis))


# Lengths. NumPy's own values can underflow or overflow, so the gradients rescale x and do not use them.


def _largest(x: Any, axis: Any) -> Any:
    return np.max(np.abs(concrete(x)), axis, keepdims=True, initial=0)


def _direction(x: Any, axis: Any, ord: Any = None) -> Any:
    """Return the gradient of a norm, for 1 < ord < inf. It is x / |x| for the Euclidean one, and 0 at the origin."""
    largest = _largest(x, axis)
    if ord is None:
        x = x / unit_of(largest)
        return divide_or_zero(x, np.sqrt((x * x).sum(axis, keepdims=True)))
    x = x / np.where(largest == 0, 1, largest)
    return divide_or_zero(np.sign(x) * abs(x) ** (ord - 1), (abs(x) ** ord).sum(axis, keepdims=True) ** (1 - 1 / ord))


def _deviations(x: Any, axis: Any) -> tuple[Any, Any]:
    """Return x minus its mean, in a unit that keeps it in range, and that unit."""
    unit = unit_of(_largest(x, axis))
    x = x / unit
    x = x - _top(x, axis)  # or the rounding of a large mean would swamp a small spread
    return x - mean(x, axis, keepdims=True), unit


def _var_gradient(x: Any, axis: Any, ddof: float) -> Any:
    deviations, unit = _deviations(x, axis)
    return 2 * deviations / max(_count(x, axis) - ddof, 0) * unit


def _std_gradient(x: Any, axis: Any, ddof: float) -> Any:
    if _count(x, axis) == 1 > ddof:  # Then std is 0 for every x, and has no kink.
        return np.zeros(x.shape)
    return _direction(_deviations(x, axis)[0], axis) / math.sqrt(max(_count(x, axis) - ddof, 0))


_length = _reduction("length", np.linalg.norm, _direction)
_var = _reduction("var", np.var, _var_gradient)
_std = _reduction("std", np.std, _std_gradient)


class _ZeroLength(Tracer):
    """A scalar length of 0 that remembers its square.

    norm(x)**2 is smooth at 0 though norm(x) is not, and the chain rule cannot get a Hessian across the kink.
    """

    __slots__ = ("square",)
    square: Any

    def __pow__(self, exponent: Any) -> Any:
        return self.square if isinstance(exponent, (int, float)) and exponent == 2 else super().__pow__(exponent)


def _remembering(root: Any, square: Function) -> Any:
    if root.ndim or root != 0:
        return root
    root = _ZeroLength(root.owner, root.value, root.step, root.tangent)
    root.square = with_value(square(), np.float64(0))
    return root


def length(x: Any, axis: Any, keepdims: bool, ord: Any) -> Any:
    """Return the Euclidean norm for ord=None, and otherwise the norm of that order, with 1 < ord < inf."""
    out = _length(x, axis=axis, keepdims=keepdims, ord=ord)
    return _remembering(out, lambda: (x * x).sum()) if ord is None else out


@implements(np.var)
def var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return _var(a, axis=axis, ddof=ddof, keepdims=keepdims)


@implements(np.std)
def std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return _remembering(_std(a, axis=axis, ddof=ddof, keepdims=keepdims), lambda: var(a, ddof=ddof))
