"""The engine reproduces the values of the course's worked examples."""

import numpy as np
import pytest
from numpy import linalg as la
from numpy.testing import assert_allclose

from gradref.autodiff import grad, hessian, hvp, jacobian, jvp, value_and_grad, vjp

x, b, y, s = map(np.array, [(1, 2), (1, -3), (1, 0, 2), (2, -1)])
A, X, S = np.array([[[2, 1], [-3, 4]], [[2, 1], [3, 4]], [[1, 2], [0, 3]]])
R = np.array([[1, 2], [0, -1], [3, 1]])
B = np.array([[1, 0, 2], [-1, 3, 1]])
W = np.array([[2, 1, 0], [0, 3, -1], [1, 0, 1]])


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-10, atol=1e-12)


def running_example(w):
    return w[1] * np.log(w[0]) + np.sqrt(w[1] * np.log(w[0]))


def weighted(y, R, s):
    return (y - R @ s) @ W @ (y - R @ s)


def with_a_kink(p):
    return np.log(p[0] * p[1] + np.maximum(p[0], 2))


def squared_cosine(x):
    return np.cos(x[0] + x[1] ** 3) ** 2


def recurrent(p):
    h = 0
    for u in (1, -1, 2):
        h = np.tanh(p[0] * h + p[1] * u)
    return h**2 / 2


# function, point, value, gradient, Hessian
EXAMPLES = [
    (lambda x: x[0] ** 2 + x[1] ** 2, x, 5, (2, 4), [[2, 0], [0, 2]]),
    (lambda x: x @ A @ x - b @ x + 5, x, 24, (-1, 17), [[4, -2], [-2, 8]]),
    (lambda x: np.log(x @ A @ x), x, 2.63905732962, (0, 1),
     [[0.285714285714, -0.142857142857], [-0.142857142857, -0.428571428571]]),
    (lambda x: np.log(x @ [[2, 1], [1, 3]] @ x), x, 2.89037175790, (0.444444444444, 0.777777777778),
     [[0.0246913580247, -0.234567901235], [-0.234567901235, -0.271604938272]]),
    (lambda X: np.sum(S * X) - np.log(la.det(X)), X, 14.3905620876, [[0.2, 2.6], [0.2, 2.6]], None),
    (running_example, (2, 3), 3.52146842828, (2.02010125953, 0.933484994993), None),
    (lambda w: w * (w * (w * 3)), 2, 24, 36, None),
    (recurrent, (0.5, 0.3), 0.115366585532, (-0.00402357974305, 0.641161623886), None),
    (lambda x: x[0] * np.sin(x[1]) + 1, (2, 0), 1, (0, 2), [[0, 1], [1, 0]]),
    (lambda t: np.sin(t**2), np.pi / 2, 0.624265952640, -2.45424954115, None),
    (with_a_kink, (3, 2), 2.19722457734, (1 / 3, 1 / 3), None),
    (with_a_kink, (4, 1), 2.07944154168, (0.25, 0.5), None),
    (with_a_kink, (1, 2), 1.38629436112, (0.5, 0.25), None),
    (with_a_kink, (2, 2), 1.79175946923, (5 / 12, 1 / 3), None),  # halfway between 1/3 and 1/2
    (lambda x: np.dot([3, -1], x), x, 1, (3, -1), [[0, 0], [0, 0]]),
    (lambda x: x @ A @ x / 2 + b @ x, x, 2, (1, 4), [[2, -1], [-1, 4]]),
    (lambda x: la.norm(R @ x - y) ** 2, x, 29, (26, 26), [[20, 10], [10, 12]]),
    (la.det, X, 5, [[4, -3], [-1, 2]], None),
    (la.det, [[1, 2], [3, 6]], 0, [[6, -3], [-2, 1]], None),
    (lambda X: np.trace(R @ X @ B), X, 12, [[7, 2], [4, -4]], None),
    (lambda y: weighted(y, R, s), y, 7, (0, -2, -4), [[4, 1, 1], [1, 6, -1], [1, -1, 2]]),
    (lambda R: weighted(y, R, s), R, 7, [[0, 0], [4, -2], [8, -4]], None),
    (lambda s: weighted(y, R, s), s, 7, (12, 2), [[28, 23], [23, 26]]),
    (la.norm, x, 2.23606797750, (0.447213595500, 0.894427191000),
     [[0.357770876400, -0.178885438200], [-0.178885438200, 0.0894427191000]]),
    (lambda x: -np.exp(-x @ x), x, -0.00673794699909, (0.0134758939982, 0.0269517879963),
     [[-0.0134758939982, -0.0539035759927], [-0.0539035759927, -0.0943312579872]]),
    (lambda x: np.cos(x).sum(), x, 0.124155469321, (-0.841470984808, -0.909297426826),
     [[-0.540302305868, 0], [0, 0.416146836547]]),
    (squared_cosine, (1, 0.5), 0.185913188639, (-0.778073196888, -0.583554897666),
     [[1.25634724545, 0.942260434084], [0.942260434084, -1.62752426510]]),
]  # fmt: skip


@pytest.mark.parametrize(("f", "point", "value", "gradient", "second"), EXAMPLES)
def test_value_gradient_and_hessian(f, point, value, gradient, second):
    point = np.array(point)
    directions = np.eye(point.size).reshape(point.size, *point.shape)
    close(value_and_grad(f)(point)[0], value)
    close(grad(f)(point), gradient)
    close([jvp(f, point, v)[1] for v in directions], np.ravel(gradient))
    if second is not None:
        close(hessian(f)(point), second)
        close([hvp(f, point, v) for v in directions], second)


def test_jacobians_and_sweeps():
    def g(x):
        return np.stack([x[0] * x[1], x[0] + 3 * x[1], x[0] ** 2])

    close(jacobian(g)(x), [[2, 1], [1, 3], [2, 0]])
    close(jvp(g, x, [1, -1])[1], (1, -2, 2))
    close(vjp(g, x)[1]([1, 0, 2]), (6, 1))
    close(
        jacobian(lambda x: np.sin(x @ [0.5, -1]) * np.array([1, 2, -3]))(x),
        [[0.0353686008339, -0.0707372016677], [0.0707372016677, -0.141474403335], [-0.106105802502, 0.212211605003]],
    )  # fmt: skip


def test_directional_derivatives():
    E = np.array([[1, 2], [0, -1]])
    close(np.sum(E * hvp(lambda X: np.sum(S * X) - la.slogdet(X)[1], X, E)), 1.04)
    close(jvp(la.inv, X, E)[1], [[0.44, -0.56], [-0.48, 0.52]])
    close(jvp(la.det, X, E)[1], -4)
    close(jvp(np.prod, np.array([1, 0]), [-1, -1])[1], -1)
    close(jvp(lambda p: p[0] * p[1], (3, 2), (1, 5)), (6, 17))
    close(hvp(squared_cosine, np.array([1, 0.5]), [1, 2]), (3.14086811361, -2.31278809612))


def test_perceptron():
    point = [np.array([[0.5, -1], [1, 0.25]]), np.array([[1, 0.5], [-0.5, 2]]), np.array([1, 3])]
    loss, gradient = value_and_grad(lambda p: np.sum((np.tanh(p[1] @ np.tanh(p[0] @ p[2])) - [1, 0]) ** 2))(point)
    close(loss, 3.14035269183)
    close(gradient[0], [[-0.0616496455650, -0.184948936695], [-0.114839739194, -0.344519217582]])
    close(gradient[1], [[2.25438355544, -2.15101437052], [-0.0658345210197, 0.0628158418064]])
    close(gradient[2], (-0.145664561977, 0.0329397107665))


def test_shared_arguments():
    def convolution(p):
        z, k = p
        return np.sum((k[0] * z[:-1] + k[1] * z[1:]) ** 2) / 2

    loss, (z_bar, k_bar) = value_and_grad(convolution)((np.array([1, 2, -1, 3]), np.array([2, -1])))
    close([loss, *k_bar, *z_bar], [25, 15, -20, 0, 10, -15, 5])
    close(grad(lambda t: t**2 * np.sin(t))(1), 2.22324427548)


def test_second_derivatives_of_one_variable():
    close(hessian(lambda w: (3 * w - 1) ** 2)(2), 18)
    close(hessian(lambda w: (np.tanh(3 * w) - 1) ** 2)(0.1), 21.8760287625)
    close(hessian(lambda w: (2 * w + 3 * w) ** 2)(1), 50)
