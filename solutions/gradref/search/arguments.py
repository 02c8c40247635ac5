"""Argument checks. Each states what must hold and negates it, so that NaN fails too."""

import math
from typing import Any

import numpy as np


def number(name: str, value: Any) -> float:
    """Return what the user's function gave as a float. An array of one element will do, as it does in SciPy."""
    if isinstance(value, float):
        return float(value)
    array = np.asarray(value)
    if array.size != 1 or value is None or array.dtype.kind not in "biufO":
        raise TypeError(f"{name} gave {value!r}; it must give one real number.")
    return float(array.item())


def interval(a: float, b: float) -> tuple[float, float]:
    """Return the ends as Python floats, so that a float32 argument cannot lower the working precision."""
    a, b = float(a), float(b)
    if not (math.isfinite(a) and math.isfinite(b)):
        raise ValueError(f"The interval [{a}, {b}] must be finite; bracket(f) can find one.")
    if a > b:
        raise ValueError(f"The interval [{a}, {b}] is reversed; swap its ends.")
    if a == b:
        raise ValueError(f"The interval [{a}, {b}] is empty; choose a < b.")
    if math.isinf(b - a):
        raise ValueError(f"The width of [{a}, {b}] overflows; narrow the interval or rescale x.")
    return a, b


def positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} is {value}; choose a positive, finite number.")
    return float(value)


def between(name: str, value: float, low: float, high: float) -> float:
    if not low < value < high:
        raise ValueError(f"{name} is {value}; choose {low} < {name} < {high}.")
    return float(value)


def at_least(name: str, value: int, least: int) -> None:
    if not least <= value < math.inf:
        raise ValueError(f"{name} is {value}; choose a whole number, {least} or more.")


def function(name: str, value: object, example: str) -> None:
    if not callable(value):
        raise ValueError(f"{name} is {value!r}; give a function, such as {example}.")


def wolfe_constants(c1: float, c2: float) -> tuple[float, float]:
    if not 0 < c1 <= c2 < 1:
        raise ValueError(f"c1 is {c1} and c2 is {c2}; choose 0 < c1 <= c2 < 1, such as 1e-4 and 0.9.")
    return float(c1), float(c2)
