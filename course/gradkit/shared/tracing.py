"""The given part of the reverse-mode engine of lesson 13, and the wrapper that lets autograd stand in for it."""

import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

Pull = Callable[[Any], Any]

_OPERATORS = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "power": "pow"}
_OPERATORS |= {"matmul": "matmul", "dot": "matmul"}
_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "shape", "ndim", "size")
_METHODS = {name: name for name in ("exp", "log", "tanh", "sin", "cos", "sqrt", "sum", "mean", "max", "reshape")}
_METHODS |= {"amax": "max", "negative": "__neg__", "transpose": "transpose"}
KNOWN = "+ - * / ** @, exp, log, tanh, sin, cos, sqrt, where, sum, mean, max, reshape, .T and indexing"


def value_of(x: Any) -> Any:
    """The numbers in x, whether it is a node or a constant."""
    return x._contents if isinstance(x, Traced) else x


class Traced:
    """Makes NumPy hand its work to our methods: `np.exp(x)` calls `x.exp()`, and `A @ x` calls `x.__rmatmul__(A)`."""

    _contents: Any

    def _call(self, name: str, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        if "out" in options:
            raise TypeError("A plain array cannot take a traced value in place. Write a = a + x for a += x.")
        if name in _COMPARISONS:
            return getattr(np, name)(*map(value_of, args))
        if name in _OPERATORS:
            a, b = args
            own, side, other = (a, "", b) if isinstance(a, Traced) else (b, "r", a)
            return getattr(own, f"__{side}{_OPERATORS[name]}__")(other)
        if name in _METHODS:
            return getattr(self, _METHODS[name])(*args[1:], **options)
        if name == "where":
            return self._where(*args)
        raise TypeError(f"The engine has no rule for np.{name}. It knows {KNOWN}.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return self._call(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", args, options)

    def __array_function__(self, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return self._call(function.__name__, args, options)

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise TypeError(
            "A traced value cannot become a plain array without leaving the graph. Write A @ x for A.dot(x)."
        )

    def __float__(self) -> NoReturn:
        raise TypeError("Turning a traced value into a float would cut it out of the graph. Use np.exp, not math.exp.")

    def _where(self, condition: Any, a: Any, b: Any) -> Any:
        raise TypeError("np.where is not available here.")

    @property
    def shape(self) -> tuple[int, ...]:
        return self._contents.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def __len__(self) -> int:
        return len(self._contents)

    def __lt__(self, other: Any) -> Any:
        return self._contents < value_of(other)

    def __le__(self, other: Any) -> Any:
        return self._contents <= value_of(other)

    def __gt__(self, other: Any) -> Any:
        return self._contents > value_of(other)

    def __ge__(self, other: Any) -> Any:
        return self._contents >= value_of(other)


class Node(Traced):
    """One value of a computation, with an arc back to each node that it was computed from.

    An arc is a pair `(parent, pull)`, where `pull(bar)` turns this node's adjoint into that parent's share of it.
    Arcs to constants are dropped. `number` counts the nodes as they are made, so it exceeds that of every parent.
    """

    _numbers = itertools.count()

    def __init__(self, value: Any, arcs: Iterable[tuple[Any, Pull]] = ()) -> None:
        self.value = np.asarray(value, dtype=float)
        self.arcs = [(parent, pull) for parent, pull in arcs if isinstance(parent, Node)]
        if not self.shape and type(self) is not Node:
            # A sweep may start from a plain 1.0, and an engine's pulls may count on an array.
            self.arcs = [(parent, lambda bar, pull=pull: pull(np.asarray(bar, float))) for parent, pull in self.arcs]  # type: ignore[misc]
        self.number = next(Node._numbers)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.value})"

    def __bool__(self) -> bool:
        return True  # `if node:` asks whether there is one, and must not fall back on its length

    @property
    def _contents(self) -> Any:
        return self.value

    def _child(self, value: Any, pull: Pull) -> "Node":
        return type(self)(value, [(self, pull)])

    def exp(self) -> "Node":
        value = np.exp(self.value)
        return self._child(value, lambda bar: bar * value)

    def sqrt(self) -> "Node":
        value = np.sqrt(self.value)
        return self._child(value, lambda bar: bar / (2 * value))

    def sin(self) -> "Node":
        return self._child(np.sin(self.value), lambda bar: bar * np.cos(self.value))

    def cos(self) -> "Node":
        return self._child(np.cos(self.value), lambda bar: -bar * np.sin(self.value))

    def __getitem__(self, index: Any) -> "Node":
        def pull(bar: Any) -> np.ndarray:
            share = np.zeros(self.shape)
            np.add.at(share, index, bar)  # an entry that is picked twice gets both adjoints
            return share

        return self._child(self.value[index], pull)

    def reshape(self, *shape: Any) -> "Node":
        return self._child(self.value.reshape(*shape), lambda bar: np.reshape(bar, self.shape))

    def transpose(self) -> "Node":
        return self._child(self.value.T, np.transpose)

    T = property(transpose)

    def _reduced(self, value: np.ndarray, weights: Any, axis: Any, keepdims: bool) -> "Node":
        """A reduction whose partial derivatives are `weights`. Its `value` still has the reduced axes."""
        return self._child(
            value if keepdims else value.squeeze(axis), lambda bar: np.reshape(bar, value.shape) * weights
        )

    def sum(self, axis: Any = None, keepdims: bool = False) -> "Node":
        return self._reduced(self.value.sum(axis, keepdims=True), np.ones(self.shape), axis, keepdims)

    def mean(self, axis: Any = None, keepdims: bool = False) -> "Node":
        value = self.value.mean(axis, keepdims=True)
        return self._reduced(value, np.full(self.shape, value.size / self.size), axis, keepdims)

    def max(self, axis: Any = None, keepdims: bool = False) -> "Node":
        value = self.value.max(axis, keepdims=True)
        tied = self.value == value
        return self._reduced(value, tied / tied.sum(axis, keepdims=True), axis, keepdims)

    def _where(self, condition: Any, a: Any, b: Any) -> "Node":
        value = np.where(condition, value_of(a), value_of(b))
        zeros = np.zeros(value.shape)  # adding them leaves any broadcasting to the rule for +
        arcs = [
            (a + zeros, lambda bar: np.where(condition, bar, 0)),
            (b + zeros, lambda bar: np.where(condition, 0, bar)),
        ]
        return type(self)(value, arcs)


def _passed_on(function: str | Callable[..., Any], reflected: bool = False) -> Callable[..., "Wrapped"]:
    def method(self: "Wrapped", *args: Any, **options: Any) -> "Wrapped":
        operands = [self._contents, *map(value_of, args)]
        work = getattr(self._library, function) if isinstance(function, str) else function
        return Wrapped(work(*operands[:: -1 if reflected else 1], **options), self._library)

    return method


class Wrapped(Traced):
    """Offers the operations of a finished engine and no others, and lets `library` carry them out.

    With NumPy as the library it tests whether an engine could follow a function; with `autograd.numpy` it is one.
    """

    def __init__(self, contents: Any, library: Any = np) -> None:
        self._contents, self._library = contents, library

    __add__, __radd__ = _passed_on("add"), _passed_on("add", True)
    __sub__, __rsub__ = _passed_on("subtract"), _passed_on("subtract", True)
    __mul__, __rmul__ = _passed_on("multiply"), _passed_on("multiply", True)
    __truediv__, __rtruediv__ = _passed_on("divide"), _passed_on("divide", True)
    __matmul__, __rmatmul__ = _passed_on("matmul"), _passed_on("matmul", True)
    __neg__, __pow__, __getitem__ = _passed_on("negative"), _passed_on("power"), _passed_on(operator.getitem)
    exp, log, tanh, sin, cos, sqrt = map(_passed_on, ("exp", "log", "tanh", "sin", "cos", "sqrt"))
    sum, mean, max, transpose = map(_passed_on, ("sum", "mean", "max", "transpose"))
    reshape = _passed_on(lambda array, *shape: array.reshape(*shape))
    T = property(transpose)

    def _where(self, condition: Any, a: Any, b: Any) -> "Wrapped":
        return Wrapped(self._library.where(condition, value_of(a), value_of(b)), self._library)


def library_grad(f: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """autograd's gradient of a function that is written in plain NumPy."""
    import autograd
    import autograd.numpy

    gradient = autograd.grad(lambda x: value_of(f(Wrapped(x, autograd.numpy))))
    return lambda x: gradient(np.array(x, dtype=float))
