"""Inverses, linear systems, determinants and norms. The matrix functions accept stacks of matrices."""

from typing import Any

import numpy as np

from ...calculus.cofactors import cofactors, inverse_is_safe
from ..core import Tracer
from ..tracer import TracingError, as_operand, concrete
from .define import Function, define, implements, rewrites, with_value
from .reductions import axes_of, length

# d(A⁻¹) = -A⁻¹ dA A⁻¹
inv = define(
    "inv",
    np.linalg.inv,
    jvps=[lambda t, out, a: -out @ t @ out],
    vjps=[lambda g, out, a: -out.mT @ g @ out.mT],
)

# A X = B gives A dX = dB - dA X
_solve: Function = define(
    "solve",
    np.linalg.solve,
    jvps=[lambda t, out, a, b: -_solve(a, t @ out), lambda t, out, a, b: _solve(a, t)],
    vjps=[lambda g, out, a, b: -_solve(a.mT, g) @ out.mT, lambda g, out, a, b: _solve(a.mT, g)],
)


def _scalar_of_matrix(name: str, function: Function, gradient: Function) -> Function:
    """Both rules of a scalar function follow from its gradient G, since df = ⟨G, dA⟩."""
    return define(
        name,
        function,
        jvps=[lambda t, out, a: (gradient(out, a) * t).sum(axis=(-2, -1))],
        vjps=[lambda g, out, a: g[..., None, None] * gradient(out, a)],
    )


def _cofactors(determinant: Any, a: Any) -> Any:
    """The gradient of det. It exists for every matrix, though the usual det(A) A⁻ᵀ needs an inverse."""
    plain, n = concrete(a), a.shape[-1]
    if not np.isfinite(plain).all() or not plain.size:
        return a * np.nan
    if not isinstance(a, Tracer):
        return cofactors(a)
    if inverse_is_safe(plain):  # A higher derivative needs a formula that can be differentiated.
        return determinant[..., None, None] * inv(a).mT
    others = np.nonzero(~np.eye(n, dtype=bool))[1].reshape(n, n - 1)  # row i lists all indices but i
    minors = a[..., others[:, None, :, None], others[None, :, None, :]]
    return with_value((-1.0) ** np.add.outer(range(n), range(n)) * det(minors), cofactors(plain))


det = _scalar_of_matrix("det", np.linalg.det, _cofactors)
_logabsdet = _scalar_of_matrix("logabsdet", lambda a: np.linalg.slogdet(a).logabsdet, lambda out, a: inv(a).mT)

implements(np.linalg.inv)(lambda a: inv(a))
implements(np.linalg.det)(lambda a: det(a))
implements(np.linalg.slogdet)(lambda a: np.linalg.slogdet(concrete(a))._replace(logabsdet=_logabsdet(a)))


@implements(np.linalg.solve)
def solve(a: Any, b: Any) -> Any:
    a, b = as_operand(a), as_operand(b)
    return _solve(a, b[:, None])[..., 0] if b.ndim == 1 else _solve(a, b)


@rewrites(np.linalg.matrix_power)
def matrix_power(a: Any, n: int) -> Any:
    if n < 0:
        return matrix_power(inv(a), -n)
    if n == 0:
        return np.linalg.matrix_power(concrete(a), 0)
    if n == 1:
        return a
    half = matrix_power(a, n // 2)
    return half @ half @ a if n % 2 else half @ half


@implements(np.linalg.norm)
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axes = axes_of(x, axis)
    if ord is None or (ord, len(axes)) in ((2, 1), ("fro", 2), ("f", 2)):
        return length(x, axis, keepdims, None)
    if len(axes) == 1 and not isinstance(ord, str):
        if abs(ord) == np.inf:
            return (np.max if ord > 0 else np.min)(abs(x), axes, keepdims=keepdims)
        if ord == 1:
            return abs(x).sum(axes, keepdims=keepdims)
        if ord > 1:
            return length(x, axis, keepdims, ord)
    if len(axes) == 2 and ord in (1, -1, np.inf, -np.inf):  # the largest or smallest sum of a column, or of a row
        sums = abs(x).sum(axes[0 if abs(ord) == 1 else 1], keepdims=True)
        return (np.max if ord > 0 else np.min)(sums, axes, keepdims=keepdims)
    if len(axes) == 2 and ord in (2, -2, "nuc"):
        s = np.linalg.svdvals(np.moveaxis(x, axes, (-2, -1)))
        size = s.sum(-1) if ord == "nuc" else s[..., 0 if ord == 2 else -1][()]
        return np.expand_dims(size, axes) if keepdims else size
    raise TracingError(
        f"There is no rule for a norm with ord={ord!r} over {len(axes)} axes. Use ord >= 1 for a vector, or write"
        " np.sum(np.abs(x) ** ord) ** (1 / ord)."
    )


@rewrites(np.linalg.vector_norm)
def vector_norm(x: Any, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    axes = axes_of(x, axis)
    moved = np.moveaxis(x, axes, range(len(axes)))
    size = norm(moved.reshape((-1, *moved.shape[len(axes) :])), ord, 0)
    return np.expand_dims(size, axes) if keepdims else size


implements(np.linalg.matrix_norm)(lambda x, *, keepdims=False, ord="fro": norm(x, ord, (-2, -1), keepdims))
