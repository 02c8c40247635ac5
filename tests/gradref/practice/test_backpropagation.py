"""The explicit backward passes against autograd, SciPy and worked values."""

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from gradref.practice.backpropagation import (
    adversarial_example,
    backprop_through_time,
    convolution_backward,
    network_backward,
    network_forward,
    recurrence_sensitivity,
)

A1, A2 = np.array([[0.5, -1], [1, 0.25]]), np.array([[1, 0.5], [-0.5, 2]])
PERCEPTRON = [(A1.T, np.zeros(2)), (A2.T, np.zeros(2))]


def perceptron():
    values = network_forward(PERCEPTRON, [[1, 3]])
    return values, *network_backward(PERCEPTRON, values, 2 * (values[-1] - [1, 0]))


def test_perceptron_has_the_worked_loss_and_gradients():
    values, ((W1_bar, _), (W2_bar, _)), x_bar = perceptron()
    assert_allclose(np.sum((values[-1] - [1, 0]) ** 2), 3.14035269183, rtol=1e-11)
    assert_allclose(W2_bar.T, [[2.25438355544, -2.15101437052], [-0.0658345210197, 0.0628158418064]], rtol=1e-10)
    assert_allclose(W1_bar.T, [[-0.0616496455650, -0.184948936695], [-0.114839739194, -0.344519217582]], rtol=1e-10)
    assert_allclose(x_bar, [[-0.145664561977, 0.0329397107665]], rtol=1e-10)


def test_leaving_out_a_layers_own_slope_gives_the_number_in_the_lesson():
    values, ((W1_bar, _), _), _ = perceptron()
    assert_allclose(W1_bar[0, 0] / (1 - values[1][0, 0] ** 2), -2.31833, rtol=1e-5)


@pytest.mark.parametrize(("batch", "widths"), [(5, [2, 3, 4]), (1, [3, 1]), (3, [3, 3, 3, 3]), (2, [1, 4, 1, 5])])
def test_batched_gradients_agree_with_autograd_in_shape_and_value(batch, widths):
    rng = np.random.default_rng(batch)
    layers = [(rng.normal(size=(a, b)), rng.normal(size=b)) for a, b in zip(widths, widths[1:])]
    X, bar = rng.normal(size=(batch, widths[0])), rng.normal(size=(batch, widths[-1]))

    def loss(layers, V):
        for W, b in layers:
            V = anp.tanh(V @ W + b)
        return anp.sum(V * bar)

    gradients, X_bar = network_backward(layers, network_forward(layers, X), bar)
    want, want_X = autograd.grad(loss, (0, 1))(layers, X)
    for got, right in zip([*sum(gradients, ()), X_bar], [*sum(want, ()), want_X], strict=True):
        assert_allclose(got, right, atol=1e-13, strict=True)


def test_a_network_of_zeros_has_a_gradient_only_in_its_last_bias():
    layers = [(np.zeros((2, 3)), np.zeros(3)), (np.zeros((3, 1)), np.zeros(1))]
    gradients, _ = network_backward(layers, network_forward(layers, [[1, 2]]), [[1]])
    assert [part.any() for pair in gradients for part in pair] == [False, False, False, True]


def test_adversarial_example_solves_the_linear_program():
    rng = np.random.default_rng(0)
    x, slopes = rng.uniform(size=20), rng.normal(size=20)
    best = linprog(-slopes, bounds=[(max(0, pixel - 0.3), min(1, pixel + 0.3)) for pixel in x]).x
    assert_allclose(adversarial_example(lambda _: slopes, x, 0.3), best)


def test_convolution_has_the_worked_adjoints():
    z_bar, k_bar = convolution_backward(np.array([1, 2, -1, 3]), np.array([2, -1]), np.array([0, 5, -5]))
    assert (z_bar.tolist(), k_bar.tolist()) == ([0, 10, -15, 5], [15, -20])


@pytest.mark.parametrize(("n", "m"), [(9, 3), (4, 1), (4, 4), (7, 6)])
def test_convolution_agrees_with_autograd(n, m):
    rng = np.random.default_rng(m)
    z, k, bar = rng.normal(size=n), rng.normal(size=m), rng.normal(size=n - m + 1)
    want = autograd.grad(lambda z, k: sum(bar[i] * (k @ z[i : i + m]) for i in range(len(bar))), (0, 1))(z, k)
    for got, right in zip(convolution_backward(z, k, bar), want):
        assert_allclose(got, right, strict=True)


def test_a_shared_argument_gets_the_sum_of_its_shares():
    def step(x, w):  # the second step multiplies w² by sin w
        factor, slope = (w**2, 2 * w) if x[0] == 0 else (np.sin(w), np.cos(w))
        return np.array([1, x[1] * factor[0]]), np.diag([0, factor[0]]), np.array([[0], x[1] * slope])

    assert_allclose(recurrence_sensitivity(step, np.array([0, 1]), np.ones(1), 2)[1], 2.22324427548, rtol=1e-11)


def test_sensitivity_of_a_fixed_start_begins_at_zero():
    def step(x, w):
        return w * x, np.diag(w), np.diag(x)

    assert [recurrence_sensitivity(step, np.array([3]), np.array([2]), t).item() for t in range(4)] == [0, 3, 12, 36]


def test_sensitivity_agrees_with_autograd():
    rng = np.random.default_rng(1)
    M, K, x0, w = rng.normal(size=(3, 3)), rng.normal(size=(3, 2)), rng.normal(size=3), rng.normal(size=2)

    def g(x, w):
        return anp.sin(M @ x) * (K @ w)

    def step(x, w):
        return g(x, w), autograd.jacobian(g, 0)(x, w), autograd.jacobian(g, 1)(x, w)

    assert_allclose(recurrence_sensitivity(step, x0, w, 3), autograd.jacobian(lambda w: g(g(g(x0, w), w), w))(w))


def test_recurrent_layer_has_the_worked_gradients():
    args = [np.array(entries) for entries in ([[0.5]], [[0.3]], [0], [[1], [-1], [2]], [0])]
    assert_allclose(np.ravel(backprop_through_time(*args)), [-0.00402357974305, 0.641161623886], rtol=1e-10)


def test_recurrent_layer_unrolls_into_a_network_whose_shares_add_up():
    inputs = [1, -1, 2]
    layers = [(np.array([[0.5]]), np.array([0.3 * u])) for u in inputs]
    values = network_forward(layers, [[0]])
    W_bars, b_bars = zip(*network_backward(layers, values, values[-1])[0])
    assert_allclose(values[-1] ** 2 / 2, 0.115366585532, rtol=1e-11)
    assert_allclose([np.sum(W_bars), np.ravel(b_bars) @ inputs], [-0.00402357974305, 0.641161623886], rtol=1e-10)


@pytest.mark.parametrize("steps", [1, 7])
def test_backpropagation_through_time_agrees_with_autograd(steps):
    rng = np.random.default_rng(steps)
    A, C, h0, inputs, target = (rng.normal(size=shape) / 2 for shape in [(3, 3), (3, 2), 3, (steps, 2), 3])

    def loss(A, C):
        h = h0
        for u in inputs:
            h = anp.tanh(A @ h + C @ u)
        return anp.sum((h - target) ** 2) / 2

    for got, right in zip(backprop_through_time(A, C, h0, inputs, target), autograd.grad(loss, (0, 1))(A, C)):
        assert_allclose(got, right, strict=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: network_forward(PERCEPTRON, [1, 3]), "a row for each example"),
        (lambda: network_forward([(np.ones((3, 2)), np.ones(3))], [[1, 3]]), "inputs by outputs"),
        (lambda: network_backward(PERCEPTRON, perceptron()[0][1:], [[1, 1]]), "include the input"),
        (lambda: network_backward(PERCEPTRON, perceptron()[0], [1, 1]), "like the network's output"),
        (lambda: adversarial_example(np.sin, [0.5], -1), "at least 0"),
        (lambda: adversarial_example(np.sin, [255], 0.1), "scale the image"),
        (lambda: convolution_backward(np.ones(2), np.ones(4), np.ones(3)), "signal first"),
        (lambda: convolution_backward(np.ones(4), np.ones(2), np.ones(4)), "each position"),
        (lambda: recurrence_sensitivity(lambda x, w: (x, np.eye(2), x), np.ones(2), np.ones(1), 1), "by parameters"),
        (lambda: backprop_through_time(A1, A2, np.ones(2), np.ones((2, 5)), np.ones(2)), "a row for each step"),
    ],
)
def test_bad_input_is_refused_with_the_fix(call, message):
    with pytest.raises(ValueError, match=message):
        call()
