"""np.sum of a list, the one call in which NumPy may put tracers into an array.

NumPy does not look for tracers inside a list. It converts the list, and only an array of objects can hold them. Such an
array has other arithmetic than one of floats: True + True is True, and max overlooks a nan. So we allow it only where
it is added up at once and no one else sees it, and only the calling frame can tell us that.
"""

import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any

import numpy as np

from .values import Traced, as_operand

_SUM = inspect.unwrap(np.sum)
_DEFAULTS = {name: parameter.default for name, parameter in inspect.signature(_SUM).parameters.items()}


def is_plain_sum(frame: FrameType, x: Traced) -> bool:
    """Whether `frame` converts `x` for an np.sum that gives one number, from terms that add as floats do."""
    caller = frame.f_back  # np.sum does its work in a helper
    if caller is None or caller.f_code is not _SUM.__code__:
        return False
    given = caller.f_locals
    terms, axis = given["a"], given["axis"]
    if x is not next((term for term in _leaves(terms) if isinstance(term, Traced)), x):
        return True  # The list was judged at its first tracer.
    return (
        all(given[name] is default for name, default in _DEFAULTS.items() if name not in ("a", "axis"))
        and all(map(_adds_as_a_float, _leaves(terms)))
        and (axis is None or as_operand(terms).ndim == 1)
    )


def entries_of(x: Any) -> np.ndarray:
    """Return an array of objects, each a scalar tracer."""
    objects = np.empty(x.shape, dtype=object)
    for index in np.ndindex(x.shape):
        objects[index] = x[index]
    return objects


def _leaves(terms: Any) -> Iterator[Any]:
    if isinstance(terms, (list, tuple)):
        for term in terms:
            yield from _leaves(term)
    else:
        yield terms


def _adds_as_a_float(term: Any) -> bool:
    if isinstance(term, (int, np.int64)):
        return -(2**32) < int(term) < 2**32
    return isinstance(term, (Traced, float)) or (type(term) is np.ndarray and term.dtype == float)
