"""Matrix derivatives in closed form. No matrix is assumed symmetric, and a gradient has its variable's shape.

Each docstring gives the differential in the form df = <gradient, dx>, where <X, Y> = tr(XᵀY).
"""

import numpy as np
from numpy.typing import ArrayLike

from .cofactors import cofactors
from .shapes import conforming


def _inverse(X: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.inv(X)
    except np.linalg.LinAlgError:
        raise ValueError("X is singular, so the function is not defined there; pass an invertible matrix.") from None


def grad_quadratic(A: ArrayLike, b: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the gradient of <x, Ax> − <b, x> + c, from df = <Ax + Aᵀx − b, dx>."""
    A, b, x = conforming(A=(A, "nn"), b=(b, "n"), x=(x, "n"))
    return A @ x + A.T @ x - b


def grad_least_squares(A: ArrayLike, b: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the gradient of |r|² with r = Ax − b, from df = 2 <r, A dx> = <2Aᵀr, dx>."""
    A, b, x = conforming(A=(A, "mn"), b=(b, "m"), x=(x, "n"))
    residual = A @ x - b
    return 2 * (A.T @ residual)


def grad_log_quadratic(A: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the gradient of ln q with q = <x, Ax>, from df = dq / q. Only q > 0 is needed, not a definite A."""
    A, x = conforming(A=(A, "nn"), x=(x, "n"))
    scale = np.abs(x).max(initial=0) or 1.0
    unit = x / scale  # q itself would overflow or underflow long before the gradient does
    q = unit @ A @ unit
    if not q > 0:
        raise ValueError("<x, Ax> is not positive, so it has no logarithm; choose an x at which it is.")
    return (A @ unit + A.T @ unit) / q / scale


def grad_trace_product(A: ArrayLike, X: ArrayLike, B: ArrayLike) -> np.ndarray:
    """Return the gradient of tr(AXB) with respect to X, from df = tr(BA dX) = <(BA)ᵀ, dX>."""
    A, X, B = conforming(A=(A, "pm"), X=(X, "mn"), B=(B, "np"))
    return (B @ A).T


def inverse_differential(X: ArrayLike, dX: ArrayLike) -> np.ndarray:
    """Return d(X⁻¹) = −X⁻¹ dX X⁻¹, which follows from d(X X⁻¹) = 0."""
    X, dX = conforming(X=(X, "nn"), dX=(dX, "nn"))
    inverse = _inverse(X)
    return -inverse @ dX @ inverse


def gram_inverse_differential(X: ArrayLike, dX: ArrayLike) -> np.ndarray:
    """Return the differential of (XᵀX)⁻¹: the rule for an inverse, with d(XᵀX) = dXᵀ X + Xᵀ dX."""
    X, dX = conforming(X=(X, "mn"), dX=(dX, "mn"))
    if np.linalg.matrix_rank(X) < X.shape[1]:
        raise ValueError("The columns of X are dependent, so XᵀX has no inverse; drop the redundant ones.")
    return inverse_differential(X.T @ X, dX.T @ X + X.T @ dX)


def grad_det(X: ArrayLike) -> np.ndarray:
    """Return the gradient of det X, the matrix of cofactors, for singular X too.

    For invertible X it is det(X) X⁻ᵀ. `cofactors` also has ways that need no inverse.
    """
    (X,) = conforming(X=(X, "nn"))
    return cofactors(X)


def grad_logdet(S: ArrayLike, X: ArrayLike) -> np.ndarray:
    """Return the gradient of <S, X> − ln det X with respect to X, from df = <S − X⁻ᵀ, dX>. It needs det X > 0."""
    S, X = conforming(S=(S, "nn"), X=(X, "nn"))
    sign, _ = np.linalg.slogdet(X)  # det X itself overflows or underflows for large matrices
    if sign <= 0:
        raise ValueError("det X is not positive, so it has no logarithm; choose an X with det X > 0.")
    return S - _inverse(X).T
