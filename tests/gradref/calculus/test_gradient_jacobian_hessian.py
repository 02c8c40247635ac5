import autograd
import autograd.numpy as anp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gradref
from gradref.calculus.gradient_jacobian_hessian import (
    arm_jacobian,
    directional_derivative,
    mixed_partials,
    wave_gradient,
    wave_hessian,
)


def wave(x):
    return anp.sum(x[:-1] ** 2 * anp.sin(x[1:]))


def three_outputs(x):
    return anp.array([x[0] * x[1], x[0] + 3 * x[1], x[0] ** 2])


def counterexample(x, y, a=1, b=-1, c=1):
    return x * y * (a * x**2 + b * y**2) / (x**2 + c * y**2) if x or y else 0


@pytest.mark.parametrize("n", [2, 3, 7])
def test_the_wave_has_the_derivatives_that_autograd_finds(n):
    for x in np.random.default_rng(n).normal(size=(5, n)):
        assert_allclose(wave_gradient(x), autograd.grad(wave)(x), atol=1e-14)
        assert_allclose(wave_hessian(x), autograd.hessian(wave)(x), atol=1e-14)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_arm_has_the_jacobian_that_autograd_finds(n):
    def tip(angles, lengths):
        return anp.stack([anp.cos(anp.cumsum(angles)), anp.sin(anp.cumsum(angles))]) @ lengths

    for lengths, angles in np.random.default_rng(n).uniform(0.1, 3, (5, 2, n)):
        assert_allclose(arm_jacobian(lengths, angles), autograd.jacobian(tip)(angles, lengths), atol=1e-14)


def test_a_straight_arm_cannot_move_along_itself():
    assert_allclose(arm_jacobian([1, 2, 3], [0, 0, 0]), [[0, 0, 0], [6, 5, 3]])


@pytest.mark.parametrize(
    ("f", "x", "value", "gradient", "hessian"),
    [
        (lambda x: x[0] ** 2 + x[1] ** 2, [1.0, 2.0], 5, [2, 4], [[2, 0], [0, 2]]),
        (lambda x: x[0] * np.sin(x[1]) + 1, [2.0, 0.0], 1, [0, 2], [[0, 1], [1, 0]]),
    ],
)
def test_worked_gradients_and_hessians(f, x, value, gradient, hessian):
    x = np.array(x)
    assert f(x) == value
    assert_allclose(gradref.grad(f)(x), gradient)
    assert_allclose(gradref.jacobian(f)(x), gradient)
    assert_allclose(gradref.jacobian(gradref.grad(f))(x), hessian)


def test_only_a_jacobian_that_is_not_symmetric_shows_the_layout():
    x = np.array([1.0, 2.0])
    assert_allclose(autograd.jacobian(lambda x: anp.array([x[0] + x[1], x[0] - x[1]]))(x), [[1, 1], [1, -1]])
    assert_allclose(autograd.jacobian(three_outputs)(x), [[2, 1], [1, 3], [2, 0]])
    assert_allclose(autograd.hessian(three_outputs)(x), [[[0, 1], [1, 0]], [[0, 0], [0, 0]], [[2, 0], [0, 0]]])


def test_the_directional_derivative_is_not_normalised_and_the_slope_is():
    assert directional_derivative(lambda x: x[::-1], [1, 0], [-1, -1]) == pytest.approx((-1, -0.707106781187))


def test_no_slope_exceeds_the_length_of_the_gradient():
    x, *directions = np.random.default_rng(0).normal(size=(100, 3))
    steepest = np.linalg.norm(wave_gradient(x))
    assert directional_derivative(wave_gradient, x, wave_gradient(x))[1] == pytest.approx(steepest)
    assert all(abs(directional_derivative(wave_gradient, x, 9 * p)[1]) < steepest for p in directions)


@pytest.mark.parametrize("constants", [(1, -1, 1), (5, 3, 4), (-2, 7, 0.5)])
def test_mixed_partials_are_the_iterated_limits(constants):
    with mpmath.workdps(60):
        inner, outer = mpmath.mpf("1e-30"), mpmath.mpf("1e-10")
        limits = [float(counterexample(*p, *constants) / (inner * outer)) for p in ((inner, outer), (outer, inner))]
    assert mixed_partials(*constants) == pytest.approx(limits, rel=1e-14)


@pytest.mark.parametrize(("h", "k", "estimate"), [(1e-4, 1e-4, 0), (1e-8, 1e-3, -1), (1e-3, 1e-8, 1)])
def test_a_stencil_at_the_counterexample_depends_on_its_shape(h, k, estimate):
    corners = sum(i * j * counterexample(i * h, j * k) for i in (1, -1) for j in (1, -1))
    assert corners / (4 * h * k) == pytest.approx(estimate, abs=1e-9)


@pytest.mark.parametrize("t", [-2.0, 0.3])
def test_on_the_axes_the_first_partials_of_the_counterexample_are_linear(t):
    gradient = autograd.grad(lambda z: counterexample(z[0], z[1]))
    assert_allclose([gradient(np.array([0, t]))[0], gradient(np.array([t, 0]))[1]], [-t, t])


def test_away_from_the_origin_the_mixed_partials_agree():
    for x, y in np.random.default_rng(1).normal(size=(5, 2)):
        H = autograd.hessian(lambda z: counterexample(z[0], z[1]))(np.array([x, y]))
        assert_allclose([H[0, 1], H[1, 0]], (x**2 - y**2) * (x**4 + 10 * x**2 * y**2 + y**4) / (x**2 + y**2) ** 3)


@pytest.mark.parametrize(
    ("function", "args", "message"),
    [
        (wave_gradient, ([[1], [2]],), "x has shape \\(2, 1\\); pass a vector"),
        (wave_hessian, ([1, np.nan],), "pass finite numbers"),
        (arm_jacobian, ([1, 2], [1]), "angles has shape .* with n = 2"),
        (directional_derivative, (wave_gradient, [1, 2], [0, 0]), "p is zero"),
        (directional_derivative, (wave, [1, 2], [1, 0]), "gradient has shape"),
        (mixed_partials, (1, 1, 0), "choose c > 0"),
    ],
)
def test_bad_arguments_are_named(function, args, message):
    with pytest.raises(ValueError, match=message):
        function(*args)
