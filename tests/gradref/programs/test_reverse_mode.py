"""The pieces of reverse mode against autograd and published values, and the engine that lesson 13 builds."""

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import gradref
from gradkit.shared import autograd_adapter
from gradkit.shared.figures import traced_graphs
from gradref.programs.reverse_mode import adjoint_trace, backward_pass, jacobian_by_rows, matmul_vjp, unbroadcast
from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade


@pytest.fixture(scope="module", params=["model answer", "stand-in"])
def grad(request):
    return autograd_adapter.grad if request.param == "stand-in" else catalogue.define(catalogue.model("grad"))["grad"]


def log_and_root(x):
    return (product := x[1] * np.log(x[0])) + np.sqrt(product)


@pytest.mark.parametrize(
    "f, point, adjoints",
    [
        (log_and_root, (2, 3), (2.02010125953, 0.933484994993, 4.04020251906, 1.34673417302, 1, 1)),
        (
            lambda x: np.cos(x[0] + x[1] ** 3) ** 2,
            (1, 0.5),
            (-0.778073196888, -0.583554897666, -0.778073196888, -0.778073196888, 0.862353033597, 1),
        ),
        (lambda x: np.log(x[0] * x[1] + max(x[0], 2)), (3, 2), (1 / 3, 1 / 3, 1 / 9, 1 / 9, 1)),
        (lambda x: np.log(x[0] * x[1] + max(x[0], 2)), (4, 1), (1 / 4, 1 / 2, 1 / 8, 1 / 8, 1)),
        (lambda x: x[0] ** 2 * np.sin(x[0]), (1,), (2.22324427548, np.sin(1), 1, 1)),
    ],
)
def test_running_examples_have_their_known_adjoints(f, point, adjoints, grad):
    lines = traced_graphs.sketch(f, point)
    tape = [list(zip(line.parents, partials)) for line, partials in zip(lines, traced_graphs.weights(lines))]
    assert_allclose(backward_pass(tape), adjoints, rtol=1e-10)
    assert_allclose(traced_graphs.adjoints(lines), adjoints, rtol=1e-10)
    assert_allclose(grad(f)(np.array(point)), adjoints[: len(point)], rtol=1e-10)


def test_trace_agrees_with_symbolic_nudges():
    d = sympy.symbols("d:6")
    x1, x2 = 2 + d[0], 3 + d[1]
    v1 = x1 / x2 + d[2]
    y = (v1 * (sympy.sin(v1) + d[3]) + d[4] - x2 + d[5]) ** 2
    assert_allclose(adjoint_trace(2, 3), [float(y.diff(nudge).subs(dict.fromkeys(d, 0))) for nudge in d])


def test_doubling_twice_gives_four_each_time_it_is_asked():
    tape = [[], [(0, 1.0), (0, 1.0)], [(1, 1.0), (1, 1.0)]]
    assert backward_pass(tape) == backward_pass(tape) == [4, 2, 1]


def test_a_long_chain_needs_no_recursion():
    assert backward_pass([[], *([(i, -1.0)] for i in range(100_000))])[0] == 1


@pytest.mark.parametrize("shape", [(), (1,), (4,), (3, 1), (1, 4), (2, 1, 4), (1, 1, 1), (2, 3, 4)])
def test_unbroadcast_agrees_with_autograd(shape):
    bar = np.random.default_rng(0).normal(size=(2, 3, 4))
    want = autograd.grad(lambda x: anp.sum(bar * x))(np.ones(shape))
    assert_allclose(unbroadcast(bar, shape), want, strict=True)


@pytest.mark.parametrize("left", [(3,), (2, 3)])
@pytest.mark.parametrize("right", [(3,), (3, 4)])
def test_matmul_vjp_agrees_with_autograd(left, right):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=left), rng.normal(size=right)
    bar = rng.normal(size=np.shape(a @ b))
    for got, want in zip(matmul_vjp(a, b, bar), autograd.grad(lambda a, b: anp.sum(bar * (a @ b)), (0, 1))(a, b)):
        assert_allclose(got, want, strict=True)


def test_jacobian_is_m_by_n():
    def vjp(x):
        return gradref.vjp(lambda x: np.stack([x[0] * x[1], x[0] + 3 * x[1], x[0] ** 2]), x)

    jacobian = jacobian_by_rows(vjp, np.array([1.0, 2.0]))
    assert jacobian.tolist() == [[2, 1], [1, 3], [2, 0]]
    assert (jacobian.T @ [1, 0, 2]).tolist() == [6, 1]


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sum(np.exp(x) * np.sin(x) - np.cos(x) / np.sqrt(x)),
        lambda x: np.sum(x[[0, 0], [1, 1]] ** 2) + x[1:, ::-1][0, 0],
        lambda x: np.sum(np.reshape(x, (3, 2)) @ x.T.reshape(2, 3) * np.arange(3)),
        lambda x: np.dot(np.sum(x**2, axis=0), np.mean(x, 0)) + (x.mean(axis=-1, keepdims=True) * x).max(),
        lambda x: np.tanh(x - np.max(x, axis=1, keepdims=True)).mean() + x.max(0) @ np.arange(3.0),
        lambda x: np.sum(np.where(x > 1, x[0] ** 3, np.log(x)) * np.where(1 <= x, 2.0, x)),  # noqa: SIM300
    ],
)
def test_given_rules_agree_with_the_reference_engine(f, grad):
    x = np.random.default_rng(2).uniform(0.5, 1.5, (2, 3))
    assert_allclose(grad(f)(x), gradref.grad(f)(x), rtol=1e-12, atol=1e-14)


def test_an_engine_that_calls_the_earlier_answers_earns_everything():
    pieces = [catalogue.model(name).code for name in ("backward_pass", "unbroadcast", "matmul_vjp", "grad")]
    shorter = """
def elementwise(value, *operands):
    return Var(value, [(x, lambda bar, x=x, d=d: unbroadcast(bar * d, x.shape)) for x, d in operands])

def matrix_product(a, b):
    A, B = value_of(a), value_of(b)
    return Var(A @ B, [(a, lambda bar: matmul_vjp(A, B, bar)[0]), (b, lambda bar: matmul_vjp(A, B, bar)[1])])

def grad(f):
    def gradient(x):
        y = f(start := Var(x))
        return backward_pass(y)[start] if isinstance(y, Node) else 0 * x
    return gradient
"""
    assert grade(catalogue.Answer("grad", "reuses", "\n".join([*pieces, shorter])), graded_cases("grad", "0")).passed


def test_a_tie_follows_the_branch_taken(grad):
    point = np.array([2.0, 2.0])
    assert_allclose(grad(lambda x: np.log(x[0] * x[1] + max(x[0], 2)))(point), [1 / 2, 1 / 3])
    assert_allclose(grad(lambda x: np.log(x[0] * x[1] + max(2, x[0])))(point), [1 / 3, 1 / 3])
    assert grad(lambda x: max(x, 0) - max(-x, 0))(np.array(0.0)) == 2
    assert_allclose(gradref.grad(lambda x: np.log(x[0] * x[1] + np.maximum(x[0], 2)))(point), [5 / 12, 1 / 3])


def test_an_untaken_branch_sends_nan_until_its_argument_is_guarded(grad):
    x = np.array([-1.0, 4.0])
    with np.errstate(invalid="ignore"):
        assert_allclose(grad(lambda x: np.where(x > 0, np.sqrt(x), 0.0).sum())(x), [np.nan, 0.25])
    assert_allclose(grad(lambda x: np.where(x > 0, np.sqrt(np.where(x > 0, x, 1.0)), 0.0).sum())(x), [0, 0.25])


@pytest.mark.parametrize(
    "f, advice", [(np.add.accumulate, "np.add.accumulate"), (np.asarray, "array"), (float, "float")]
)
def test_leaving_the_graph_is_an_error(f, advice, grad):
    with pytest.raises(TypeError, match=advice):
        grad(f)(np.array(1.0))


@pytest.mark.parametrize(
    "call, advice",
    [
        (lambda: backward_pass([]), "record at least"),
        (lambda: backward_pass([[(1, 1.0)], []]), "after its parents"),
        (lambda: adjoint_trace(1, 0), "other than 0"),
        (lambda: unbroadcast(np.ones((2, 3)), (2,)), "does not broadcast"),
        (lambda: matmul_vjp(np.ones((2, 3)), np.ones(2), np.ones(2)), "no product"),
        (lambda: matmul_vjp(np.ones((2, 3)), np.ones(3), np.ones(3)), "shaped like a @ b"),
        (lambda: jacobian_by_rows(lambda x: gradref.vjp(np.sum, x), np.ones(2)), "return a vector"),
    ],
)
def test_bad_arguments_are_explained(call, advice):
    with pytest.raises(ValueError, match=advice):
        call()
