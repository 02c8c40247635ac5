"""Inverses, linear systems, determinants and norms. The matrix functions accept stacks of matrices."""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ..tracer import Tracer, TracingError, as_operand, concrete
from .define import Function, define, implements
from .elementwise import root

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
    size = np.abs(concrete(determinant))  # it can underflow or overflow where the cofactors do not
    if np.all((np.linalg.cond(plain, 1) < 1e4) & (size > 1e-300) & (size < np.inf)):
        return determinant[..., None, None] * inv(a).mT
    others = np.nonzero(~np.eye(n, dtype=bool))[1].reshape(n, n - 1)  # row i lists all indices but i
    if isinstance(a, Tracer):  # a higher derivative: signed minors are slow, but can be differentiated
        minors = a[..., others[:, None, :, None], others[None, :, None, :]]
        return (-1.0) ** np.add.outer(range(n), range(n)) * det(minors)
    u, s, vt = np.linalg.svd(a)
    return np.sign(det(u @ vt))[..., None, None] * (u * s[..., others].prod(-1)[..., None, :]) @ vt


det = _scalar_of_matrix("det", np.linalg.det, _cofactors)
_logabsdet = _scalar_of_matrix("logabsdet", lambda a: np.linalg.slogdet(a).logabsdet, lambda out, a: inv(a).mT)

implements(np.linalg.inv)(lambda a: inv(a))
implements(np.linalg.det)(lambda a: det(a))
implements(np.linalg.slogdet)(lambda a: np.linalg.slogdet(concrete(a))._replace(logabsdet=_logabsdet(a)))


@implements(np.linalg.solve)
def solve(a: Any, b: Any) -> Any:
    a, b = as_operand(a), as_operand(b)
    return _solve(a, b[:, None])[..., 0] if b.ndim == 1 else _solve(a, b)


@implements(np.linalg.matrix_power)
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
    axes = tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)
    if ord is None or (ord, len(axes)) in ((2, 1), ("fro", 2)):
        return root((x**2).sum(axes, keepdims=keepdims))
    if len(axes) == 1 and not isinstance(ord, str):
        if abs(ord) == np.inf:
            return (np.max if ord > 0 else np.min)(abs(x), axes, keepdims=keepdims)
        if ord == 1:
            return abs(x).sum(axes, keepdims=keepdims)
        if ord > 1:
            return root((abs(x) ** ord).sum(axes, keepdims=keepdims), ord)
    if len(axes) == 2 and ord in (1, np.inf):  # the largest column sum, or the largest row sum
        return abs(x).sum(axes[0 if ord == 1 else 1], keepdims=True).max(axes, keepdims=keepdims)
    raise TracingError(
        f"np.linalg.norm has no rule for ord={ord!r} over {len(axes)} axes. Use a vector norm with ord >= 1,"
        " or 'fro', 1 or inf for a matrix, or give it rules with gradref.primitive."
    )


@implements(np.linalg.vector_norm)
def vector_norm(x: Any, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    axes = tuple(range(x.ndim)) if axis is None else normalize_axis_tuple(axis, x.ndim)
    if ord == 2:
        return norm(x, None, axes, keepdims)
    moved = np.moveaxis(x, axes, range(len(axes)))
    length = norm(moved.reshape((-1, *moved.shape[len(axes) :])), ord, 0)
    return np.expand_dims(length, axes) if keepdims else length


implements(np.linalg.matrix_norm)(lambda x, *, keepdims=False, ord="fro": norm(x, ord, (-2, -1), keepdims))
