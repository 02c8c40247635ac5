"""See an answer work at points beside the given one, as a numerical derivative does and a closed form does not."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

IMAGINARY, REAL = "took a complex step", "took real steps"  # what `watch` may report


class _Steps:
    """Looks among an answer's values for copies of its arguments that were moved by a step."""

    def __init__(self, args: tuple[Any, ...]) -> None:
        self.points = [arg.copy() for arg in args if isinstance(arg, np.ndarray) and arg.any()]
        self.imaginary = False
        self.entries: set[tuple[int, int]] = set()  # (argument, entry) for each entry that was moved alone

    def look_at(self, value: Any) -> None:
        if isinstance(value, complex) and value.imag and value.real:
            self.imaginary |= any(value.real in point for point in self.points)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "fc":
            return
        value = np.asarray(value)
        for number, point in enumerate(self.points):
            if value.dtype.kind == "c":
                if value.shape[-point.ndim :] == point.shape:  # one point, or a stack of them
                    self.imaginary |= bool((value.real == point).all() and value.imag.any())
            elif value.shape == point.shape and point.size > 1 and len(moved := np.flatnonzero(value != point)) == 1:
                new, old = value.flat[moved[0]], point.flat[moved[0]]
                if new and 1e-14 * abs(old) < abs(new - old) <= 0.02 * max(1, abs(old)):
                    self.entries.add((number, int(moved[0])))

    def report(self) -> str:
        if self.imaginary:
            return IMAGINARY
        # One moved entry may be chance: a running sum of two numbers, say.
        arguments = [number for number, _ in self.entries]
        return REAL if len(set(arguments)) < len(arguments) else ""


_watching: list[_Steps] = []


class _Argument(np.ndarray):
    """An array that shows what is added to it. In `np.exp(x + step)` the sum has no name, so no frame holds it."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        result = getattr(ufunc, method)(*_plain(inputs), **{name: _plain(value) for name, value in options.items()})
        if _watching and ufunc in (np.add, np.subtract):
            _watching[-1].look_at(result)
        return result

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return np.asarray(value) if isinstance(value, _Argument) else value


def watch(answer: Callable[..., Any], *args: Any) -> Any:
    """Call the answer, and report a numerical derivative in place of its result.

    Other complex numbers, such as eigenvalues, are left alone.
    """
    outer, steps = sys.getprofile(), _Steps(args)
    args = tuple(arg.view(_Argument) if isinstance(arg, np.ndarray) else arg for arg in args)

    def profile(frame: FrameType, event: Any, arg: Any) -> None:
        if outer:
            outer(frame, event, arg)
        in_library = frame.f_globals.get("__package__")
        if frame.f_globals is not globals() and (event == "call" or (event == "return" and not in_library)):
            for value in list(frame.f_locals.values()):
                if not in_library or isinstance(value, np.ndarray):
                    steps.look_at(value)

    _watching.append(steps)
    sys.setprofile(profile)
    try:
        value = answer(*args)
    finally:
        sys.setprofile(outer)
        _watching.pop()
    return steps.report() or value
