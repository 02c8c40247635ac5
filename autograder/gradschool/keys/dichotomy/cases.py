"""Hidden cases of lesson 02, dichotomy."""

from collections.abc import Iterator

from numpy.random import Generator

from gradkit.lessons.dichotomy.exercises import GRID
from gradkit.machinery.exercise import Case
from gradref.search import dichotomy as reference
from gradschool.keys.shared.interval_searches import count_cases, interval, problems, search_case, search_cases


def dichotomy_iterations(rng: Generator) -> Iterator[Case]:
    yield from count_cases(rng, 0.5, 12, 39, reference.dichotomy_iterations)
    a = float(rng.integers(-20, 20))  # a width of 1, and so few halvings, that logarithms to any base are exact
    yield Case((a, a + 1, 0.25), reference.dichotomy_iterations(a, a + 1, 0.25), "narrow")


def _budget(a: float, b: float, eps: float) -> int:
    return 2 * reference.dichotomy_iterations(a, b, eps) + 3


def _budget_when_rising(a: float, b: float, eps: float) -> int:
    return reference.dichotomy_iterations(a, b, eps) + 3


def dichotomy(rng: Generator) -> Iterator[Case]:
    yield from search_cases(rng, _budget)
    yield search_case(*next(problems(rng, where=1 - 1e-5)), _budget)  # nearly every halving costs two calls
    yield search_case(*next(problems(rng, where=0)), _budget_when_rising, "rising")


def dichotomy_bounds(rng: Generator) -> Iterator[Case]:
    for halvings in [0, *rng.integers(3, 16, 3).tolist(), 49]:
        for calls, group in ((2 * halvings + 1, "main"), (2 * halvings + 2, "even")):
            # An answer may really halve the bracket. So many times, that is exact only for a power of 2.
            a, b = interval(rng) if halvings < 20 else (0.0, 2.0 ** int(rng.integers(1, 9)))
            yield Case((a, b, calls), reference.dichotomy_bounds(a, b, calls), group)


def costly_valley(rng: Generator) -> Iterator[Case]:
    # Just short of a point that the search tries early, though never as close as the visible 0.74999 is.
    yield Case((0.75 - rng.uniform(1.1e-5, 1.2e-5),))
    for tried in (0.625, 0.75, 0.875, *rng.choice(GRID[GRID > 0.51], 3).tolist()):
        yield Case((tried - rng.uniform(2e-4, 1.7e-3),))
