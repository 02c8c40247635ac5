"""See an answer work at points beside the given one, as a numerical derivative does and a closed form does not."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable
from numbers import Number
from types import FrameType
from typing import Any

import numpy as np

IMAGINARY, REAL, UNITS = "took a complex step", "took real steps", "tried unit matrices"  # what `watch` may report
_NUMBERS = np.ndarray, list, complex
_SMALL = 0.02
_GLANCES = 400  # at the answer's variables while it runs; a loop over the entries shows itself long before that


def _as_array(value: Any) -> np.ndarray | None:
    """An array of floats, real or complex, or of longer numbers such as fractions. It may come as nested lists."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "O" and all(isinstance(entry, Number) for entry in value.flat):
            return value
        return value if value.dtype.kind in "fc" else None
    first = value[0] if value else None
    first = first[0] if type(first) is list and first else first
    if not isinstance(first, Number) or isinstance(first, int):
        return None
    try:
        return _as_array(np.array(value))
    except (ValueError, TypeError):
        return None


class _Steps:
    """Looks among an answer's values for copies of its arguments that were moved by a step."""

    def __init__(self, points: list[np.ndarray], along: bool, units: tuple[int, ...] | None) -> None:
        self.points, self.along, self.units = points, along, units
        self.seen = {(point.shape, hash(point.tobytes())) for point in self.points}
        self.found = ""
        self.moved: dict[int, set[int]] = defaultdict(set)  # for each argument, the entries that were moved alone
        self.nudged: dict[int, set[int]] = defaultdict(set)  # those of them that were moved by little
        self.alone: dict[float, set[int]] = defaultdict(set)  # for each number, where it stood alone among zeros

    def look_at(self, value: Any) -> None:
        if isinstance(value, complex):
            is_step = 0 < abs(value.imag) <= _SMALL * max(1, abs(value.real))
            if is_step and value.real and any(value.real in point for point in self.points):
                self.found = IMAGINARY
        elif isinstance(value, _NUMBERS) and (array := _as_array(value)) is not None and array.size:
            key = array.shape, hash(tuple(array.flat) if array.dtype.kind == "O" else array.tobytes())
            if key not in self.seen:
                self.seen.add(key)
                self._compare(np.asarray(array))

    def _compare(self, value: np.ndarray) -> None:
        for number, point in enumerate(self.points):
            if value.shape[-point.ndim :] in (point.shape, (point.size,)):  # one point, or a stack of them
                self._rows(value.reshape(-1, point.size), number)
            if value.ndim == 2 and value.shape[:1] == point.shape:
                self._rows(value.T, number)
        if value.dtype.kind != "f":
            return
        if self.along and value.shape == self.points[0].shape == self.points[-1].shape:
            step, direction = (value - self.points[0]).ravel(), self.points[-1].ravel()
            if step.size > 2 and 0 < np.abs(step).max() < 100 * np.abs(self.points[0]).max():
                step, direction = step / np.abs(step).max(), direction / np.abs(direction).max()
                if min(np.abs(step - direction).max(), np.abs(step + direction).max()) < 1e-6:
                    self.found = self.found or REAL
        if self.units and value.shape[-len(self.units) :] == self.units:
            for row in value.reshape(-1, math.prod(self.units)):
                if len(where := row.nonzero()[0]) == 1:
                    self.alone[row[where[0]]].add(where[0])

    def _rows(self, rows: np.ndarray, number: int) -> None:
        point = self.points[number].ravel()
        if rows.dtype.kind == "c":
            if (rows.real == point).all() and rows.imag.any():
                self.found = IMAGINARY
            return
        if point.size < 3 and len(rows) > 1:  # in so small a table, rows agree with the point by chance
            return
        kept = rows == point
        if not 0 < point.size - 1 <= np.count_nonzero(kept):
            return
        for row in (kept.sum(axis=1) == point.size - 1).nonzero()[0]:
            entry = kept[row].argmin()
            new, old = float(rows[row, entry]), float(point[entry])
            if abs(new - old) > 1e-14 * abs(old) or rows.dtype.kind == "O":  # not mere rounding
                self.moved[number].add(entry)
                if new and abs(new - old) <= _SMALL * min(max(1, abs(old)), np.abs(point).max()):
                    self.nudged[number].add(entry)

    def report(self) -> str:
        # One entry that moved a little may be chance, and so may a few that moved far: a running sum, say.
        nudged = any(len(entries) > 1 for entries in self.nudged.values())
        # Unit vectors and the like come close to a point with zeros or equal entries, so such a point proves nothing.
        moved = any(
            len(entries) == self.points[number].size > 2 and len({0, *self.points[number].flat}) > len(entries)
            for number, entries in self.moved.items()
        )
        units = any(len(entries) == math.prod(self.units or ()) > 2 for entries in self.alone.values())
        return self.found or (REAL if nudged or moved else UNITS if units else "")


class _Argument(np.ndarray):
    """An array whose sums pass through a frame of ours. In `np.exp(x + step)` no other frame holds the sum."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        for name in options:
            options[name] = _plain(options[name])
        return getattr(ufunc, method)(*map(_plain, inputs), **options)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _plain(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return np.asarray(value) if type(value) is _Argument else value


_ARITHMETIC = _Argument.__array_ufunc__.__code__


def watch(answer: Callable[..., Any], *args: Any, along: bool = False, units: tuple[int, ...] | None = None) -> Any:
    """Call the answer, and report a numerical derivative in place of its result.

    That is a complex step, small steps in two entries of an argument, or steps of any size in all of its entries, one
    at a time. With `along`, so is a step from the first argument in the direction of the last. With `units`, so is
    trying every unit matrix of that shape, which is a step from zero. Other complex numbers, such as eigenvalues, are
    left alone, and so is a call on very small or very large data.
    """
    sized = [(arg, size) for arg in args if isinstance(arg, np.ndarray) and arg.size and (size := abs(arg).max())]
    if not sized or not all(1e-12 < size < 1e12 for _, size in sized):
        return answer(*args)  # watching is slow, and what takes steps here takes them on ordinary data too
    outer, steps, glances = sys.getprofile(), _Steps([np.array(arg) for arg, _ in sized], along, units), _GLANCES
    args = tuple(arg.view(_Argument) if isinstance(arg, np.ndarray) else arg for arg in args)

    def look_in(frame: FrameType) -> None:
        for value in list(frame.f_locals.values()):
            if isinstance(value, _NUMBERS):
                steps.look_at(value)

    def profile(frame: FrameType, event: Any, arg: Any) -> None:
        nonlocal glances
        if outer:
            outer(frame, event, arg)
        if not frame.f_globals.get("__package__"):  # the answer's own code
            if event == "c_call" and glances:
                glances -= 1
                look_in(frame)
            elif event in ("call", "return"):
                look_in(frame)
        elif event == "call":
            if glances and (caller := frame.f_back) and not caller.f_globals.get("__package__"):
                glances -= 1
                look_in(caller)
                if frame.f_code is not _ARITHMETIC:  # what the answer hands to a library
                    look_in(frame)
        elif event == "return" and frame.f_code is _ARITHMETIC and frame.f_locals["ufunc"] in (np.add, np.subtract):
            steps.look_at(arg)

    sys.setprofile(profile)
    try:
        value = answer(*args)
    finally:
        sys.setprofile(outer)
    return steps.report() or value
