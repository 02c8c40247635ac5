"""Hidden cases of lesson 10, numerical differentiation."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import Formula, VectorFormula
from gradref.calculus import numerical_differentiation as reference
from gradschool.keys.shared.matrices import vector


def _curves(rng: Generator) -> Iterator[tuple[Formula, float]]:
    """Analytic functions, each with a point where neither its slope nor its curvature is small."""
    yield Formula("exp(a * x)", a=rng.uniform(1.2, 2)), rng.uniform(-1, 1)
    yield Formula("a * x**3 + x", a=rng.uniform(0.5, 2)), -rng.uniform(1.2, 2)
    yield Formula("a / (1 + x**2)", a=rng.uniform(0.5, 2)), rng.uniform(1.5, 3)


def difference_quotients(rng: Generator) -> Iterator[Case]:
    for (f, x), size in zip(_curves(rng), (0.01, 0.2, 0.001)):
        h = size * rng.uniform(1, 2)
        yield Case((f, x, h), reference.difference_quotients(f, x, h))
    f, h = Formula("a * x**2", a=rng.uniform(2, 4)), 1e-30 * rng.uniform(1, 2)
    yield Case((f, 3e-30, h), reference.difference_quotients(f, 3e-30, h))


def best_central_step(rng: Generator) -> Iterator[Case]:
    for noise, curvature in ((-16, 0), (-8, 2), (-5, -2), (-60, -30)):
        delta, m3 = (10 ** (power + rng.uniform(0, 1)) for power in (noise, curvature))
        yield Case((delta, m3), reference.best_central_step(delta, m3))


def forward_difference_gradient(rng: Generator) -> Iterator[Case]:
    for d, group in ((1, "main"), (3, "main"), (12, "main"), (4, "integers")):
        f = VectorFormula("(a @ x)**2 + np.sum(exp(x / 2))", a=rng.uniform(0.5, 1, d))
        x = rng.integers(1, 4, d) if group == "integers" else rng.uniform(0.5, 2, d)
        if d == 12:
            x[rng.integers(d)] = 1e-30  # adding h and taking it away again does not bring this back
        h = rng.uniform(0.01, 0.1)
        yield Case((f, x, h), reference.forward_difference_gradient(f, x, h), group)
    f, x = VectorFormula("a @ x**2", a=vector(rng, 3)), 1e-30 * vector(rng, 3)
    yield Case((f, x, 1e-30), reference.forward_difference_gradient(f, x, 1e-30))


def complex_step(rng: Generator) -> Iterator[Case]:
    for (f, x), size in zip(_curves(rng), (1e-15, 0.1, 1e-150)):
        h = size * rng.uniform(1, 2)
        yield Case((f, x, h), reference.complex_step(f, x, h))


def complex_safe_penalty(rng: Generator) -> Iterator[Case]:
    for d, size in ((2, 1), (5, 0.01), (7, 100), (3, 2e-12)):
        x = size * rng.uniform(0.5, 2, d) * rng.permutation(np.resize([1, -1], d))
        f = reference.complex_safe_penalty
        yield Case((x,), (f(x), reference.complex_step(f, x)))


def _planted(f: VectorFormula, x: np.ndarray, true: np.ndarray, errors: dict[int, float], group: str = "main") -> Case:
    """A claim that is off in the given entries, by the given multiples of max(1, |partial derivative|)."""
    g = true.copy()
    for i, error in errors.items():
        g[i] += error * max(1, abs(true[i]))
    return Case((f, x, g), {int(i): error for i, error in errors.items()}, group)


def _waves(rng: Generator, x: np.ndarray, size: float = 1) -> tuple[VectorFormula, np.ndarray, np.ndarray]:
    """A function, the point, and the gradient there, whose entries are all between 0.5 and 6 times `size`."""
    a = size * rng.uniform(0.5, 2, len(x))
    return VectorFormula("a @ (2 * x + sin(x))", a=a), x, a * (2 + np.cos(x))


def bad_entries(rng: Generator) -> Iterator[Case]:
    def slight() -> float:
        return rng.choice([-1, 1]) * rng.uniform(1.1e-4, 1.3e-4)

    yield _planted(*_waves(rng, vector(rng, 5)), {})
    for d in (1, 7):
        yield _planted(*_waves(rng, vector(rng, d)), {int(rng.integers(d)): slight()})
    x = vector(rng, 4)
    yield _planted(VectorFormula("np.linalg.norm(x)"), x, x / np.linalg.norm(x), {int(rng.integers(4)): slight()})
    yield _planted(*_waves(rng, vector(rng, 9)), dict(zip(rng.permutation(9), (0.4, -0.3, 1.5, -1.7))), "signs")

    yield _planted(*_waves(rng, vector(rng, 5), 1e8), {int(rng.integers(5)): slight()}, "steep")
    x = vector(rng, 4)
    yield _planted(VectorFormula("np.sum((x - m)**3)", m=x.copy()), x, 0 * x, {int(rng.integers(4)): slight()}, "flat")
    x = rng.uniform(-1, 1, 3)
    yield _planted(VectorFormula("500 * np.sum((x - m)**3)", m=x.copy()), x, 0 * x, {}, "flat")
    x = vector(rng, 4)
    ramp = VectorFormula("1e6 * (x[0] - m) + x @ x", m=x[0])
    yield _planted(ramp, x, 2 * x + [1e6, 0, 0, 0], {int(rng.integers(1, 4)): slight()}, "uneven")
    x = 5e8 * vector(rng, 5)
    yield _planted(VectorFormula("x @ x"), x, 2 * x, {int(rng.integers(5)): slight()}, "far")
    x = np.array([rng.uniform(1e9, 2e9), rng.uniform(-1, 1)])
    yield _planted(VectorFormula("x[0] / 1e9 + sin(x[1])"), x, np.array([1e-9, np.cos(x[1])]), {}, "mixed")
    x = rng.permutation([0, 1e-30, *vector(rng, 2)])
    yield _planted(*_waves(rng, x), {int(np.abs(x).argmin()): slight()}, "origin")
    yield _planted(*_waves(rng, vector(rng, 5)), {int(rng.integers(5)): np.nan}, "nan")
