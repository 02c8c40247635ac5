"""What may enter an operation: constants, lists of tracers, and tracers that are not out of date."""

import weakref
from numbers import Real
from typing import Any

import numpy as np

from ..trees import flatten
from .errors import TracingError


class Traced:
    """The base of `Tracer`, by which the modules that core.py imports know one."""

    __slots__ = ()
    owner: Any
    value: Any


def concrete(x: Any) -> Any:
    """Return the plain value under every layer of tracers, for uses that have no derivative."""
    while isinstance(x, Traced):
        check(x)
        x = x.value
    return x


def as_operand(x: Any) -> Any:
    """Return a tracer as it is, a list or array that holds tracers as one tracer, and anything else as float64."""
    if isinstance(x, Traced) or (type(x) is np.ndarray and x.dtype.char == "d"):
        return x
    if isinstance(x, (list, tuple)) and any(isinstance(leaf, Traced) for leaf in flatten(x)):
        return np.stack([as_operand(item) for item in x])
    array = np.asarray(x)
    if array.dtype == object and all(isinstance(item, (Traced, Real)) for item in array.flat):
        entries: list[Any] = [item if isinstance(item, Traced) else float(item) for item in array.flat]
        return np.stack(entries).reshape(array.shape) if entries else np.zeros(array.shape)
    # Masked arrays and np.matrix give the operators other meanings, which the rules do not know.
    if array.dtype.kind not in "biuf" or (isinstance(x, np.ndarray) and type(x) not in (np.ndarray, np.memmap)):
        raise TracingError(
            f"Only real numbers and plain arrays of them can be differentiated; got {type(x).__name__} with dtype"
            f" {array.dtype}. Write complex numbers as pairs of real ones, and convert other arrays to plain ones."
        )
    return array.astype(float, copy=False)


def gathered(x: Any) -> Any:
    """Return a list or array that holds tracers as one tracer, and anything else as it is."""
    items = x.ravel().tolist() if isinstance(x, np.ndarray) and x.dtype == object else x
    return as_operand(x) if any(isinstance(leaf, Traced) for leaf in flatten(items)) else x


def unbroadcast(g: Any, shape: tuple[int, ...]) -> Any:
    """Broadcasting copies entries, so its transpose adds up the copies."""
    added = g.ndim - len(shape)
    stretched = [added + axis for axis, length in enumerate(shape) if length == 1]
    return g.sum(axis=(*range(added), *stretched)).reshape(shape)


def check(x: Traced) -> None:
    """Refuse a tracer that is out of date."""
    if x.owner.finished:
        raise TracingError(
            "A traced value was used after its differentiation had ended. Return it from the function"
            " instead of storing it outside; value_and_grad gives the value along with the gradient."
        )
    if x.owner.overwritten and id(_memory(x)) in x.owner.overwritten:
        raise TracingError(
            "This traced array shares memory with one that was updated in place. Write `a = a + b`"
            " instead of `a += b`, or take a .copy() of the slice, transpose or reshape."
        )


def update_in_place(x: Any, result: Any) -> Any:
    """Finish `x += ...` with the meaning it has in NumPy.

    A scalar is immutable, so only the name is rebound. An array changes under all of its names, so
    this very tracer takes on the result. Its views ought to change as well; we cannot follow that,
    so their memory is marked and `check` refuses them from now on.
    """
    if not isinstance(concrete(x), np.ndarray):
        return result
    if result.shape != x.shape:
        raise ValueError(f"An in-place update cannot change the shape {x.shape} to {result.shape}.")
    if not isinstance(result, Traced):  # the quotient of //=
        result = np.where(False, x, result)
    if result.ndim == 0:
        result = result[...]  # a 0-d array stays an array
    if x.owner.overwritten is None:
        x.owner.overwritten = weakref.WeakValueDictionary()
    x.owner.overwritten[id(_memory(x))] = _memory(x)
    x.owner, x.value, x.step, x.tangent = result.owner, result.value, result.step, result.tangent
    return x


def _memory(x: Any) -> Any:
    """Return the array that owns the entries of `x`: one and the same for all of its views."""
    while isinstance(x, Traced):
        x = x.value
    return x if x.base is None else x.base
