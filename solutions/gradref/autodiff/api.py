"""The public transformations. `jvp` and `vjp` run a trace; the others are built from those two.

An argument or a result is a scalar, an array, or a tree of them. Each is copied on its way in and out, so
the caller and the engine never share an array.
"""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any

import numpy as np

from .core import Forward, Tape
from .replay import Segment, forget
from .tracer import Trace, Tracer, TracingError, as_operand
from .trees import flatten, flatten_like, map_leaves, unflatten

Function = Callable[..., Any]

_running: ContextVar[tuple[Trace, ...]] = ContextVar("running", default=())


def jvp(f: Function, x: Any, v: Any) -> tuple[Any, Any]:
    """Return f(x) and the directional derivative J v, in one forward sweep. `v` is shaped like `x`."""
    x = map_leaves(_own, x)
    values, tangents = _run(f, Forward(), x, _match(x, v, "The direction v"))
    return values, _fill(values, tangents)


def vjp(f: Function, x: Any) -> tuple[Any, Function]:
    """Return f(x) and its pullback, which maps u, shaped like f(x), to Jᵀ u, shaped like `x`.

    Each call of the pullback is one reverse sweep; `f` is not called again.
    """
    return _record(f, x)[:2]


def _record(f: Function, x: Any) -> tuple[Any, Function, Function]:
    """Run `f` once. Return its value, its pullback, and a function that repeats that run on other inputs."""
    x = map_leaves(_own, x)
    tape = Tape(inputs=len(flatten(x)))
    values, positions = _run(f, tape, x, list(range(tape.inputs)))
    template = map_leaves(lambda leaf: leaf, values)  # the caller is free to change the containers

    def pullback(u: Any) -> Any:
        seeds = zip(positions, _match(template, u, "The adjoint u"))
        return _fill(x, tape.sweep((position, seed) for position, seed in seeds if position is not None))

    def again(x: Any) -> list[Any]:
        computed = tape.rerun(flatten(x))
        return [
            leaf if position is None else computed[position] for position, leaf in zip(positions, flatten(template))
        ]

    return values, pullback, again


def value_and_grad(f: Function) -> Function:
    """Return a function that gives the scalar f(x, ...) and its gradient in `x`, for one call of `f`."""

    def value_and_gradient(x: Any, /, *args: Any, **keywords: Any) -> tuple[Any, Any]:
        value, pullback = vjp(lambda x: f(x, *args, **keywords), x)
        if getattr(value, "shape", None) != ():
            got = f"shape {value.shape}" if hasattr(value, "shape") else f"a {type(value).__name__}"
            raise ValueError(f"A gradient needs a scalar result, but f returned {got}. Sum it, or use jacobian.")
        return value, pullback(1.0)

    return value_and_gradient


def grad(f: Function) -> Function:
    """Return a function that gives the gradient of the scalar f(x, ...) in `x`, shaped like `x`."""
    both = value_and_grad(f)

    def gradient(x: Any, /, *args: Any, **keywords: Any) -> Any:
        return both(x, *args, **keywords)[1]

    return gradient


def jacobian(f: Function) -> Function:
    """Return a function that gives the Jacobian of f(x, ...) in `x`, of shape `f(x).shape + x.shape`.

    It calls `f` once. With m outputs and n inputs it then takes m reverse sweeps or n forward sweeps, whichever
    is fewer. For trees, each leaf of the result is replaced by a tree like `x` that holds its blocks.
    """

    def jacobian_of_f(x: Any, /, *args: Any, **keywords: Any) -> Any:
        x = map_leaves(_own, x)
        y, pullback, again = _record(lambda x: f(x, *args, **keywords), x)
        xs, ys = flatten(x), flatten(y)
        if sum(leaf.size for leaf in ys) <= sum(leaf.size for leaf in xs):
            rows = [[flatten(pullback(u)) for u in _basis(y, i)] for i in range(len(ys))]

            def block(i: int, j: int) -> Any:
                return np.stack([row[j] for row in rows[i]])
        else:
            columns = [[jvp(again, x, v)[1] for v in _basis(x, j)] for j in range(len(xs))]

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


def hvp(f: Function, x: Any, v: Any) -> Any:
    """Return H v, the derivative of the gradient along `v`. The Hessian H is never formed."""
    return jvp(grad(f), x, v)[1]


def checkpoint(f: Function) -> Function:
    """Return `f` with less memory: reverse mode recomputes its intermediate values instead of storing them.

    Values and derivatives are those of `f`, whatever arguments it takes or closes over.
    """

    @wraps(f)
    def checkpointed(*args: Any, **keywords: Any) -> Any:
        starts = [(trace, len(trace.steps)) for trace in _running.get() if isinstance(trace, Tape)]
        result = f(*args, **keywords)
        for tape, start in starts:
            if segment := Segment(start, len(tape.steps)):
                forget(tape.steps, segment)
                tape.segments.append(segment)
        return result

    return checkpointed


def _run(f: Function, trace: Trace, x: Any, links: list[Any]) -> tuple[Any, list[Any]]:
    """Call `f` on tracers. Return its value, and each leaf's link: None if it does not depend on `x`."""
    token = _running.set((*_running.get(), trace))
    try:
        result = f(unflatten(x, (Tracer(trace, leaf, link) for leaf, link in zip(flatten(x), links))))
        values, links = [], []
        for leaf in flatten(result):
            if leaf is None:
                raise TypeError("The function returned None. Is a return statement missing?")
            ours = isinstance(leaf, Tracer) and leaf.owner is trace
            if ours:
                leaf.check()
            values.append(_own(leaf.value if ours else leaf)[()])
            links.append(leaf.link if ours else None)
        return unflatten(result, values), links
    except ValueError as error:
        # On `plain[i] = tracer`, NumPy buries our explanation under a message about sequences.
        if isinstance(error.__cause__, TracingError):
            raise TracingError(*error.__cause__.args).with_traceback(error.__traceback__) from None
        raise
    finally:
        trace.finished = True
        _running.reset(token)


def _own(leaf: Any) -> Any:
    """Return a float64 copy of a leaf. Integers must not stay: they would round their derivatives."""
    if isinstance(leaf, float):
        return np.float64(leaf)
    copy = as_operand(leaf).copy("K")
    return copy if isinstance(leaf, (np.ndarray, Tracer)) else copy[()]


def _match(template: Any, tree: Any, name: str) -> list[Any]:
    """Return the leaves of a seed, shaped exactly like `template`: broadcasting would hide a slip."""
    leaves = [_own(leaf) for leaf in flatten_like(template, tree, name)]
    for leaf, expected in zip(leaves, flatten(template)):
        if leaf.shape != expected.shape:
            raise ValueError(f"{name} has shape {leaf.shape} where {expected.shape} is needed.")
    return leaves


def _fill(template: Any, derivatives: list[Any]) -> Any:
    """Arrange derivatives like `template`, with zeros in place of None."""
    pairs = zip(flatten(template), derivatives)
    return unflatten(template, ((np.zeros(leaf.shape) if d is None else _own(d))[()] for leaf, d in pairs))


def _basis(tree: Any, which: int) -> Iterator[Any]:
    """Yield, for each entry of leaf number `which`, a tree that is 1 there and 0 everywhere else."""
    shapes = [leaf.shape for leaf in flatten(tree)]
    for entry in np.ndindex(shapes[which]):
        leaves = [np.zeros(shape) for shape in shapes]
        leaves[which][entry] = 1
        yield unflatten(tree, leaves)
