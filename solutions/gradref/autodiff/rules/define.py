"""The ways to define an operation, from the general to those where one rule serves both modes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..core import Primitive
from ..tracer import OPERATIONS

Function = Callable[..., Any]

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


def register(name: str, function: Function, jvp: Function, vjp: Function) -> Function:
    """Define a primitive from rules in the form that `Primitive` takes."""
    PRIMITIVES[name] = Primitive(function, jvp, vjp)
    return PRIMITIVES[name].apply


def define(name: str, function: Function, jvps: Sequence[Function], vjps: Sequence[Function]) -> Function:
    """Define a primitive from one `rule(seed, out, *args, **params)` per argument and mode.

    The rules may ignore broadcasting, which is dealt with here once and for all.
    """

    def jvp(tangents: list[Any], out: Any, args: list[Any], params: dict) -> Any:
        shares = [rule(t, out, *args, **params) for rule, t in zip(jvps, tangents) if t is not None]
        total = sum(shares[1:], start=shares[0])
        return total if total.shape == out.shape else np.broadcast_to(total, out.shape)

    def vjp(i: int, g: Any, out: Any, args: list[Any], params: dict) -> Any:
        share = vjps[i](g, out, *args, **params)
        return share if share.shape == args[i].shape else unbroadcast(share, args[i].shape)

    return register(name, function, jvp, vjp)


def elementwise(name: str, function: Function, *rules: Function) -> Function:
    """The Jacobian is diagonal, hence its own transpose: the same rules serve both modes."""
    return define(name, function, rules, rules)


def linear(name: str, function: Function, transpose: Function) -> Function:
    """A linear map is its own derivative, so only `transpose(g, x, **params)` needs writing."""

    def jvp(t: Any, out: Any, x: Any, **params: Any) -> Any:
        return operation(t, **params)

    operation = define(name, function, [jvp], [lambda g, out, x, **params: transpose(g, x, **params)])
    return operation


def unbroadcast(g: Any, shape: tuple[int, ...]) -> Any:
    """Broadcasting copies entries, so its transpose adds up the copies."""
    added = g.ndim - len(shape)
    stretched = [added + axis for axis, length in enumerate(shape) if length == 1]
    return g.sum(axis=(*range(added), *stretched)).reshape(shape)
