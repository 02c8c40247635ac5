"""Spare parts for the `grad` of lesson 13: autograd doing the jobs of three earlier exercises.

With them an engine does not depend on those answers. The three exercises themselves rule autograd out.
"""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from gradkit.lessons.reverse_mode.given import Node


@dataclass(frozen=True)
class _SweptNode:
    """A `Node` as autograd's sweep reads one. It notes the adjoint that the sweep hands to it."""

    node: "Node"
    adjoints: dict["Node", Any] = field(compare=False)

    @functools.cached_property
    def parents(self) -> list["_SweptNode"]:
        return [_SweptNode(parent, self.adjoints) for parent, _ in self.node.arcs]

    def vjp(self, bar: Any) -> list[np.ndarray]:
        self.adjoints[self.node] = bar
        return [np.asarray(pull(bar), dtype=float) for _, pull in self.node.arcs]


def backward_pass(output: "Node") -> dict["Node", Any]:
    import autograd.core

    adjoints: dict[Node, Any] = {}
    autograd.core.backward_pass(np.ones(output.shape), _SweptNode(output, adjoints))
    return adjoints


def unbroadcast(bar: Any, shape: tuple[int, ...]) -> Any:
    import autograd

    if np.shape(bar) == shape:
        return bar
    pullback, _ = autograd.make_vjp(lambda operand: operand + np.zeros(np.shape(bar)))(np.zeros(shape))
    return pullback(bar)


def matmul_vjp(A: Any, B: Any, bar: Any) -> tuple[Any, Any]:
    import autograd

    pullback, _ = autograd.make_vjp(lambda pair: pair[0] @ pair[1])((np.asarray(A, float), np.asarray(B, float)))
    return pullback(np.asarray(bar, float))
