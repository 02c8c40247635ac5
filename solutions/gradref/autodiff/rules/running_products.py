"""The derivatives of prod and cumprod.

The textbook rule, out / x, fails wherever a factor is zero, so we multiply the other factors instead. Such a
partial product can leave the range of floats though the derivative does not, so it keeps its exponent apart.
The same goes for higher derivatives, so these are primitives too, and the chain rule never meets a partial product.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..core import Tracer
from .define import Function, register


@dataclass
class Wide:
    """The numbers fraction · 2**exponent, in a sequence along the first axis."""

    fraction: Any
    exponent: Any

    @staticmethod
    def of(x: Any, exponent: Any = 0) -> Wide:
        fraction, shift = np.frexp(x)
        return Wide(fraction, exponent + shift.astype(np.int64))

    def narrow(self, exponent: Any = 0) -> Any:
        """Return plain floats, in units of 2**exponent."""
        return np.ldexp(self.fraction, np.clip(self.exponent - exponent, -9999, 9999).astype(np.intc))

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


def _delayed(h: Wide, first: float) -> Wide:
    return Wide.of(np.full(h.fraction[:1].shape, first)).then(h[:-1])


def _derivatives(x: Wide, ts: list[Wide], h: Wide, start: float) -> dict[frozenset[int], Wide]:
    """Differentiate h[k] = x[k] h[k - 1] + constant, where h[-1] = start, along each subset of the directions ts.

    By the product rule, each derivative obeys the same recurrence, and is fed by those of one order less.
    """
    found: dict[frozenset[int], Wide] = {frozenset(): h}
    for order in range(1, len(ts) + 1):
        for subset in map(frozenset, combinations(range(len(ts)), order)):
            feeds = [ts[i] * _delayed(found[subset - {i}], start if order == 1 else 0.0) for i in subset]
            found[subset] = _recur(x, sum(feeds[1:], start=feeds[0]))
    return found


def _from_the_left(x: Any, ts: tuple) -> dict[frozenset[int], Wide]:
    return _derivatives(Wide.of(x), [Wide.of(t) for t in ts], _recur(Wide.of(x)), 1.0)


def _plain_along(x: Any, *ts: Any) -> Any:
    """Return the derivative of cumprod(x) along all the directions ts, one after the other."""
    return _from_the_left(x, ts)[frozenset(range(len(ts)))].narrow()


def _plain_gradient(x: Any, g: Any, *ts: Any) -> Any:
    """Return the gradient in x of ⟨g, _along(x, *ts)⟩. Each direction acts either before an entry or after it."""
    back, *back_ts = (_delayed(Wide.of(a[::-1]), 1.0) for a in (x, *ts))
    after = _derivatives(back, back_ts, _recur(back, Wide.of(g[::-1])), 0.0)
    terms = [
        _delayed(before, 0.0 if subset else 1.0) * after[frozenset(range(len(ts))) - subset][::-1]
        for subset, before in _from_the_left(x, ts).items()
    ]
    return sum(terms[1:], start=terms[0]).narrow()


def _jvp(operation: Function, tangents: list[Any], args: list[Any]) -> Any:
    """A tangent of x is one more direction. In every other argument, both operations are linear."""
    return sum(
        operation(*args[:i], t, *args[i + 1 :]) if i else operation(*args, t)
        for i, t in enumerate(tangents)
        if t is not None
    )


def _along_vjp(i: int, g: Any, out: Any, args: list[Any], params: dict) -> Any:
    return _gradient(args[0], g, *(t for j, t in enumerate(args) if j not in (0, i)))


def _gradient_vjp(i: int, u: Any, out: Any, args: list[Any], params: dict) -> Any:
    ts = [t for j, t in enumerate(args) if j not in (0, 1, i)]
    return _along(args[0], *ts, u) if i == 1 else _gradient(*args[:2], *ts, u)


_along: Function = register("cumprod_along", _plain_along, lambda ts, out, args, _: _jvp(_along, ts, args), _along_vjp)
_gradient: Function = register(
    "cumprod_gradient", _plain_gradient, lambda ts, out, args, _: _jvp(_gradient, ts, args), _gradient_vjp
)


def cumprod_jvp(t: Any, x: Any) -> Any:
    return _along(x, t)


def cumprod_vjp(g: Any, x: Any) -> Any:
    return _gradient(x, g)


def prod_jvp_terms(t: Any, x: Any) -> Any:
    """Return terms that add up, along the first axis, to the tangent of the product."""
    return _only_last(_along(x, t)) if _is_traced(t, x) else _times_other_factors(t, x)


def prod_vjp(g: Any, x: Any) -> Any:
    """Return the adjoint of x. That of the product comes repeated along the first axis."""
    return _gradient(x, _only_last(g)) if _is_traced(g, x) else _times_other_factors(g, x)


def _is_traced(seed: Any, x: Any) -> bool:
    return isinstance(seed, Tracer) or isinstance(x, Tracer)


def _only_last(a: Any) -> Any:
    return np.concatenate([np.zeros(a[:-1].shape), a[-1:]])


def _times_other_factors(seed: Any, x: Any) -> Any:
    """Multiply each entry of a plain seed by the product of the other entries of x."""
    with np.errstate(all="ignore"):
        running = np.cumprod(x, axis=0)
    if np.all((abs(running) > 1e-100) & (abs(running) < 1e100)):  # Then the textbook rule is safe, and quick.
        return seed * (running[-1:] / x)
    before, after = (_recur(_delayed(Wide.of(a), 1.0)) for a in (x, x[::-1]))
    return (Wide.of(seed) * before * after[::-1]).narrow()
