"""The one adapter for autograd: `grad` and `jvp` for plain NumPy code, which can be applied to each other's results.

It stands in for the engines that students build, so that gradkit holds no rule of differentiation to copy.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_logs: list[list[str]] = []
_SYNONYMS: dict[str, Any] = {
    "vdot": lambda a, b: np.sum(a * b),
    "flatten": np.ravel,
    "copy": lambda a: a,
    "vecdot": np.dot,
}


def _bare(x: Any) -> Any:
    if isinstance(x, list | tuple):
        return type(x)(map(_bare, x))
    return x.box if isinstance(x, Followed) else x


def _dressed(x: Any) -> Any:
    from autograd.tracer import isbox

    return Followed(x) if isbox(x) else x


def _apply(name: str, *args: Any, out: Any = None, **options: Any) -> Any:
    import autograd.numpy

    if name in _SYNONYMS:
        return _SYNONYMS[name](*args)
    function = getattr(autograd.numpy, name, None) or getattr(autograd.numpy.linalg, name, None)
    if function is None or (out and not isinstance(out[0], Followed)):
        raise TypeError(f"np.{name} cannot be differentiated in this form. Write a = a + x for a += x.")
    return _dressed(function(*_bare(args), **options))


class Followed(NDArrayOperatorsMixin):
    """An array that is being differentiated. NumPy's functions on it go to their namesakes in autograd."""

    def __init__(self, box: Any) -> None:
        self.box = box

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return _apply(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", *args, **options)

    def __array_function__(self, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return _apply(function.__name__, *args, **options)

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise TypeError("A plain array cannot hold what is being differentiated. Write v @ g for v.dot(g).")

    def __float__(self) -> NoReturn:
        raise TypeError("A float cannot hold what is being differentiated. Leave out float(), and use np, not math.")

    def __getitem__(self, index: Any) -> "Followed":
        return Followed(self.box[index])

    def __len__(self) -> int:
        return len(self.box)

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size", "dtype", "T"):
            return _dressed(getattr(self.box, name))
        if name in ("sum", "mean", "max", "dot", "ravel", "flatten", "copy", "transpose"):
            return lambda *args, **options: _apply(name, self, *args, **options)
        raise AttributeError(f"An array that is being differentiated has no attribute {name!r}.")

    def reshape(self, *shape: Any) -> "Followed":
        return Followed(self.box.reshape(*shape))


@contextlib.contextmanager
def counting() -> Iterator[list[str]]:
    """Collect the kind of each sweep that is made inside the block."""
    sweeps: list[str] = []
    _logs.append(sweeps)
    try:
        yield sweeps
    finally:
        _logs.pop()


def _start(f: Callable[[Any], Any], *arrays: Any, sweeps: list[str]) -> list[Any]:
    """Count the sweeps, and return f and the arrays as autograd wants them."""
    if not callable(f):
        raise TypeError("The first argument must be a function, and this is a value. Pass it without calling it.")
    for log in _logs:
        log.extend(sweeps)
    floats = [x.box if isinstance(x, Followed) else np.asarray(x) * 1.0 for x in arrays]
    return [lambda x: _bare(f(_dressed(x))), *floats]


def grad(f: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The function that gives the gradient of f, by one reverse sweep."""

    def gradient(x: Any) -> Any:
        import autograd

        function, point = _start(f, x, sweeps=["reverse"])
        return _dressed(autograd.grad(function)(point))

    return gradient


def jvp(f: Callable[[Any], Any], x: Any, v: Any) -> tuple[Any, Any]:
    """The pair (f(x), J v), by one forward sweep."""
    import autograd

    function, point, seed = _start(f, x, v, sweeps=["forward"])
    value, tangent = autograd.make_jvp(function)(point)(seed)
    return _dressed(value), _dressed(tangent)


def library_hvp(f: Callable[[Any], Any], x: Any, v: Any) -> Any:
    import autograd

    function, point, seed = _start(f, x, v, sweeps=["library", "library"])
    return autograd.hessian_vector_product(function)(point, seed)
