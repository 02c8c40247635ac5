import math

import autograd
import autograd.numpy as anp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime, minimize_scalar, rosen, rosen_der

from gradref.calculus.gradient_check import check_gradient
from gradref.calculus.numerical_differentiation import (
    best_central_step,
    central_difference_gradient,
    complex_safe_penalty,
    complex_step,
    difference_quotients,
    forward_difference_gradient,
)

POINT = math.pi / 2


def chirp(t):
    return np.sin(t**2)


def tangled(X):
    return anp.sum(anp.sin(X) * anp.exp(anp.sum(X) / X.size)) + anp.log(1 + anp.sum(X**2))


def test_estimates_for_the_sine_of_a_square_have_their_worked_values():
    assert chirp(POINT) == pytest.approx(0.624265952640, abs=1e-12)
    assert_allclose(difference_quotients(chirp, POINT, 0.01), [-2.49265426002, -2.41542959520, -2.45404192761], 1e-11)
    assert difference_quotients(chirp, POINT, 0.005)[2] == pytest.approx(-2.45419764238, abs=1e-11)
    assert complex_step(chirp, POINT, 0.01) == pytest.approx(-2.45445710547, abs=1e-11)
    assert complex_step(chirp, POINT) == pytest.approx(-2.45424954115, abs=1e-11)
    assert chirp(POINT + 0.01j).real == pytest.approx(0.624652197498, abs=1e-12)


def test_errors_have_the_leading_terms_of_taylors_formula():
    value, slope, second, third = map(float, mpmath.diffs(lambda t: mpmath.sin(t**2), POINT, 3))
    h = 1e-3
    errors = np.array([*difference_quotients(chirp, POINT, h), complex_step(chirp, POINT, h)]) - slope
    assert_allclose(errors, [h * second / 2, -h * second / 2, h**2 * third / 6, -(h**2) * third / 6], 1e-3)
    assert chirp(POINT + 1j * h).real - value == pytest.approx(-(h**2) * second / 2, rel=1e-3)


def test_sampling_at_half_steps_quarters_the_central_error():
    assert difference_quotients(math.exp, 0, 0.1)[2] == pytest.approx(1.001667500, abs=1e-9)
    assert difference_quotients(math.exp, 0, 0.05)[2] == pytest.approx(1.000416719, abs=1e-9)


def test_a_central_difference_exists_at_a_kink():
    assert difference_quotients(abs, 0, 1e-3) == (1, -1, 0)


@pytest.mark.parametrize("delta, m3", [(1e-16, 1), (5e-5, 1), (1e-9, 300)])
def test_best_step_minimises_the_bound(delta, m3):
    found = minimize_scalar(lambda t: math.log(m3 * math.exp(2 * t) / 6 + delta / math.exp(t)), bounds=(-30, 5))
    assert_allclose(best_central_step(delta, m3), np.exp([found.x, found.fun]), 1e-4)


@pytest.mark.parametrize(
    "scheme, calls", [(forward_difference_gradient, 101), (central_difference_gradient, 200), (complex_step, 100)]
)
def test_calls_for_a_hundred_variables(scheme, calls):
    points = []
    scheme(lambda x: points.append(x) or x.sum(), np.ones(100))
    assert len(points) == calls


@pytest.mark.parametrize(
    "scheme, error", [(forward_difference_gradient, 1e-6), (central_difference_gradient, 1e-8), (complex_step, 1e-14)]
)
@pytest.mark.parametrize("shape", [(), (1,), (5,), (2, 3)])
def test_gradients_of_any_shape_agree_with_autograd(scheme, error, shape):
    for seed in range(5):
        X = np.random.default_rng(seed).normal(size=shape)
        assert np.shape(scheme(tangled, X)) == shape
        assert_allclose(scheme(tangled, X), autograd.grad(tangled)(X), rtol=0, atol=error)


def test_forward_differences_agree_with_scipy_and_accept_integers():
    assert_allclose(forward_difference_gradient(rosen, [1, 2, -1], 1e-3), approx_fprime([1.0, 2, -1], rosen, 1e-3))


@pytest.mark.parametrize("scheme", [forward_difference_gradient, central_difference_gradient])
def test_default_steps_grow_with_the_point_and_survive_a_function_that_writes_to_it(scheme):
    def squares(x):
        x *= x
        return x.sum()

    x = np.array([1e12, -3e12])
    assert_allclose(scheme(squares, x), [2e12, -6e12], 1e-6)
    assert x.tolist() == [1e12, -3e12]


def test_the_complex_step_fails_on_operations_that_are_not_analytic():
    assert abs(-2 + 1e-20j).imag == np.linalg.norm([3 + 1e-20j, 4]).imag == 0
    for f, x in ((abs, -2), (np.linalg.norm, [3, 4])):
        with pytest.raises(ValueError, match="dropped the step"):
            complex_step(f, x)
    with pytest.raises(TypeError):
        max(1 + 1e-20j, 2)


def test_the_repaired_penalty_has_the_right_value_and_gradient():
    assert complex_safe_penalty(np.array([3.0, -4])) == 12
    assert_allclose(complex_step(complex_safe_penalty, [3, -4]), [1.6, -1.8], 1e-15)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: difference_quotients(chirp, 1, 0), "positive"),
        (lambda: difference_quotients(chirp, 1e9, 1e-8), "lost in rounding"),
        (lambda: difference_quotients(chirp, [1, 2], 0.1), "one number"),
        (lambda: forward_difference_gradient(chirp, [1, 2]), "returns one number"),
        (lambda: forward_difference_gradient(lambda x: None, [1, 2]), "returns one number"),
        (lambda: forward_difference_gradient(rosen, [1, math.nan]), "finite numbers"),
        (lambda: central_difference_gradient(lambda t: t if t > 0 else math.nan, 1e-9), "one step from it"),
        (lambda: complex_step(chirp, 1j), "real point"),
        (lambda: best_central_step(1e-16, 0), "positive"),
        (lambda: check_gradient(rosen, np.ones((2, 1)), [1, 2]), r"of shape \(2,\)"),
        (lambda: check_gradient(lambda x: math.inf, [0], [1]), "real and finite"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("value_unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize("point_unit", [1e-9, 1, 1e9])
def test_checker_passes_right_gradients_and_finds_one_slip_in_any_units(value_unit, point_unit):
    def f(X):
        return value_unit * tangled(X / point_unit)

    for seed in range(4):
        X = point_unit * np.random.default_rng(seed).normal(size=(2, 3))
        claim = autograd.grad(f)(X)
        assert check_gradient(f, claim, X)
        claim[1, 2] *= 1.0001
        report = check_gradient(f, claim, X)
        assert not report and report.wrong == [(1, 2)] and "[1, 2]" in report.message


def test_checker_puts_the_worst_entry_first_and_counts_its_calls():
    points = []
    x = np.array([0.5, -1.2, 2, 0.3])
    report = check_gradient(lambda x: points.append(x) or rosen(x), rosen_der(x) * [1.001, 1, -1, np.nan], x)
    assert report.wrong == [(3,), (2,), (0,)]
    assert report.nfev == len(points) <= 1 + 10 * len(x)
    assert (abs(report.estimate - rosen_der(x)) <= report.uncertainty).all()


@pytest.mark.parametrize(
    "f, x, gradient",
    [
        (rosen, [1, 1, 1], [0, 0, 0]),
        (lambda x: 1 + x[0] ** 3, [0, 5], [0, 0]),
        (lambda x: 0, [0], [0]),
        (math.log, 1e-12, 1e12),
        (math.exp, 1e-30, 1),
        (math.exp, 700, math.exp(700)),
        (lambda t: math.sin(1e6 * t), 0.3, 1e6 * math.cos(3e5)),
        (abs, 1e-7, 1),
    ],
)
def test_checker_decides_at_stationary_points_near_edges_and_on_fast_oscillations(f, x, gradient):
    assert check_gradient(f, gradient, x)
    assert check_gradient(f, np.multiply(gradient, 1.001) + 1e-3, x).wrong


@pytest.mark.parametrize(
    "f, x, gradient",
    [
        (abs, 0, 0),
        (abs, 0, 1),
        (lambda t: 1e18 + t, 1, 1),
        (math.sqrt, 0, 1),
        (lambda t: round(t * t, 4), 1.234, 2.468),
    ],
)
def test_checker_admits_when_differences_cannot_tell(f, x, gradient):
    report = check_gradient(f, gradient, x)
    assert not report and not report.wrong and report.undecided == [()]


def test_checker_does_not_blame_a_right_gradient_for_noise_in_the_values():
    for seed in range(30):
        x = np.random.default_rng(seed).normal(size=5)
        assert not check_gradient(lambda x: np.float32(rosen(x)), rosen_der, x).wrong
        assert not check_gradient(lambda x: rosen(x) + 1e10 - 1e10, rosen_der, x).wrong
