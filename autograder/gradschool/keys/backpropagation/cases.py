"""Hidden cases of lesson 15, backpropagation."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.lessons.backpropagation.exercises import (
    long_signal,
    loss_gradient,
    many_states,
    recurrence,
    wide_network,
    wide_state,
)
from gradkit.machinery.exercise import Case
from gradref.practice import backpropagation as reference


def _networks(rng: Generator) -> Iterator[tuple[list[reference.Layer], reference.Array]]:
    """One layer, one example, equal lengths that hide a wrong axis, a single unit, and a deep one."""
    distinct = [int(width) for width in rng.permutation(np.arange(2, 8))]
    for batch, *widths in [distinct[:3], [1, *distinct[:3]], [3, 3, 3, 3], [4, 2, 1, 3, 1], distinct]:
        layers = [(rng.normal(size=(a, b)) / a**0.5, rng.normal(size=b) / 3) for a, b in zip(widths, widths[1:])]
        yield layers, rng.normal(size=(batch, widths[0]))


def network_forward(rng: Generator) -> Iterator[Case]:
    for layers, X in _networks(rng):
        yield Case((layers, X), reference.network_forward(layers, X))


def network_backward(rng: Generator) -> Iterator[Case]:
    for layers, X in _networks(rng):
        values = reference.network_forward(layers, X)
        args = layers, values, rng.normal(size=values[-1].shape)
        yield Case(args, reference.network_backward(*args))
    yield wide_network(rng)


def adversarial_example(rng: Generator) -> Iterator[Case]:
    for shape in [(6,), (3, 4)]:
        for group, eps in [("main", rng.uniform(0.02, 0.2)), ("edges", rng.uniform(0.1, 0.4))]:
            x = rng.uniform(0.25, 0.75, shape)
            slopes = rng.uniform(0.1, 3, shape) * rng.choice([-1, 1], shape)
            slopes.flat[:4] = np.abs(slopes.flat[:4]) * [-1, 1, 1, -1]
            slopes.flat[4] *= 10 ** -rng.uniform(25, 40)
            if group == "edges":
                x.flat[:4] = eps / 2, 1 - eps / 3, 0, 1
            gradient = loss_gradient(x, slopes)
            yield Case((gradient, x, eps), reference.adversarial_example(gradient, x, eps), group)


def convolution_backward(rng: Generator) -> Iterator[Case]:
    for n, m in [(int(rng.integers(8, 14)), int(rng.integers(2, 5))), (5, 3), (7, 6), (4, 1), (3, 3)]:
        z, k, bar = rng.normal(size=n), rng.normal(size=m), rng.normal(size=n - m + 1)
        yield Case((z, k, bar), reference.convolution_backward(z, k, bar))
    yield long_signal(rng)


def recurrence_sensitivity(rng: Generator) -> Iterator[Case]:
    for n, p, steps in [(3, 3, int(rng.integers(3, 7))), (2, 4, int(rng.integers(8, 14))), (4, 1, 5), (3, 2, 1)]:
        step = recurrence(rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(n, p)))
        args = step, rng.normal(size=n), rng.normal(size=p) / 2, steps
        yield Case(args, reference.recurrence_sensitivity(*args))
    yield many_states(rng)


def backprop_through_time(rng: Generator) -> Iterator[Case]:
    for n, p, steps in [(3, 3, 3), (4, 2, int(rng.integers(8, 14))), (2, 5, 4), (3, 1, 1)]:
        A, C = rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(n, p)) / (2 * p**0.5)
        args = A, C, rng.uniform(-1, 1, n), rng.normal(size=(steps, p)), rng.uniform(-1, 1, n)
        yield Case(args, reference.backprop_through_time(*args))
    # The first of many steps still counts, and the gradients are large.
    turn, C = np.linalg.qr(rng.normal(size=(2, 2)))[0], rng.uniform(0.003, 0.01, (2, 1))
    args = turn, C, rng.uniform(0.02, 0.05, 2), rng.normal(size=(rng.integers(130, 151), 1)), rng.uniform(100, 300, 2)
    yield Case(args, reference.backprop_through_time(*args))
    yield wide_state(rng)
