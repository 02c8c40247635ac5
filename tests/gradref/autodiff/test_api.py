"""Trees, Jacobian layout, bad calls, checkpoints and user primitives."""

import subprocess
import sys
from collections import namedtuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.special import expit

from gradref.autodiff import checkpoint, grad, hessian, hvp, jacobian, jvp, primitive, value_and_grad, vjp
from support.memory import peak

X = np.array([1.0, 2.0, 3.0])
Layer = namedtuple("Layer", "w b")


def test_gradient_has_the_containers_of_its_variable():
    x = {"layers": [Layer(X, 2)], "unused": (np.ones((2, 1)), [])}
    value, gradient = value_and_grad(lambda p, k, *, c: k * p["layers"][0].w.sum() * p["layers"][0].b + c)(x, 10, c=1)
    assert value == 121
    assert_equal(gradient, {"layers": [Layer([20, 20, 20], 60)], "unused": (np.zeros((2, 1)), [])})
    assert isinstance(gradient["layers"][0], Layer) and isinstance(gradient["layers"][0].b, float)


def test_trees_as_results_and_dicts_matched_by_key():
    def f(p):
        product = p["a"] * p["b"]
        return {"twice": [product, product], "constant": 7}

    x = {"a": 2, "b": 3}
    assert jvp(f, x, {"b": 0, "a": 1}) == ({"twice": [6, 6], "constant": 7}, {"twice": [3, 3], "constant": 0})
    assert vjp(f, x)[1]({"constant": 5, "twice": [1, 10]}) == {"a": 33, "b": 22}


@pytest.mark.parametrize(("rows", "sweeps"), [(1, ["vjp"] * 3), (2, ["vjp"] * 6), (5, ["jvp"] * 6)])
def test_jacobian_is_outputs_by_inputs_and_takes_the_cheaper_mode(rows, sweeps):
    a, seen = np.arange(2.0 * rows).reshape(rows, 2), []
    spy = primitive(np.copy, jvp=lambda t, *_: seen.append("jvp") or t, vjp=lambda g, *_: seen.append("vjp") or g)
    result = jacobian(lambda x: a @ spy(x))(np.ones((2, 3)))
    assert_array_equal(result, np.einsum("ik,jl->ijkl", a, np.eye(3)), strict=True)
    assert seen == sweeps


@pytest.mark.parametrize("wrap", [lambda f: f, checkpoint])
def test_a_jacobian_by_columns_is_that_of_one_call(wrap):
    draws = iter([2.0, 3.0, 5.0])
    result = jacobian(wrap(lambda x: next(draws) * np.ones(4) * np.sum(x * x)))(X)
    assert_array_equal(result, np.tile(4 * X, (4, 1)))


def test_a_primitive_may_have_one_mode_only():
    double = primitive(lambda x: 2 * x, vjp=lambda g, out, x: 2 * g)
    assert grad(double)(1.0) == 2
    with pytest.raises(TypeError, match="no jvp rule"):
        jvp(double, 1.0, 1.0)


def test_jacobian_and_hessian_of_trees():
    assert_equal(jacobian(lambda p: [p[0] * X, p[0] * p[1]])((2, 5)), [(X, np.zeros(3)), (5, 2)])
    blocks = hessian(lambda p: p["s"] ** 2 * p["x"].sum())({"s": 2, "x": X})
    assert_equal(blocks, {"s": {"s": 12, "x": [4, 4, 4]}, "x": {"s": [4, 4, 4], "x": np.zeros((3, 3))}})
    assert jacobian(lambda x: x[:0])(X).shape == (0, 3)


def test_transformations_can_be_differentiated():
    assert_allclose(grad(lambda x: np.trace(hessian(lambda x: np.sum(x**4))(x)))(X), 24 * X)
    assert_allclose(jacobian(jacobian(lambda t: t**3 * X))(2.0), 12 * X)
    assert_allclose(grad(lambda v: hvp(lambda x: np.sum(x**3), X, v).sum())(X), 6 * X)
    assert_allclose(jacobian(vjp(np.square, X)[1])(X), np.diag(2 * X))


def test_hvp_forms_no_hessian():
    x = np.linspace(0, 1, 200_000)  # a Hessian would take 320 GB
    assert_allclose(hvp(lambda x: np.sum(x**3), x, np.ones_like(x)), 6 * x)


def test_traced_values_can_be_printed():
    lines = []
    grad(grad(lambda x: lines.append(f"{x:.2f} {x!r}") or x))(1.5)
    assert lines == ["1.50 Tracer(1.5)"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: grad(np.sin)(X), ValueError, r"shape \(3,\).*jacobian"),
        (lambda: grad(lambda x: (x, x))(1.0), ValueError, "tuple"),
        (lambda: grad(lambda x: None)(1.0), TypeError, "return statement"),
        (lambda: grad(np.sum)(X * 1j), TypeError, "complex"),
        (lambda: grad(np.sum)("1.5"), TypeError, "str"),
        (lambda: jvp(np.sin, X, 1.0), ValueError, r"shape \(\) where \(3,\)"),
        (lambda: jvp(sum, [1, 2], [1]), ValueError, "2 items"),
        (lambda: jvp(len, {"a": 1}, {"b": 1}), ValueError, "keys"),
        (lambda: vjp(np.sin, X)[1](np.ones((3, 1))), ValueError, r"shape \(3, 1\)"),
    ],
)
def test_bad_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_imports_only_numpy_and_the_standard_library():
    script = (
        "import sys, numpy; before = set(sys.modules); import gradref.autodiff;"
        "print(*{m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names - {'numpy'})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["gradref"]


def deep(h, fans, wrap):
    """Apply prod(fans) sines, grouped into a tree with `wrap` around each group."""
    for _ in range(fans[0]):
        h = wrap(deep)(h, fans[1:], wrap) if fans[1:] else np.sin(h)
    return h


@pytest.mark.parametrize("derivative", [lambda f, x: grad(f)(x), lambda f, x: hvp(f, x, x)], ids=["grad", "hvp"])
def test_checkpoints_save_memory_and_nested_ones_save_more(derivative):
    x = np.linspace(0, 1, 10_000)
    stored, flat, nested = (
        peak(lambda fans=fans, wrap=wrap: derivative(lambda x: deep(x, fans, wrap).sum(), x))
        for fans, wrap in [([20, 20], lambda f: f), ([20, 20], checkpoint), ([4, 4, 5, 5], checkpoint)]
    )
    assert flat < stored / 5
    assert nested < 0.75 * flat


def test_checkpoint_with_closures_loop_variables_and_random_numbers():
    def loss(weights, wrap):
        rng, h = np.random.default_rng(0), X
        for w in weights:
            h = wrap(lambda h: np.tanh(h @ w) * rng.normal(size=3))(h)  # noqa: B023
        return h.sum()

    weights = list(np.random.default_rng(1).normal(size=(4, 3, 3)))
    expected = grad(loss)(weights, lambda f: f)
    pullback = vjp(lambda weights: loss(weights, checkpoint), weights)[1]
    assert_equal([pullback(1.0), pullback(1.0)], [expected, expected])


def sigmoid_rule(g, out, x):
    return g * out * (1 - out)


sigmoid = primitive(expit, jvp=sigmoid_rule, vjp=sigmoid_rule)


def test_primitive_in_both_modes_and_at_higher_order():
    s = expit(X)
    assert_array_equal(sigmoid(X), s)
    assert_allclose(jvp(lambda x: sigmoid(x) + x, X, X)[1], (s * (1 - s) + 1) * X)
    assert_allclose(grad(lambda x: np.sum(x + sigmoid(x)))(X), s * (1 - s) + 1)
    assert_allclose(hessian(lambda x: sigmoid(x).sum())(X), np.diag(s * (1 - s) * (1 - 2 * s)))
    assert_allclose(hvp(lambda x: sigmoid(x).sum(), X, X), s * (1 - s) * (1 - 2 * s) * X)


def test_rule_that_overwrites_its_seed_harms_nothing_else():
    def rule(g, out, x):
        g *= 2
        return g

    double = primitive(lambda x: 2 * x, jvp=rule, vjp=rule)
    assert_array_equal(jvp(lambda x: double(x) + x, X, X)[1], 3 * X)
    assert_array_equal(grad(lambda x: np.sum(x + double(x)))(X), [3, 3, 3])


def test_primitive_with_two_arguments_and_a_keyword():
    rules = [lambda g, out, x, y, k: g * k * y, lambda g, out, x, y, k: g * k * x]
    product = primitive(lambda x, y, k: k * float(x) * float(y), jvp=rules, vjp=rules)
    assert grad(lambda p: product(*p, k=10))((2, 3)) == (30, 20)
    assert jvp(lambda p: product(*p, k=10), (2, 3), (1, 1)) == (60, 50)


def test_misused_primitives_are_refused():
    def rule(g, *args, **keywords):
        return g

    with pytest.raises(ValueError, match=r"vjp rule of sum.*shape \(\), not \(3,\)"):
        grad(primitive(np.sum, jvp=rule, vjp=rule))(X)
    with pytest.raises(TypeError, match="no jvp rule for argument 1"):
        jvp(lambda x: primitive(np.add, jvp=rule, vjp=rule)(1, x), 1.0, 1.0)
    with pytest.raises(TypeError, match="closes over"):
        grad(lambda x: primitive(lambda y: y + x, jvp=rule, vjp=rule)(x))(1.0)
    with pytest.raises(TypeError, match="by keyword"):
        grad(lambda x: primitive(lambda y, k: y + k, jvp=rule, vjp=rule)(x, k=x))(1.0)
