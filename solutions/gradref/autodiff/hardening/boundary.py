"""Copies and checks of what enters and leaves a differentiation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checkpoints import RUNNING
from ..core import Tracer
from ..trees import flatten, flatten_like, unflatten
from .errors import explain
from .values import as_operand, check


def call_traced(f: Callable[..., Any], trace: Any, x: Any, inputs: list[Tracer]) -> tuple[Any, list[Tracer | None]]:
    """Call `f` on `inputs`, arranged like `x`. Return its plain value, and the tracer of each leaf that has one."""
    token = RUNNING.set((*RUNNING.get(), trace))
    try:
        result = f(unflatten(x, inputs))
        values, outputs = [], []
        for leaf in flatten(result):
            if leaf is None:
                raise TypeError("The function returned None. Is a return statement missing?")
            leaf = as_operand(leaf)  # an array of objects may hold tracers
            ours = isinstance(leaf, Tracer) and leaf.owner is trace
            if ours:
                check(leaf)
            values.append(own(leaf.value if ours else leaf)[()])
            outputs.append(leaf if ours else None)
        return unflatten(result, values), outputs
    except (TypeError, ValueError) as error:
        if refusal := explain(error):
            raise refusal.with_traceback(error.__traceback__) from None
        raise
    finally:
        trace.finished = True
        RUNNING.reset(token)


def own(leaf: Any) -> Any:
    """Return a float64 copy of a leaf. Integers must not stay: they would round their derivatives."""
    if isinstance(leaf, float):
        return np.float64(leaf)
    copy = as_operand(leaf).copy("K")
    return copy if isinstance(leaf, (np.ndarray, Tracer)) else copy[()]


def match(template: Any, tree: Any, name: str) -> list[Any]:
    """Return the leaves of a seed, shaped exactly like `template`: broadcasting would hide a slip."""
    leaves = [own(leaf) for leaf in flatten_like(template, tree, name)]
    for leaf, expected in zip(leaves, flatten(template)):
        if leaf.shape != expected.shape:
            raise ValueError(f"{name} has shape {leaf.shape} where {expected.shape} is needed.")
    return leaves


def arrange(template: Any, derivatives: list[Any]) -> Any:
    """Arrange copies of derivatives like `template`, with zeros in place of None."""
    pairs = zip(flatten(template), derivatives)
    return unflatten(template, ((np.zeros(leaf.shape) if d is None else own(d))[()] for leaf, d in pairs))
