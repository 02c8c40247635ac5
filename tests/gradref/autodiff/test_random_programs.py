"""Random programs with shared values, branches and in-place updates, against the complex-step method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gradref.autodiff import checkpoint, grad, hessian, hvp, jacobian, jvp


def update_in_place(a, b):
    c = a * 1
    alias = c
    c *= b
    c -= a
    return alias


# Each maps two vectors of length 3 to a third, and is analytic, as the complex step requires.
STEPS = [
    lambda a, b: a + b,
    lambda a, b: a * b[::-1],
    lambda a, b: 1 - a / (2 + b * b),
    lambda a, b: np.sin(a) - np.tanh(b[1]),
    lambda a, b: (1.5 + np.cos(a)) ** np.sin(b),
    lambda a, b: np.log(1 + a**2) * np.exp(-np.mean(b**2)),
    lambda a, b: a[[0, 0, 2]] - np.cumsum(b) / 3,
    lambda a, b: np.stack([a[0] * b[1], np.sqrt(1 + a @ a), 0.5]),
    lambda a, b: np.where(a.real > 0.1, b, -a),
    lambda a, b: a if b[0].real > 0.1 else np.arctan(b),
    lambda a, b: np.linalg.solve(np.eye(3) + np.outer(a, a), b),
    lambda a, b: np.linalg.det(np.eye(3) + np.outer(np.sin(a), np.sin(b))) * np.cos(a),
    lambda a, b: np.einsum("i,j,j->i", a, np.sin(b), np.cos(a)) * np.prod(np.cos(b)),
    update_in_place,
]


def random_program(rng, length=12):
    lines = [(STEPS[rng.integers(len(STEPS))], *rng.integers(n + 2, size=2)) for n in range(length)]
    cuts = sorted(rng.integers(length, size=2))

    def program(x, wrap=lambda f: f):
        values = [x[:3], x[3:]]

        def run(lines):
            for step, i, j in lines:
                values.append(wrap(step)(values[i], values[j]))

        for start, stop in zip([0, *cuts], [*cuts, length]):
            wrap(run)(lines[start:stop])
        return np.sum(np.sin(sum(values)))

    return program


def complex_step(f, x):
    return np.array([f(x + 1e-30j * e).imag / 1e-30 for e in np.eye(len(x))])


@pytest.mark.parametrize("seed", range(80))
def test_random_program(seed):
    rng = np.random.default_rng(seed)
    f, x, v = random_program(rng), rng.normal(size=6), rng.normal(size=6)
    gradient = complex_step(f, x)
    along_v = (complex_step(f, x + 1e-6 * v) - complex_step(f, x - 1e-6 * v)) / 2e-6
    for g in (f, lambda x: checkpoint(f)(x, wrap=checkpoint)):
        assert_allclose(grad(g)(x), gradient, rtol=1e-10, atol=1e-11)
        assert_allclose(jvp(g, x, v)[1], gradient @ v, rtol=1e-10, atol=1e-11)
        assert_allclose(hvp(g, x, v), along_v, rtol=1e-6, atol=1e-6)
        assert_allclose(hessian(g)(x) @ v, along_v, rtol=1e-6, atol=1e-6)


# Slopes of 0 and of infinity at 0, among steps that move entries about.
SINGULAR_STEPS = [
    lambda a, b: a + b,
    lambda a, b: a * b[1],
    lambda a, b: np.cbrt(a),
    lambda a, b: a**3,
    lambda a, b: checkpoint(np.sqrt)(a)[::-1],
    lambda a, b: np.cumsum(a[[0, 0, 2]]),
    lambda a, b: np.where([True, False, True], a, b),
    lambda a, b: np.stack([a[0], b[1], 0.5]),
    lambda a, b: np.pad(a[1:], (1, 0)),
    lambda a, b: np.eye(3)[::-1] @ a,
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_next_to_infinite_slopes_a_finite_derivative_is_right():
    rng, finite = np.random.default_rng(0), 0
    for _ in range(200):
        lines = [(SINGULAR_STEPS[rng.integers(len(SINGULAR_STEPS))], *rng.integers(n + 1, size=2)) for n in range(4)]

        def f(x, lines=lines):
            values = [x]
            for step, i, j in lines:
                values.append(step(values[i], values[j]))
            return values[-1]

        x = rng.choice([0, 0, 0.7, 1.3], size=3)
        expected = np.stack([(f(x + 1e-10 * e) - f(x)) / 1e-10 for e in np.eye(3)], axis=-1)
        for found in (jacobian(f)(x), np.stack([jvp(f, x, e)[1] for e in np.eye(3)], axis=-1)):
            known = np.isfinite(found)
            assert_allclose(found[known], expected[known], rtol=1e-3, atol=2e-3)
            finite += known.sum()
    assert finite > 0.8 * 200 * 18
