"""Every schedule against autograd, against its stated costs, and against a search over all schedules."""

import functools
import heapq
import math

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gradkit.lessons.checkpointing.metered_chain import Pendulum, measure
from gradref.practice.checkpointing import (
    fewest_steps,
    store_all,
    store_binomial,
    store_midpoints,
    store_nothing,
    store_segments,
)

BAR = np.array([1.0, -2.0])


def cost(schedule, n, *more):
    run = measure(schedule, Pendulum(), n, BAR, *more)
    assert not run["slip"] and run["pulls"] == list(reversed(range(n)))
    return run["peak"], run["steps"]


@pytest.mark.parametrize("n", [1, 2, 13])
def test_every_schedule_gives_autograds_gradient_and_the_same_bits(n):
    def end(x):
        angle, speed = x
        for k in range(n):
            speed = speed + 0.05 * (math.cos(k) - anp.sin(angle))
            angle = angle + 0.05 * speed
        return angle - 2 * speed

    schedules = [(store_all,), (store_nothing,), (store_segments, 4), (store_midpoints,), (store_binomial, 3)]
    results = {tuple(measure(schedule, Pendulum(), n, BAR, *more)["result"]) for schedule, *more in schedules}
    assert len(results) == 1
    assert_allclose(results.pop(), autograd.grad(end)(np.array([1.0, 0.0])))


@pytest.mark.parametrize("n", [1, 2, 3, 7, 16, 17, 31])
def test_measured_costs_meet_the_theorems(n):
    assert cost(store_all, n) == (n, n - 1)
    assert cost(store_nothing, n) == (min(n, 3), n * (n - 1) // 2)
    for m in range(1, n + 2):
        peak, steps = cost(store_segments, n, m)
        assert peak <= math.ceil(n / m) + m and steps < 2 * n
    peak, steps = cost(store_midpoints, n)
    levels = math.ceil(math.log2(n))
    assert peak <= levels + 2 and steps <= n * levels / 2
    for slots in range(1, 6):
        peak, steps = cost(store_binomial, n, slots)
        assert peak <= slots + 2 and steps == fewest_steps(n, slots)


def test_a_chain_of_1024_steps_costs_what_the_lesson_says():
    assert cost(store_segments, 1024, 32) == (63, 1984)
    assert cost(store_midpoints, 1024) == (11, 5120)
    assert fewest_steps(1024, 10) == 3755
    assert fewest_steps(1024, 1) == 523_776


def test_fewest_steps_solves_its_recurrence():
    @functools.cache
    def least(n, slots):
        if n == 1 or slots == 1:
            return n * (n - 1) // 2
        return min(m + least(n - m, slots - 1) + least(m, slots) for m in range(1, n))

    assert all(fewest_steps(n, slots) == least(n, slots) for n in range(1, 61) for slots in range(1, 8))


@pytest.mark.parametrize(("n", "slots"), [(4, 2), (9, 2), (10, 3), (9, 4)])
def test_no_schedule_of_any_shape_takes_fewer_steps(n, slots):
    # Dijkstra's search over: the next step to pull, the state in hand, and the stored states.
    queue, done = [(0, n - 1, 0, (0,))], set()
    while (best := heapq.heappop(queue))[1] >= 0:
        work, k, x, kept = best
        if best[1:] in done:
            continue
        done.add(best[1:])
        moves = [(work, k, other, kept) for other in kept]
        moves += [(work, k, x, tuple(i for i in kept if i != other)) for other in kept]
        moves += [(work, k, x, tuple(sorted({*kept, x})))] * (len(kept) < slots)
        moves += [(work + 1, k, x + 1, kept)] * (x < k) + [(work, k - 1, x, kept)] * (x == k)
        for move in moves:
            heapq.heappush(queue, move)
    assert best[0] == fewest_steps(n, slots)


@pytest.mark.parametrize(
    "call", [lambda: cost(store_all, 0), lambda: cost(store_segments, 5, 2.5), lambda: fewest_steps(5, 0)]
)
def test_a_count_must_be_a_positive_whole_number(call):
    with pytest.raises(ValueError, match="at least 1"):
        call()
