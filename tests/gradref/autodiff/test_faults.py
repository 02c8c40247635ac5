"""Kinds of fault that autodiff engines are known for, and the conventions at kinks, in both modes."""

import functools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.special
from numpy import linalg as la
from numpy.testing import assert_allclose, assert_array_equal

from gradref.autodiff import grad, hessian, hvp, jacobian, jvp, logsumexp, value_and_grad, vjp
from support.memory import peak

X = np.array([1.0, 2.0, 3.0])


def forward_grad(f):
    def gradient(x):
        if np.ndim(x) == 0:
            return jvp(f, x, 1.0)[1]
        return np.stack([jvp(f, x, e.reshape(x.shape))[1] for e in np.eye(x.size)]).reshape(x.shape)

    return gradient


@pytest.fixture(params=[grad, forward_grad], ids=["reverse", "forward"])
def d(request):
    return request.param


@pytest.fixture(params=[grad, forward_grad], ids=["of reverse", "of forward"])
def inner(request):
    return request.param


def test_shared_values_count_once_per_use_however_often_asked(d):
    def f(a):
        b = a + a
        return b + b

    gradient, pullback = d(f), vjp(f, 1.0)[1]
    assert [gradient(1.0), gradient(1.0), pullback(1.0), pullback(1.0)] == [4] * 4


def chain(x, length):
    for _ in range(length):
        x = x + 1
    return x


def test_long_chain_needs_no_recursion(d):
    assert d(lambda x: chain(x, 100_000) * 2)(0.0) == 2


def test_chain_of_diamonds_is_not_walked_path_by_path(d):
    assert d(lambda x: functools.reduce(lambda a, _: a + a, range(200), x))(1.0) == 2.0**200


def test_memory_is_linear_in_reverse_mode_and_constant_in_forward_mode():
    assert peak(lambda: grad(chain)(0.0, 10_000)) < 600 * 10_000
    assert peak(lambda: jvp(lambda x: chain(x, 10_000), 0.0, 1.0)) < 20_000


def test_a_constant_matrix_in_a_loop_is_stored_once():
    a = np.eye(200)
    f = grad(lambda x: functools.reduce(lambda x, _: a.T @ x, range(50), x).sum())
    assert peak(lambda: f(np.ones(200))) < 3 * a.nbytes


def test_nested_derivatives_keep_their_perturbations_apart(d, inner):
    assert d(lambda x: x * inner(lambda y: x + y)(1.0))(1.0) == 1
    assert d(lambda x: x * inner(lambda y: x * y)(x))(3.0) == 6
    assert d(lambda x: x * inner(lambda y: x)(x))(3.0) == 0
    assert d(inner(d(inner(lambda x: x**5))))(2.0) == 240


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        # Repeated indices.
        (lambda x: np.sum(x[[0, 0]]), X, [2, 0, 0]),
        (lambda x: np.sum(x[np.array([[2, -1], [2, 0]])]), X, [1, 0, 3]),
        # Points where the textbook formula reads 0/0 or 0 * inf.
        (lambda x: x[0] ** x[1], [0, 1], [1, 0]),
        (lambda x: x[0] ** x[1], [0, 2], [0, 0]),
        (lambda x: np.sum(x ** np.arange(3)), [0, 0, 0], [0, 1, 0]),
        (lambda x: x**0 + 0 ** (x + 1), 0, 0),
        (lambda x: la.norm(x) ** 2, [0, 0], [0, 0]),
        (lambda x: la.norm(x) * la.norm(x, 3), [0, 0], [0, 0]),
        (lambda x: np.sum(la.norm(x, axis=1) ** 2), [[0, 0], [3, 4]], [[0, 0], [6, 8]]),
        (np.prod, [2, 0, 3], [0, 6, 0]),
        (np.prod, [0, 0, 3], [0, 0, 0]),
        (lambda x: np.cumprod(x).sum(), [2, 0, 3], [1, 8, 0]),
        (la.det, [[1, 2], [3, 6]], [[6, -3], [-2, 1]]),
        (la.det, np.diag([2, 0, -3]), np.diag([0, -6, 0])),
        (la.det, np.ones((3, 3)), np.zeros((3, 3))),
        (la.det, [[0]], [[1]]),
        (lambda x: np.logaddexp(0, x), 1000, 1),
        (np.tanh, 1000, 0),
        # Kinks and ties.
        (abs, 0, 0),
        (la.norm, [0, 0], [0, 0]),
        (lambda x: la.norm(x, 1), [0, -2], [0, -1]),
        (lambda x: np.hypot(x[0], x[1]), [0, 0], [0, 0]),
        (np.std, [2, 2], [0, 0]),
        (lambda x: np.maximum(x, 0), 0, 0.5),
        (lambda x: np.maximum(x, x), 1, 1),
        (lambda x: np.minimum(x[0], x[1]), [1, 1], [0.5, 0.5]),
        (np.max, [3, 1, 3, 3], [1 / 3, 0, 1 / 3, 1 / 3]),
        (lambda x: x.min(axis=1).sum(), [[1, 1], [2, 0]], [[0.5, 0.5], [0, 1]]),
        (lambda x: np.clip(x, 0, 1).sum(), [-1, 0, 0.5, 1, 2], [0, 0.5, 1, 0.5, 0]),
        (lambda x: np.sort(x) @ X, [5, 5, 0], [2, 3, 1]),
        (lambda x: max(x[0], x[1]), [1, 1], [1, 0]),
        (lambda x: np.where(x >= 0, 2 * x, 3 * x), 0, 2),
        (lambda x: 2 * x if x > 0 else 3 * x, 0, 3),
        (lambda x: np.floor(x) + np.sign(x) + int(x) + round(x[()]) + math.ceil(x) + x % 1, 0, 1),
        # Arguments that are not float64.
        (lambda x: np.sum(x**2 / 4 + x**-1), [1, 2], [-0.5, 0.75]),
        (lambda x: np.sum(-x / 2), np.array([1, 2], dtype=np.uint8), [-0.5, -0.5]),
        (lambda x: np.sum(x / 2), [True, False], [0.5, 0.5]),
        (lambda x: np.sum(x / 3), np.ones(1, dtype=np.float32), [1 / 3]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_gradient_at_an_awkward_point(d, f, x, expected):
    assert_allclose(d(f)(np.array(x)), np.array(expected, dtype=float), rtol=1e-14, atol=1e-14, strict=True)


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        (lambda x: np.sum(x ** np.arange(3)), [0, 0, 0], np.diag([0, 0, 2])),
        (lambda x: x[0] ** x[1], [2, 0], [[0, 0.5], [0.5, math.log(2) ** 2]]),
        (lambda x: la.norm(x) ** 2, [0, 0], 2 * np.eye(2)),
        (np.prod, [0, 0, 3], [[0, 3, 0], [3, 0, 0], [0, 0, 0]]),
        (lambda x: la.det(x.reshape(2, 2)), [1, 2, 3, 6], np.fliplr(np.diag([1, -1, -1, 1]))),
        (lambda x: la.det(np.diag(x)), [0, 0, 3], [[0, 3, 0], [3, 0, 0], [0, 0, 0]]),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_hessian_at_an_awkward_point(inner, f, x, expected):
    x, gradient = np.array(x), inner(f)
    assert_allclose([jvp(gradient, x, e)[1] for e in np.eye(len(x))], expected, atol=1e-14)
    assert_allclose([vjp(gradient, x)[1](e) for e in np.eye(len(x))], expected, atol=1e-14)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_where_the_chain_rule_cannot_decide_the_answer_is_nan(d):
    assert np.isnan(d(lambda x: np.sqrt(x) ** 2)(0.0))
    assert np.isnan(hessian(lambda x: la.norm(x) * la.norm(x))(np.zeros(2))).all()
    assert np.isnan(hvp(lambda x: la.norm(x) * la.norm(x), np.zeros(2), np.ones(2))).all()


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("math.sin(x[0])", r"math\.sin.*np\.sin"),
        ("float(x[0])", r"float\(\)"),
        ("x[0].item()", r"\.item\(\)"),
        ("x[0] = 1", r"Assignment.*np\.where"),
        ("x[:2] += 1", r"Assignment.*np\.where"),
        ("plain[0] = x[0]", r"assigning.*np\.stack"),
        ("plain[0] += x[0]", r"assigning.*np\.stack"),
        ("plain[:] = x", r"assigning.*np\.where"),
        ("plain += x", r"total = total \+ x"),
        ("np.array([x[0], x[1]], dtype=float)", r"dtype=float.*np\.stack"),
        ("np.asarray(x, float)", r"dtype=float.*np\.stack"),
        ("np.mean([x[0], x[1]])", r"np\.mean.*np\.stack"),
        ("np.linalg.det([[x[0], 1], [1, x[1]]])", r"np\.linalg\.det.*np\.stack"),
        ("np.array([x[0], np.int8(100)])", r"np\.stack"),
        ("special.expit([x[0], x[1]])", r"bare list write np\.stack"),
        ("np.asarray(x)", r"Leave out np\.asarray"),
        ("np.sum([x[0] > 0, x[0] > -1, x[0]])", r"np\.sum.*np\.stack"),
        ("np.sum([np.float32(0.1), np.float32(0.2), x[0]])", r"np\.sum.*np\.stack"),
        ("np.sum([np.int64(2**62), np.int64(2**62), x[0]])", r"np\.sum.*np\.stack"),
        ("np.sum([x, x], axis=0)", r"np\.sum.*np\.stack"),
        ("np.sum([x[0], x[1]], keepdims=True)", r"np\.sum.*np\.stack"),
        ("np.prod([2, x[0]])", r"np\.prod.*np\.stack"),
        ("np.min([x[0], np.nan])", r"np\.min.*np\.stack"),
        ("np.logical_or([x[0], x[1]], [0, 0])", r"np\.stack"),
        ("np.linalg.norm(list(x))", r"np\.linalg\.norm.*np\.stack"),
        ("np.cov([x[0], 1, 2])", r"np\.cov.*np\.stack"),
        ("np.stack([[x[0], 1], [0, x[1]]])", "once for each level"),
        ("plain.dot(x)", "plain @ x"),
        ("scipy.linalg.det(np.diag(x))", r"scipy\.linalg\.det.*np\.linalg"),
        ("special.log1p(x)", r"scipy\.special\.log1p.*NumPy function of the same name"),
        ("np.cross(x, plain, axis=0)", r"'axis'.*np\.moveaxis"),
        ("np.average(x, 0, x, True)", r"'returned'.*step of its own"),
        ("np.fft.fft(x)", r"np\.fft\.fft.*gradref\.primitive"),
        ("np.linalg.eig(np.diag(x))", r"np\.linalg\.eig has.*np\.linalg\.eigh"),
        ("np.linalg.vector_norm(x, ord=0.5)", r"np\.linalg\.vector_norm.*ord=0\.5.*np\.sum"),
        ("np.linalg.pinv(np.diag(x), 0.5)", r"np\.linalg\.pinv.*cutoff.*np\.linalg\.svd"),
        ("np.ravel(x, 'K')", r"np\.ravel.*Use 'C'"),
        ("special.j0(x)", r"scipy\.special\.j0.*gradref\.primitive"),
        ("special.logsumexp(x)", r"scipy\.special\.logsumexp.*gradref\.logsumexp"),
        ("special.softmax(x)", r"scipy\.special\.softmax.*gradref\.logsumexp"),
        ("scipy.stats.norm.logpdf(x)", r"scipy\.stats\.norm\.logpdf.*log density"),
        ("scipy.linalg.inv(np.diag(x))", r"scipy\.linalg\.inv.*np\.linalg"),
        ("scipy.linalg.expm(np.diag(x))", r"scipy\.linalg\.expm.*gradref\.primitive"),
        ("scipy.linalg.cholesky(np.diag(x))", r"scipy\.linalg\.cholesky.*np\.linalg"),
        ("scipy.stats.norm(x[0]).cdf(1)", r"scipy\.stats\.norm\.cdf.*ndtr"),
        ("np.full(3, x[0], float)", r"np\.full.*x \* np\.ones"),
        ("x.strides", r"\.strides.*\.shape"),
        ("np.add.at(plain, [0, 1, 1], x)", r"add\.at"),
        ("x.sort()", r"\.sort\(\)"),
        ("x.fill(0)", r"\.fill\(\)"),
        ("x.tolist()", r"\.tolist\(\)"),
        ("np.sin(x, out=plain)", "out="),
        ("np.sin(x, plain)", "out="),
        ("np.sum(x, out=plain[0, ...])", "out="),
        ("np.sin(x, where=x > 1)", r"where=.*np\.where"),
        ("x.sum(where=x > 1)", r"'where'.*np\.where"),
        ("x.sum(dtype=int)", "dtype"),
        ("x.max(initial=5)", "initial"),
        ("x.astype(np.float32)", "float32"),
        ("abs(x * 1j)", "complex"),
        ("x * np.ma.array(plain, mask=[0, 1, 0])", "MaskedArray"),
        ("pickle.dumps(x)", "pickled"),
        ("{x[0]: 1}", "unhashable"),
        ("view = x[:2]; x += 1; view * 2", "shares memory"),
        ("view = x.T; view *= 2; x.sum()", "shares memory"),
        ("view = x.reshape(1, 3); x -= 1; view > 0", "shares memory"),
        ("a = np.outer(x, x); view = np.diag(a); a += 1; view + 1", "shares memory"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(d, statement, message):
    def f(x):
        names = {"np": np, "math": math, "pickle": pickle, "special": scipy.special, "scipy": scipy}
        exec(statement, names, {"x": x, "plain": np.zeros(3)})
        return 0.0

    with pytest.raises(TypeError, match=message):
        d(f)(X)


def test_in_place_update_reaches_aliases_of_an_array_but_not_copies(d):
    def f(x):
        a = x * x
        alias, kept, before = a, a.copy(), np.sin(a)
        a *= x
        a += a[::-1]
        return np.sum(alias + 10 * kept + before)

    assert_allclose(d(f)(X), 6 * X**2 + 20 * X + 2 * X * np.cos(X**2))


def test_in_place_update_of_a_scalar_only_rebinds_it(d):
    def f(x):
        total = x
        total *= 5
        return total + x

    assert d(f)(2.0) == 6
    assert d(f)(np.array(2.0)) == 10  # a 0-d array is mutable, so x is total


def test_in_place_floor_division_reaches_aliases(d):
    def f(x):
        a = alias = x * 1
        a //= 2
        return alias @ x

    assert_array_equal(d(f)(X), [0, 1, 1])


def test_in_place_update_of_an_outer_value_inside_an_inner_derivative(d, inner):
    def f(x):
        scale = x * 1

        def g(y):
            nonlocal scale
            product = np.sum(scale * y)
            scale *= 1  # the inner tape has already used the old one
            return product

        slope = inner(g)(X)
        scale *= 100
        return slope @ slope

    assert_allclose(d(f)(X), 2 * X)


@pytest.mark.parametrize("size", [3, 1000])
def test_constants_changed_after_use(d, size):
    def f(x):
        buffer, index, mask, total = np.zeros(size), [0], np.array([True, False]), 0
        for k in (1, 2, 3):
            buffer[:] = k
            total += np.sum(x[0] * buffer) + x[index].sum() + np.where(mask, x, 0).sum()
            index[0], mask[:] = 1, False
        return total

    assert_array_equal(d(f)(np.ones(2)), [6 * size + 2, 2])


def test_caller_and_engine_share_no_array():
    x = X.copy()
    value, pullback = vjp(lambda x: np.exp(x * x), x)
    x[:] = value[:] = 0
    assert_allclose(pullback(np.ones(3)), 2 * X * np.exp(X * X))

    a, b = grad(lambda p: np.sum(p[0] + p[1]))([X, X])
    assert not np.shares_memory(a, b)

    def f(x):
        x *= 2
        return x.sum()

    x = X.copy()
    assert_array_equal(grad(f)(x), [2, 2, 2])
    assert_array_equal(x, X)


@pytest.mark.parametrize("use", [np.sin, float, lambda old: old > 0, lambda old: grad(lambda y: y * old)(1.0)])
def test_escaped_tracer_is_refused(d, use):
    escaped = []
    d(lambda x: escaped.append(x) or x)(1.0)
    with pytest.raises(TypeError, match="had ended"):
        use(escaped[0])


def test_tracer_that_escapes_an_inner_derivative_is_refused(d, inner):
    def f(x):
        escaped = []
        inner(lambda y: escaped.append(x * y) or y)(1.0)
        return escaped[0]

    with pytest.raises(TypeError, match="had ended"):
        d(f)(1.0)


def test_threads_may_share_a_trace(d):
    def f(x):
        with ThreadPoolExecutor(4) as pool:
            return sum(pool.map(lambda k: k * chain(x, 2000), range(8)))

    assert d(f)(1.0) == 28


def test_rules_hold_at_extreme_sizes(d):
    assert d(lambda x: np.logaddexp(x, x) + np.logaddexp2(x, x))(1e17) == pytest.approx(2)
    assert d(lambda y: np.arctan2(y, 1e-170))(1e-170) == pytest.approx(5e169)
    assert_allclose(d(la.det)(1e-200 * np.eye(2)), 1e-200 * np.eye(2))


def test_an_update_through_a_view_of_cumprod_is_not_lost(d):
    def f(a):
        products = np.cumprod(a, axis=1)
        flat = products.ravel()
        flat *= 2
        return products.sum()

    with pytest.raises(TypeError, match="updated in place"):
        d(f)(np.ones((2, 2)))


def test_a_refusal_quotes_the_call(d):
    with pytest.raises(TypeError, match=r"The call was: math\.erf\(2 \* x\)$"):
        d(lambda x: x + d(lambda x: 1 + math.erf(2 * x))(x))(1.0)


def test_an_error_of_the_users_own_passes_through(d):
    with pytest.raises(ValueError, match="broadcast"):
        d(lambda x: np.sum([x[0], x[1]]) + x + np.ones(2))(X)


def test_a_stack_has_the_arithmetic_of_floats(d):
    assert d(lambda x: np.sum(np.stack([x > 0, x > 1, x])) * x)(3.0) == 8
    assert d(lambda x: np.prod(np.stack([np.int64(2**32), np.int64(2**32), x])))(1.0) == 2.0**64
    assert_array_equal(grad(lambda v: np.max(np.stack(v)))([1.0, 1.0]), [0.5, 0.5])


def test_the_method_conj_gives_the_array_itself(d):
    def f(x):
        y = x * 1
        same = y.conj()
        y *= 2
        return same.sum()

    assert_array_equal(d(f)(X), [2, 2, 2])


@pytest.mark.skipif(not hasattr(np, "row_stack"), reason="this NumPy has no row_stack")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_options_at_their_defaults_are_no_reason_to_refuse(d):
    assert_array_equal(d(lambda x: np.row_stack([x, x]).sum(dtype=None) + np.sin(x, dtype=float)[0] * 0)(X), [2] * 3)


def test_a_list_may_hold_tracers_of_an_inner_derivative(d, inner):
    assert d(lambda x: inner(lambda y: np.sum(x * [y * y, x]))(x))(3.0) == 12


M = np.array([[2.0, 1, 0], [0, 3, -1], [1, 0, 1]])


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        (np.tanh, 20, 1.6993417021166355e-17),
        (lambda t: np.arccosh(np.exp(t)), 400, 1),
        (lambda t: np.arcsinh(np.exp(t)) + np.log10(np.exp(t)), 709.5, 1 + 1 / math.log(10)),
        (la.norm, [3e-170, 4e-170], [0.6, 0.8]),
        (la.norm, [3e170, 4e170], [0.6, 0.8]),
        (lambda x: x**0, 5e-324, 0),
        (np.std, [0.1, 0.1, 0.1], [0, 0, 0]),
        (la.det, M * [1e16, 1, 1], [[3, -1e16, -3e16], [-1, 2e16, 1e16], [-1, 2e16, 6e16]]),
        (np.prod, [1e-200, 1e-100, 1e200, 1e200], [1e300, 1e200, 1e-100, 1e-100]),
        # An infinite slope in an entry that plays no part.
        (lambda x: np.where(x >= 0, x, np.sqrt(-x)), 1, 1),
        (lambda x: np.where(x > 0, x * np.log(x), 0).sum(), [0, 1], [0, 1]),
        (lambda x: np.sqrt(np.maximum(x, 0)).sum(), [-1, 4], [0, 0.25]),
        (lambda x: np.std(np.log(x), 1)[0], [[1, 2], [0, 1]], [[-0.5, 0.25], [0, 0]]),
        (lambda x: logsumexp(np.log(x), 0, keepdims=True)[0, 0], [[1, -1], [1, 1]], [[0.5, 0], [0.5, 0]]),
        (lambda x: np.sqrt(x).prod(1)[1], [[0, 1], [1, 4]], [[0, 0], [1, 0.25]]),
        (lambda x: np.log(x).max(), [0, 2], [0, 0.5]),
        (lambda x: np.sqrt(x[0] + np.array([0, 4]))[1], [0], [0.25]),
        (lambda x: np.sqrt(np.append(x, 0)).sum(), [4], [0.25]),
        (lambda x: np.logaddexp(np.logaddexp(x[0], x[1]), x[2]), [-np.inf, -np.inf, 2], [0, 0, 1]),
        (logsumexp, [-np.inf, -np.inf, 2], [0, 0, 1]),
        (lambda y: scipy.special.xlogy(np.array([0, 2]), y).sum(), [0, 4], [0, 0.5]),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_gradient_at_the_edge(d, f, x, expected):
    assert_allclose(d(f)(np.array(x, dtype=float)), expected, rtol=1e-14)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_zeros_of_a_seed_are_exact():
    x = np.array([0.0, 4.0])
    assert_array_equal(jacobian(np.sqrt)(x), [[np.inf, 0], [0, 0.25]])
    assert_array_equal(jacobian(lambda x: np.tile(np.sqrt(x), 2))(x), [[np.inf, 0], [0, 0.25]] * 2)  # by columns
    assert jvp(lambda x: x[0] ** x[1], np.zeros(2), [1, 0])[1] == 0
    assert_array_equal(hessian(lambda x: np.where(x > 0, x**1.5, 0).sum())(x - [1, 0]), [[0, 0], [0, 0.375]])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_zero_that_was_computed_is_not_taken_for_exact(d):
    for f in (lambda x: np.sqrt(x) ** 2, lambda x: np.cbrt(x**3), lambda x: np.sqrt(x) * np.sqrt(x)):
        assert np.isnan(d(lambda x, f=f: f(x)[0])(np.array([0.0, 4.0]))[0])


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        (np.prod, [1e-200, 1e-200, 1], [[0, 1, 1e-200], [1, 0, 1e-200], [1e-200, 1e-200, 0]]),
        (np.prod, [4e-200, 1e-200, 2e-200], np.array([[0, 2, 1], [2, 0, 4], [1, 4, 0]]) * 1e-200),
        (lambda v: np.cumprod(v)[2], [4e-160, 1e-160, 2e-160], np.array([[0, 2, 1], [2, 0, 4], [1, 4, 0]]) * 1e-160),
        (lambda v: np.hypot(v[0], v[1]), [1e8, 1], [[1e-24, -1e-16], [-1e-16, 1e-8]]),
        (lambda v: v[0] ** v[1], [1e-120, 3], [[6e-120, -8.279306334778564e-238], [-8.279306334778564e-238, 0]]),
        (lambda v: v[0] ** 0, [1e-200], [[0]]),
    ],
)
def test_hessian_at_the_edge(d, inner, f, x, expected):
    rows = [d(lambda x, i=i: inner(f)(x)[i])(np.array(x, dtype=float)) for i in range(len(x))]
    assert_allclose(rows, expected, rtol=1e-13)


def test_high_derivatives_of_a_product(d, inner):
    def f(t):  # t⁴ + 2t³ - t² - 2t, and then t + t(t + 1) + t(t + 1)(t - 1) more
        factors = t + np.array([0, 1, -1, 2])
        return np.prod(factors) + np.cumprod(factors)[:3].sum()

    assert d(inner(d(f)))(1.0) == 42
    assert d(d(inner(inner(f))))(1.0) == 24


def test_vectors_turn_where_a_gap_or_a_sum_of_values_overflows():
    a, v = np.array([[1, 0.1], [0.5, -1]]), np.array([[0, 0], [1.0, 0]])
    for f in (lambda a: la.eigh(a)[1][0, 0] ** 2, lambda a: la.svd(a)[0][0, 0] ** 2):
        assert jvp(f, a * 1e308, v * 1e307)[1] == pytest.approx(jvp(f, a, v / 10)[1], rel=1e-12)
        assert_allclose(grad(f)(a * 1e308) * 1e308, grad(f)(a), rtol=1e-12)


def test_the_spread_of_one_number_is_constant():
    assert_array_equal(hessian(np.std)(np.array([3.5])), [[0]])


def test_tracing_keeps_the_order_of_a_product():
    x = np.array([1e-200, 1e-100, 1e200, 1e200])
    assert value_and_grad(np.prod)(x)[0] == np.prod(x) == pytest.approx(1e100)


@pytest.mark.parametrize(
    ("f", "a", "expected"),
    [
        (lambda a: la.eigvalsh(a)[0], np.diag([1, 1, 3]), np.diag([0.5, 0.5, 0])),
        (lambda a: np.log(la.eigh(a)[0]).sum(), 2 * np.eye(3), np.eye(3) / 2),
        (lambda a: la.eigh(a)[1][0, 2] * la.eigh(a)[1][2, 2], np.diag([1, 1, 3]), [[0] * 3, [0] * 3, [0.5, 0, 0]]),
        (lambda a: la.norm(a, 2), np.eye(2), np.eye(2) / 2),
        (lambda a: la.norm(a, 2), np.ones((3, 3)), np.ones((3, 3)) / 3),
        (lambda a: la.norm(a, "nuc"), np.diag([2, 0]), np.diag([1, 0])),
        (lambda a: la.norm(a, 2), np.zeros((2, 3)), np.zeros((2, 3))),
        (lambda a: la.pinv(a)[0, 0], np.diag([2, 0]), np.diag([-0.25, 0])),
    ],
)
def test_conventions_at_repeated_and_zero_values(d, f, a, expected):
    assert_allclose(d(f)(np.array(a, dtype=float)), expected, atol=1e-15)


def test_vectors_that_are_an_arbitrary_choice_have_the_derivative_nan(d):
    q = la.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    for a in (np.diag([1.0, 1, 3]), q @ np.diag([1.0, 1, 3]) @ q.T):  # equal, and equal but for rounding
        assert np.isnan(d(lambda a: la.eigh(a)[1][0, 0])(a)).any()
        assert np.isnan(d(lambda a: la.svd(a)[0][0, 1])(a)).any()
        assert np.isnan(hvp(lambda a: np.sum(la.eigvalsh(a) ** 2), a, q)).any()
    assert np.isnan(d(lambda a: la.svd(a)[0][0, 2])(q[:, :2] * [1, 2])).any()


def test_logsumexp_has_scipys_values():
    for a in ([1000, 1000], [-1000, -1e4], [0, -50], [-np.inf] * 2, [np.inf, 1], [np.nan, 1], [], 3, [[1, 2], [3, 5]]):
        assert_allclose(logsumexp(a), scipy.special.logsumexp(a), rtol=1e-15)
