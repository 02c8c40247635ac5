import autograd
import autograd.numpy as anp
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from gradref.calculus.matrix_differentials import (
    grad_det,
    grad_least_squares,
    grad_log_quadratic,
    grad_logdet,
    grad_quadratic,
    grad_trace_product,
    gram_inverse_differential,
    inverse_differential,
)

x, b, y = np.array([1.0, 2]), np.array([1.0, -3]), np.array([1.0, 0, 2])
A, X, S, E = np.array([[[2.0, 1], [-3, 4]], [[2, 1], [3, 4]], [[1, 2], [0, 3]], [[1, 2], [0, -1]]])
R, B = np.array([[1.0, 2], [0, -1], [3, 1]]), np.array([[1.0, 0, 2], [-1, 3, 1]])
SYMMETRIC = np.array([[2.0, 1], [1, 3]])


def quadratic(A, b, x):
    return x @ A @ x - b @ x + 5


def least_squares(A, b, x):
    return anp.sum((A @ x - b) ** 2)


def log_quadratic(A, x):
    return anp.log(x @ A @ x)


def trace_product(A, X, B):
    return anp.trace(A @ X @ B)


def logdet(S, X):
    return anp.sum(S * X) - anp.log(anp.linalg.det(X))


def agree(got, want):
    assert_allclose(got, want, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(
    ("f", "gradient", "args", "value", "want"),
    [
        (quadratic, grad_quadratic, (A, b, x), 24, [-1, 17]),
        (quadratic, grad_quadratic, (A / 2, -b, x), 2 + 5, [1, 4]),
        (quadratic, grad_quadratic, (0 * A, -np.array([3, -1]), x), 1 + 5, [3, -1]),
        (least_squares, grad_least_squares, (R, y, x), 29, [26, 26]),
        (log_quadratic, grad_log_quadratic, (A, x), 2.63905732962, [0, 1]),
        (log_quadratic, grad_log_quadratic, (SYMMETRIC, x), 2.89037175790, [0.444444444444, 0.777777777778]),
        (trace_product, grad_trace_product, (R, X, B), 12, [[7, 2], [4, -4]]),
        (np.linalg.det, grad_det, (X,), 5, [[4, -3], [-1, 2]]),
        (np.linalg.det, grad_det, ([[1, 2], [3, 6]],), 0, [[6, -3], [-2, 1]]),
        (logdet, grad_logdet, (S, X), 14.3905620876, [[0.2, 2.6], [0.2, 2.6]]),
    ],
)
def test_worked_values(f, gradient, args, value, want):
    agree(f(*args), value)
    agree(gradient(*args), want)


def test_worked_differentials():
    agree(inverse_differential(X, E), [[0.44, -0.56], [-0.48, 0.52]])
    agree(np.vdot(grad_det(X), E), -4)
    agree(np.vdot(-inverse_differential(X, E).T, E), 1.04)  # the second differential of −ln det X


def test_the_symmetric_shortcuts_hold_only_for_symmetric_matrices():
    agree(grad_log_quadratic(SYMMETRIC, x), 2 * SYMMETRIC @ x / (x @ SYMMETRIC @ x))
    agree(2 * A @ x / (x @ A @ x) - grad_log_quadratic(A, x), [4 / 7, 5 / 7 - 1])
    agree(grad_logdet(S, SYMMETRIC), S - np.linalg.inv(SYMMETRIC))
    agree(S - np.linalg.inv(X) - grad_logdet(S, X), [[0, -0.4], [0.4, 0]])


@pytest.mark.parametrize(("m", "n"), [(1, 1), (3, 2), (4, 4), (7, 5)])
def test_each_derivative_is_the_one_that_autograd_finds(m, n):
    rng = np.random.default_rng(m)
    for _ in range(5):
        square, other = rng.normal(size=(2, n, n)) / 2 + n * np.eye(n) + np.eye(n)
        (tall, step), (v, w), target = rng.normal(size=(2, m, n)), rng.normal(size=(2, n)), rng.normal(size=m)
        tall += 3 * np.eye(m, n)
        for f, gradient, args, variable in [
            (quadratic, grad_quadratic, (square, w, v), 2),
            (least_squares, grad_least_squares, (tall, target, v), 2),
            (least_squares, grad_least_squares, (tall.T, v, target), 2),
            (log_quadratic, grad_log_quadratic, (square, v), 1),
            (trace_product, grad_trace_product, (step.T, tall, other), 1),
            (anp.linalg.det, grad_det, (-square,), 0),
            (logdet, grad_logdet, (other, square), 1),
        ]:
            agree(gradient(*args), autograd.grad(f, variable)(*args))
        for F, differential, at, along in [
            (anp.linalg.inv, inverse_differential, square, other),
            (lambda X: anp.linalg.inv(X.T @ X), gram_inverse_differential, tall, step),
        ]:
            agree(differential(at, along), np.tensordot(autograd.jacobian(F)(at), along))


@pytest.mark.parametrize("rank", range(5))
def test_the_gradient_of_the_determinant_is_the_cofactors_at_every_rank(rank):
    left, right = np.random.default_rng(rank).integers(-2, 3, (2, 4, rank))
    matrix = left @ right.T
    agree(grad_det(matrix), np.array(sympy.Matrix(matrix).cofactor_matrix(), float))


def test_a_singular_matrix_has_a_gradient_that_autograd_cannot_find():
    singular = np.array([[1.0, 2], [2, 4]])
    agree(grad_det(singular), [[4, -2], [-2, 1]])
    with pytest.raises(np.linalg.LinAlgError):
        autograd.grad(anp.linalg.det)(singular)


def test_the_logarithm_needs_no_definite_matrix():
    agree(grad_log_quadratic([[1, 3], [0, -2]], [2, 1]), [7 / 8, 2 / 8])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_logarithms_survive_where_their_arguments_leave_the_floats(scale):
    agree(scale * grad_log_quadratic(A, scale * x), [0, 1])
    agree(scale * grad_logdet(S / scale, scale * X), grad_logdet(S, X))


@pytest.mark.parametrize(
    ("function", "args", "message"),
    [
        (grad_quadratic, (R, b, x), "A has shape \\(3, 2\\); pass a matrix of size n by n"),
        (grad_quadratic, (A, b[:, None], x), "b has shape \\(2, 1\\); pass a vector of length n, with n = 2"),
        (grad_quadratic, (A, b, 1j * x), "x is complex"),
        (grad_least_squares, (R, b, x), "with m = 3"),
        (grad_trace_product, (R, X, R), "B has shape .* with n = 2, with p = 3"),
        (grad_log_quadratic, (-A, x), "not positive"),
        (grad_log_quadratic, (A, 0 * x), "not positive"),
        (grad_logdet, (S, E), "det X is not positive"),
        (inverse_differential, (0 * X, E), "singular"),
        (gram_inverse_differential, (B, B), "dependent"),
    ],
)
def test_bad_arguments_are_named(function, args, message):
    with pytest.raises(ValueError, match=message):
        function(*args)
