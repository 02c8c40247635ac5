"""Hidden cases of lesson 05, the conditions of Armijo and Goldstein."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import VectorFormula
from gradkit.shared.scales import TINY, at_scales
from gradkit.shared.step_rules import GOOD, LONG, SHORT
from gradref.search import armijo_goldstein as reference
from gradschool.keys.shared.step_rules import (
    PARABOLA,
    SHAPES,
    Line,
    exact_parabola,
    far_starts,
    line,
    parabolas,
    starts_outside,
    stretched,
)


def restrict_to_line(rng: Generator) -> Iterator[Case]:
    for n in (2, 3, 6):
        a, w = rng.normal(size=n), rng.uniform(0.5, 2, n)
        f, grad = VectorFormula("sin(a @ x) + w @ x**2", a=a, w=w), VectorFormula("cos(a @ x)*a + 2*w*x", a=a, w=w)
        x, p, alphas = rng.normal(size=n), 2 * rng.normal(size=n), [0.0, rng.uniform(0.1, 0.9), rng.uniform(1.1, 3)]
        want = [[function(alpha) for alpha in alphas] for function in reference.restrict_to_line(f, grad, x, p)]
        yield Case((f, grad, x, p, alphas), want)


def _trial(rng: Generator, r: float, c: float, alpha: float = 1.0) -> tuple[float, ...]:
    """The arguments of a trial that achieves the share r of the tangent's fall."""
    phi0, slope = rng.uniform(-9, 9), -(10 ** rng.uniform(-1, 1))
    return phi0, slope, alpha, phi0 + r * alpha * slope, c


def _tie(rng: Generator, r: float, c: float) -> tuple[float, ...]:
    phi0, slope, alpha = float(rng.integers(-9, 10)), -float(rng.integers(1, 9)), 2.0 ** int(rng.integers(-3, 4))
    return phi0, slope, alpha, phi0 + r * alpha * slope, c


def _rescaled(args: tuple[float, ...], want: bool | str) -> list[Case]:
    phi0, slope, alpha, value, c = args
    return at_scales(lambda s: Case((s * phi0, s * slope, alpha, s * value, c), want), [TINY])


def armijo_holds(rng: Generator) -> Iterator[Case]:
    for c1 in (1e-4, rng.uniform(0.1, 0.4), rng.uniform(0.5, 0.8)):
        for r in (-9, -c1 / 2, 0.9 * c1, 1.1 * c1, 1.5):
            yield Case(_trial(rng, r, c1), r > c1)
        yield Case(_trial(rng, 1.1 * c1, c1, rng.uniform(0.01, 0.5)), True)
        yield Case(_trial(rng, 0.9 * c1, c1, rng.uniform(2, 50)), False)
    yield from _rescaled(_trial(rng, 0.9 * c1, c1), False)
    yield Case(_tie(rng, 0.125, 0.125), True, "tie")
    for r in (math.nan, -math.inf):
        yield Case(_trial(rng, r, rng.uniform(0.1, 0.4)), False, "domain")


def _backtrack(drawn: Line, alpha0: float, beta: float, c1: float, group: str = "main") -> Case:
    args = (drawn.phi, drawn.dphi(0.0), alpha0, beta, c1)
    with np.errstate(invalid="ignore"):  # some trials leave the domain
        return Case(args, reference.backtracking(*args).x, group)


def backtracking(rng: Generator) -> Iterator[Case]:
    # On the parabola, the step t achieves the share 1 - t/2: enough, too little, and a small rise.
    for t in (rng.uniform(0.2, 1.1), rng.uniform(1.6, 1.9), rng.uniform(2.1, 2.4)):
        drawn = line(rng, PARABOLA)
        yield _backtrack(drawn, t * drawn.unit, rng.uniform(0.2, 0.45), rng.uniform(0.25, 0.4))
    for shape in SHAPES:
        drawn = line(rng, shape)
        yield _backtrack(drawn, drawn.unit * rng.uniform(50, 500), rng.uniform(0.3, 0.8), 10 ** rng.uniform(-2, -0.3))
    yield _backtrack(stretched(PARABOLA, rng.uniform(0.8e-10, 1.1e-10), 1, 0), 1.0, 0.63, 1e-4)  # the 50th trial
    yield from parabolas(rng, lambda drawn: _backtrack(drawn, 1.6 * drawn.unit, 0.5, 0.25))
    drawn = exact_parabola(rng)
    yield _backtrack(drawn, 7 * drawn.unit, 0.5, 0.125, "tie")
    for drawn, alpha0 in starts_outside(rng):
        yield _backtrack(drawn, alpha0, rng.uniform(0.2, 0.7), rng.uniform(0.01, 0.4), "domain")


def goldstein_verdict(rng: Generator) -> Iterator[Case]:
    for alpha in (1.0, rng.uniform(0.01, 0.2), rng.uniform(5, 50)):
        rho = rng.uniform(0.05, 0.4)
        for right, shares in {GOOD: (rho + 0.02, 0.98 - rho), SHORT: (1.02 - rho, 1.5), LONG: (rho - 0.02, -2)}.items():
            for r in shares:
                yield Case(_trial(rng, r, rho, alpha), right)
    yield from _rescaled(_trial(rng, 1.02 - rho, rho), SHORT)
    yield from _rescaled(_trial(rng, rho - 0.02, rho), LONG)
    for r in (0.125, 0.875):
        yield Case(_tie(rng, r, 0.125), GOOD, "tie")
    for r in (math.nan, -math.inf):
        yield Case(_trial(rng, r, rng.uniform(0.1, 0.4)), LONG, "domain")


def goldstein_search(rng: Generator) -> Iterator[Case]:
    # Just short of the band, so that doubling jumps over it, and just beyond it.
    for t in (rng.uniform(0.6, 0.85), rng.uniform(1.2, 1.7)):
        phi, dphi, unit = line(rng, PARABOLA)
        yield Case((phi, dphi(0.0), t * unit, 0.45))
    yield from parabolas(rng, lambda drawn: Case((drawn.phi, drawn.dphi(0.0), 0.15 * drawn.unit, 0.45)))
    for (phi, dphi, _), alpha0 in far_starts(rng):
        yield Case((phi, dphi(0.0), alpha0, rng.uniform(0.1, 0.45)))
    for (phi, dphi, _), alpha0 in starts_outside(rng):
        yield Case((phi, dphi(0.0), alpha0, rng.uniform(0.1, 0.45)), group="domain")
