"""Exact zeros, which an infinite slope must not turn into NaN.

A tangent or an adjoint can be 0 for two reasons. The entry may play no part: the seed leaves it out, or np.where
or an index passes it over. Then its slope does not matter, even if that is infinite. Or a slope happened to be 0,
as that of the square is in sqrt(x)**2 at 0. Then 0 · inf may stand for any number, and NaN is the honest answer.
So a derivative carries a mask of the entries that play a part, and only the others are kept at 0.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Primitive, Step, Tracer
from .values import unbroadcast

# The primitives whose pattern we know. In any other, every entry of the result may depend on every argument.
ELEMENTWISE: set[Primitive] = set()  # an entry depends on the entries in the same place
REDUCING: set[Primitive] = set()  # an entry depends on its own row along `axis`
ROUTING: set[Primitive] = set()  # the rules pick or add up entries, with positive weights: they carry masks too


@dataclass(slots=True)
class Masked:
    values: Any
    live: Any = True  # where `values` may be other than 0: a mask of its shape, or True for everywhere

    def __add__(self, other: "Masked") -> "Masked":
        return Masked(self.values + other.values, self.live is True or other.live is True or self.live | other.live)

    def weights(self) -> Any:
        return np.ones(self.values.shape) if self.live is True else self.live.astype(float)

    def is_zero(self) -> bool:
        return self.live is not True and not self.live.any()

    def confine(self, share: Any) -> Any:
        """Clear what a rule made of the entries that play no part."""
        return share if self.live is True else np.where(self.live, share, 0.0)[()]


def seed(values: Any) -> Masked:
    """The zeros of a seed are exact, unless an enclosing trace is about to vary them."""
    return Masked(values) if isinstance(values, Tracer) else _masked(values, values)


def push(primitive: Primitive, tangents: list[Masked | None], out: Any, args: list[Any], params: dict) -> Masked:
    """`primitive.jvp`, for masked tangents."""

    def jvp(seeds: list[Any]) -> Any:
        return primitive.jvp(seeds, out, args, params)

    all_live = not [t for t in tangents if t and t.live is not True]
    only_picks = len(args) == 1 and out.size <= args[0].size  # as x[1:] does, which brings in no new zeros
    if primitive in ROUTING and not (all_live and only_picks):
        return _masked(jvp([t and t.values for t in tangents]), jvp([t and t.weights() for t in tangents]))
    if all_live:
        return Masked(jvp([t and t.values for t in tangents]))
    tangents = [None if t is None or t.is_zero() else t for t in tangents]
    if not any(tangents):
        return _zero(out.shape)
    if primitive in REDUCING and (row := tangents[0]):
        live = np.any(row.live, params["axis"], keepdims=params["keepdims"])
        return _masked(np.where(live, jvp([row.values]), 0.0)[()], live)
    if primitive not in ELEMENTWISE:
        return Masked(jvp([t and t.values for t in tangents]))
    shares = [
        Masked(
            t.confine(jvp([t.values if i == j else None for j in range(len(args))])),
            t.live is True or np.broadcast_to(t.live, out.shape),
        )
        for i, t in enumerate(tangents)
        if t
    ]
    return sum(shares[1:], start=shares[0])


def pull(step: Step, i: int, adjoint: Masked) -> Masked:
    """`step.pull`, for a masked adjoint."""
    shape = step.args[i].shape
    if adjoint.is_zero():
        return _zero(shape)
    if step.primitive in ROUTING:
        return _masked(step.pull(i, adjoint.values), step.pull(i, adjoint.weights()))
    if step.primitive in REDUCING and adjoint.live is not True:
        rows = adjoint.live if step.params["keepdims"] else np.expand_dims(adjoint.live, step.params["axis"])
        return _masked(np.where(rows, step.pull(i, adjoint.values), 0.0), np.broadcast_to(rows, shape))
    if step.primitive not in ELEMENTWISE or adjoint.live is True:
        return Masked(step.pull(i, adjoint.values))
    # The mask must act before the shares of a broadcast argument are added up.
    args = [*step.args[:i], np.broadcast_to(step.args[i], step.out.shape), *step.args[i + 1 :]]
    share = adjoint.confine(step.primitive.vjp(i, adjoint.values, step.out, args, step.params))
    return _masked(unbroadcast(share, shape), unbroadcast(adjoint.live, shape))


def _masked(values: Any, weights: Any) -> Masked:
    live = np.asarray(weights != 0)
    return Masked(values, bool(np.count_nonzero(live) == live.size) or live)


def _zero(shape: tuple[int, ...]) -> Masked:
    return Masked(np.zeros(shape)[()], np.zeros(shape, dtype=bool))
