"""Primitives and the two modes.

A program is a chain of primitives, and each primitive knows its own Jacobian J in two forms: the product
J v with a tangent (the JVP) and the product Jᵀ g with an adjoint (the VJP). Forward mode applies JVPs as the
program runs. Reverse mode writes the program down and then applies VJPs from the last step to the first.

Nothing here mentions second derivatives. The rules are ordinary NumPy code, so when the values they get are
tracers of an enclosing trace, they are differentiated like any other code.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from threading import Lock
from typing import Any

import numpy as np

from .replay import Segment, Step, backwards
from .tracer import Trace, Tracer, as_operand
from .trees import map_leaves


@dataclass(slots=True, eq=False)
class Primitive:
    """An operation that is differentiated by rule, without looking inside.

    Positional arguments are real numbers or arrays, and may be traced. Keyword `params`, such as an axis
    or an index, are never traced.
    """

    function: Callable[..., Any]
    jvp: Callable[..., Any]  # (tangents, out, args, params) -> tangent of out; a constant's tangent is None
    vjp: Callable[..., Any]  # (i, adjoint of out, out, args, params) -> contribution to the adjoint of args[i]

    def apply(self, *args: Any, **params: Any) -> Any:
        """Peel off the innermost trace, compute with what lies beneath, and wrap the result again."""
        trace = None
        for arg in args:
            if isinstance(arg, Tracer) and (trace is None or arg.owner.level > trace.level):
                trace = arg.owner
        if trace is None:
            return self.function(*args, **params)

        values, links = [], []
        for arg in args:
            if isinstance(arg, Tracer) and arg.owner is trace:
                if trace.finished or trace.overwritten:
                    arg.check()
                values.append(arg.value)
                links.append(arg.link)
            else:
                values.append(arg if isinstance(arg, (float, int)) else trace.keep(as_operand(arg)))
                links.append(None)
        out = self.apply(*values, **params)
        return Tracer(trace, out, trace.record(self, links, out, values, params))


class Forward(Trace):
    """Forward mode: every value carries its tangent, and nothing is stored."""

    def record(self, primitive: Primitive, links: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        return primitive.jvp(links, out, args, params)


class Tape(Trace):
    """Reverse mode: every value carries its position in a list of steps. The inputs come first."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.inputs = inputs
        self.steps: list[Step] = [(None, [], None, [], {})] * inputs
        self.segments: list[Segment] = []  # the checkpointed runs of steps
        self._copies: dict[tuple, np.ndarray] = {}
        self._lock = Lock()  # the traced function may use threads

    def record(self, primitive: Primitive, links: list[Any], out: Any, args: list[Any], params: dict) -> int:
        if params:
            params = map_leaves(self.keep, params)
        with self._lock:
            self.steps.append((primitive, links, out, args, params))
            return len(self.steps) - 1

    def sweep(self, seeds: Iterable[tuple[int, Any]]) -> list[Any]:
        """Take (position, adjoint) pairs for the outputs; return the inputs' adjoints, None where unused.

        Steps were recorded after their arguments, so going backwards completes each adjoint before it is
        read: no sorting and no recursion. The tape is left as it was, and can be swept again.
        """
        adjoints: dict[int, Any] = {}

        def add(position: int, share: Any) -> None:
            # A value used twice gets two shares. Never +=: one array can be the share of several values.
            adjoints[position] = adjoints[position] + share if position in adjoints else share

        for position, seed in seeds:
            add(position, seed)
        for position, (primitive, parents, out, args, params) in backwards(self.steps, self.segments):
            if parents and position in adjoints:
                adjoint = adjoints.pop(position)
                for i, parent in enumerate(parents):
                    if parent is not None:
                        add(parent, primitive.vjp(i, adjoint, out, args, params))
        return [adjoints.get(position) for position in range(self.inputs)]

    def rerun(self, inputs: list[Any]) -> list[Any]:
        """Apply the recorded steps to other inputs, and return the value at every position."""
        values = list(inputs)
        for primitive, parents, _, args, params in self.steps[self.inputs :]:
            args = [arg if parent is None else values[parent] for parent, arg in zip(parents, args)]
            values.append(primitive.apply(*args, **params))
        return values

    def keep(self, constant: Any) -> Any:
        """Copy a constant, because the program may overwrite it before the sweep reads it."""
        if not isinstance(constant, np.ndarray):
            return constant.copy() if isinstance(constant, Tracer) else constant
        if constant.flags.owndata and not constant.flags.writeable:
            return constant
        if constant.size < 256:
            return constant.copy()
        # A large matrix used in a loop is stored once, for as long as it stays the same.
        key = (constant.ctypes.data, constant.shape, constant.strides, constant.dtype)
        stored = self._copies.get(key)
        if stored is None or not np.array_equal(stored, constant):
            stored = self._copies[key] = constant.copy(order="K")
        return stored
