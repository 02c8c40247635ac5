"""Checkpointing: forget the values in a segment of the tape, and compute them again when they are needed.

We replay the recorded steps and not the Python function, because a function need not do the same thing
twice: it may draw random numbers, or read a loop variable that has since moved on.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

# (primitive, parents, out, args, params). parents[i] is the position of the step that computed args[i], or
# None for a constant. A plain tuple, because one is made for every operation.
Step = tuple[Any, list[int | None], Any, list[Any], dict[str, Any]]
Segment = range  # of positions on the tape; two segments are either nested or disjoint


def forget(steps: list[Step], segment: Segment) -> None:
    """Drop each value computed in `segment`. What came from outside stays: that is the checkpoint."""
    for position in segment:
        primitive, parents, _, args, params = steps[position]
        kept = [arg if parent is None or parent < segment.start else None for parent, arg in zip(parents, args)]
        steps[position] = (primitive, parents, None, kept, params)


def backwards(steps: list[Step], segments: list[Segment]) -> Iterator[tuple[int, Step]]:
    """Yield (position, step) from last to first, restoring each segment just before it is entered."""
    steps = steps.copy()  # consumed as we go, which frees restored values as soon as they have been used
    ending_at = defaultdict(list)
    for segment in segments:  # in the order they ended, so inner ones come before outer ones
        ending_at[segment.stop].append(segment)
    while steps:
        while ending_at.get(len(steps)):
            _restore(steps, ending_at[len(steps)].pop(), ending_at)
        yield len(steps) - 1, steps.pop()


def _restore(steps: list[Step], segment: Segment, ending_at: dict[int, list[Segment]]) -> None:
    """Undo `forget`. Inner segments are forgotten again on the way, so nesting saves more memory."""
    last_use = {parent: position for position in segment for parent in steps[position][1]}
    live: dict[int | None, Any] = {}
    for position in segment:
        primitive, parents, _, args, params = steps[position]
        args = [live[parent] if arg is None else arg for parent, arg in zip(parents, args)]
        out = primitive.apply(*args, **params)
        steps[position] = (primitive, parents, out, args, params)
        if position in last_use:
            live[position] = out
        for parent in parents:
            if last_use[parent] == position:
                live.pop(parent, None)
        for inner in ending_at.get(position + 1, ()):
            forget(steps, inner)
