"""The ways to define an operation, from the general to those where one rule serves both modes."""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any

import numpy as np

from ..core import Primitive, Tracer
from ..hardening.values import gathered, unbroadcast
from ..hardening.zeros import ELEMENTWISE, ROUTING
from ..tracer import OPERATIONS, concrete
from ..trees import map_leaves

Function = Callable[..., Any]
Kind = set[Primitive] | None  # ELEMENTWISE, REDUCING or ROUTING, if a primitive is one of them

PRIMITIVES: dict[str, Primitive] = {}  # every built-in primitive, so that tests can show none is untested


def implements(*functions: Any) -> Callable[[Function], Function]:
    """Make the decorated operation stand in for these NumPy functions."""

    def decorate(operation: Function) -> Function:
        OPERATIONS.update(dict.fromkeys(functions, operation))
        return operation

    return decorate


def implement_each(operation: Function, *functions: Any) -> None:
    """Let `operation(function, ...)` stand in for each `function(...)` of a family."""
    for function in functions:
        OPERATIONS[function] = partial(operation, function)


def register(name: str, function: Function, jvp: Function, vjp: Function, kind: Kind = None) -> Function:
    """Define a primitive from rules in the form that `Primitive` takes."""
    PRIMITIVES[name] = Primitive(function, jvp, vjp)
    if kind is not None:
        kind.add(PRIMITIVES[name])
    return PRIMITIVES[name].apply


def define(
    name: str, function: Function, jvps: Sequence[Function], vjps: Sequence[Function], kind: Kind = None
) -> Function:
    """Define a primitive from one `rule(seed, out, *args, **params)` per argument and mode.

    The rules may ignore broadcasting, which is dealt with here once and for all.
    """

    def jvp(tangents: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        shares = [rule(t, out, *args, **params) for rule, t in zip(jvps, tangents) if t is not None]
        total = sum(shares[1:], start=shares[0])
        return total if total.shape == out.shape else np.broadcast_to(total, out.shape)

    def vjp(i: int, g: Any, out: Any, args: list[Any], params: dict) -> Any:
        share = vjps[i](g, out, *args, **params) if params else vjps[i](g, out, *args)
        return share if share.shape == args[i].shape else unbroadcast(share, args[i].shape)

    return register(name, function, jvp, vjp, kind)


def elementwise(name: str, function: Function, *rules: Function, kind: Kind = ELEMENTWISE) -> Function:
    """The Jacobian is diagonal, hence its own transpose: the same rules serve both modes."""
    return define(name, function, rules, rules, kind)


def linear(name: str, function: Function, transpose: Function) -> Function:
    """A map that moves or adds entries is its own derivative, so only `transpose(g, x, **params)` needs writing."""

    def jvp(tangents: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        return operation(*tangents, **params)

    operation = register(name, function, jvp, lambda i, g, out, args, params: transpose(g, *args, **params), ROUTING)
    return operation


_revalue = elementwise("revalue", lambda x, value: np.copy(value)[()], lambda g, out, x, value: g)


def with_value(x: Any, value: Any) -> Any:
    """Return `value` with the derivatives of `x`, a formula that would be equal to it but for rounding."""
    if not isinstance(x, Tracer):
        return value
    return x if np.array_equal(concrete(x), value) else _revalue(x, value=value)


def rewrites(*functions: Any) -> Callable[[Function], Function]:
    """As `implements`, for a composite that may round or overflow otherwise than NumPy: the value stays NumPy's."""

    def decorate(operation: Function) -> Function:
        def exact(function: Function, *args: Any, **keywords: Any) -> Any:
            plain = partial(map_leaves, lambda leaf: concrete(gathered(leaf)))
            return with_value(operation(*args, **keywords), function(*plain(args), **plain(keywords)))

        for function in functions:
            OPERATIONS[function] = wraps(operation)(partial(exact, function))
        return operation

    return decorate
