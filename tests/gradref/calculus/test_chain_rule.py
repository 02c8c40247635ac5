import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gradref
from gradref.calculus.chain_rule import (
    grad_cosine_sum,
    grad_gaussian_well,
    grad_norm,
    hessian_cosine_sum,
    hessian_gaussian_well,
    hessian_log_quadratic,
    hessian_norm,
    hessian_quadratic,
    logdet_second_differential,
    logistic_gradient,
    logistic_hessian,
    two_layer_jacobian,
    weighted_residual_gradients,
)

x, y, s = np.array([1.0, 2]), np.array([1.0, 0, 2]), np.array([2.0, -1])
A, X, E = np.array([[[2.0, 1], [-3, 4]], [[2, 1], [3, 4]], [[1, 2], [0, -1]]])
R, W = np.array([[1.0, 2], [0, -1], [3, 1]]), np.array([[2.0, 1, 0], [0, 3, -1], [1, 0, 1]])


@pytest.mark.parametrize(
    "function, args, value",
    [
        (grad_norm, [x], [0.447213595500, 0.894427191000]),
        (hessian_norm, [x], [[0.357770876400, -0.178885438200], [-0.178885438200, 0.0894427191000]]),
        (grad_gaussian_well, [x], [0.0134758939982, 0.0269517879963]),
        (hessian_gaussian_well, [x], [[-0.0134758939982, -0.0539035759927], [-0.0539035759927, -0.0943312579872]]),
        (grad_cosine_sum, [np.eye(2), x], [-0.841470984808, -0.909297426826]),
        (hessian_cosine_sum, [np.eye(2), x], [[-0.540302305868, 0], [0, 0.416146836547]]),
        (hessian_quadratic, [0 * A], [[0, 0], [0, 0]]),
        (hessian_quadratic, [A], [[4, -2], [-2, 8]]),
        (hessian_quadratic, [A / 2], [[2, -1], [-1, 4]]),
        (hessian_quadratic, [np.eye(3), R], [[20, 10], [10, 12]]),
        (hessian_quadratic, [W], [[4, 1, 1], [1, 6, -1], [1, -1, 2]]),
        (hessian_quadratic, [W, R], [[28, 23], [23, 26]]),
        (hessian_log_quadratic, [A, x], [[0.285714285714, -0.142857142857], [-0.142857142857, -0.428571428571]]),
        (
            hessian_log_quadratic,
            [[[2, 1], [1, 3]], x],
            [[0.0246913580247, -0.234567901235], [-0.234567901235, -0.271604938272]],
        ),
        (logdet_second_differential, [X, E, E], 1.04),
    ],
)
def test_worked_values(function, args, value):
    assert_allclose(function(*args), value, rtol=1e-11)


@pytest.mark.parametrize(
    "f, value, gradient, hessian",
    [
        (np.linalg.norm, 2.23606797750, grad_norm(x), hessian_norm(x)),
        (lambda x: -np.exp(-x @ x), -0.00673794699909, grad_gaussian_well(x), hessian_gaussian_well(x)),
        (lambda x: np.sum(np.cos(x)), 0.124155469321, grad_cosine_sum(np.eye(2), x), hessian_cosine_sum(np.eye(2), x)),
        (lambda x: np.array([3.0, -1]) @ x, 1, [3, -1], np.zeros((2, 2))),
    ],
)
def test_worked_functions_have_their_values_and_automatic_differentiation_agrees(f, value, gradient, hessian):
    assert_allclose(f(x), value, rtol=1e-11)
    assert_allclose(gradref.grad(f)(x), gradient, rtol=1e-13)
    assert_allclose(gradref.hessian(f)(x), hessian, rtol=1e-13)


def test_the_inner_jacobians_of_the_worked_chains():
    assert_allclose(gradref.jacobian(lambda x: R @ x - y)(x), R)
    assert_allclose(gradref.jacobian(np.cos)(x), np.diag([-0.841470984808, -0.909297426826]), rtol=1e-11)


def test_weighted_residual_has_its_worked_gradients_and_not_the_symmetric_shortcut():
    by_y, by_A, by_s = weighted_residual_gradients(W, y, R, s)
    assert (by_y.tolist(), by_A.tolist(), by_s.tolist()) == ([0, -2, -4], [[0, 0], [4, -2], [8, -4]], [12, 2])
    r = y - R @ s
    assert (r.tolist(), r @ W @ r, (2 * W @ r).tolist()) == ([1, -1, -3], 7, [2, 0, -4])


def test_least_squares_is_the_outer_gradient_carried_back():
    by_y, _, by_s = weighted_residual_gradients(np.eye(3), y, R, x)
    assert ((-by_y).tolist(), by_s.tolist()) == ([8, -4, 6], [26, 26])


def logistic_loss(X, y, lam, w):
    p = 1 / (1 + anp.exp(-X @ w))
    return -anp.mean(y * anp.log(p) + (1 - y) * anp.log(1 - p)) + lam * anp.sum(w**2) / 2


@pytest.mark.parametrize("m, n", [(1, 1), (3, 3), (5, 2), (2, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_every_derivative_agrees_with_autograd(m, n, seed):
    rng = np.random.default_rng(seed)
    A, B, W, x, y = (rng.normal(size=shape) for shape in ((m, n), (3, m), (m, m), n, m))
    P, dP1, dP2 = rng.normal(size=(3, n, n))
    P += 2 * np.linalg.norm(P) * np.eye(n)
    labels = (y > 0) * 1.0

    def agree(got, want):
        assert_allclose(got, want, rtol=1e-10, atol=1e-13)

    for f, gradient, hessian, constants in [
        (anp.linalg.norm, grad_norm, hessian_norm, ()),
        (lambda x: -anp.exp(-x @ x), grad_gaussian_well, hessian_gaussian_well, ()),
        (lambda A, x: anp.sum(anp.cos(A @ x)), grad_cosine_sum, hessian_cosine_sum, (A,)),
        (logistic_loss, logistic_gradient, logistic_hessian, (A, labels, 0.3)),
    ]:
        agree(gradient(*constants, x), autograd.grad(f, len(constants))(*constants, x))
        agree(hessian(*constants, x), autograd.hessian(f, len(constants))(*constants, x))

    def misfit(y, A, s):
        return (y - A @ s) @ W @ (y - A @ s)

    for got, want in zip(weighted_residual_gradients(W, y, A, x), autograd.grad(misfit, (0, 1, 2))(y, A, x)):
        agree(got, want)
    agree(hessian_quadratic(W, A), autograd.hessian(misfit, 2)(y, A, x))
    agree(two_layer_jacobian(A, B, x), autograd.jacobian(lambda x: anp.tanh(B @ anp.tanh(A @ x)))(x))
    agree(hessian_log_quadratic(P, x), autograd.hessian(lambda x: anp.log(x @ P @ x))(x))
    mixed = autograd.hessian(lambda t: -anp.log(anp.linalg.det(P + t[0] * dP1 + t[1] * dP2)))(np.zeros(2))
    agree(logdet_second_differential(P, dP1, dP2), mixed[0, 1])


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_norm_has_a_gradient_where_its_square_is_no_float(scale):
    assert_allclose(grad_norm([3 * scale, -4 * scale]), [0.6, -0.8])


@pytest.mark.filterwarnings("error")
def test_logistic_derivatives_survive_large_scores():
    assert logistic_gradient([[1000], [-1000]], [0, 0], 0, [1]) == [500]
    assert logistic_hessian([[1000], [-1000]], [0, 0], 0, [1]) == [[0]]
    assert_allclose(logistic_hessian([[1]], [1], 0, [100]), [[np.exp(-100)]])


@pytest.mark.parametrize(
    "function, args, message",
    [
        (grad_norm, [[0, 0]], "kink"),
        (two_layer_jacobian, [R, R, x], "B has shape"),
        (hessian_log_quadratic, [-A, x], "not positive"),
        (logdet_second_differential, [E, X, X], "not positive"),
        (logistic_gradient, [R, [1, -1, 1], 0, x], "labels of -1 and 1"),
        (logistic_gradient, [np.zeros((0, 2)), [], 0, x], "no rows"),
        (logistic_hessian, [R, [1, 0, 1], -1, x], "lam is -1"),
    ],
)
def test_bad_input_is_named(function, args, message):
    with pytest.raises(ValueError, match=message):
        function(*args)
