"""The rest of an array's interface, and the ways out of a trace.

A derivative is lost when a value leaves its tracer unnoticed, so every way out that we cannot follow
raises an error, and the error says what to write instead.
"""

import math
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .calls import call
from .errors import TracingError, Unsupported
from .sums import entries_of, is_plain_sum
from .values import Traced, check, concrete


class Manners(Traced):
    """The methods that only repeat a NumPy function are added below the class."""

    __slots__ = ()

    real = property(lambda self: self)
    imag = property(np.zeros_like)
    flat = property(np.ravel)
    T = property(np.transpose)
    mT = property(np.matrix_transpose)

    def reshape(self, *shape: Any, **keywords: Any) -> Any:
        return call(np.reshape, (self, shape[0] if len(shape) == 1 else shape), keywords)

    def transpose(self, *axes: Any) -> Any:
        return call(np.transpose, (self, axes[0] if len(axes) == 1 else axes or None), {})

    def conjugate(self) -> Any:
        return self  # as a real array does, though np.conjugate copies

    conj = conjugate

    def flatten(self, order: str = "C") -> Any:
        return call(np.ravel, (self, order), {}).copy()

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype).kind in "biu":  # rounding has derivative zero
            return concrete(self).astype(dtype)
        if np.dtype(dtype) != float:
            raise TracingError(f"astype({np.dtype(dtype)}) is not supported: traced values stay float64. Leave it out.")
        return self.copy() if copy else self

    def copy(self, order: str = "C") -> Any:
        """Return a tracer that no in-place update of this one can reach."""
        return call(np.copy, (self, order), {}) if isinstance(concrete(self), np.ndarray) else self

    def __copy__(self, memo: dict | None = None) -> Any:
        return self.copy("K")

    __deepcopy__ = __copy__  # a copy of the trace would start a second tape

    # Ways out that lose nothing: the result is piecewise constant, or is text.

    def __contains__(self, item: Any) -> bool:
        return bool(np.any(self == item))

    def __bool__(self) -> bool:
        return bool(concrete(self))

    def __int__(self) -> int:
        return int(concrete(self))

    def __floor__(self) -> int:
        return math.floor(concrete(self))

    def __ceil__(self) -> int:
        return math.ceil(concrete(self))

    def __round__(self, digits: int | None = None) -> Any:
        return round(concrete(self), digits)

    def __repr__(self) -> str:
        return f"Tracer({self.value})"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec)

    # Ways out that would lose the derivative.

    def __float__(self) -> NoReturn:
        check(self)
        raise TracingError(
            "A traced value cannot become a Python float: its derivative would be lost. In place of math.sin"
            " and the other math functions use np.sin and so on; leave out float(), .item() and dtype=float; and in"
            " place of assigning `a[i] = value` or handing NumPy a list, collect the values and call np.stack."
        )

    item = __float__

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check(self)
        if dtype is None and is_plain_sum(sys._getframe(1), self):
            return entries_of(self)
        raise TracingError(
            "A traced value cannot become a plain array: its derivative would be lost. Leave out np.asarray and"
            " dtype=float, and in place of np.array([a, b]) or a bare list write np.stack([a, b]), once for each level"
            " of lists. For `plain.dot(x)` write `plain @ x`. In place of assigning into an array, use np.concatenate"
            " or np.where. A library that converts its input needs rules from gradref.primitive."
        )

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        raise TracingError(
            "Assignment into a traced array, `x[i] = value`, is not supported. Build a new array with"
            " np.where, np.concatenate or np.stack."
        )

    def __reduce__(self) -> NoReturn:
        raise TracingError("A traced value cannot be pickled: keep the computation in one process.")


class _NoSuchAttribute(TracingError, AttributeError):
    """A refusal that `hasattr` understands."""


def _attribute(name: str) -> property:
    def refuse(self: Manners) -> NoReturn:
        raise _NoSuchAttribute(f"A traced array has no .{name}: its memory is hidden. Use .shape, .size or indexing.")

    return property(refuse)


def _method(name: str) -> Callable[..., Any]:
    """Make `x.name(...)` mean `np.name(x, ...)`, unless the array method works in place or has no twin."""

    def method(self: Manners, *args: Any, **keywords: Any) -> Any:
        if name in ("sort", "partition", "resize", "put") or not hasattr(np, name):
            raise Unsupported(f"The array method .{name}()")
        return call(getattr(np, name), (self, *args), keywords)

    return method


for _name, _member in vars(np.ndarray).items():
    if not _name.startswith("_") and not hasattr(Manners, _name):
        setattr(Manners, _name, _method(_name) if callable(_member) else _attribute(_name))
