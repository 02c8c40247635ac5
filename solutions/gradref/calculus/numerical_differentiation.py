"""Derivatives from values alone: finite differences and the complex step. A central difference samples x ± h."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..search.arguments import positive

UNIT_ROUNDOFF = 2.0**-53

Function = Callable[[Any], Any]


def real_point(x: ArrayLike) -> np.ndarray:
    """Return a copy of x in floats. In an array of integers, a step would be rounded away."""
    if np.iscomplexobj(x):
        raise ValueError("x is complex; pass a real point.")
    point = np.array(x, dtype=float)
    if not np.isfinite(point).all():
        raise ValueError("x holds NaN or infinity; pass finite numbers.")
    return point


def value_at(f: Function, x: np.ndarray, index: tuple[int, ...] | None = None, entry: Any = None) -> Any:
    """Return the one number f(x), with x[index] replaced by `entry`. f gets a copy, and may do as it likes with it."""
    point = x.astype(complex if isinstance(entry, complex) else float)
    if index is not None:
        point[index] = entry
    value = np.asarray(f(point if point.ndim else point[()]))
    if value.ndim or value.dtype.kind not in "fiuc":
        raise ValueError(f"f returned {value!r}; pass a function that returns one number.")
    return value.item()


def _beside(entry: float, h: float) -> float:
    if entry + h == entry:
        raise ValueError(f"The step {abs(h):g} is lost in rounding when added to {entry:g}; choose a larger h.")
    return entry + h


def _slope(rise: float, run: float) -> float:
    if not math.isfinite(rise):
        raise ValueError("f is NaN or infinite at x or one step from it; choose a smaller h, or an x further inside.")
    return rise / run


def _steps(x: np.ndarray, h: float | None, order: int) -> np.ndarray:
    """The step for each entry. The default balances truncation, h ** order, against rounding, u / h."""
    if h is None:
        return np.asarray(UNIT_ROUNDOFF ** (1 / (order + 1)) * np.maximum(1, np.abs(x)))
    return np.full(x.shape, positive("h", h))


def difference_quotients(f: Function, x: float, h: float) -> tuple[float, float, float]:
    """Return the forward, backward and central differences of f at the number x, from three calls."""
    point, h = real_point(x), positive("h", h)
    if point.ndim:
        raise ValueError(f"x has shape {point.shape}; pass one number, or use central_difference_gradient.")
    x = float(point)
    a, b = _beside(x, -h), _beside(x, h)
    fa, fx, fb = (value_at(f, point, (), entry) for entry in (a, x, b))
    # Dividing by the distance between the floats, not by h, keeps the rounding of x ± h out of the result.
    return _slope(fb - fx, b - x), _slope(fx - fa, x - a), _slope(fb - fa, b - a)


def best_central_step(delta: float, m3: float) -> tuple[float, float]:
    """Return the h that minimises the error bound m3 h² / 6 + delta / h, and the bound there.

    Each value of f is off by at most `delta`, and `m3` bounds the size of the third derivative.
    """
    h = math.cbrt(3 * positive("delta", delta)) / math.cbrt(positive("m3", m3))
    return h, 1.5 * delta / h


def forward_difference_gradient(f: Function, x: ArrayLike, h: float | None = None) -> np.ndarray:
    """Estimate the gradient at an x of any shape from n + 1 calls, for n entries. Expect about 8 digits.

    Without `h`, each entry gets the step √u max(1, |entry|).
    """
    x = real_point(x)
    steps, gradient = _steps(x, h, order=1), np.empty(x.shape)
    base = value_at(f, x)
    for i in np.ndindex(x.shape):
        ahead = _beside(x.item(i), steps.item(i))
        gradient[i] = _slope(value_at(f, x, i, ahead) - base, ahead - x[i])
    return gradient


def central_difference_gradient(f: Function, x: ArrayLike, h: float | None = None) -> np.ndarray:
    """Estimate the gradient at an x of any shape from 2n calls, for n entries. Expect about 10 digits.

    Without `h`, each entry gets the step ∛u max(1, |entry|).
    """
    x = real_point(x)
    steps, gradient = _steps(x, h, order=2), np.empty(x.shape)
    for i in np.ndindex(x.shape):
        behind, ahead = _beside(x.item(i), -steps.item(i)), _beside(x.item(i), steps.item(i))
        gradient[i] = _slope(value_at(f, x, i, ahead) - value_at(f, x, i, behind), ahead - behind)
    return gradient


def complex_step(f: Function, x: ArrayLike, h: float = 1e-100) -> float | np.ndarray:
    """Return Im f(x + ih) / h: the derivative at a number, or the gradient at an array, from one call per entry.

    Nothing is subtracted, so a tiny h gives every digit. But f must be real on the reals and written in analytic
    operations. A program that loses the whole imaginary part is refused; one that loses some of it, as
    x + abs(x) does, cannot be told from an honest one.
    """
    x, h = real_point(x), positive("h", h)
    gradient = np.empty(x.shape)
    for i in np.ndindex(x.shape):
        value = value_at(f, x, i, complex(x[i], h))
        if not isinstance(value, complex):
            raise ValueError(
                "f returned a real number at a complex point, so it dropped the step, as abs and norm do; "
                "write it in analytic operations, or use central_difference_gradient."
            )
        gradient[i] = value.imag / h
    return gradient if x.ndim else float(gradient)


def complex_safe_penalty(x: np.ndarray) -> Any:
    """Return |x|₂ + |x|₁ in a form that the complex step can differentiate, wherever no entry is zero.

    The squares are not conjugated, and the real part alone chooses the branch of each absolute value.
    """
    return np.sqrt(np.sum(x * x)) + np.sum(np.sign(x.real) * x)
