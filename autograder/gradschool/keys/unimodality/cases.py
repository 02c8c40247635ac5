"""Hidden cases of lesson 01, unimodality."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula
from gradkit.shared.scales import TINY, at_scales
from gradref.search import unimodality as reference
from gradschool.keys.shared.interval_searches import problems


def _samples(rng: Generator, moves: str, group: str = "main") -> Case:
    """Values that go down, up or level (d, u, =) from each to the next."""
    changes = [{"d": -1, "u": 1, "=": 0}[move] * rng.uniform(0.1, 3) for move in moves]
    values = np.cumsum([rng.uniform(-5, 5), *changes]).tolist()
    return Case((values,), reference.is_unimodal(values), group)


def is_unimodal(rng: Generator) -> Iterator[Case]:
    for _ in range(3):
        fall, rise = "d" * int(rng.integers(2, 9)), "u" * int(rng.integers(2, 9))
        for moves in (fall + rise, fall + "ud" + rise, "u" + fall + rise, fall + rise + "d", rise + fall):
            yield _samples(rng, moves)
        for moves in (fall, rise, "d", "u", ""):
            yield _samples(rng, moves, "ends")
        for middle in ("=", "==", "=d", "u="):
            yield _samples(rng, fall + middle + rise, "ties")
        for moves in ("=", "=" + rise, fall + "=", "=" + fall, rise + "="):
            yield _samples(rng, moves, "ties")
    (values,) = _samples(rng, "dddduuuu").args
    yield from at_scales(lambda s: Case(([s * (value + 20) for value in values],), True, "ties"))


def cut_bracket(rng: Generator) -> Iterator[Case]:
    for where in (0.05, 0.35, 0.65, 0.95):
        for (f, a, b, _), _ in problems(rng, where):
            y, z = (a + (b - a) * rng.uniform(low, low + 0.2) for low in (0.1, 0.7))
            yield Case((f, a, y, z, b), [reference.cut(a, b, y, f(y), z, f(z))[:2]])
    for _ in range(2):
        m, reach = int(rng.integers(-9, 9)) / 4, int(rng.integers(1, 9)) / 4  # exact in floats, so that the tie is too
        y, z = m - reach, m + reach
        a, b = y - rng.uniform(0.1, 2), z + rng.uniform(0.1, 2)
        yield Case((Formula("abs(x - m) + 20", m=m), a, y, z, b), [(a, z), (y, b), (y, z)], "tie")
    yield from at_scales(lambda s: Case((Formula("s * x", s=s), a, y, z, b), [(a, z)], "tie"), [TINY])
    yield from at_scales(lambda s: Case((Formula("-s * x", s=s), a, y, z, b), [(y, b)], "tie"), [TINY])


def first_bracket(rng: Generator) -> Iterator[Case]:
    shapes = ["(x - m)**2", "sqrt(abs(x - m)) - 7", "maximum(x - m, 50 * (m - x))", "maximum(50 * (x - m), m - x)"]
    for text in shapes:
        for doublings in (*rng.uniform(0, 4, 2), rng.uniform(8, 9)):
            step = 10 ** rng.uniform(-4, 1)
            m = float(step * 2**doublings)
            yield Case((Formula(text, m=m), step), m)
        step = 10 ** rng.uniform(-2, 2)
        for m in (0.0, step * rng.uniform(0.05, 0.95)):
            yield Case((Formula(text, m=m), step), m, "near")
    yield Case((Formula("abs(x - m)", m=step / 2), step), step / 2, "near")  # the first two values tie
    m = step * rng.uniform(0.05, 0.2)
    yield Case((Formula(shapes[2], m=m), step), m, "near")  # the first trial falls, though far beyond the minimiser
    step, far = rng.uniform(1, 1.5), rng.uniform(44, 45)
    yield Case((Formula("abs(log1p(x) - far)", far=far), step), math.expm1(far), "far")
    m = rng.uniform(5, 30)
    yield from at_scales(lambda s: Case((Formula("s * abs(x - m)", s=s, m=m), step), m, "far"))


def decoy(rng: Generator) -> Iterator[Case]:
    for _ in range(2):
        first, second, third = np.cumsum(rng.uniform(0.1, 0.3, 3)).tolist()
        yield Case((first, second, third))
        yield Case((second, third, first), group="left")
