"""Hidden cases of lesson 16, checkpointing."""

from collections.abc import Iterator

from numpy.random import Generator

from gradkit.lessons.checkpointing.metered_chain import Pendulum
from gradkit.machinery.exercise import Case
from gradref.practice import checkpointing as reference


def _case(rng: Generator, n: int, *m: int, group: str = "main") -> Case:
    chain = Pendulum((rng.uniform(-2, 2), rng.uniform(-1, 1)), rng.uniform(0.03, 0.07))
    bar = rng.normal(size=2)
    want = reference.store_all(chain.step, chain.pull, n, chain.start, bar)
    return Case((chain, n, bar, *m), want, group)


def store_all(rng: Generator) -> Iterator[Case]:
    for n in (1, 2, int(rng.integers(7, 20)), int(rng.integers(60, 120))):
        yield _case(rng, n)


def store_nothing(rng: Generator) -> Iterator[Case]:
    for n in (1, 2, int(rng.integers(7, 20)), int(rng.integers(25, 45))):
        yield _case(rng, n)


def store_segments(rng: Generator) -> Iterator[Case]:
    for m, segments in [
        (int(rng.integers(8, 13)), int(rng.integers(8, 13))),
        (int(rng.integers(3, 6)), int(rng.integers(15, 25))),
    ]:
        yield _case(rng, m * segments, m)
        yield _case(rng, m * segments + int(rng.integers(1, m)), m, group="short")
    n = int(rng.integers(7, 20))
    yield _case(rng, n, 1)
    yield _case(rng, n, n)
    yield _case(rng, n, n - 1, group="short")
    yield _case(rng, n, n + int(rng.integers(1, 5)), group="short")


def store_midpoints(rng: Generator) -> Iterator[Case]:
    for n in (1, 2, 3, int(rng.integers(7, 30)), int(rng.integers(200, 256))):
        yield _case(rng, n)


def fewest_steps(rng: Generator) -> Iterator[Case]:
    sizes = [(int(rng.integers(25, 45)), slots) for slots in (2, 3, 4)]
    for n, slots in [
        *sizes,
        (int(rng.integers(50, 61)), 1),
        *((int(rng.integers(9, 13)), slots) for slots in (1, 2, 3)),
        (1, 1),
        (2, int(rng.integers(1, 9))),
        (int(rng.integers(3, 9)), 9),
        (int(rng.integers(13, 25)), 6),
    ]:
        args = n, slots
        yield Case(args, reference.fewest_steps(*args), "main" if n <= 12 else "long")
