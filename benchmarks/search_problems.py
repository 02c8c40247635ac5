"""Test problems for the line searches, shared by the benchmark and the tests."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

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
    Valley("Chandrupatla 1", lambda x: 100 * (1 - x**3) ** 2 + (1 - x**2) + 2 * (1 - x) ** 2, 0.2, 3, 1.001106206),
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


class Ray(NamedTuple):
    """A strong Wolfe search to be made. `published` is Moré and Thuente's count of evaluations."""

    name: str
    phi: Function
    dphi: Function
    alpha0: float
    c1: float
    c2: float
    published: int | None = None

    def solved_by(self, alpha: float) -> bool:
        decrease = self.phi(alpha) <= self.phi(0) + self.c1 * alpha * self.dphi(0)
        return alpha > 0 and decrease and abs(self.dphi(alpha)) <= self.c2 * abs(self.dphi(0))


def _rippled_kink(b: float, waves: int) -> tuple[Function, Function]:
    w = waves * math.pi / 2

    def phi(a: float) -> float:
        kink = abs(a - 1) if abs(a - 1) >= b else (a - 1) ** 2 / (2 * b) + b / 2
        return kink + (1 - b) / w * math.sin(w * a)

    return phi, lambda a: min(max((a - 1) / b, -1), 1) + (1 - b) * math.cos(w * a)


def _two_hyperbolas(b1: float, b2: float) -> tuple[Function, Function]:
    g1, g2 = math.hypot(1, b1) - b1, math.hypot(1, b2) - b2
    return (
        lambda a: g1 * math.hypot(1 - a, b2) + g2 * math.hypot(a, b1),
        lambda a: g1 * (a - 1) / math.hypot(1 - a, b2) + g2 * a / math.hypot(a, b1),
    )


_RATIONAL = (lambda a: -a / (a**2 + 2), lambda a: (a**2 - 2) / (a**2 + 2) ** 2)
_QUINTIC = (
    lambda a: (a + 0.004) ** 5 - 2 * (a + 0.004) ** 4,
    lambda a: 5 * (a + 0.004) ** 4 - 8 * (a + 0.004) ** 3,
)

# Tables I to VI of Moré and Thuente (1994). The counts are those in the tests of the R package mize, and
# leave out the evaluation at 0.
RAYS = [
    Ray(f"{table} from {alpha0:g}", phi, dphi, alpha0, c1, c2, count)
    for table, (phi, dphi), c1, c2, counts in [
        ("I", _RATIONAL, 0.001, 0.1, (6, 3, 1, 4)),
        ("II", _QUINTIC, 0.1, 0.1, (12, 8, 8, 11)),
        ("III", _rippled_kink(0.01, 39), 0.1, 0.1, (12, 12, 10, 13)),
        ("IV", _two_hyperbolas(0.001, 0.001), 0.001, 0.001, (4, 1, 3, 4)),
        ("V", _two_hyperbolas(0.01, 0.001), 0.001, 0.001, (6, 3, 7, 8)),
        ("VI", _two_hyperbolas(0.001, 0.01), 0.001, 0.001, (13, 11, 8, 11)),
    ]
    for alpha0, count in zip((1e-3, 1e-1, 1e1, 1e3), counts)
]


def _objectives(rng: np.random.Generator, n: int) -> dict[str, tuple[Callable, Callable]]:
    """Return functions of n variables, each with its gradient. All are bounded below."""
    A = rng.normal(size=(3 * n, n)) * 10 ** rng.uniform(-1, 0.5, size=n)
    y = rng.normal(size=3 * n)

    def of_residual(loss: Callable, slope: Callable) -> tuple[Callable, Callable]:
        return lambda x: loss(A @ x - y).sum(), lambda x: A.T @ slope(A @ x - y)

    def rosenbrock_gradient(x: np.ndarray) -> np.ndarray:
        gap = x[1:] - x[:-1] ** 2
        return np.r_[-400 * x[:-1] * gap - 2 * (1 - x[:-1]), 0] + np.r_[0, 200 * gap]

    return {
        "least squares": of_residual(np.square, lambda r: 2 * r),
        "quartic": of_residual(lambda r: r**4, lambda r: 4 * r**3),
        "logistic": of_residual(lambda r: np.logaddexp(0, r), lambda r: (1 + np.tanh(r / 2)) / 2),
        "smoothed l1": of_residual(lambda r: np.hypot(r, 0.1), lambda r: r / np.hypot(r, 0.1)),
        "Cauchy": of_residual(lambda r: np.log1p(r * r), lambda r: 2 * r / (1 + r * r)),
        "rippled": of_residual(lambda r: r * r + np.sin(5 * r), lambda r: 2 * r + 5 * np.cos(5 * r)),
        "Rosenbrock": (
            lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum(),
            rosenbrock_gradient,
        ),
    }


def random_rays(count: int, seed: int) -> list[Ray]:
    """Return searches along random descent directions of length 1, from first steps of 1e-3 to 1e3."""
    rng = np.random.default_rng(seed)

    def draw(index: int) -> Ray:
        n = int(rng.integers(2, 9))
        objectives = list(_objectives(rng, n).items())
        name, (f, gradient) = objectives[index % len(objectives)]
        x = rng.normal(size=n)
        p = -gradient(x) * 10 ** rng.uniform(-1, 1, size=n)
        p /= np.linalg.norm(p)
        c1, c2 = [(1e-4, 0.9), (1e-4, 0.1), (1e-3, 1e-3), (0.1, 0.1)][rng.integers(4)]
        alpha0 = 10 ** rng.uniform(-3, 3)
        return Ray(name, lambda a: float(f(x + a * p)), lambda a: float(gradient(x + a * p) @ p), alpha0, c1, c2)

    return [draw(index) for index in range(count)]
