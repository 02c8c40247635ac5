"""Cut short a search that does not end, so that a judge still sees where it was looking."""

import itertools
from collections.abc import Callable
from typing import Any

from gradkit.machinery.exercise import Observation

UNFINISHED = "stopped, since it was still searching far beyond the budget"


class _OutOfCalls(BaseException):
    pass


def watch_search(search: Callable[..., Any], *args: Any, most: int = 2000, least: float = 1e-80) -> Any:
    """Call a search. The result is `UNFINISHED` if it wants more than `most` calls of the functions among `args`."""
    calls = itertools.count(1)

    def counted(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def evaluate(alpha: Any) -> Any:
            count = next(calls)
            # A step that shrinks for ever would soon be 0, and a division by zero would hide the cause.
            if count > most or (count > 300 and isinstance(alpha, float) and 0 < alpha < least):
                raise _OutOfCalls
            return function(alpha)

        return evaluate

    try:
        return search(*[counted(arg) if callable(arg) else arg for arg in args])
    except _OutOfCalls:
        return UNFINISHED


def is_unfinished(seen: Observation) -> bool:
    return isinstance(seen.value, str) and seen.value == UNFINISHED
