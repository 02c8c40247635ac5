"""Schedules that reverse a chain of steps, trading stored states for recomputation.

A chain has steps 0 to n - 1. `step(k, x)` turns state k into state k + 1, and `pull(k, x, bar)` turns the adjoint
of state k + 1 into that of state k, given state k. Each schedule returns the adjoint of state 0 from that of state n.

The schedules differ only in where they put the next checkpoint, so one loop runs them all.
"""

import math
from collections.abc import Callable
from typing import TypeVar

X = TypeVar("X")
Bar = TypeVar("Bar")
Step = Callable[[int, X], X]
Pull = Callable[[int, X, Bar], Bar]


def _require_positive(**counts: int) -> None:
    for name, count in counts.items():
        if count < 1 or count != int(count):
            raise ValueError(f"{name} is {count}; give a whole number that is at least 1.")


def _reverse(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar, stride: Callable[[int, int], int]) -> Bar:
    """Pull through every step, last first, keeping a stack of checkpoints.

    `stride(length, held)` says how far past the newest checkpoint to put the next, when `length` >= 2 steps are
    left between that checkpoint and the adjoint, and `held` checkpoints are stored.
    """
    _require_positive(n=n)
    stack = [(0, x0)]
    for end in range(n, 0, -1):  # bar is the adjoint of state `end`
        k, x = stack[-1]
        while k < end - 1:
            stop = k + stride(end - k, len(stack))
            while k < stop:
                k, x = k + 1, step(k, x)
            stack.append((k, x))
        bar = pull(*stack.pop(), bar)
    return bar


def store_all(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar) -> Bar:
    """Hold n states and make n - 1 steps."""
    return _reverse(step, pull, n, x0, bar, lambda length, held: 1)


def store_nothing(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar) -> Bar:
    """Hold at most 3 states and make n (n - 1)/2 steps."""
    return _reverse(step, pull, n, x0, bar, lambda length, held: length - 1)


def store_segments(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar, m: int) -> Bar:
    """Hold at most ceil(n/m) + m states and make fewer than 2n steps, with a checkpoint every m steps."""
    _require_positive(m=m)
    return _reverse(step, pull, n, x0, bar, lambda length, held: m if length > m else 1)


def store_midpoints(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar) -> Bar:
    """Hold at most ceil(log2 n) + 2 states and make at most (n/2) ceil(log2 n) steps, by halving."""
    return _reverse(step, pull, n, x0, bar, lambda length, held: length // 2)


def fewest_steps(n: int, slots: int) -> int:
    """Return the fewest calls of `step` that reverse n steps with `slots` checkpoints, state 0 among them."""
    _require_positive(n=n, slots=slots)
    # If no step is run more than r times, a chain of comb(slots + r, r) steps can be reversed. Each step
    # of the chain beyond that length costs at least r + 1 calls.
    total = repeats = 0
    while (reach := math.comb(slots + repeats, repeats)) < n:
        total += n - reach
        repeats += 1
    return total


def store_binomial(step: Step[X], pull: Pull[X, Bar], n: int, x0: X, bar: Bar, slots: int) -> Bar:
    """Hold at most slots + 2 states, two of them being worked on, and make `fewest_steps(n, slots)` steps."""
    _require_positive(slots=slots)

    def stride(length: int, held: int) -> int:
        free = slots - held
        if not free:
            return length - 1
        return min(range(1, length), key=lambda m: m + fewest_steps(length - m, free) + fewest_steps(m, free + 1))

    return _reverse(step, pull, n, x0, bar, stride)
