"""Whole Jacobians, a row or a column at a time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .api import Function, Recording, grad, jvp
from .trees import flatten, unflatten


def jacobian(f: Function) -> Function:
    """Return a function that gives the Jacobian of f(x, ...) in `x`, of shape `f(x).shape + x.shape`.

    It calls `f` once. With m outputs and n inputs it then takes m reverse sweeps or n forward sweeps, whichever
    is fewer. For trees, each leaf of the result is replaced by a tree like `x` that holds its blocks.
    """

    def jacobian_of_f(x: Any, /, *args: Any, **keywords: Any) -> Any:
        recording = Recording(lambda x: f(x, *args, **keywords), x)
        x, y = recording.x, recording.y
        xs, ys = flatten(x), flatten(y)
        if sum(leaf.size for leaf in ys) <= sum(leaf.size for leaf in xs):
            rows = [[flatten(recording.pullback(u)) for u in _basis(y, i)] for i in range(len(ys))]

            def block(i: int, j: int) -> Any:
                return np.stack([row[j] for row in rows[i]])
        else:
            columns = [[jvp(partial(_rerun, recording), x, v)[1] for v in _basis(x, j)] for j in range(len(xs))]

            def block(i: int, j: int) -> Any:
                return np.stack([column[i] for column in columns[j]], axis=-1)

        def shaped(i: int, j: int) -> Any:
            shape = ys[i].shape + xs[j].shape
            return np.zeros(shape) if 0 in shape else block(i, j).reshape(shape)[()]

        return unflatten(y, (unflatten(x, [shaped(i, j) for j in range(len(xs))]) for i in range(len(ys))))

    return jacobian_of_f


def hessian(f: Function) -> Function:
    """Return a function that gives the Hessian of the scalar f(x, ...): the Jacobian of its gradient."""
    return jacobian(grad(f))


def _rerun(recording: Recording, x: Any) -> list[Any]:
    """Apply the recorded steps to the tracers `x`, and return the leaves of the result."""
    values = dict(zip(recording.inputs, flatten(x)))
    for step in recording.tape.steps:
        args = [arg if parent is None else values[parent] for parent, arg in zip(step.parents, step.args)]
        values[step] = step.primitive.apply(*args, **step.params)
    return [leaf if step is None else values[step] for step, leaf in zip(recording.outputs, flatten(recording.y))]


def _basis(tree: Any, which: int) -> Iterator[Any]:
    """Yield, for each entry of leaf number `which`, a tree that is 1 there and 0 everywhere else."""
    shapes = [leaf.shape for leaf in flatten(tree)]
    for entry in np.ndindex(shapes[which]):
        leaves = [np.zeros(shape) for shape in shapes]
        leaves[which][entry] = 1
        yield unflatten(tree, leaves)
