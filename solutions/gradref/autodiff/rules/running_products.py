"""The derivatives of prod and cumprod.

The textbook rule, out / x, fails wherever a factor is zero, so we multiply the other factors instead. Such a
partial product can leave the range of floats though the derivative does not, so it keeps its exponent apart.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Tracer
from ..tracer import concrete
from .define import Function, elementwise

_ldexp: Function = elementwise("ldexp", lambda x, by: np.ldexp(x, by), lambda g, out, x, by: _ldexp(g, by=by))


@dataclass
class Wide:
    """The numbers fraction · 2**exponent, in a sequence along the first axis. Only the fractions are traced."""

    fraction: Any
    exponent: Any

    @staticmethod
    def of(x: Any, exponent: Any = 0) -> Wide:
        shift = np.frexp(concrete(x))[1]
        return Wide(_ldexp(x, by=-shift), exponent + shift.astype(np.int64))

    def narrow(self, exponent: Any = 0) -> Any:
        """Return plain floats, in units of 2**exponent."""
        return _ldexp(self.fraction, by=np.clip(self.exponent - exponent, -9999, 9999).astype(np.intc))

    def __getitem__(self, index: slice) -> Wide:
        return Wide(self.fraction[index], self.exponent[index])

    def __mul__(self, other: Wide) -> Wide:
        return Wide.of(self.fraction * other.fraction, self.exponent + other.exponent)

    def __add__(self, other: Wide) -> Wide:
        ours = (other.fraction == 0) | ((self.fraction != 0) & (self.exponent > other.exponent))
        common = np.where(ours, self.exponent, other.exponent)
        return Wide.of(self.narrow(common) + other.narrow(common), common)

    def then(self, other: Wide) -> Wide:
        return Wide(np.concatenate([self.fraction, other.fraction]), np.concatenate([self.exponent, other.exponent]))


def _recur(a: Wide, b: Wide | None = None) -> Wide:
    """Solve h[k] = a[k] h[k - 1] + b[k], or without b, return the running products of a.

    Each pass doubles the number of earlier entries that an entry has taken in.
    """
    reach = 1
    while reach < len(a.exponent):
        if b is not None:
            b = b[:reach].then(b[reach:] + a[reach:] * b[:-reach])
        a = a[:reach].then(a[reach:] * a[:-reach])
        reach *= 2
    return a if b is None else b


def _delayed(x: Any) -> Wide:
    return Wide.of(np.concatenate([np.ones(x[:1].shape), x[:-1]]))


def times_other_factors(seed: Any, x: Any) -> Any:
    """Multiply by the gradient of the product along the first axis: for each entry, the product of the others."""
    if not isinstance(x, Tracer):
        with np.errstate(all="ignore"):
            running = np.cumprod(x, axis=0)
        if np.all((abs(running) > 1e-100) & (abs(running) < 1e100)):  # Then the textbook rule is safe, and quick.
            return seed * (running[-1:] / x)
    return (Wide.of(seed) * _recur(_delayed(x)) * _recur(_delayed(x[::-1]))[::-1]).narrow()


def cumprod_jvp(t: Any, x: Any) -> Any:
    """out[k] = x[k] out[k - 1], so d out[k] = x[k] d out[k - 1] + out[k - 1] dx[k]."""
    return _recur(Wide.of(x), _recur(_delayed(x)) * Wide.of(t)).narrow()


def cumprod_vjp(g: Any, x: Any) -> Any:
    """The transpose runs the same recurrence from the other end."""
    return (_recur(_delayed(x)) * _recur(_delayed(x[::-1]), Wide.of(g[::-1]))[::-1]).narrow()
