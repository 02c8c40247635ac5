"""The public transformations. `jvp` and `vjp` run a trace; the others are built from those two.

An argument or a result is a scalar, an array, or a tree of them. Each is copied on its way in and out, so
the caller and the engine never share an array. `SafeForward` and `SafeTape` are core.py's two modes with
the hardening added: read them as `Forward` and `Tape`.
"""

from collections.abc import Callable
from typing import Any

from .core import Step, Tracer
from .hardening.boundary import arrange, call_traced, match, own
from .hardening.traces import SafeForward, SafeTape
from .trees import flatten, map_leaves

Function = Callable[..., Any]


def jvp(f: Function, x: Any, v: Any) -> tuple[Any, Any]:
    """Return f(x) and the directional derivative J v, in one forward sweep. `v` is shaped like `x`."""
    x, trace = map_leaves(own, x), SafeForward()
    inputs = [trace.input(leaf, tangent) for leaf, tangent in zip(flatten(x), match(x, v, "The direction v"))]
    y, outputs = call_traced(f, trace, x, inputs)
    return y, arrange(y, [trace.tangent_of(output) for output in outputs])


def vjp(f: Function, x: Any) -> tuple[Any, Function]:
    """Return f(x) and its pullback, which maps u, shaped like f(x), to Jᵀ u, shaped like `x`.

    Each call of the pullback is one reverse sweep; `f` is not called again.
    """
    recording = Recording(f, x)
    return map_leaves(lambda leaf: leaf, recording.y), recording.pullback  # the caller may change the containers


class Recording:
    """One run of y = f(x), written down on a tape. An output that does not depend on x has no step, but None."""

    def __init__(self, f: Function, x: Any) -> None:
        self.x, self.tape = map_leaves(own, x), SafeTape()
        self.inputs = [Step(None, [], leaf, [], {}) for leaf in flatten(self.x)]
        self.y, outputs = call_traced(f, self.tape, self.x, [Tracer(self.tape, s.out, s) for s in self.inputs])
        self.outputs = [None if output is None else output.step for output in outputs]

    def pullback(self, u: Any) -> Any:
        seeds: dict[Step, Any] = {}
        for step, seed in zip(self.outputs, match(self.y, u, "The adjoint u")):
            if step is not None:
                seeds[step] = seeds[step] + seed if step in seeds else seed
        adjoints = self.tape.adjoints(seeds)
        return arrange(self.x, [adjoints.get(step) for step in self.inputs])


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


def hvp(f: Function, x: Any, v: Any) -> Any:
    """Return H v, the derivative of the gradient along `v`. The Hessian H is never formed."""
    return jvp(grad(f), x, v)[1]
