"""How a tracer passes for an array: every operator and NumPy call becomes a look-up in `OPERATIONS`."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .hardening.calls import OPERATIONS, call
from .hardening.errors import TracingError
from .hardening.manners import Manners
from .hardening.values import as_operand, concrete, update_in_place

__all__ = ["OPERATIONS", "ArrayLike", "TracingError", "as_operand", "concrete"]


def _operator(function: Any) -> Callable[..., Any]:
    return lambda self, *other: OPERATIONS[function](self, *other)


def _arithmetic(function: Any) -> tuple[Callable[..., Any], ...]:
    """Return the methods behind `x + y`, `y + x` and `x += y`, for any binary operation."""
    return (
        lambda self, other: OPERATIONS[function](self, other),
        lambda self, other: OPERATIONS[function](other, self),
        lambda self, other: update_in_place(self, OPERATIONS[function](self, other)),
    )


class ArrayLike(Manners):
    """The operations of an array. `Manners` adds its methods, and guards the ways out of a trace."""

    __slots__ = ()

    # NumPy's two dispatch protocols: np.sin(x) arrives at the first, np.sum(x) at the second.

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **keywords: Any) -> Any:
        if method == "__call__" and not keywords and ufunc in OPERATIONS:
            return OPERATIONS[ufunc](*args)
        return call(ufunc if method == "__call__" else getattr(ufunc, method), args, keywords)

    def __array_function__(self, function: Any, types: Any, args: tuple, keywords: dict[str, Any]) -> Any:
        return call(function, args, keywords)  # OPERATIONS[function](*args, **keywords), or a clear refusal

    __add__, __radd__, __iadd__ = _arithmetic(np.add)
    __sub__, __rsub__, __isub__ = _arithmetic(np.subtract)
    __mul__, __rmul__, __imul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _arithmetic(np.divide)
    __floordiv__, __rfloordiv__, __ifloordiv__ = _arithmetic(np.floor_divide)
    __mod__, __rmod__, __imod__ = _arithmetic(np.remainder)
    __pow__, __rpow__, __ipow__ = _arithmetic(operator.pow)  # which can round otherwise than np.power
    __matmul__, __rmatmul__, __imatmul__ = _arithmetic(np.matmul)
    __neg__, __pos__, __abs__ = map(_operator, (np.negative, np.positive, np.absolute))
    __lt__, __le__, __gt__, __ge__ = map(_operator, (np.less, np.less_equal, np.greater, np.greater_equal))
    __eq__, __ne__ = map(_operator, (np.equal, np.not_equal))
    __hash__ = None  # type: ignore[assignment]  # a cache keyed on the value would forget the derivative

    def __getitem__(self, index: Any) -> Any:
        return OPERATIONS[operator.getitem](self, index=index)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __len__(self) -> int:
        return len(self.value)

    shape = property(lambda self: self.value.shape)
    ndim = property(lambda self: self.value.ndim)
    size = property(lambda self: self.value.size)
    dtype = property(lambda self: self.value.dtype)
