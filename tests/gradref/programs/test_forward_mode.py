"""Dual numbers against published values, mpmath, SymPy and the array engine."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import gradref
from gradref.programs.forward_mode import (
    ELEMENTARY,
    Dual,
    elementary_rule,
    jacobian_by_columns,
    jvp,
    relative_derivatives,
    tangent_trace,
)


def log_and_root(w):
    v1 = np.log(w[0])
    v2 = w[1] * v1
    return [v1, v2, np.sqrt(v2), v2 + np.sqrt(v2)]


def log_of_maximum(x):
    product, larger = x[0] * x[1], max(x[0], 2)
    return [product, larger, product + larger, np.log(product + larger)]


def three_outputs(x):
    return [x[0] * x[1], x[0] + 3 * x[1], x[0] ** 2]


def test_epsilon_squared_is_zero():
    assert Dual(0, 1) * Dual(0, 1) == Dual(0, 0)
    assert Dual(3, 1) * Dual(2, 5) == Dual(6, 17)


@pytest.mark.parametrize(
    ("seed", "tangents"),
    [
        ((1, 0), (0.5, 1.5, 0.520101259532, 2.02010125953)),
        ((0, 1), (0, 0.693147180560, 0.240337814433, 0.933484994993)),
    ],
)
def test_traces_the_logarithm_and_root(seed, tangents):
    values = (0.693147180560, 2.07944154168, 1.44202688660, 3.52146842828)
    assert_allclose(jvp(log_and_root, (2, 3), seed), (values, tangents), rtol=1e-11)


def test_traces_the_squared_cosine_and_a_second_unit_tangent_adds_the_other_partial():
    def nodes(x):
        u = x[0] + x[1] ** 3
        return [x[1] ** 3, u, np.cos(u), np.cos(u) ** 2]

    assert_allclose(jvp(nodes, (1, 0.5), (0, 1))[1], (0.75, 0.75, -0.676700695574, -0.583554897666), rtol=1e-11)
    assert jvp(nodes, (1, 0.5), (0, 1))[0][2] == pytest.approx(0.431176516799, rel=1e-11)
    assert jvp(nodes, (1, 0.5), (1, 1))[1][-1] == pytest.approx(-1.36163, abs=1e-5)


def test_traces_the_branch_that_is_taken():
    assert_allclose(jvp(log_of_maximum, (3, 2), (1, 0)), [(6, 3, 9, math.log(9)), (2, 1, 3, 1 / 3)])
    for point, gradient in [((4, 1), (0.25, 0.5)), ((1, 2), (0.5, 0.25))]:
        assert_allclose(jacobian_by_columns(lambda x, v: jvp(log_of_maximum, x, v), point)[-1], gradient)


@pytest.mark.parametrize("name", ELEMENTARY)
def test_elementary_rules_agree_with_mpmath(name):
    function = getattr(mpmath, name, lambda x: mpmath.log1p(mpmath.exp(x)))
    for x in (0.01, 0.7, 3.0) if name in ("log", "sqrt") else (-3.0, 0.0, 0.7):
        want = [float(function(x)), -2.5 * float(mpmath.diff(function, x))]
        assert_allclose(elementary_rule(name, x, -2.5), want, rtol=1e-12, atol=1e-20)


def test_composed_rules_inherit_overflow_and_cancellation_and_one_careful_rule_does_not():
    with np.errstate(all="ignore"):
        assert math.isnan(np.log(1 + np.exp(Dual(1000.0, 1.0))).tangent)
    assert Dual(1000.0, 1.0).softplus() == Dual(1000, 1)
    assert Dual(-1000.0, 1.0).softplus() == Dual(0, 0)
    quotient = (np.exp(Dual(1e-9, 1.0)) - 1) / Dual(1e-9, 1.0)
    assert quotient.value == pytest.approx(1, abs=1e-7)
    assert quotient.tangent == pytest.approx(-81.7, abs=0.1)


def test_a_number_on_the_left_stays_on_the_left():
    assert 10 - Dual(3, 7) == np.float64(10) - Dual(3, 7) == Dual(7, -7)
    assert 2 / Dual(4, 8) == Dual(0.5, -1)
    assert list(Dual(3, 7) - np.array([1, 2])) == [Dual(2, 7), Dual(1, 7)]


def test_whole_powers_are_smooth_at_zero_and_at_negative_bases():
    assert [Dual(0, 5) ** k for k in range(3)] == [Dual(1, 0), Dual(0, 5), Dual(0, 0)]
    assert Dual(-2, 1) ** -2 == Dual(0.25, 0.25)


def test_the_trace_agrees_with_sympy():
    t = sympy.Symbol("t")
    x1, x2 = 1.3 + 0.4 * t, -0.6 - 2 * t
    v1 = x1 * x2
    v4 = v1 - sympy.cos(v1) / x1
    want = [float(node.diff(t).subs(t, 0)) for node in (v1, sympy.cos(v1), sympy.cos(v1) / x1, v4, v4**3)]
    assert_allclose(tangent_trace(1.3, -0.6, 0.4, -2), want, rtol=1e-12)


def test_one_sweep_gives_a_product_and_n_give_the_jacobian():
    seeds = []

    def sweep(x, v):
        seeds.append(v)
        return jvp(three_outputs, x, v)

    assert_allclose(jvp(three_outputs, (1, 2), (1, -1))[1], (1, -2, 2))
    assert_allclose(jacobian_by_columns(sweep, np.array([1, 2])), [[2, 1], [1, 3], [2, 0]])
    assert len(seeds) == 2
    assert_allclose(jvp(lambda x: [x[0], 5], [2], [3]), [(2, 5), (3, 0)])


def test_array_code_gets_the_tangents_of_the_array_engine():
    rng = np.random.default_rng(12)
    matrix, (x, v) = rng.normal(size=(3, 5)), rng.normal(size=(2, 5))

    def f(x):
        return np.tanh(matrix @ x) / np.sqrt(1 + np.sum((x[1:] - x[:-1]) ** 2)) - -np.sin(x[:3])

    assert_allclose(jvp(f, x, v), gradref.jvp(f, x, v), rtol=1e-12)


def test_relative_derivatives_have_the_published_values_and_reveal_cancellation():
    assert_allclose(relative_derivatives(lambda w: log_and_root(w)[-1], (2, 3)), (1.14730618813, 0.795252049540))
    assert_allclose(relative_derivatives(lambda x: x[0] - x[1], (1001, 1000)), (1001, -1000))


@pytest.mark.parametrize(
    ("misuse", "error", "words"),
    [
        (lambda: math.sin(Dual(1, 1)), TypeError, "np.sin"),
        (lambda: Dual(2, 1) ** Dual(2, 1), TypeError, "plain number"),
        (lambda: elementary_rule("erf", 1, 1), ValueError, "use one of"),
        (lambda: tangent_trace(0, 1, 1, 1), ValueError, "divides by x1"),
        (lambda: jvp(three_outputs, (1, 2), (1,)), ValueError, "one length"),
        (lambda: jacobian_by_columns(jvp, np.ones((2, 2))), ValueError, "pass a vector"),
        (lambda: relative_derivatives(lambda x: x[0] - 1, [1]), ValueError, "no relative error"),
    ],
)
def test_misuse_is_refused_with_the_way_round(misuse, error, words):
    with pytest.raises(error, match=words):
        misuse()
