"""Primitives of the user's own: the built-in mechanism, with checks on what the rules return."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

from .core import Primitive, Tracer
from .hardening.values import gathered
from .tracer import TracingError, as_operand
from .trees import flatten

Function = Callable[..., Any]
Rules = Function | Sequence[Function | None] | None


def primitive(function: Function, *, jvp: Rules = None, vjp: Rules = None) -> Function:
    """Return `function` as an operation that is differentiated by the given rules.

    `function` gets plain values, so it may call any library; it returns one real scalar or array. Its
    positional arguments are real too, and anything else goes by keyword. `jvp` and `vjp` each hold one rule
    per positional argument (a lone rule needs no list; None marks an argument without a derivative):

        jvp rule: (tangent of the argument, out, *args, **keywords) -> its share of the tangent of out
        vjp rule: (adjoint of out, out, *args, **keywords) -> the adjoint of the argument

    Rules written in differentiable operations give derivatives of every order.
    """
    name = getattr(function, "__name__", repr(function))

    def evaluate(*args: Any, **params: Any) -> Any:
        out = function(*args, **params)
        if isinstance(out, tuple):
            raise TracingError(f"The primitive {name} must return one scalar or array, not a tuple. Stack them.")
        out = as_operand(out)
        if isinstance(out, Tracer):
            raise TracingError(f"The primitive {name} closes over a traced value. Pass it by position.")
        return out.copy()[()]  # the function may reuse its output buffer

    def share(mode: str, rules: Rules, i: int, seed: Any, out: Any, args: list[Any], params: dict) -> Any:
        rules = [rules] if callable(rules) else rules or []
        rule = rules[i] if i < len(rules) else None
        if rule is None:
            raise TracingError(f"The primitive {name} has no {mode} rule for argument {i}. Give one with {mode}=.")
        result = as_operand(rule(seed.copy(), out, *args, **params)).copy()  # a rule may say `g *= ...`
        shape = out.shape if mode == "jvp" else args[i].shape
        if result.shape != shape:
            raise ValueError(f"The {mode} rule of {name} for argument {i} returned shape {result.shape}, not {shape}.")
        return result

    operation = Primitive(
        evaluate,
        jvp=lambda tangents, *step: sum(
            share("jvp", jvp, i, tangent, *step) for i, tangent in enumerate(tangents) if tangent is not None
        ),
        vjp=lambda *request: share("vjp", vjp, *request),
    )

    @wraps(function)
    def call(*args: Any, **params: Any) -> Any:
        if any(isinstance(leaf, Tracer) for leaf in flatten(params)):
            raise TracingError(f"The primitive {name} got a traced value by keyword. Pass it by position.")
        return operation.apply(*map(gathered, args), **params)

    return call
