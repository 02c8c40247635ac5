"""Hidden cases of lesson 18, the capstone."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.lessons.capstone.training_judges import quadratic
from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import VectorFormula
from gradkit.shared.digits import digits, margin_loss
from gradref.practice import capstone as reference


def _loss(logits: np.ndarray, labels: np.ndarray, group: str = "main") -> Case:
    return Case((logits, labels), float(reference.cross_entropy(logits, labels)), group)


def cross_entropy(rng: Generator) -> Iterator[Case]:
    for rows, classes in ((4, 4), (7, 3), (2, 10), (1, 5)):
        yield _loss(rng.normal(0, 1.5, (rows, classes)), rng.integers(classes, size=rows))
    logits, labels = rng.normal(size=(4, 3)), rng.integers(3, size=4)
    far = rng.uniform(800, 3000)
    yield _loss(logits + far, labels, "extreme")
    yield _loss(logits - far * np.arange(4)[:, None], labels, "extreme")
    yield _loss(logits - far * np.eye(3)[labels], labels, "extreme")


def digit_logits(rng: Generator) -> Iterator[Case]:
    for rows, sizes in ((5, (4, 3, 2)), (3, (3, 3, 3)), (1, (2, 5, 4)), (2, (6, 1, 3))):
        inputs, hidden, classes = sizes
        w, images = rng.normal(0, 0.7, (inputs + 1) * hidden + (hidden + 1) * classes), rng.random((rows, inputs))
        yield Case((w, images, sizes), reference.digit_logits(w, images, sizes))


def lbfgs_direction(rng: Generator) -> Iterator[Case]:
    for size, count, group in (
        (4, 1, "main"),
        (5, 2, "main"),
        (3, 5, "main"),
        (12, 8, "main"),
        (6, 0, "empty"),
        (400, 3, "large"),
        (50, 40, "large"),
    ):
        g = rng.normal(size=size)
        pairs = [(s, s * rng.uniform(2, 9, size)) for s in rng.normal(size=(count, size))]
        yield Case((g, pairs), reference.lbfgs_direction(g, pairs), group)
    g, steps = rng.normal(size=4), rng.normal(size=(3, 4))
    pairs = [(s, s * rng.uniform(1.1, 2, 4)) for s in steps / np.linalg.norm(steps, axis=1, keepdims=True) / 1000]
    yield Case((g, pairs), reference.lbfgs_direction(g, pairs))


def train(rng: Generator) -> Iterator[Case]:
    for size, steps, memory in ((4, 6, 3), (6, 4, 1), (3, 1, 5)):
        f, gradient = quadratic(np.geomspace(1, 30, size) * rng.uniform(1, 1.5, size), rng.normal(size=size))
        yield Case((f, gradient, rng.uniform(4, 8, size), steps, memory))
    # On a round bowl each scripted step divides the gradient by 5, so these runs cross 1e-6 well between two steps.
    f, gradient = quadratic(np.full(25, 2.0), np.zeros(25))
    for steps in (0, int(rng.integers(3, 8))):
        length = 1e-6 * rng.uniform(0.3, 0.7) * 5.0**steps
        yield Case((f, gradient, rng.choice([-1.0, 1.0], 25) * length / 10, 12, 2), None, "flat")


def _lowest(evaluate: VectorFormula) -> float:
    path = reference.train(lambda w: evaluate(w)[0], lambda w: evaluate(w)[1], np.zeros(64), steps=500)
    return float(evaluate(path[-1])[0])


def minimise_on_budget(rng: Generator) -> Iterator[Case]:
    for _ in range(2):
        evaluate = margin_loss(rng.choice(len(digits()[1]), 150, replace=False), rng.choice(10, 5, replace=False))
        yield Case((evaluate, np.zeros(64), 200), _lowest(evaluate))
