"""Tracers, primitives and the two modes.

A program is a chain of primitives, and each primitive knows its own Jacobian J in two forms: the product
J v with a tangent (the JVP) and the product Jᵀ g with an adjoint (the VJP). Forward mode applies JVPs as the
program runs. Reverse mode writes the program down and then applies VJPs from the last step to the first.

Nothing here mentions second derivatives. The rules are ordinary NumPy code, so when the values they get are
tracers of an enclosing trace, they are differentiated like any other code.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .tracer import ArrayLike

_levels = itertools.count()


class Trace:
    """One differentiation in progress. The two modes are its subclasses, `Forward` and `Tape`.

    A trace that starts later has a higher level. Levels keep nested derivatives apart: to the inner
    trace, a tracer of the outer one is just a constant.
    """

    def __init__(self) -> None:
        self.level = next(_levels)

    def apply(self, primitive: Primitive, args: tuple, params: dict) -> Tracer:
        """Unwrap this trace's tracers among `args`, compute with what lies beneath, and wrap the result."""
        raise NotImplementedError


@dataclass(slots=True, eq=False, repr=False)
class Tracer(ArrayLike):
    """A value that depends on the input of a trace. `ArrayLike` turns each operation on it into a primitive."""

    owner: Any  # the trace
    value: Any  # a float64 scalar or array, or the tracer of an enclosing trace
    step: Any = None  # in reverse mode: the step that computed the value
    tangent: Any = None  # in forward mode: the derivative of the value


@dataclass(slots=True, eq=False)
class Primitive:
    """An operation that is differentiated by rule, without looking inside.

    Positional `args` are real numbers or arrays, and may be traced. Keyword `params`, such as an axis
    or an index, are never traced.
    """

    function: Callable[..., Any]
    jvp: Callable[..., Any]  # (tangents, out, args, params) -> tangent of out; a constant's tangent is None
    vjp: Callable[..., Any]  # (i, adjoint of out, out, args, params) -> share of the adjoint of args[i]

    def apply(self, *args: Any, **params: Any) -> Any:
        """Hand the operation to the innermost trace among the arguments. If there is none, just compute."""
        trace = None
        for arg in args:
            if isinstance(arg, Tracer) and (trace is None or arg.owner.level > trace.level):
                trace = arg.owner
        return self.function(*args, **params) if trace is None else trace.apply(self, args, params)


class Forward(Trace):
    """Forward mode: every value carries its tangent, and nothing is stored."""

    def apply(self, primitive: Primitive, args: tuple, params: dict) -> Tracer:
        values, tangents = [], []
        for arg in args:
            ours = isinstance(arg, Tracer) and arg.owner is self
            values.append(arg.value if ours else arg)
            tangents.append(arg.tangent if ours else None)
        out = primitive.apply(*values, **params)
        return Tracer(self, out, tangent=self.push(primitive, tangents, out, values, params))

    def push(self, primitive: Primitive, tangents: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        return primitive.jvp(tangents, out, args, params)


@dataclass(slots=True, eq=False)
class Step:
    """One line of a program as reverse mode writes it down: out = primitive(*args, **params)."""

    primitive: Any  # None for an input, which no operation computed
    parents: list[Any]  # for each argument, the step that computed it, or None for a constant
    out: Any
    args: list[Any]
    params: dict

    def pull(self, i: int, adjoint: Any) -> Any:
        return self.primitive.vjp(i, adjoint, self.out, self.args, self.params)


class Tape(Trace):
    """Reverse mode: every operation is appended to a list of steps, for `sweep` to read backwards."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: list[Step] = []

    def apply(self, primitive: Primitive, args: tuple, params: dict) -> Tracer:
        values, parents = [], []
        for arg in args:
            ours = isinstance(arg, Tracer) and arg.owner is self
            values.append(arg.value if ours else arg)
            parents.append(arg.step if ours else None)
        # Our own tracers are gone, so this either computes, or lets an enclosing trace record the operation too.
        out = primitive.apply(*values, **params)
        step = Step(primitive, parents, out, values, params)
        self.steps.append(step)
        return Tracer(self, out, step)

    def adjoints(self, seeds: dict[Step, Any]) -> dict[Step, Any]:
        """Take the adjoints of the outputs, and return those of the inputs that the outputs depend on."""
        return sweep(reversed(self.steps), seeds)


def sweep(backwards: Iterable[Step], seeds: dict[Step, Any], pull: Callable[..., Any] = Step.pull) -> dict[Step, Any]:
    """Pass adjoints from each step to its parents, until only the inputs hold any.

    A step was recorded after its parents, so going backwards completes each adjoint before it is read: no
    sorting and no recursion. The steps are left as they were, and can be swept again.
    """
    adjoints = dict(seeds)
    for step in backwards:
        if step in adjoints:
            adjoint = adjoints.pop(step)
            for i, parent in enumerate(step.parents):
                if parent is not None:
                    # A value used twice gets two shares. Never +=: one array can be the share of several values.
                    share = pull(step, i, adjoint)
                    adjoints[parent] = adjoints[parent] + share if parent in adjoints else share
    return adjoints
