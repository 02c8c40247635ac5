"""Random functions phi for the inexact searches, each with its slope, at random scales."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula
from gradkit.shared.scales import TINY, at_scales
from gradkit.shared.step_rules import ray

# A shape and its derivative. All are bounded below, and fall by about 1 over a step of about 1.
PARABOLA = "(1 - t)**2 / 2", "t - 1"
PLATEAU = "-t / (t**2 + 2)", "(t**2 - 2) / (t**2 + 2)**2"
SHAPES = [
    PARABOLA,
    PLATEAU,
    ("(1 - t)**4", "4 * (t - 1)**3"),
    ("sqrt((t - 1)**2 + 0.01)", "(t - 1) / sqrt((t - 1)**2 + 0.01)"),
    ("(t - 1.3)**2 / 4 - sin(4*t) / 6", "(t - 1.3) / 2 - cos(4*t) / 1.5"),
]
# These rise without bound towards t = 1. From there on they are NaN or inf, while the slope's formula may go on.
BARRIERS = [
    ("-2*t - log(1 - t)", "1 / (1 - t) - 2"),
    ("where(t < 1, 1 / (1 - t) - 4*t, inf)", "where(t < 1, 1 / (1 - t)**2 - 4, inf)"),
]


class Line(NamedTuple):
    phi: Formula
    dphi: Formula
    unit: float  # the step at which t = 1


def stretched(shape: tuple[str, str], unit: float, height: float, offset: float) -> Line:
    value, slope = (f"(lambda t: {text})(alpha / unit)" for text in shape)
    constants = {"unit": unit, "height": height}
    return Line(
        ray(f"offset + height * {value}", offset=offset, **constants),
        ray(f"height / unit * {slope}", **constants),
        unit,
    )


def line(rng: Generator, shape: tuple[str, str]) -> Line:
    height = 10 ** rng.uniform(-2, 2)
    return stretched(shape, 10 ** rng.uniform(-4, 4), height, height * rng.uniform(-5, 5))


def exact_parabola(rng: Generator) -> Line:
    """A parabola scaled by powers of two, so that a tie at a short binary fraction is a tie in floats too."""
    return stretched(
        PARABOLA, 2.0 ** int(rng.integers(-6, 7)), 2.0 ** int(rng.integers(-3, 4)), float(rng.integers(-9, 10))
    )


def far_starts(rng: Generator) -> Iterator[tuple[Line, float]]:
    """Each shape with a first trial that is far too short, and with one that is far too long."""
    for shape in SHAPES:
        for low, high in ((-3.5, -3), (0.7, 3)):
            drawn = line(rng, shape)
            yield drawn, drawn.unit * 10 ** rng.uniform(low, high)


def starts_outside(rng: Generator) -> Iterator[tuple[Line, float]]:
    for shape in BARRIERS:
        for low, high in ((1.1, 4), (20, 200)):
            drawn = line(rng, shape)
            yield drawn, drawn.unit * rng.uniform(low, high)


def parabolas(rng: Generator, make: Callable[[Line], Case]) -> Iterator[Case]:
    """A case on a parabola that lies far below 0, on one with tiny values, and at each end of the range of steps."""
    unit = rng.uniform(0.9, 1.1)
    yield make(stretched(PARABOLA, unit, 1, -rng.uniform(50, 100)))
    yield from at_scales(lambda s: make(stretched(PARABOLA, unit, s, 0)), [TINY])
    yield from at_scales(lambda s: make(stretched(PARABOLA, s * unit, 1, 0)), (2e-6, 9e5))
