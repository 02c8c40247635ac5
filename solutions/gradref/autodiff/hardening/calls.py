"""NumPy calls that have options, or no rule. An option that we do not know is an error, never ignored."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .errors import TracingError, Unsupported, name_of
from .values import as_operand

# NumPy function -> its version for tracers. The modules in rules/ fill this in. SciPy's functions stand here
# by name, since we do not import them.
OPERATIONS: dict[Any, Callable[..., Any]] = {}

_WAYS_ROUND = {
    "where": "Use np.where in place of where=.",
    "axis": "Bring the axis to its default place with np.moveaxis, and move it back in the result.",
    "dtype": "Leave it out: traced values stay float64.",
}
_IN_STEPS = "Call it without that option, and compute what the option does in a step of its own."


def call(function: Any, args: tuple, keywords: dict[str, Any]) -> Any:
    """Call our version of a NumPy function."""
    if function.__name__ == "outer" and isinstance(getattr(function, "__self__", None), np.ufunc):
        left, right = map(as_operand, args)
        return call(function.__self__, (left[(..., *[None] * right.ndim)], right), keywords)
    operation = OPERATIONS.get(function) or OPERATIONS.get(name_of(function))
    if operation is None:
        raise Unsupported(name_of(function))
    if keywords.pop("out", None) is not None:
        raise TracingError(
            f"{name_of(function)} cannot write into an existing array, as out= does, and as `total += x` does"
            " when total is a plain array. Write `total = total + x`."
        )
    if keywords and isinstance(function, np.ufunc):
        mismatch = f"it takes no {', '.join(repr(f'{key}=') for key in keywords)}"
    else:
        try:
            return operation(*args, **keywords)
        except TypeError:
            # Was the call itself at fault? Asking is slow, so we ask only after a failure.
            if not (mismatch := _mismatch(operation, args, keywords)):
                raise
    if mismatch == "too many positional arguments" and (name := _parameter(function, len(args) - 1)):
        return call(function, args[:-1], {name: args[-1], **keywords})  # so that the option is judged by its name
    needed = {key: value for key, value in keywords.items() if not _changes_nothing(function, key, value)}
    if len(needed) < len(keywords):
        return call(function, args, needed)
    advice = next((way for option, way in _WAYS_ROUND.items() if f"'{option}" in mismatch), _IN_STEPS)
    raise TracingError(f"{name_of(function)} cannot be differentiated with these arguments: {mismatch}. {advice}")


def _mismatch(operation: Callable[..., Any], args: tuple, keywords: dict[str, Any]) -> str:
    try:
        inspect.signature(operation).bind(*args, **keywords)
    except TypeError as error:
        return str(error)
    return ""


def _parameter(function: Any, position: int) -> str:
    """Return the keyword that can stand for a positional argument, or "" if none can."""
    with suppress(IndexError, ValueError):
        parameter = list(inspect.signature(function).parameters.values())[position]
        return parameter.name if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
    return ""


def _changes_nothing(function: Any, key: str, value: Any) -> bool:
    """Whether an option has NumPy's default value, or asks for the float64 that we compute in anyway."""
    if key == "dtype":
        return np.dtype(value) == float
    with suppress(KeyError, ValueError):  # no such option, or a function with no signature
        default = inspect.signature(function).parameters[key].default
        return type(value) is type(default) and value == default
    return False
