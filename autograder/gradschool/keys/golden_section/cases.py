"""Hidden cases of lesson 03, golden-section search."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula
from gradkit.shared.scales import TINY, at_scales
from gradref.search import golden_section as reference
from gradref.search import rates
from gradschool.keys.shared.interval_searches import count_cases, interval, search_case, search_cases


def golden_points(rng: Generator) -> Iterator[Case]:
    for _ in range(5):
        a, b = interval(rng)
        yield Case((a, b), reference.golden_points(a, b))
    yield from at_scales(lambda s: Case((s * a, s * b), reference.golden_points(s * a, s * b)), [TINY])


def golden_calls(rng: Generator) -> Iterator[Case]:
    return count_cases(rng, 0.6180339887, 8, 57, reference.golden_calls)


def _budget(a: float, b: float, eps: float) -> int:
    return reference.golden_calls(a, b, eps) + 2


def golden_section(rng: Generator) -> Iterator[Case]:
    yield from search_cases(rng, _budget)
    a = 10 ** rng.uniform(9, 10)
    minimiser = a + rng.uniform(0.2, 0.8)
    yield search_case((Formula("abs(x - m)", m=minimiser), a, a + 1, 1e-9), minimiser, _budget, "too fine")


def convergence_rate(rng: Generator) -> Iterator[Case]:
    for count in (2, *rng.integers(5, 20, 3)):
        errors = rng.uniform(0.2, 0.8) ** np.arange(count) * rng.uniform(1, 3, count)
        rate = rates.convergence_rate(errors, 1e-20)
        yield Case((errors, 1e-20), rate)
        floor = errors.min() * rng.uniform(0.1, 0.9)
        yield Case((np.append(errors, floor * np.array([1, 0.5, 1.05, 0.7, 0])), floor), rate, "floor")
    yield from at_scales(lambda s: Case((s * errors, s * 1e-20), rate), [TINY])
