"""Cholesky factors, eigenvalues, singular values and the pseudo-inverse, of a matrix or a stack of them.

Where values repeat, the vectors that belong to them are an arbitrary choice and have no derivative: theirs is nan.
"""

from typing import Any

import numpy as np

from ..tracer import TracingError, concrete
from .define import Function, define, elementwise, implements, rewrites, with_value

TIE = 1e-14  # Values that differ by this share of the largest are equal, for all that rounding lets us know.


def _symmetric(a: Any, upper: bool = False) -> Any:
    """Return the matrix that NumPy has in mind when it reads one triangle of `a`. The other has derivative 0."""
    lower = np.tri(a.shape[-1], dtype=bool)
    return np.where(lower.T if upper else lower, a, a.mT)


def _lower_half(a: Any) -> Any:
    """Undo M + Mᵀ for a lower triangular M."""
    return np.tril(a) * (1 - np.eye(a.shape[-1]) / 2)


def _sandwich(a: Any, middle: Any) -> Any:
    """Return A⁻¹ M A⁻ᵀ. The rows of A are brought to one size first, which keeps the pivots where they belong."""
    inverse = np.linalg.inv(a / (sizes := np.abs(concrete(a)).max(-1, keepdims=True, initial=0))) / sizes.mT
    return inverse @ middle @ inverse.mT


# A = L Lᵀ gives L⁻¹ dA L⁻ᵀ = L⁻¹ dL + (L⁻¹ dL)ᵀ, and L⁻¹ dL is lower triangular.
_cholesky = define(
    "cholesky",
    np.linalg.cholesky,
    jvps=[lambda t, out, a: out @ _lower_half(_sandwich(out, t))],
    vjps=[lambda g, out, a: _sandwich(out.mT, _lower_half(out.mT @ g))],
)


@rewrites(np.linalg.cholesky)
def cholesky(a: Any, *, upper: bool = False) -> Any:
    factor = _cholesky(_symmetric(a, upper))
    return np.triu(factor.mT) if upper else np.tril(factor)


# What eigenvalues and singular values share.

_undefined = elementwise("undefined", lambda x, mask: +x, lambda g, out, x, mask: g * np.where(mask, np.nan, 1.0))


def _tolerance(values: Any) -> Any:
    return TIE * np.abs(concrete(values)).max(-1, keepdims=True, initial=0)


def _shrink(values: Any) -> Any:
    """Return a factor, for each matrix, that keeps the sum or difference of two values from overflowing."""
    return np.where(np.abs(concrete(values)).max(-1, initial=0) > 1e300, 0.5, 1.0)[..., None, None]


def _near(values: Any) -> Any:
    """Say for each pair of values whether rounding could hide the difference."""
    shrink = _shrink(values)
    row = concrete(values)[..., None, :] * shrink
    return np.abs(row - row.mT) <= _tolerance(values)[..., None] * shrink


def _over_gaps(m: Any, values: Any) -> Any:
    """Divide m[i, j] by values[j] - values[i], and put 0 where there is no gap."""
    near, shrink = _near(values), _shrink(values)
    row = values[..., None, :] * shrink
    return np.where(near, 0.0, m) / np.where(near, 1.0, row - row.mT) * shrink


def _shared(seed: Any, values: Any) -> Any:
    """Let equal values share their derivatives equally. Their mean does not depend on the choice of vectors."""
    equal = concrete(values)[..., None, :] == concrete(values)[..., None]
    return np.where(equal, seed[..., None, :], 0.0).sum(-1) / equal.sum(-1)


# A = V diag(w) Vᵀ. With P = Vᵀ dA V, dw is the diagonal of P, and (Vᵀ dV)[i, j] = P[i, j] / (w[j] - w[i]).


def _eigen(a: Any, uplo: str) -> tuple[Any, Any]:
    w = _eigenvalues(a, uplo=uplo)
    return w, _marked(_eigenvectors(a, uplo=uplo), _near(w).sum(-1) > 1)


def _marked(vectors: Any, arbitrary: Any) -> Any:
    return _undefined(vectors, mask=arbitrary[..., None, :]) if arbitrary.any() else vectors


def _eigenvalues_jvp(t: Any, out: Any, a: Any, uplo: str) -> Any:
    _, v = _eigen(a, uplo)
    return _shared((v * (t @ v)).sum(-2), out)


def _eigenvalues_vjp(g: Any, out: Any, a: Any, uplo: str) -> Any:
    _, v = _eigen(a, uplo)
    return (v * _shared(g, out)[..., None, :]) @ v.mT


def _eigenvectors_jvp(t: Any, out: Any, a: Any, uplo: str) -> Any:
    w, v = _eigen(a, uplo)
    return v @ _over_gaps(v.mT @ t @ v, w)


def _eigenvectors_vjp(g: Any, out: Any, a: Any, uplo: str) -> Any:
    w, v = _eigen(a, uplo)
    return v @ _over_gaps(v.mT @ g, w) @ v.mT


_eigenvalues: Function = define(
    "eigenvalues", lambda a, uplo: np.linalg.eigh(a, uplo)[0], [_eigenvalues_jvp], [_eigenvalues_vjp]
)
_eigenvectors: Function = define(
    "eigenvectors", lambda a, uplo: np.linalg.eigh(a, uplo)[1], [_eigenvectors_jvp], [_eigenvectors_vjp]
)


@implements(np.linalg.eigh)
def eigh(a: Any, UPLO: Any = "L") -> Any:
    plain: Any = np.linalg.eigh(concrete(a), UPLO)
    return plain._make(_eigen(_symmetric(a, UPLO.upper() == "U"), UPLO))


rewrites(np.linalg.eigvalsh)(lambda a, UPLO="L": _eigenvalues(_symmetric(a, UPLO.upper() == "U"), uplo=UPLO))


# A = U diag(s) Vᵀ. With P = Uᵀ dA V, ds is the diagonal of P. The symmetric part of P turns U and V the same
# way, and its antisymmetric part turns them opposite ways. One primitive gives both, U stacked on V.


def _singular(a: Any, full: bool = False) -> tuple[Any, Any, Any]:
    s = _singular_values(a, full=full)
    both = _marked(_singular_vectors(a, full=full), (_near(s).sum(-1) > 1) | (s <= _tolerance(s)))
    return both[..., : a.shape[-2], :], s, both[..., a.shape[-2] :, :]


def _plain_vectors(a: Any, full: bool) -> Any:
    u, s, vt = np.linalg.svd(a, full)
    return np.concatenate([u[..., : s.shape[-1]], vt.mT[..., : s.shape[-1]]], axis=-2)


def _singular_values_jvp(t: Any, out: Any, a: Any, full: bool) -> Any:
    u, _, v = _singular(a, full)
    return _shared((u * (t @ v)).sum(-2), out) * np.sign(out)  # at 0 there is a kink, like that of abs


def _singular_values_vjp(g: Any, out: Any, a: Any, full: bool) -> Any:
    u, _, v = _singular(a, full)
    return (u * (_shared(g, out) * np.sign(out))[..., None, :]) @ v.mT


def _turns(together: Any, apart: Any, s: Any) -> tuple[Any, Any, Any]:
    """Return the two turns, and as a row, a version of s that is safe to divide by."""
    safe = np.where(s > _tolerance(s), s, 1.0)[..., None, :]
    shrink = _shrink(s)
    terms = np.where(_near(s), safe, s[..., None, :]) * shrink
    return _over_gaps(together, s) / 2, apart / (terms + terms.mT) * (shrink / 2), safe


def _singular_vectors_jvp(t: Any, out: Any, a: Any, full: bool) -> Any:
    u, s, v = _singular(a, full)
    p = u.mT @ t @ v
    together, apart, safe = _turns(p + p.mT, p - p.mT, s)
    du, dv = u @ (together + apart), v @ (together - apart)
    if a.shape[-2] > a.shape[-1]:  # U can also turn out of the space that it spans
        du = du + (t @ v - u @ p) / safe
    elif a.shape[-2] < a.shape[-1]:
        dv = dv + (t.mT @ u - v @ p.mT) / safe
    return np.concatenate([du, dv], axis=-2)


def _singular_vectors_vjp(g: Any, out: Any, a: Any, full: bool) -> Any:
    u, s, v = _singular(a, full)
    gu, gv = g[..., : a.shape[-2], :], g[..., a.shape[-2] :, :]
    ju, jv = u.mT @ gu, v.mT @ gv
    together, apart, safe = _turns(ju + jv, ju - jv, s)
    share = u @ (together + together.mT + (apart - apart.mT)) @ v.mT
    if a.shape[-2] > a.shape[-1]:
        return share + (gu - u @ ju) / safe @ v.mT
    return share + u @ ((gv - v @ jv) / safe).mT if a.shape[-2] < a.shape[-1] else share


_singular_values: Function = define(
    "singular_values", lambda a, full: np.linalg.svd(a, full)[1], [_singular_values_jvp], [_singular_values_vjp]
)
_singular_vectors: Function = define(
    "singular_vectors", _plain_vectors, [_singular_vectors_jvp], [_singular_vectors_vjp]
)


@implements(np.linalg.svdvals)
def svdvals(x: Any) -> Any:
    return with_value(_singular_values(x, full=False), np.linalg.svdvals(concrete(x)))


@implements(np.linalg.svd)
def svd(a: Any, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    if not compute_uv:
        return svdvals(a)
    plain: Any = np.linalg.svd(concrete(a), full_matrices)
    u, s, v = _singular(a, full_matrices)
    return plain._make([_completed(u, plain.U), s, _completed(v, plain.Vh.mT).mT])


def _completed(vectors: Any, plain: np.ndarray) -> Any:
    """Append the columns that full_matrices adds. They are an arbitrary choice too."""
    extra = plain[..., vectors.shape[-1] :]
    if not extra.size:
        return vectors.copy()  # U and V lie in one array, but an update of one must not put the other out of date
    tied = with_value(np.broadcast_to(vectors[..., :1], extra.shape), extra)
    return np.concatenate([vectors, _undefined(tied, mask=True)], axis=-1)


# The pseudo-inverse X, among matrices of the same rank (Golub and Pereyra, 1973). The second and third terms are 0
# for independent rows and columns; leaving them out then keeps their rounding errors out too.


def _pinv_rule(t: Any, x: Any, a: Any) -> Any:
    rank = np.rint(np.trace(concrete(a) @ concrete(x), axis1=-2, axis2=-1))
    change = -x @ t @ x
    if np.any(rank < a.shape[-2]):
        change = change + x @ (x.mT @ (t.mT - t.mT @ (a @ x)))
    if np.any(rank < a.shape[-1]):
        change = change + (t.mT - (x @ a) @ t.mT) @ x.mT @ x
    return change


_pinv = define(
    "pinv",
    np.linalg.pinv,
    jvps=[lambda t, out, a, **cutoff: _pinv_rule(t, out, a)],
    vjps=[lambda g, out, a, **cutoff: _pinv_rule(g, out.mT, a.mT)],
)


@implements(np.linalg.pinv)
def pinv(a: Any, rcond: Any = None, hermitian: bool = False, **rtol: Any) -> Any:
    cutoff = rtol.get("rtol", rcond)
    if cutoff is not None:
        s = np.linalg.svdvals(concrete(_symmetric(a) if hermitian else a))
        if np.any((s <= np.asarray(cutoff)[..., None] * s[..., :1]) & (s > _tolerance(s))):
            raise TracingError(
                "np.linalg.pinv has no rule for a cutoff that drops more than rounding errors. Lower it, or build"
                " the truncated inverse from np.linalg.svd."
            )
    return _pinv(_symmetric(a) if hermitian else a, rcond=rcond, hermitian=hermitian, **rtol)
