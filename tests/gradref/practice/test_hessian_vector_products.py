"""Products, conjugate gradients, Newton-CG and saliencies against published values, SciPy and the array engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.sparse.linalg import cg

import gradref
from gradref.practice.hessian_vector_products import (
    Node,
    conjugate_gradients,
    diagonal_curvatures,
    newton_cg,
    prune_by_saliency,
    tape_hvp,
)

PRODUCT = (3.14086811361, -2.31278809612)
COS, SIN = np.cos(1.125), np.sin(1.125)
SQUARED_COSINE = [  # cos(x1 + x2**3)**2 at (1, 0.5)
    Node([1], [0.75], [[3.0]]),
    Node([0, 2], [1.0, 1.0], np.zeros((2, 2))),
    Node([3], [-SIN], [[-COS]]),
    Node([4, 4], [COS, COS], [[0.0, 1.0], [1.0, 0.0]]),
]


def recorded(matrix):
    directions = []
    return directions, lambda p: directions.append(p) or matrix @ p


def test_the_reverse_recursion_and_every_nesting_give_the_published_product():
    def f(x):
        return np.cos(x[0] + x[1] ** 3) ** 2

    x, v = np.array([1, 0.5]), np.array([1.0, 2.0])
    assert_allclose(tape_hvp(SQUARED_COSINE, v), PRODUCT, rtol=1e-11)
    assert_allclose(gradref.hvp(f, x, v), PRODUCT, rtol=1e-11)
    assert_allclose(gradref.grad(lambda x: gradref.grad(f)(x) @ v)(x), PRODUCT, rtol=1e-11)
    assert_allclose(gradref.grad(lambda x: gradref.jvp(f, x, v)[1])(x), PRODUCT, rtol=1e-11)


def test_the_forward_recursion_sums_over_the_operands_of_the_child():
    gradients, products = list(np.eye(2)), list(np.zeros((2, 2)))
    for parents, weights, hessian in SQUARED_COSINE:
        incoming = np.array([gradients[i] for i in parents])
        products.append(np.dot(weights, [products[i] for i in parents]) + np.dot(hessian, incoming @ (1, 2)) @ incoming)
        gradients.append(np.dot(weights, incoming))
    assert_allclose(products[-1], PRODUCT, rtol=1e-11)


def test_products_with_the_unit_vectors_give_the_hessian():
    want = [[1.25634724545, 0.942260434084], [0.942260434084, -1.62752426510]]
    assert_allclose([tape_hvp(SQUARED_COSINE, e) for e in np.eye(2)], want, rtol=1e-11)


def test_conjugate_gradients_take_the_published_two_steps():
    matrix = np.array([[4.0, 1.0], [1.0, 3.0]])
    directions, product = recorded(matrix)
    assert_allclose(conjugate_gradients(product, (1, 2), 1e-12), (1 / 11, 7 / 11))
    assert_allclose(directions, [(1, 2), (-7 / 16, 3 / 8)])
    assert_allclose(conjugate_gradients(matrix.dot, (1, 2), 0.5), (1 / 4, 1 / 2))


def test_directions_are_conjugate_and_as_many_as_the_distinct_eigenvalues():
    matrix = np.diag([1.0, 2.0, 7.0, 20.0] * 10)
    directions, product = recorded(matrix)
    conjugate_gradients(product, np.random.default_rng(0).normal(size=40), 1e-9)
    gram = np.array(directions) @ matrix @ np.transpose(directions)
    assert len(directions) == 4
    assert_allclose(gram, np.diag(np.diag(gram)), atol=1e-9)


@pytest.mark.parametrize("tol", [1e-1, 1e-4, 1e-9])
def test_conjugate_gradients_stop_where_scipy_does(tol):
    matrix, b = np.diag(np.linspace(1, 30, 80)), np.random.default_rng(1).normal(size=80)
    assert_allclose(conjugate_gradients(matrix.dot, b, tol), cg(matrix, b, rtol=tol)[0], rtol=1e-9)


def test_indefinite_systems_give_descent_directions():
    rng = np.random.default_rng(2)
    for _ in range(50):
        matrix, b = np.diag(rng.uniform(-1, 4, 6)), rng.normal(size=6)
        assert b @ conjugate_gradients(matrix.dot, b, 1e-8) > 0
    assert_allclose(conjugate_gradients(np.negative, (1, 2), 1e-8), (1, 2))
    assert not conjugate_gradients(np.negative, (0, 0), 1e-8).any()


def test_newton_cg_minimises_rosenbrocks_function():
    x = newton_cg(optimize.rosen, optimize.rosen_der, optimize.rosen_hess_prod, [1.3, 0.7, 0.8, 1.9, 1.2], 1e-9)
    assert_allclose(x, np.ones(5), atol=1e-8)


def test_the_line_search_saves_newton_where_full_steps_diverge():
    def f(x):
        return np.sum(np.sqrt(1 + x**2))

    x = np.array([1.5])
    assert_allclose(x - gradref.grad(f)(x) / gradref.hvp(f, x, np.ones(1)), -(x**3))
    assert abs(newton_cg(f, gradref.grad(f), lambda x, v: gradref.hvp(f, x, v), x, 1e-7)) <= 1e-7


def test_the_diagonal_recursion_is_exact_on_chains_and_drops_cross_terms():
    t = np.tanh(0.3)
    squashed = [[], [(0, 3, 0)], [(1, 1 - t**2, -2 * t * (1 - t**2))], [(2, 2 * (t - 1), 2)]]
    assert diagonal_curvatures([[], [(0, 3, 0)], [(1, 10, 2)]])[0] == 18
    assert diagonal_curvatures(squashed)[0] == pytest.approx(21.8760287625, rel=1e-11)
    assert diagonal_curvatures([[], [(0, 2, 0)], [(0, 3, 0)], [(1, 1, 0), (2, 1, 0)], [(3, 10, 2)]])[0] == 26
    assert gradref.hessian(lambda w: (2 * w + 3 * w) ** 2)(1.0) == 50


def test_pruning_deletes_what_raises_a_separable_loss_least_in_any_units():
    rng = np.random.default_rng(3)
    weights, curvatures, units = rng.normal(size=(2, 4)), *rng.uniform(0.01, 9, (2, 2, 4))
    rises = np.sort(curvatures * weights**2 / 2, axis=None)
    for count in range(9):
        pruned = prune_by_saliency(weights, curvatures, count)
        assert np.sum(curvatures * (pruned - weights) ** 2) / 2 == pytest.approx(rises[:count].sum())
        assert_allclose(prune_by_saliency(weights * units, curvatures / units**2, count), pruned * units)


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda: conjugate_gradients(np.positive, [1], 0), ValueError, "positive tol"),
        (lambda: conjugate_gradients(np.array([[1, 9], [-9, 1]]).dot, [1, 0], 1e-9), RuntimeError, "symmetric"),
        (lambda: newton_cg(np.sum, np.ones_like, np.multiply, [1], 0), ValueError, "positive tolerance"),
        (lambda: newton_cg(np.sum, np.negative, np.multiply, [1], 1e-6), RuntimeError, "check the gradient"),
        (lambda: newton_cg(np.sum, np.ones_like, lambda x, v: v, [1], 1e-6), RuntimeError, "max_steps"),
        (lambda: diagonal_curvatures([]), ValueError, "empty"),
        (lambda: diagonal_curvatures([[(1, 1, 1)], []]), ValueError, "after its parents"),
        (lambda: tape_hvp([Node([1], [1], [[1]])], [1]), ValueError, "after its parents"),
        (lambda: prune_by_saliency([1, 2], [1], 1), ValueError, "one curvature per weight"),
        (lambda: prune_by_saliency([1, 2], [1, 1], 3), ValueError, "from 0 to 2"),
    ],
)
def test_misuse_is_refused_with_the_way_round(misuse, error, words):
    with pytest.raises(error, match=words):
        misuse()
