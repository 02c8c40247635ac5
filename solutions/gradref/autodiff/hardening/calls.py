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
        mismatch = f"it takes no {'=, '.join(keywords)}="
    else:
        try:
            return operation(*args, **keywords)
        except TypeError:
            # Was the call itself at fault? Asking is slow, so we ask only after a failure.
            if not (mismatch := _mismatch(operation, args, keywords)):
                raise
    needed = {key: value for key, value in keywords.items() if not _changes_nothing(function, key, value)}
    if len(needed) < len(keywords):
        return call(function, args, needed)
    advice = "Use np.where in place of where=." if "where" in keywords else "Do without the option."
    raise TracingError(f"{name_of(function)} cannot be differentiated with these arguments: {mismatch}. {advice}")


def _mismatch(operation: Callable[..., Any], args: tuple, keywords: dict[str, Any]) -> str:
    try:
        inspect.signature(operation).bind(*args, **keywords)
    except TypeError as error:
        return str(error)
    return ""


def _changes_nothing(function: Any, key: str, value: Any) -> bool:
    """Whether an option has NumPy's default value, or asks for the float64 that we compute in anyway."""
    if key == "dtype":
        return np.dtype(value) == float
    with suppress(KeyError, ValueError):  # no such option, or a function with no signature
        default = inspect.signature(function).parameters[key].default
        return type(value) is type(default) and value == default
    return False
