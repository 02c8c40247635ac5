"""Hidden cases of lesson 07, gradient, Jacobian and Hessian."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case
from gradkit.machinery.formula import VectorFormula
from gradkit.shared.closed_forms import SCALED
from gradref.calculus import gradient_jacobian_hessian as reference
from gradschool.keys.shared.matrices import SIZES, vector


def wave_gradient(rng: Generator) -> Iterator[Case]:
    for n, scale, group in [*((n, 1.0, "main") for n in (*SIZES, 9)), (4, 1e-150, SCALED)]:
        x = scale * vector(rng, n)
        yield Case((x,), reference.wave_gradient(x), group)


def directional_derivative(rng: Generator) -> Iterator[Case]:
    for n, length in zip((*SIZES, 3), (0.1, 3.0, 1e-3, 20.0, 1e-30)):
        grad, x = VectorFormula("c * exp(x / 4)", c=vector(rng, n)), vector(rng, n)
        # Every product in the sum has one sign, so that none of them cancels.
        p = length * np.abs(vector(rng, n)) * np.sign(grad(x)) * (-1) ** n
        yield Case((grad, x, p), reference.directional_derivative(grad, x, p))


def arm_jacobian(rng: Generator) -> Iterator[Case]:
    for n in (1, *SIZES):
        args = rng.uniform(0.3, 3, n), vector(rng, n)
        yield Case(args, reference.arm_jacobian(*args))
    for n in (2, 3, 5):
        # Multiples of 1/64 add up exactly in any order, however many turns the first joint has made.
        angles = np.round(64 * vector(rng, n)) / 64
        angles[0] += rng.integers(1000, 2000)
        args = rng.uniform(0.3, 3, n), angles
        yield Case(args, reference.arm_jacobian(*args), SCALED)


def wave_hessian(rng: Generator) -> Iterator[Case]:
    for n, scale, group in [*((n, 1.0, "main") for n in (*SIZES, 9)), (4, 1e-300, SCALED)]:
        x = scale * vector(rng, n)
        yield Case((x,), reference.wave_hessian(x), group)


def mixed_partials(rng: Generator) -> Iterator[Case]:
    for sign, scale, group in [(1, 1.0, "main"), (-1, 1.0, "main"), (1, 7.0, "main"), (-1, 1e-300, SCALED)]:
        args = sign * scale * rng.uniform(2, 3), scale * vector(rng, 1).item(), rng.uniform(1.5, 4) ** sign
        yield Case(args, reference.mixed_partials(*args), group)
    args = 1e30 * rng.uniform(2, 3), vector(rng, 1).item(), 1e-30 * rng.uniform(1.5, 4)
    yield Case(args, reference.mixed_partials(*args), SCALED)
