"""Every operation against finite differences of plain NumPy: random directions, both modes, second order."""

import copy
from functools import wraps

import numpy as np
import pytest
from numpy import linalg as la
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from gradref.autodiff import checkpoint, jvp, logsumexp, vjp
from gradref.autodiff.rules.define import PRIMITIVES
from gradref.autodiff.rules.elementwise import BINARY, UNARY
from gradref.autodiff.rules.special import SPECIAL
from gradref.autodiff.rules.steps import STEP_FUNCTIONS
from gradref.autodiff.tracer import OPERATIONS, as_operand

S, V, M, Q, T, QQ = (), (3,), (2, 3), (3, 3), (2, 3, 4), (2, 3, 3)
MASK = np.array([[True, False, True], [False, False, True]])
EYE = 3 * np.eye(3)  # keeps a random matrix well conditioned
STEPS = np.diag([2, 4, 6])  # keeps its eigenvalues and singular values apart too

# An expression in x, y and z, then the shapes of those. Entries are drawn from (0.2, 0.9).
CASES = [
    *[(f"np.{f.__name__}(x + {int(f is np.arccosh)})", shape) for f in UNARY for shape in (S, M)],
    *[(f"np.{f.__name__}(x, y)", *shapes) for f in BINARY for shapes in [(S, S), ((2, 1), V), (M, S)]],
    *[(f"np.{f.__name__}(x, [1, 0.5, 2]) + np.{f.__name__}(0.6, x)", (2, 1)) for f in BINARY],
    *[(f"(x {op} y) + (2 {op} x) + (np.float64(3) {op} y) + (x {op} 2)", V, S) for op in [*"+-*/%", "**"]],
    *[(f"{f}(x - 0.55)", M) for f in ("abs", "np.fabs", "np.cbrt", "np.arcsinh", "np.reciprocal", "-", "+")],
    ("(-x) ** 3 + (-x) ** -2 + x ** np.int64(2) + x ** np.arange(3, dtype=np.uint8)", V),
    ("np.where(MASK, x, y)", V, (2, 1)),
    ("np.where(x > 0.5, x * x, 2)", M),
    ("np.clip(x, 0.4, 0.7) + x.clip(min=0.5) + np.clip(x, None, y) + np.clip(0.5, y, y + 1)", M, V),
    ("np.subtract.outer(x, y)", M, V),
    ("x * np.floor(5 * x) + (5 * x) // 1 + np.sign(x) + x.round(1) + (5 * x).astype(int)", V),
    ("np.full_like(x, y) + np.full_like(x, 2) + np.zeros_like(x) + np.real(x) + x.real", V, S),
    ("x.copy() * np.copy(x) * x.astype(float) * copy.copy(x) * copy.deepcopy([x])[0]", V),
    ("sum(row * row for row in x) * len(x) + max(x[0]) + sorted(x[1])[1]", M),
    *[
        (f"x[{index}]", T)
        for index in [
            "1", "-1, 2, 0", "np.int64(1)", "::-1, 1:, ::2", "..., None, 1", "()", "[0, 0, 1]", "MASK",
            "x > 0.5", "[0, 0], :, [1, 1]", "None, ..., [3, -1]", "np.ix_([1, 1], [0, 2])", "True", "0:0",
            "(0, 0), (1, 1)", "np.where(x > 0.5)", "np.nonzero(x)", "0, 0, x[0, 0].argmax()",
        ]
    ],
    ("x[None] * x[..., None]", S),
    *[
        (expression, T)
        for expression in [
            "x.reshape(4, -1)", "x.reshape((6, 4), order='F')", "x.ravel()", "x.T.flatten()", "x.ravel('F')",
            "x.T", "x.mT", "x.transpose(1, 2, 0)", "x.transpose((-1, 0, 1))", "x.transpose()",
            "x.swapaxes(0, -1)", "np.moveaxis(x, [0, 1], [-1, 0])", "la.matrix_transpose(x)",
            "np.expand_dims(x, (0, -1))", "x[:1].squeeze()", "np.broadcast_to(x[:, :1], (2, 2, 3, 4))",
            "np.flip(x)", "np.flip(x, (0, -1))", "np.flipud(x)", "np.fliplr(x)", "np.roll(x, 2, axis=-1)",
            "np.tile(x, (2, 1))", "x.repeat([2, 0, 1], axis=1)", "x.take([0, 0, 5])", "np.delete(x, 1, 1)",
            "np.take_along_axis(x, x.argmax(1, keepdims=True), 1)", "np.sort(x)", "np.sort(x, None)",
            "x.diagonal()", "np.diagonal(x, 1, 2, 1)", "np.diagonal(x, -1, 1, 2)", "np.diag(x[0], 1)",
            "np.diag(x[0, 0], -1)", "np.diag(x[0, 0], 2)", "np.tril(x)", "np.triu(x, 1)", "np.pad(x, (1, 2))",
            "np.pad(x, 1, 'reflect')", "np.split(x, 2, axis=-1)[1]", "np.array_split(x, [1, 1], 1)[2]",
            "x.cumsum()", "np.cumsum(x, -2)", "x.cumprod(1)", "np.cumprod(x[0])", "np.diff(x, 2)",
            "np.diff(x, axis=0)", "x.trace()", "np.trace(x, 1, 1, 2)", "la.trace(x)", "x.sum(dtype=float)",
            "np.var(x, ddof=1)", "np.amax(x) + np.amin(x)", "la.norm(x)", "la.norm(x) ** 2", "la.norm(x) ** 3",
            "np.average(x)", "x[:0].prod(0)",
        ]
    ],
    ("np.atleast_1d(x) + np.atleast_2d(x) + np.atleast_3d(x, 1)[0]", S),
    *[
        (f"np.{name}(x, axis={axis}, keepdims={keepdims})", T)
        for name in ("sum", "mean", "prod", "max", "min", "ptp", "var", "std")
        for axis, keepdims in [(None, False), (None, True), (1, False), (-1, True), ((2, 0), False)]
    ],
    *[(f"x.{name}()", S) for name in ("sum", "mean", "prod", "max", "cumsum")],
    ("np.average(x, 0, y)", M, (2,)),
    ("np.average(x, weights=y)", M, M),
    ("np.concatenate([x, np.ones((2, 1)), y, x], axis=-1)", M, (2, 2)),
    ("np.concatenate([x, y], axis=None)", M, S),
    ("np.concatenate(x)", T),
    ("np.stack([x, [1, 2, 3], y], axis=-1)", V, V),
    ("np.stack([x, 1, y])", S, S),
    ("np.hstack([x, 1, y])", V, S),
    ("np.hstack([x, x])", M),
    ("np.vstack([x, y])", M, V),
    ("np.dstack([x, y])", M, M),
    ("np.block([[x, x], [y, y[0], 1, 2]])", M, V),
    ("np.hsplit(x, 3)[1] + np.vsplit(x, 2)[0] + np.hsplit(y, [1])[0]", M, V),
    ("np.pad(x, 1, constant_values=(1, 2))", M),
    ("np.concatenate([[x[0], 1], [], x[1:]])", V),
    ("np.cross(x, y) * la.cross(y, x)", M, V),
    ("np.vecdot(x, y) * la.vecdot(y, x) * np.vecdot(y, y)", M, V),
    ("la.outer(x, y)", V, V),
    ("la.vector_norm(x) + la.vector_norm(x, ord=3) + la.vector_norm(x, axis=(0, 2), ord=1, keepdims=True)", T),
    ("la.matrix_norm(x) + la.matrix_norm(x, ord=1)", T),
    ("np.column_stack([x, y])", Q, V),
    ("np.append(x, y)", M, S),
    *[
        (product, *shapes)
        for product in ("x @ y", "x.dot(y)")
        for shapes in [(V, V), (M, V), (V, (3, 2)), (M, (3, 4)), (V, T), (QQ, V), (M, T), (QQ, (1, 3, 2))]
    ],
    ("MASK @ x + la.matmul(x, MASK.T)", V),
    ("np.dot(x, y)", S, M),
    ("np.inner(x, y)", M, Q),
    ("np.outer(x, y)", M, V),
    ("np.vdot(x, y)", M, M),
    ("np.kron(x, y)", M, (2,)),
    ("np.tensordot(x, y)", M, T),
    ("np.tensordot(x, y, 0)", M, V),
    ("np.tensordot(x, y, ([1, 0], [0, -1]))", T, (3, 2)),
    ("la.multi_dot([x, y, z])", M, Q, V),
    ("np.einsum('ij,jk->ki', x, y)", M, Q),
    ("np.einsum('i, ij, j', x, y, x, optimize=True)", V, Q),
    ("np.einsum('ba', x)", M),
    ("np.einsum('ii', x)", Q),
    ("np.einsum('kii,i->k', x, y)", QQ, V),
    ("np.einsum('ijk,l->j', x, y)", T, V),
    ("np.einsum('...ij,...j', x, y)", (4, 1, 3, 3), M),
    ("np.einsum('ij,ij->i', x, y)", (2, 1), M),
    ("np.einsum(',i', x, y)", S, V),
    *[(f"la.{f}", shape) for f in ("inv(x + EYE)", "det(x + EYE)", "slogdet(x - EYE)[1]") for shape in (Q, QQ)],
    ("la.det(x * [1, 1, 1e-7]) * 1e7", QQ),  # nearly singular
    ("la.slogdet(x - EYE).sign * x", Q),
    *[("la.solve(x + EYE, y)", *shapes) for shapes in [(Q, V), (Q, (3, 2)), (QQ, V), (Q, T)]],
    ("la.solve(EYE, x) + la.solve(np.diag(x), [1, 2, 3])", V),
    *[(f"la.matrix_power(x + EYE, {n})", Q) for n in (-2, 0, 3)],
    *[(f"la.norm(x - 0.55, {order}, axis=-1)", M) for order in (None, 1, 2, 3, "np.inf", "-np.inf")],
    *[(f"la.norm(x - 0.55, {order}, (2, 0), True)", T) for order in ("'fro'", 1, "np.inf")],
    *[(f"la.norm(x - 0.55, {order})", M) for order in (1, -1, "np.inf", "-np.inf", 2, -2, "'nuc'")],
    ("la.norm(x, 2, (2, 0), True) + la.matrix_norm(x, ord='nuc', keepdims=True)[0]", T),
    *[
        (expression, shape)
        for shape in (Q, QQ)
        for expression in [
            "la.cholesky(x + EYE)", "la.cholesky(x + EYE, upper=True)", "la.eigvalsh(x + STEPS)",
            "la.eigvalsh(x + STEPS, 'U')", "la.eigh(x + STEPS).eigenvalues", "la.eigh(x + STEPS).eigenvectors",
            "la.eigh(x + STEPS, UPLO='U')[1]", "la.pinv(x + STEPS, hermitian=True)",
            "la.svd(x + STEPS)[0] @ la.svd(x + STEPS)[2]",
        ]
    ],
    *[
        (expression.format(f"(x + STEPS[:{shape[-2]}, :{shape[-1]}])"), shape)
        for shape in (Q, M, (2, 3, 2))
        for expression in [
            "la.svdvals({})", "la.svd({}, compute_uv=False)", "la.svd({}).S", "la.svd({}, False).U",
            "la.svd({}, full_matrices=False).Vh", "la.svd({}).U[..., :2]", "la.svd({}).Vh[..., :2, :]", "la.pinv({})",
        ]
    ],
    ("la.pinv(np.outer(x, y), rtol=1e-10)", V, (4,)),  # of rank 1 wherever x and y go
    *[(f"sp.{name}(x)", shape) for name in SPECIAL if "xlog" not in name for shape in (S, M)],
    *[(f"sp.{name}(x, y)", *shapes) for name in ("xlogy", "xlog1py") for shapes in [(S, S), ((2, 1), V)]],
    ("sp.gammaln(x - 3.05) / 9", V),
    *[(f"lse(9 * x, {options})", T) for options in ("", "1", "(2, 0), keepdims=True")],
    ("lse([x, 1, y])", S, S),
    ("np.sum([x, y, 2]) * np.sum([x * y, 0.5], axis=0) + np.sum([[x, 1], [y, x]])", S, S),
    ("np.sum([x, y * x, np.ones(3)])", V, V),
    ("np.stack([x, y]) @ [[x, 2], [y, x]]", S, S),
    ("x * [x[0], 1, 1] + np.hstack([[x[0], 1], x[2]])", V),
    ("la.norm(x, 'f') + np.sum(x, 0, None)", M),
    ("np.stack([x, [y, y, 1]])", V, S),
    ("x.flat[4] * x.flat[1:3] + sum(x.flat) + x.imag[0, 0]", M),
]  # fmt: skip


def prepare(case, rng):
    """Return the case as a function of a list of arrays, a point, and a random direction."""
    expression, *shapes = case
    names = {
        "np": np,
        "la": la,
        "copy": copy,
        "MASK": MASK,
        "EYE": EYE,
        "STEPS": STEPS,
        "sp": special,
        "lse": logsumexp,
    }
    function = eval(f"lambda x, y=None, z=None: {expression}", names)
    point = [rng.uniform(0.2, 0.9, shape)[()] for shape in shapes]
    return (lambda args: as_operand(function(*args))[()]), point, [rng.normal(size=shape) for shape in shapes]


def slope(f, x, v, h=1e-6):
    ahead, behind = (f([a + step * b for a, b in zip(x, v)]) for step in (h, -h))
    return (ahead - behind) / (2 * h)


def inner(xs, ys):
    return sum(np.sum(x * y) for x, y in zip(xs, ys, strict=True))


def assert_both_modes(f, x, v, rng):
    value, tangent = jvp(f, x, v)
    same_value, pullback = vjp(f, x)
    for result in (value, same_value):
        assert_allclose(result, f(x), rtol=1e-12, atol=1e-14, strict=True)
    assert_allclose(tangent, slope(f, x, v), rtol=1e-6, atol=1e-7 * max(1, np.abs(value).sum()), strict=True)
    u = rng.normal(size=value.shape)
    adjoints = pullback(u)
    assert [a.shape for a in adjoints] == [a.shape for a in x]
    assert_allclose(inner(adjoints, v), np.sum(u * tangent), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(map(str, case)))
def test_first_and_second_derivatives(case):
    rng = np.random.default_rng(0)
    f, x, v = prepare(case, rng)
    for value in (jvp(f, x, v)[0], vjp(f, x)[0]):
        assert_array_equal(value, f(x), strict=True)  # tracing changes no bit of a value
    assert_both_modes(f, x, v, rng)

    # The sine makes seeds depend on x, so that the rules of linear operations are differentiated too.
    def bent(args):
        return np.sin(f([a + 0.01 * np.sin(a) for a in args]))

    w, u = [rng.normal(size=a.shape) for a in x], rng.normal(size=np.shape(bent(x)))
    assert_both_modes(lambda x: jvp(bent, x, w)[1], x, v, rng)
    assert_both_modes(lambda x: inner(vjp(bent, x)[1](u), w), x, v, rng)
    assert_allclose(inner(vjp(checkpoint(bent), x)[1](u), w), inner(vjp(bent, x)[1](u), w), rtol=1e-12)


def test_every_primitive_and_every_function_has_a_case(monkeypatch):
    reached = set()

    def spy(key, function):
        @wraps(function)
        def spying(*args, **keywords):
            reached.add(key)
            return function(*args, **keywords)

        return spying

    for name, primitive in PRIMITIVES.items():
        for mode in ("jvp", "vjp"):
            monkeypatch.setattr(primitive, mode, spy((name, mode), getattr(primitive, mode)))
    for function, operation in OPERATIONS.items():
        monkeypatch.setitem(OPERATIONS, function, spy(function, operation))
    for case in CASES:
        f, x, v = prepare(case, np.random.default_rng(0))
        tangent, pullback = vjp(lambda x, f=f, v=v: jvp(f, x, v)[1], x)
        pullback(np.ones_like(tangent))
        jvp(lambda x, f=f, u=tangent: vjp(f, x)[1](u), x, v)
        if "cumprod" in case[0]:  # each of its two rules is a primitive, which only that rule's mode leads to
            jvp(lambda x, f=f, v=v: jvp(f, x, v)[1], x, v)
            vjp(lambda x, f=f, u=tangent: vjp(f, x)[1](u), x)[1](v)

    needed = {(name, mode) for name in PRIMITIVES for mode in ("jvp", "vjp")}
    needed |= OPERATIONS.keys() - {getattr(np, name) for name in STEP_FUNCTIONS.split()} - {la.matrix_rank}
    assert needed - reached == set()
