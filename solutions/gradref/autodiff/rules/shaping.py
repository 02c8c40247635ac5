"""Indexing, reshaping and joining. These only move entries about, so they are linear.

Where NumPy returns a view, so do we: that is how an in-place update finds the tracers it puts out of date.
"""

import operator
from collections.abc import Sequence
from itertools import accumulate
from types import EllipsisType, NoneType
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from ..hardening.values import unbroadcast
from ..hardening.zeros import ROUTING
from ..tracer import TracingError, as_operand, concrete
from .define import Function, implement_each, implements, linear, register

BASIC_INDEX = (int, np.integer, slice, NoneType, EllipsisType)  # these cannot pick an entry twice


def _add_into_zeros(g: Any, index: Any, shape: tuple[int, ...]) -> np.ndarray:
    total = np.zeros(shape)
    if isinstance(index, BASIC_INDEX) or (isinstance(index, tuple) and all(isinstance(i, BASIC_INDEX) for i in index)):
        total[index] = g
    else:
        np.add.at(total, index, g)  # an index array may repeat an entry, and each use must count
    return total


def _along(axis: int, index: Any) -> tuple:
    return (slice(None),) * axis + (index,)


_index = linear("index", lambda x, index: x[index], lambda g, x, index: _scatter(g, index=index, shape=x.shape))
_scatter: Function = linear("scatter", _add_into_zeros, lambda g, x, index, shape: g[index])
_copy = linear("copy", np.copy, lambda g, x, order: g)
_reshape = linear("reshape", lambda x, shape: x.reshape(shape), lambda g, x, shape: g.reshape(x.shape))
_permute = linear("transpose", np.transpose, lambda g, x, axes: g.transpose(np.argsort(axes)))
_broadcast = linear("broadcast", np.broadcast_to, lambda g, x, shape: unbroadcast(g, x.shape))
_concatenate: Function = register(
    "concatenate",
    lambda *xs, axis, edges: np.concatenate(xs, axis),
    jvp=lambda ts, out, xs, params: _concatenate(
        *(np.zeros(x.shape) if t is None else t for t, x in zip(ts, xs)), **params
    ),
    vjp=lambda i, g, out, xs, params: g[_along(params["axis"], slice(*params["edges"][i : i + 2]))],
    kind=ROUTING,
)

implements(operator.getitem)(_index)
implements(np.copy)(lambda a, order="K": _copy(a, order=order))
implements(np.real)(lambda val: val)
implements(np.broadcast_to)(lambda array, shape: _broadcast(array, shape=shape))
implements(np.full_like)(lambda a, fill_value: np.ones(a.shape) * fill_value)


# New shape, same order of entries.


@implements(np.reshape)
def reshape(a: Any, shape: Any, order: str = "C") -> Any:
    if order == "F":
        return _reshape(a.T, shape=np.flip(shape)).T
    if order != "C":
        raise TracingError(f"order={order!r} depends on the memory layout. Use 'C' or 'F'.")
    return _reshape(a, shape=shape)


implements(np.ravel)(lambda a, order="C": reshape(a, -1, order))


def _reshape_as(function: Function, a: Any, *args: Any, **keywords: Any) -> Any:
    """Let NumPy work out the new shape from the plain value."""
    return _reshape(a, shape=function(concrete(a), *args, **keywords).shape)


def _at_least(function: Function, *arrays: Any) -> Any:
    results = tuple(_reshape_as(function, as_operand(a)) for a in arrays)
    return results[0] if len(results) == 1 else results


implement_each(_reshape_as, np.squeeze, np.expand_dims)
implement_each(_at_least, np.atleast_1d, np.atleast_2d, np.atleast_3d)


# New order of axes.


@implements(np.transpose)
def transpose(a: Any, axes: Any = None) -> Any:
    return _permute(a, axes=normalize_axis_tuple(range(a.ndim)[::-1] if axes is None else axes, a.ndim))


@implements(np.swapaxes)
def swapaxes(a: Any, axis1: int, axis2: int) -> Any:
    axes = list(range(a.ndim))
    axes[axis1], axes[axis2] = axes[axis2], axes[axis1]
    return transpose(a, axes)


implements(np.matrix_transpose, np.linalg.matrix_transpose)(lambda x: swapaxes(x, -1, -2))


@implements(np.moveaxis)
def moveaxis(a: Any, source: Any, destination: Any) -> Any:
    probe = np.empty(range(a.ndim))  # holds nothing, and the length of each axis is that axis's number
    return transpose(a, np.moveaxis(probe, source, destination).shape)


# Choosing entries.


@implements(np.flip)
def flip(m: Any, axis: Any = None) -> Any:
    axes = range(m.ndim) if axis is None else normalize_axis_tuple(axis, m.ndim)
    return m[tuple(slice(None, None, -1 if i in axes else 1) for i in range(m.ndim))]


implements(np.flipud)(lambda m: flip(m, 0))
implements(np.fliplr)(lambda m: flip(m, 1))


def _gather_as(function: Function, a: Any, *args: Any, **keywords: Any) -> Any:
    """Apply `function` to the entries' numbers, to learn where each entry of the result comes from."""
    return a.ravel()[function(np.arange(a.size).reshape(a.shape), *args, **keywords)]


implement_each(_gather_as, np.take, np.take_along_axis, np.repeat, np.tile, np.roll, np.delete)


@implements(np.sort)
def sort(a: Any, axis: int | None = -1, kind: str | None = None) -> Any:
    return np.take_along_axis(a, np.argsort(a, axis, kind="stable"), axis)


@implements(np.diagonal)
def diagonal(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    a = moveaxis(a, (axis1, axis2), (-2, -1))[..., max(-offset, 0) :, max(offset, 0) :]
    n = min(a.shape[-2:])
    return np.einsum("...ii->...i", a[..., :n, :n])


@implements(np.diag)
def diag(v: Any, k: int = 0) -> Any:
    if v.ndim not in (1, 2):
        raise ValueError("np.diag needs a vector or a matrix.")
    if v.ndim == 2:
        return diagonal(v, k)
    i, n = np.arange(len(v)), len(v) + abs(k)
    return _scatter(v, index=(i + max(-k, 0), i + max(k, 0)), shape=(n, n))


implements(np.tril)(lambda m, k=0: np.where(np.tril(np.ones(m.shape), k), m, 0.0))
implements(np.triu)(lambda m, k=0: np.where(np.triu(np.ones(m.shape), k), m, 0.0))


@implements(np.pad)
def pad(array: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    if mode in ("edge", "reflect", "symmetric", "wrap"):
        return _gather_as(np.pad, array, pad_width, mode)
    if mode != "constant":
        raise TracingError(f"np.pad has no rule for mode={mode!r}. Build the border with np.concatenate.")
    inside = np.pad(np.ones(array.shape, dtype=bool), pad_width)
    border = np.pad(np.zeros(array.shape), pad_width, constant_values=constant_values)
    return np.where(inside, _scatter(array.ravel(), index=inside, shape=inside.shape), border)


# Joining and splitting.


@implements(np.concatenate)
def concatenate(arrays: Sequence[Any], axis: int | None = 0) -> Any:
    parts = [as_operand(a) for a in arrays]
    if axis is None:
        parts, axis = [part.ravel() for part in parts], 0
    axis = normalize_axis_index(axis, min(part.ndim for part in parts))
    return _concatenate(*parts, axis=axis, edges=[0, *accumulate(part.shape[axis] for part in parts)])


@implements(np.stack)
def stack(arrays: Sequence[Any], axis: int = 0) -> Any:
    return concatenate([np.expand_dims(as_operand(a), axis) for a in arrays], axis)


@implements(np.hstack)
def hstack(tup: Sequence[Any]) -> Any:
    parts = [np.atleast_1d(as_operand(a)) for a in tup]
    return concatenate(parts, axis=0 if parts[0].ndim == 1 else 1)


@implements(np.column_stack)
def column_stack(tup: Sequence[Any]) -> Any:
    return concatenate([np.reshape(a, (-1, 1)) if a.ndim < 2 else a for a in map(as_operand, tup)], axis=1)


implements(np.vstack)(lambda tup: concatenate([np.atleast_2d(as_operand(a)) for a in tup]))
implements(np.dstack)(lambda tup: concatenate([np.atleast_3d(as_operand(a)) for a in tup], axis=2))
implements(np.append)(lambda arr, values, axis=None: concatenate([arr, values], axis))


def _split_as(function: Function, ary: Any, indices_or_sections: Any, axis: int = 0) -> list[Any]:
    axis = normalize_axis_index(axis, ary.ndim)
    runs = function(np.arange(ary.shape[axis]), indices_or_sections)
    return [ary[_along(axis, slice(run[0], run[-1] + 1) if run.size else slice(0))] for run in runs]


implement_each(_split_as, np.split, np.array_split)
implements(np.vsplit)(lambda ary, indices_or_sections: np.split(ary, indices_or_sections))
implements(np.hsplit)(lambda ary, indices_or_sections: np.split(ary, indices_or_sections, min(ary.ndim - 1, 1)))


@implements(np.block)
def block(arrays: Any) -> Any:
    """The innermost lists are joined along the last axis, the next along the one before, and so on."""

    def depth(item: Any) -> int:
        return 1 + depth(item[0]) if isinstance(item, list) else 0

    def join(item: Any) -> Any:
        if not isinstance(item, list):
            return as_operand(item)
        parts = [join(part) for part in item]
        ndim = max(depth(item), *(part.ndim for part in parts))
        return concatenate([part[(None,) * (ndim - part.ndim)] for part in parts], -depth(item))

    return join(arrays).copy()
