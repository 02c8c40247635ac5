"""The given part of the reverse-mode engine of lesson 13."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gradkit.lessons.reverse_mode import spare_parts as spare
from gradkit.shared.tracing import Traced, value_of

__all__ = ["Node", "spare", "value_of"]

Pull = Callable[[Any], Any]


def _given_arrays(pull: Pull) -> Pull:
    return lambda bar: pull(np.asarray(bar, float))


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
            self.arcs = [(parent, _given_arrays(pull) if callable(pull) else pull) for parent, pull in self.arcs]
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
