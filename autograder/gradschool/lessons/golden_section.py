"""Hidden cases of lesson 03, golden-section search."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.exercises.golden_section import Target
from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula
from gradref.search import golden_section as reference
from gradref.search import rates
from gradschool.lessons._searches import interval, problems


def golden_points(rng: Generator) -> Iterator[Case]:
    for _ in range(5):
        a, b = interval(rng)
        yield Case((a, b), reference.golden_points(a, b))


def golden_calls(rng: Generator) -> Iterator[Case]:
    for cuts in [1, *rng.integers(8, 45, 7)]:
        a, b = interval(rng)
        # Well away from a whole number of cuts, where rounding would decide the count.
        eps = float((b - a) * 0.6180339887 ** (cuts - rng.uniform(0.05, 0.95)))
        yield Case((a, b, eps), reference.golden_calls(a, b, eps))
    a, b = interval(rng)
    for eps in (b - a, (b - a) * rng.uniform(3, 50)):
        yield Case((a, b, eps), reference.golden_calls(a, b, eps), "narrow")


def _search(args: tuple[Formula, float, float, float], minimiser: float, group: str = "main") -> Case:
    return Case(args, Target(minimiser, reference.golden_calls(*args[1:]) + 2), group)


def golden_section(rng: Generator) -> Iterator[Case]:
    for args, minimiser in problems(rng):
        yield _search(args, minimiser)
    for end in (0, 1):
        yield _search(*next(problems(rng, where=end)), "edges")
    (f, a, b, _), minimiser = next(problems(rng))
    yield _search((f, a, b, 1.5 * (b - a)), minimiser, "edges")
    a = 10 ** rng.uniform(9, 10)
    minimiser = a + rng.uniform(0.2, 0.8)
    yield _search((Formula("abs(x - m)", m=minimiser), a, a + 1, 1e-9), minimiser, "too fine")


def convergence_rate(rng: Generator) -> Iterator[Case]:
    for count in (2, *rng.integers(5, 20, 3)):
        errors = rng.uniform(0.2, 0.8) ** np.arange(count) * rng.uniform(1, 3, count)
        rate = rates.convergence_rate(errors, 1e-20)
        yield Case((errors, 1e-20), rate)
        floor = errors.min() * rng.uniform(0.1, 0.9)
        yield Case((np.append(errors, floor * np.array([1, 0.5, 1.05, 0.7, 0])), floor), rate, "floor")
