"""Every rule that does arithmetic against mpmath, across the whole range of floats, in both modes.

mpmath differentiates by a difference quotient, in enough bits to span that range, and shares no formula with the
rules. The other rules only move entries; test_operations.py has them.
"""

import math
import random
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy import linalg as la
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from gradref import grad, grad_det, jvp, logsumexp, vjp
from gradref.autodiff.rules.elementwise import BINARY, UNARY
from gradref.autodiff.rules.special import SPECIAL

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

TINY, HUGE = sys.float_info.min, sys.float_info.max
EDGES = [5e-324, 1e-310, TINY, 1e-170, 1e-17, 1 - 2**-53, 1 + 2**-52, 20, 360, 709, 744, 1e17, 1e155, 1e170, 1.7e308]

EXACT = {
    "positive": lambda x: x, "conjugate": lambda x: x, "negative": lambda x: -x, "absolute": abs, "fabs": abs,
    "square": lambda x: x * x, "reciprocal": lambda x: 1 / x, "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "exp2": lambda x: 2**x, "log2": lambda x: mp.log(x, 2), "deg2rad": mp.radians, "rad2deg": mp.degrees,
    "add": lambda x, y: x + y, "subtract": lambda x, y: x - y, "multiply": lambda x, y: x * y,
    "divide": lambda x, y: x / y, "remainder": lambda x, y: x - y * mp.floor(x / y), "float_power": mp.power,
    "maximum": max, "minimum": min, "logaddexp": lambda x, y: max(x, y) + mp.log1p(decay(abs(x - y))),
    "logaddexp2": lambda x, y: max(x, y) + mp.log1p(decay(abs(x - y) * mp.ln2)) / mp.ln2,
    "expit": lambda x: decay(max(-x, 0)) / (1 + decay(abs(x))),
    "log_expit": lambda x: min(x, 0) - mp.log1p(decay(abs(x))), "logit": lambda x: mp.log(x / (1 - x)),
    "tanh": lambda x: mp.tanh(x) if abs(x) < 1e3 else 0, "erf": lambda x: -tail(x),
    "erfc": lambda x: tail(x), "ndtr": lambda x: -tail(x / mp.sqrt(2)) / 2,
    "exp": lambda x: decay(-x), "expm1": lambda x: decay(-x) - 1,
    "gammaln": lambda x: mp.loggamma(x).real, "psi": mp.digamma,
    "xlogy": lambda x, y: x * mp.log(y), "xlog1py": lambda x, y: x * mp.log1p(y),
}  # fmt: skip

# One rounding of an exponent near 700 is magnified that many times, as one of the argument would be.
MAGNIFIED = {"logaddexp", "logaddexp2", "erf", "erfc", "ndtr"}
# These rules use the result, so where that is subnormal they are right to within the smallest normal float.
FROM_THE_RESULT = {"divide", "power", "float_power"}


def decay(x):
    return mp.exp(-x) if x < 1e4 else mp.mpf(0)


def tail(x):
    """erfc, but for a constant on each side of 0 that would cost many bits."""
    return mp.sign(x) * mp.erfc(abs(x)) if abs(x) < 30 else 0


def draw(rng):
    """Return a float of any size, of a moderate one, next to 1, or at the edge of a range."""
    sizes = [10 ** rng.uniform(-323, 308), 10 ** rng.uniform(-3, 3), 1 + rng.uniform(-1, 1) ** 15, rng.choice(EDGES)]
    return float(rng.choice([1, 1, -1]) * rng.choice(sizes))


def partial(f, xs, i, order=1, smooth=False):
    """Return a partial derivative as a float, or None if f is not real on both sides of the point.

    The step is tiny beside every argument, and beside 1 if f is not `smooth` on the scale of its arguments.
    The precision grows until the quotient settles.
    """
    sizes = [mp.mpf(abs(x) or 1) for x in xs]
    h, last = mp.ldexp(min(sizes) if smooth else min(1, *sizes), -120), None
    if f is EXACT["remainder"]:  # its jumps in y are y**2 / x apart
        h *= min(sizes) / max(sizes)
    for bits in (300, 400, 1400, 1600, 3400, 3600, 7000):
        with mp.workprec(bits):
            behind, ahead = (f(*(mp.mpf(x) + step * (j == i) for j, x in enumerate(xs))) for step in (-h, h))
            slope = (ahead - behind) / (2 * h) if order == 1 else (ahead - 2 * f(*map(mp.mpf, xs)) + behind) / h**2
        if isinstance(slope, mp.mpc):
            return None
        if last and abs(slope / last - 1) < 1e-15:
            break
        last = slope
    return float(slope)


def forward(f):
    return lambda x: jvp(f, x, 1.0)[1]


def exact_twin(name):
    return EXACT.get(name) or getattr(mp, name.replace("arc", "a"))


FUNCTIONS = [*UNARY, *BINARY, *(getattr(special, name) for name in SPECIAL)]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__name__)
def test_elementwise_slopes(function):
    name, checked = function.__name__, 0
    rng = random.Random(name)
    points = [[float(sign * x)] for x in EDGES for sign in (1, -1)] if function.nin == 1 else []
    for xs in points + [[draw(rng) for _ in range(function.nin)] for _ in range(60 * function.nin)]:
        if "power" in name and rng.random() < 0.7 and abs(xs[0]) != 1:  # or nearly every result would be 0 or inf
            xs[1] = rng.choice([float, round])(rng.uniform(-800, 700) / math.log(abs(xs[0]))) * 1.0
        value = function(*xs)
        if not np.isfinite(value) or (len(xs) == 2 and abs(xs[0]) == abs(xs[1])):
            continue
        if name == "remainder" and value == 0 or "power" in name and xs[1] * math.log(abs(xs[0])) < -1e4:
            continue  # a jump; a number that even mpmath takes long to write down
        for i, x in enumerate(xs):
            expected = partial(exact_twin(name), xs, i, smooth=name in ("gammaln", "psi") and xs[0] > 1)
            if expected is None or abs(expected) > HUGE:
                continue

            def f(x, xs=xs, i=i):
                return function(*xs[:i], x, *xs[i + 1 :])

            assert jvp(f, x, 1.0)[0] == vjp(f, x)[0] == value
            slack = (2e-13 if name in MAGNIFIED else 2e-14) * abs(expected)
            for d in (grad, forward):
                error = abs(d(f)(x) - expected)
                assert error <= slack + (TINY if name in FROM_THE_RESULT else 1e-322), (xs, i, d(f)(x), expected)
            checked += 1
    assert checked >= 15


@pytest.mark.parametrize("function", [*UNARY, special.expit, special.erf], ids=lambda f: f.__name__)
def test_elementwise_curvatures(function):
    rng, checked = random.Random(function.__name__), 0
    for x in [draw(rng) for _ in range(40)]:
        if not np.isfinite(function(x)) or abs(x) == 1:
            continue
        expected = partial(exact_twin(function.__name__), [x], 0, order=2)
        if abs(expected) < 1e300 and 1e-150 < abs(x) < 1e150:
            for d in (lambda f: grad(grad(f)), lambda f: forward(grad(f)), lambda f: forward(forward(f))):
                assert d(function)(x) == pytest.approx(expected, rel=3e-13, abs=1e-300), x
            checked += 1
    assert checked >= 5


def spread(*xs):
    mean = mp.fsum(xs) / len(xs)
    return mp.fsum((x - mean) ** 2 for x in xs) / len(xs)


def both_gradients(f, x):
    basis = np.eye(x.size).reshape(-1, *x.shape)
    assert_array_equal([jvp(f, x, basis[0])[0], vjp(f, x)[0]], [f(x)] * 2)
    return grad(f)(x), np.reshape([jvp(f, x, e)[1] for e in basis], x.shape)


# A function, its twin, and whether every entry of the gradient is accurate, or only beside the largest.
REDUCTIONS = {
    "prod": (np.prod, lambda *xs: mp.fprod(xs), True),
    "cumprod": (lambda x: np.cumprod(x)[-2], lambda *xs: mp.fprod(xs[:-1]), True),
    "norm": (la.norm, lambda *xs: mp.norm(xs), True),
    "norm 3": (lambda x: la.norm(x, 3), lambda *xs: mp.norm(xs, 3), True),
    "norm 1.5": (
        lambda x: la.vector_norm(x, ord=1.5),
        lambda *xs: mp.fsum(abs(x) ** 1.5 for x in xs) ** (1 / mp.mpf(1.5)),
        False,
    ),
    "mean": (np.mean, lambda *xs: mp.fsum(xs) / len(xs), True),
    "var": (np.var, spread, False),
    "std": (np.std, lambda *xs: mp.sqrt(spread(*xs)), False),
    "logsumexp": (logsumexp, lambda *xs: max(xs) + mp.log(mp.fsum(decay(max(xs) - x) for x in xs)), False),
}


@pytest.mark.parametrize("name", REDUCTIONS)
def test_reductions(name):
    (f, twin, entrywise), rng = REDUCTIONS[name], random.Random(name)
    for _ in range(30):
        scale, width = 10 ** rng.uniform(-320, 307), rng.choice([1, 1e-12])
        xs = rng.choice([[draw(rng) for _ in range(4)], [scale * (1 + width * rng.gauss(0, 1)) for _ in range(4)]])
        if len(set(xs)) == 4:
            expected = np.array([partial(twin, xs, i) for i in range(4)])
            floor = 1e-322 + (0 if entrywise else 1e-14 * np.abs(expected).max())
            for gradient in both_gradients(f, np.array(xs)):
                assert_allclose(gradient, expected, rtol=1e-14, atol=min(floor, HUGE), err_msg=str(xs))


def of_entries(twin, shape):
    return lambda *xs: twin(mp.matrix(np.array(xs, dtype=object).reshape(shape).tolist()))


def lower(a):
    return mp.matrix([[a[max(i, j), min(i, j)] for j in range(a.cols)] for i in range(a.rows)])


# A function, its twin, the shape of its argument, and the largest power of ten by which that is scaled.
MATRIX_FUNCTIONS = {
    "inv": (lambda a: la.inv(a)[0, 1], lambda a: (a**-1)[0, 1], (3, 3), 150),
    "solve": (lambda a: la.solve(a, np.ones(3))[0], lambda a: sum((a**-1)[0, :]), (3, 3), 150),
    "det": (la.det, mp.det, (3, 3), 150),
    "slogdet": (lambda a: la.slogdet(a)[1], lambda a: mp.log(abs(mp.det(a))), (3, 3), 300),
    "matmul": (lambda a: (a @ a)[0, 1], lambda a: (a * a)[0, 1], (3, 3), 300),
    "einsum": (lambda a: np.einsum("ij,ji", a, a), lambda a: sum((a * a)[i, i] for i in range(3)), (3, 3), 300),
    "cholesky": (lambda a: la.cholesky(a)[2, 1], lambda a: mp.cholesky(lower(a), tol=0)[2, 1], (3, 3), 300),
    "eigenvalue": (lambda a: la.eigvalsh(a)[-1], lambda a: max(mp.eigsy(lower(a))[0]), (3, 3), 300),
    "eigenvector": (lambda a: la.eigh(a)[1][0, 0] ** 2, lambda a: mp.eigsy(lower(a))[1][0, 0] ** 2, (3, 3), 300),
    "spectral norm": (lambda a: la.norm(a, 2), lambda a: mp.svd_r(a)[1][0], (3, 2), 300),
    "singular vector": (lambda a: la.svd(a)[0][0, 0] ** 2, lambda a: mp.svd_r(a)[0][0, 0] ** 2, (3, 2), 300),
    "pinv": (lambda a: la.pinv(a)[0, 1], lambda a: ((a.T * a) ** -1 * a.T)[0, 1], (3, 2), 150),
}


@pytest.mark.parametrize("name", MATRIX_FUNCTIONS)
def test_matrix_functions_at_every_scale(name):
    f, twin, shape, reach = MATRIX_FUNCTIONS[name]
    rng = np.random.default_rng(0)
    for power in (-reach, reach, rng.uniform(-reach, reach)):
        a = (rng.uniform(-0.5, 0.5, shape) + np.eye(*shape) * [2, 4, 6][: shape[1]]) * 10.0**power
        expected = [partial(of_entries(twin, shape), a.ravel(), i, smooth=True) for i in range(a.size)]
        for gradient in both_gradients(f, a):
            assert_allclose(gradient.ravel(), expected, rtol=0, atol=1e-13 * np.abs(expected).max())


@pytest.mark.parametrize("singular", [False, True])
@pytest.mark.parametrize(("n", "reach"), [(2, 500), (3, 200), (5, 100), (18, 25)])
def test_cofactors_of_a_matrix_with_rows_and_columns_of_any_size(n, reach, singular):
    rng = np.random.default_rng(n)
    for _ in range(6 if n < 10 else 2):
        plain = rng.integers(-3, 4, (n, n)).astype(float)
        plain[0] = plain[-1] if singular else plain[0]
        others = [np.delete(np.arange(n), i) for i in range(n)]
        minors = np.rint([[la.det(plain[np.ix_(i, j)]) for j in others] for i in others])
        expected = minors * (-1) ** np.add.outer(range(n), range(n))
        powers = np.add.outer(*rng.integers(-reach, reach, (2, n)))  # scaling by powers of two is exact
        a = np.ldexp(plain, powers)
        for gradient in (grad(la.det)(a), grad_det(a)):
            unscaled = np.ldexp(gradient, powers - np.trace(powers))
            assert_allclose(unscaled, expected, rtol=0, atol=1e-11 * max(1, np.abs(expected).max()))
