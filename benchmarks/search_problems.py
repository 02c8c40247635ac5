"""Test problems for the line searches, shared by the benchmark and the tests."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

Function = Callable[[float], float]


class Valley(NamedTuple):
    """A unimodal function on [a, b]. `flat` marks one whose rounded values cannot place the minimiser."""

    name: str
    f: Function
    a: float
    b: float
    minimiser: float
    flat: bool = False

    def solved_by(self, x: float, eps: float) -> bool:
        if self.flat:
            lowest = self.f(self.minimiser)
            return self.f(x) <= lowest + math.ulp(lowest)
        return abs(x - self.minimiser) <= eps


# Brent's and GSL's problems as listed in OptimPackNextGen.jl; Chandrupatla's formulas as in SciPy's tests,
# on intervals of our own.
VALLEYS = [
    Valley("Brent 2", lambda x: x**2, -1, 2, 0),
    Valley("Brent 3", lambda x: (x + 1) * x**2, -0.6, 2, 0),
    Valley("Brent 4", lambda x: (x + math.sin(x)) * math.exp(-(x**2)), -6, 0.6, -0.67957866),
    Valley("Brent 5", lambda x: (x - math.sin(x)) * math.exp(-(x**2)), -6, 1.1, -1.195136642),
    Valley("GSL 1", lambda x: x**4 - 1, -3, 17, 0, flat=True),
    Valley("GSL 2", lambda x: math.sqrt(abs(x)), -2, 1.5, 0),
    Valley("GSL 3", lambda x: 1 if x < 1 else -math.exp(-x), -2, 4, 1),
    Valley("GSL 4", lambda x: x - 30 / (1 + 1e5 * (x - 0.8) ** 2), 0.72, 2, 0.7999998333),
    Valley(
        "Chandrupatla 1", lambda x: 100 * (1 - x**3) ** 2 + (1 - x**2) + 2 * (1 - x) ** 2, 0.2, 3, 1.001106206
    ),
    Valley("Chandrupatla 2", lambda x: 5 + (x - 2) ** 6, -1, 4, 2, flat=True),
    Valley("Chandrupatla 3", lambda x: math.exp(x) - 5 * x, -1, 4, 1.609437912),
    Valley("Chandrupatla 4", lambda x: x**5 - 5 * x**3 - 20 * x + 5, 0, 4, 2),
    Valley("Chandrupatla 5", lambda x: 8 * x**3 - 2 * x**2 - 7 * x + 3, 0, 2, 0.6297865437),
]


def random_valleys(count: int, seed: int) -> list[Valley]:
    """Return smooth, flat-bottomed, kinked and lopsided valleys, some with the minimiser at an end."""
    rng = random.Random(seed)

    def draw() -> Valley:
        centre, power, tilt = rng.uniform(-5, 5), rng.uniform(0.5, 4), 10 ** rng.uniform(-1, 1)
        name, shape = rng.choice(
            [
                ("power", lambda t: abs(t) ** power),
                ("lopsided", lambda t: t * t * (tilt if t > 0 else 1)),
                ("exponential", lambda t: math.expm1(t) - t),
                ("hyperbola", lambda t: math.hypot(t, tilt)),
                ("well", lambda t: -1 / (1 + tilt * t * t)),
                ("quartic", lambda t: t**4 + tilt * t * t),
            ]
        )
        a = centre if rng.random() < 0.05 else centre - rng.uniform(0.1, 5)
        return Valley(name, lambda x: shape(x - centre), a, centre + rng.uniform(0.1, 5), centre)

    return [draw() for _ in range(count)]
