"""Checkpointing: forget the values in a segment of the tape, and compute them again when they are needed.

We replay the recorded steps and not the Python function, because a function need not do the same thing
twice: it may draw random numbers, or read a loop variable that has since moved on.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any

from .core import Step, Tape

Segment = range  # of positions on the tape; two segments are either nested or disjoint

RUNNING: ContextVar[tuple[Any, ...]] = ContextVar("running", default=())  # the traces whose functions are running


def checkpoint(f: Callable[..., Any]) -> Callable[..., Any]:
    """Return `f` with less memory: reverse mode recomputes its intermediate values instead of storing them.

    Values and derivatives are those of `f`, whatever arguments it takes or closes over.
    """

    @wraps(f)
    def checkpointed(*args: Any, **keywords: Any) -> Any:
        starts: list[Any] = [(trace, len(trace.steps)) for trace in RUNNING.get() if isinstance(trace, Tape)]
        result = f(*args, **keywords)
        for tape, start in starts:
            if segment := Segment(start, len(tape.steps)):
                _forget(tape.steps, segment)
                tape.segments.append(segment)
        return result

    return checkpointed


def replay_backwards(steps: list[Step], segments: list[Segment]) -> Iterator[Step]:
    """Yield the steps from last to first. A segment is restored just before it is entered, and forgotten after."""
    starting_at, ending_at = defaultdict(list), defaultdict(list)
    for segment in segments:  # in the order they ended, so inner ones come before outer ones
        starting_at[segment.start].append(segment)
        ending_at[segment.stop].append(segment)
    for position in reversed(range(len(steps))):
        while ending_at.get(position + 1):
            _restore(steps, ending_at[position + 1].pop(), ending_at)
        yield steps[position]
        for segment in starting_at.get(position, ()):
            _forget(steps, segment)


def _forget(steps: list[Step], segment: Segment) -> None:
    """Drop each value computed in `segment`. What came from outside stays: that is the checkpoint."""
    inside = set(steps[segment.start : segment.stop])
    for step in inside:
        step.out = None
        step.args = [None if parent in inside else arg for parent, arg in zip(step.parents, step.args)]


def _restore(steps: list[Step], segment: Segment, ending_at: dict[int, list[Segment]]) -> None:
    """Undo `_forget`. Inner segments are forgotten again on the way, so nesting saves more memory."""
    last_use = {parent: position for position in segment for parent in steps[position].parents}
    live: dict[Step, Any] = {}
    for position in segment:
        step = steps[position]
        step.args = [live[parent] if arg is None else arg for parent, arg in zip(step.parents, step.args)]
        step.out = step.primitive.apply(*step.args, **step.params)
        if step in last_use:
            live[step] = step.out
        for parent in step.parents:
            if last_use[parent] == position:
                live.pop(parent, None)
        for inner in ending_at.get(position + 1, ()):
            _forget(steps, inner)
