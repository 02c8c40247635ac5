"""Random unimodal problems whose minimiser is known by construction."""

from collections.abc import Callable, Iterator

from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula
from gradkit.shared.interval_searches import Target
from gradkit.shared.scales import at_scales

Arguments = tuple[Formula, float, float, float]  # f, a, b, eps
Budget = Callable[[float, float, float], int]  # the calls allowed for a, b, eps

# Each shape, and the exponents between which eps is drawn. They stay well above the shape's accuracy floor.
_SHAPES = [
    ("s * (x - m)**2", -9, -6),
    ("cosh(s * (x - m)) - 3", -5, -3),
    ("abs(x - m)**0.5 + s", -10, -7),
    ("maximum(s * (x - m), 5 * (m - x))", -10, -7),
    ("where(x <= m, m - x, s + x - m)", -8, -5),
    ("-1 / (1 + (s * (x - m))**2)", -5, -2),
]


def interval(rng: Generator) -> tuple[float, float]:
    a = rng.uniform(-20, 20)
    return a, a + rng.uniform(0.5, 9)


def count_cases(rng: Generator, factor: float, fewest: int, most: int, count: Budget) -> Iterator[Case]:
    """`(a, b, eps)` for a search that keeps `factor` of the width in a step; then the group "narrow"."""
    for steps in [1, *rng.integers(fewest, most, 6), most]:
        a, b = interval(rng)
        # Well away from a whole number of steps, where rounding would decide the count.
        eps = float((b - a) * factor ** (steps - rng.uniform(0.05, 0.95)))
        yield Case((a, b, eps), count(a, b, eps))
    eps = float((b - a) * factor ** rng.uniform(5.05, 5.95))
    yield from at_scales(lambda s: Case((s * a, s * b, s * eps), count(a, b, eps)))
    a, b = interval(rng)
    for eps in (b - a, (b - a) * rng.uniform(3, 50)):
        yield Case((a, b, eps), count(a, b, eps), "narrow")


def problems(rng: Generator, where: float | None = None) -> Iterator[tuple[Arguments, float]]:
    """`(f, a, b, eps)` and the minimiser, for each shape. `where` fixes it at that fraction of [a, b]."""
    for text, finest, coarsest in _SHAPES:
        a, b = interval(rng)
        fraction = rng.uniform(0.05, 0.95) if where is None else where
        m = (1 - fraction) * a + fraction * b
        yield (Formula(text, s=rng.uniform(0.5, 2), m=m), a, b, 10 ** rng.uniform(finest, coarsest)), m


def search_case(args: Arguments, minimiser: float, budget: Budget, group: str = "main") -> Case:
    return Case(args, Target(minimiser, budget(*args[1:])), group)


def search_cases(rng: Generator, budget: Budget) -> Iterator[Case]:
    """Each shape, every size of value and the finest eps.

    Then, as the group "edges", a minimiser at each end and an interval that is narrow already.
    """
    for args, minimiser in problems(rng):
        yield search_case(args, minimiser, budget)
    a, b = interval(rng)
    m = a + (b - a) * rng.uniform(0.8, 0.95)
    yield from at_scales(lambda s: search_case((Formula("s * (x - m)**2", s=s, m=m), a, b, 0.15 * (b - a)), m, budget))
    for m in (rng.uniform(0.1, 0.9), rng.uniform(2e-12, 4e-12)):  # at the second, no early stop is right by luck
        yield search_case((Formula("abs(x - m)", m=m), 0.0, 1.0, 1e-12), m, budget)
    for end in (0, 1):
        yield search_case(*next(problems(rng, where=end)), budget, "edges")
    (f, a, b, _), minimiser = next(problems(rng))
    yield search_case((f, a, b, 1.5 * (b - a)), minimiser, budget, "edges")
