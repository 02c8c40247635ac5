"""Hidden cases of lesson 06, the Wolfe conditions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.random import Generator

from gradkit.lessons.wolfe_conditions import exercises as visible
from gradkit.machinery.exercise import Case, Mistake
from gradkit.machinery.formula import VectorFormula
from gradkit.shared.scales import TINY, at_scales
from gradkit.shared.step_rules import ACCEPTS_NAN, STRICT, Probe
from gradref.search import wolfe_conditions as reference
from gradschool.keys.shared.step_rules import (
    PARABOLA,
    PLATEAU,
    Line,
    exact_parabola,
    far_starts,
    line,
    parabolas,
    starts_outside,
)


def _step(drawn: Line, t: float, c1: float, c2: float, mistake: Mistake, group: str = "main") -> Case:
    args = (drawn.phi, drawn.dphi, t * drawn.unit, c1, c2)
    return Case(args, Probe(reference.wolfe_holds(*args), mistake), group)


def wolfe_holds(rng: Generator) -> Iterator[Case]:
    for _ in range(3):
        c1, c2 = rng.uniform(0.01, 0.1), rng.uniform(0.3, 0.7)
        for t, mistake in [
            (1 - 0.9 * c2, visible.REJECTS_FLAT),
            (1 - 1.1 * c2, visible.NO_CURVATURE),
            (1 + 0.9 * c2, visible.REJECTS_FLAT),
            (1 + 1.1 * c2, visible.WEAK_FOR_STRONG),
            (2 - c1, visible.NO_DECREASE),
        ]:
            yield _step(line(rng, PARABOLA), t, c1, c2, mistake)
        yield _step(line(rng, PLATEAU), rng.uniform(20, 50), c1, c2, visible.NO_DECREASE)
    yield from parabolas(rng, lambda drawn: _step(drawn, 0.45, 0.25, 0.5, visible.NO_CURVATURE))
    yield from parabolas(rng, lambda drawn: _step(drawn, 1.55, 0.25, 0.9, visible.NO_DECREASE))
    for t in (0.25, 1.75):
        yield _step(exact_parabola(rng), t, 0.125, 0.75, STRICT, "tie")
    for wall in ("nan", "inf"):  # the slope's formula goes on, and is flat here
        cliff = line(rng, (f"where(t < 0.5, {PARABOLA[0]}, {wall})", PARABOLA[1]))
        yield _step(cliff, rng.uniform(0.8, 1.2), 1e-4, 0.9, ACCEPTS_NAN, "domain")


def _sampled(rng: Generator, slope: Polynomial, t: float, group: str) -> Case:
    """The cubic with this derivative on [0, 1], moved to a random interval. The right step is at t."""
    cubic = slope.integ(k=rng.uniform(-3, 3)) * 10 ** rng.uniform(-1, 1)
    a, h = rng.uniform(0.5, 5), rng.choice([rng.uniform(0.05, 0.5), rng.uniform(2, 9)])
    args = (a, cubic(0), cubic.deriv()(0) / h, a + h, cubic(1), cubic.deriv()(1) / h)
    return Case(tuple(map(float, args)), float(a + t * h), group)


def cubic_step(rng: Generator) -> Iterator[Case]:
    x = Polynomial([0, 1])
    for low, high in ((0.02, 0.08), (0.1, 0.4), (0.6, 0.9)):
        t = rng.uniform(low, high)
        yield _sampled(rng, (x - t) * (x + rng.uniform(0.1, 3)), t, "main")
        yield _sampled(rng, (x - t) * (t + rng.uniform(0.2, 0.5) - x), t, "main")
        for _ in range(3):
            yield _sampled(rng, x - t, t, "parabola")
    cubic = _sampled(rng, (x - t) * (x + 1), t, "parabola")
    yield from at_scales(lambda s: replace(cubic, args=tuple(np.multiply(cubic.args, [1, s, s] * 2).tolist())), [TINY])
    a, t = float(rng.integers(1, 9)), int(rng.integers(1, 4))  # whole numbers, so that C is exactly 0
    yield Case((a, float(t**2), -2.0 * t, a + 8, float((8 - t) ** 2), 2.0 * (8 - t)), a + t, "parabola")
    yield Case((a, 0.0, -1.0 * t, a + 1, -1.0 - t, -2.0 - t), a + 0.5, "none")  # exactly a concave parabola
    beyond, before = rng.uniform(1.2, 1.8), rng.uniform(0.2, 0.8)
    for slope in (-((x - before) ** 2) - 0.3, (x - beyond) * (x + 1), -(x + before) * (x + 1), x - beyond):
        yield _sampled(rng, slope, 0.5, "none")


def strong_wolfe(rng: Generator) -> Iterator[Case]:
    # A first trial that passes every test but one: the strong condition, Armijo's three times, the weak condition.
    for shape, t, c1, c2 in [
        (PARABOLA, rng.uniform(1.2, 1.7), 1e-4, 0.1),
        (PARABOLA, rng.uniform(1.5, 1.8), 0.3, 0.9),
        (PLATEAU, rng.uniform(20, 20), 0.1, 0.5),
        (("1 / (1 + t)", "-1 / (1 + t)**2"), rng.uniform(20, 20), 0.1, 0.5),
        (PARABOLA, rng.uniform(0.6, 0.85), 1e-4, 0.1),
    ]:
        phi, dphi, unit = line(rng, shape)
        yield Case((phi, dphi, t * unit, c1, c2))
    yield from parabolas(rng, lambda drawn: Case((drawn.phi, drawn.dphi, 0.15 * drawn.unit, 1e-4, 0.1)))
    for (phi, dphi, _), alpha0 in far_starts(rng):
        yield Case((phi, dphi, alpha0, 10 ** rng.uniform(-4, -1.5), rng.uniform(0.1, 0.5)))
    for (phi, dphi, _), alpha0 in starts_outside(rng):
        yield Case((phi, dphi, alpha0, 1e-4, rng.uniform(0.1, 0.9)), group="domain")


def gradient_descent(rng: Generator) -> Iterator[Case]:
    for n in (3, 5, 8):
        w = rng.uniform(1, 2, n)
        f, grad = VectorFormula("w @ (x**2 / 2 + sin(x) / 4)", w=w), VectorFormula("w * (x + cos(x) / 4)", w=w)
        x0, steps = rng.uniform(2, 4, n) * rng.choice([-1, 1], n), rng.uniform(0.1, 0.3, 9).tolist()
        left = iter(steps)
        path = reference.gradient_descent(f, grad, x0, lambda *_, left=left: next(left), max_steps=9).history
        norms = [float(np.linalg.norm(grad(x))) for x in path]  # these fall by at least 7% in each step
        taken = int(rng.integers(3, 8))
        yield Case((f, grad, x0, steps, 0.98 * norms[taken - 1], 20), taken)
        yield Case((f, grad, x0, steps, 1.02 * norms[taken], 20), taken)
        yield Case((f, grad, x0, steps, 1e-9, taken), taken)
    yield Case((f, grad, x0, steps, 1.02 * norms[0], 20), 0, "stop")
    yield Case((f, grad, x0, steps, 1e-9, 0), 0, "stop")
    scale = 2.0 ** int(rng.integers(-3, 4))  # a power of two, so that the norm is exactly gtol
    x0 = scale * rng.permutation([2.0, -3.0, 6.0])
    bowl = VectorFormula("x @ x / 2"), VectorFormula("1.0 * x")
    yield Case((*bowl, x0, steps, 7 * scale, 20), 0, "tie")
    yield Case((*bowl, x0, steps, 1e-12, 25), 25, "stop")
    yield from at_scales(lambda s: Case((*bowl, s * x0, steps, 6.9 * s * scale, 20), 1, "stop"), [TINY])
