"""The tracer: a stand-in for an array, which turns every NumPy call into a look-up in `OPERATIONS`.

A derivative is lost when a value leaves its tracer unnoticed, so every way out that we cannot follow
raises an error, and the error says what to write instead.
"""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np

# NumPy function -> its version for tracers. The modules in rules/ fill this in.
OPERATIONS: dict[Any, Callable[..., Any]] = {}

_levels = itertools.count()


class TracingError(TypeError):
    """The function did something whose derivative cannot be followed."""


class Trace:
    """One differentiation in progress. The two modes are its subclasses, in core.py.

    A trace that starts later has a higher level. Levels keep nested derivatives apart: to the inner
    trace, a tracer of the outer one is just a constant.
    """

    def __init__(self) -> None:
        self.level = next(_levels)
        self.finished = False
        self.overwritten: WeakValueDictionary[int, np.ndarray] | None = None  # see Tracer._update

    def keep(self, constant: Any) -> Any:
        """Return `constant` in a form that stays valid for as long as this trace needs it."""
        return constant

    def record(self, primitive: Any, links: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        """Take note of `out = primitive(*args, **params)` and return the link for its tracer."""
        raise NotImplementedError


def concrete(x: Any) -> Any:
    """Return the plain value under every layer of tracers, for uses that have no derivative."""
    while isinstance(x, Tracer):
        x.check()
        x = x.value
    return x


def as_operand(x: Any) -> Any:
    """Return a tracer as it is, and anything else as a float64 array."""
    if isinstance(x, Tracer):
        return x
    array = np.asarray(x)
    # Masked arrays and np.matrix give the operators other meanings, which the rules do not know.
    if array.dtype.kind not in "biuf" or (isinstance(x, np.ndarray) and type(x) not in (np.ndarray, np.memmap)):
        raise TracingError(
            f"Only real numbers and plain arrays of them can be differentiated; got {type(x).__name__}"
            f" with dtype {array.dtype}."
        )
    return array.astype(float, copy=False)


def _memory(x: Any) -> Any:
    """Return the array that owns the entries of `x`: one and the same for all of its views."""
    while isinstance(x, Tracer):
        x = x.value
    return x if x.base is None else x.base


def _unsupported(name: str) -> NoReturn:
    raise TracingError(
        f"{name} has no derivative rule. Write it with supported NumPy operations, or give it rules with"
        " gradref.primitive."
    )


def _dispatch(function: Any, args: tuple, keywords: dict[str, Any]) -> Any:
    """Call our version of a NumPy function. An option that it does not know is an error, never ignored."""
    if function not in OPERATIONS:
        _unsupported(_name(function))
    operation = OPERATIONS[function]
    if keywords.pop("out", None) is not None:
        raise TracingError(
            f"{_name(function)} cannot write into an existing array, as out= does, and as `total += x` does"
            " when total is a plain array. Write `total = total + x`."
        )
    if keywords and isinstance(function, np.ufunc):
        _refuse_options(function, f"it takes no {'=, '.join(keywords)}=")
    try:
        return operation(*args, **keywords)
    except TypeError:
        try:  # Was the call itself at fault? Asking is slow, so we ask only after a failure.
            inspect.signature(operation).bind(*args, **keywords)
        except TypeError as mismatch:
            if "dtype" not in keywords or np.dtype(keywords.pop("dtype")) != float:
                _refuse_options(function, str(mismatch))
            return _dispatch(function, args, keywords)  # dtype=float asks for what we do anyway
        raise


def _refuse_options(function: Any, reason: str) -> NoReturn:
    raise TracingError(
        f"{_name(function)} cannot be differentiated with these arguments: {reason}. Do without the option;"
        " in place of where=, use np.where."
    ) from None


def _name(function: Any) -> str:
    return f"{getattr(function, '__module__', '')}.{function.__name__}".replace("numpy.", "np.").lstrip(".")


def _operator(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda self, *other: OPERATIONS[ufunc](self, *other)


def _arithmetic(ufunc: np.ufunc) -> tuple[Callable[..., Any], ...]:
    """Return the methods behind `x + y`, `y + x` and `x += y`, for any binary ufunc."""
    return (
        lambda self, other: OPERATIONS[ufunc](self, other),
        lambda self, other: OPERATIONS[ufunc](other, self),
        lambda self, other: self._update(OPERATIONS[ufunc](self, other)),
    )


class Tracer:
    """A value that depends on the input of a trace, its `owner`.

    `value` is a float64 scalar or array, or the tracer of an enclosing trace. `link` ties it to the input:
    in forward mode it is the tangent, in reverse mode a position on the tape.
    """

    __slots__ = ("owner", "value", "link")

    def __init__(self, owner: Trace, value: Any, link: Any) -> None:
        self.owner = owner
        self.value = value
        self.link = link

    def check(self) -> None:
        """Refuse a tracer that is out of date."""
        if self.owner.finished:
            raise TracingError(
                "A traced value was used after its differentiation had ended. Return it from the function"
                " instead of storing it outside; value_and_grad gives the value along with the gradient."
            )
        if self.owner.overwritten and id(_memory(self)) in self.owner.overwritten:
            raise TracingError(
                "This traced array shares memory with one that was updated in place. Write `a = a + b`"
                " instead of `a += b`, or take a .copy() of the slice, transpose or reshape."
            )

    def _update(self, result: Any) -> Tracer:
        """Finish `self += ...` with the meaning it has in NumPy.

        A scalar is immutable, so only the name is rebound. An array changes under all of its names, so
        this very tracer takes on the result. Its views ought to change as well; we cannot follow that,
        so their memory is marked and `check` refuses them from now on.
        """
        if not isinstance(concrete(self), np.ndarray):
            return result
        if result.shape != self.shape:
            raise ValueError(f"An in-place update cannot change the shape {self.shape} to {result.shape}.")
        if result.ndim == 0:
            result = result[...]  # a 0-d array stays an array
        if self.owner.overwritten is None:
            self.owner.overwritten = WeakValueDictionary()
        self.owner.overwritten[id(_memory(self))] = _memory(self)
        self.owner, self.value, self.link = result.owner, result.value, result.link
        return self

    # NumPy's two dispatch protocols: np.sin(x) arrives at the first, np.sum(x) at the second.

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **keywords: Any) -> Any:
        if method == "outer":
            left, right = map(as_operand, args)
            args = (left[(..., *[None] * right.ndim)], right)
        elif method != "__call__":
            _unsupported(f"{_name(ufunc)}.{method}")
        return _dispatch(ufunc, args, keywords)

    def __array_function__(self, function: Any, types: Any, args: tuple, keywords: dict[str, Any]) -> Any:
        return _dispatch(function, args, keywords)

    # Operators.

    __add__, __radd__, __iadd__ = _arithmetic(np.add)
    __sub__, __rsub__, __isub__ = _arithmetic(np.subtract)
    __mul__, __rmul__, __imul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__, __itruediv__ = _arithmetic(np.divide)
    __mod__, __rmod__, __imod__ = _arithmetic(np.remainder)
    __pow__, __rpow__, __ipow__ = _arithmetic(np.power)
    __matmul__, __rmatmul__, __imatmul__ = _arithmetic(np.matmul)
    __floordiv__, __rfloordiv__ = _arithmetic(np.floor_divide)[:2]
    __neg__, __pos__, __abs__ = map(_operator, (np.negative, np.positive, np.absolute))
    __lt__, __le__, __gt__, __ge__ = map(_operator, (np.less, np.less_equal, np.greater, np.greater_equal))
    __eq__, __ne__ = map(_operator, (np.equal, np.not_equal))
    __hash__ = None  # type: ignore[assignment]  # a cache keyed on the value would forget the derivative

    def __ifloordiv__(self, other: Any) -> Any:  # type: ignore[misc]
        return self._update(np.where(False, self, self // other)[()])  # the quotient alone is not a tracer

    def __getitem__(self, index: Any) -> Any:
        return OPERATIONS[np.ndarray.__getitem__](self, index=index)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __contains__(self, item: Any) -> bool:
        return bool(np.any(self == item))

    # Array attributes. The methods that only repeat a NumPy function are added below the class.

    shape = property(lambda self: self.value.shape)
    ndim = property(lambda self: self.value.ndim)
    size = property(lambda self: self.value.size)
    dtype = property(lambda self: self.value.dtype)
    real = property(lambda self: self)
    T = property(np.transpose)
    mT = property(np.matrix_transpose)

    def reshape(self, *shape: Any, **keywords: Any) -> Any:
        return _dispatch(np.reshape, (self, shape[0] if len(shape) == 1 else shape), keywords)

    def transpose(self, *axes: Any) -> Any:
        return _dispatch(np.transpose, (self, axes[0] if len(axes) == 1 else axes or None), {})

    def flatten(self, order: str = "C") -> Any:
        return _dispatch(np.ravel, (self, order), {}).copy()

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype).kind in "biu":  # rounding has derivative zero
            return concrete(self).astype(dtype)
        if np.dtype(dtype) != float:
            raise TracingError(f"astype({np.dtype(dtype)}) is not supported: traced values stay float64.")
        return self.copy() if copy else self

    def copy(self, order: str = "C") -> Any:
        """Return a tracer that no in-place update of this one can reach."""
        return OPERATIONS[np.copy](self, order) if isinstance(concrete(self), np.ndarray) else self

    def __copy__(self, memo: dict | None = None) -> Any:
        return self.copy("K")

    __deepcopy__ = __copy__  # a copy of the owner would start a second tape

    # Ways out that lose nothing: the result is piecewise constant, or is text.

    def __len__(self) -> int:
        return len(self.value)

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
        self.check()
        raise TracingError(
            "A traced value cannot become a Python float: its derivative would be lost. In place of math.sin"
            " and the other math functions use np.sin and so on; leave out float() and .item(); and in place"
            " of assigning `a[i] = value`, collect the values in a list and call np.stack."
        )

    item = __float__

    def __array__(self, dtype: Any = None, copy: Any = None) -> NoReturn:
        self.check()
        raise TracingError(
            "A traced value cannot become a plain array: its derivative would be lost. In place of"
            " np.array([a, b]), or of a list passed to NumPy, use np.stack([a, b]), once for each level of lists; leave"
            " out np.asarray; for plain.dot(x) write plain @ x, and for np.full(n, x), x * np.ones(n); in place of"
            " np.r_ or of assigning into an array, use np.concatenate or np.where. A library that converts its input"
            " needs rules from gradref.primitive."
        )

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        raise TracingError(
            "Assignment into a traced array, `x[i] = value`, is not supported. Build a new array with"
            " np.where, np.concatenate or np.stack."
        )

    def __reduce__(self) -> NoReturn:
        raise TracingError("A traced value cannot be pickled: keep the computation in one process.")


def _method(name: str) -> Callable[..., Any]:
    """Make `x.name(...)` mean `np.name(x, ...)`, unless the array method works in place or has no twin."""
    if name in ("sort", "partition", "resize", "put") or not hasattr(np, name):
        return lambda self, *args, **keywords: _unsupported(f"The array method .{name}()")
    return lambda self, *args, **keywords: _dispatch(getattr(np, name), (self, *args), keywords)


for _attribute, _member in vars(np.ndarray).items():
    if callable(_member) and not _attribute.startswith("_") and not hasattr(Tracer, _attribute):
        setattr(Tracer, _attribute, _method(_attribute))
