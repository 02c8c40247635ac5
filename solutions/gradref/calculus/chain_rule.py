"""Gradients by the chain rule, and Hessians from second differentials. No matrix is assumed symmetric."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .shapes import conforming


def _length_and_direction(x: ArrayLike) -> tuple[float, np.ndarray]:
    (x,) = conforming(x=(x, "n"))
    length = math.hypot(*x)  # unlike the sum of squares, it neither overflows nor underflows
    if not length:
        raise ValueError("The norm has a kink at x = 0, and no derivative; choose another x.")
    return length, x / length


def grad_norm(x: ArrayLike) -> np.ndarray:
    """Return the gradient of |x|, the unit vector along x."""
    return _length_and_direction(x)[1]


def hessian_norm(x: ArrayLike) -> np.ndarray:
    """Return the Hessian of |x|: no curvature along x, and 1 / |x| across it."""
    length, direction = _length_and_direction(x)
    return (np.eye(len(direction)) - np.outer(direction, direction)) / length


def grad_gaussian_well(x: ArrayLike) -> np.ndarray:
    """Return the gradient of −exp(−q) with q = <x, x>, from df = exp(−q) dq."""
    (x,) = conforming(x=(x, "n"))
    return 2 * np.exp(-x @ x) * x


def hessian_gaussian_well(x: ArrayLike) -> np.ndarray:
    """Return the Hessian of −exp(−<x, x>). It is positive semidefinite only for |x|² <= 1/2."""
    (x,) = conforming(x=(x, "n"))
    return np.exp(-x @ x) * (2 * np.eye(len(x)) - 4 * np.outer(x, x))


def grad_cosine_sum(A: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the gradient of the sum of cos z over z = Ax, from df = <−sin z, A dx>."""
    A, x = conforming(A=(A, "mn"), x=(x, "n"))
    return A.T @ -np.sin(A @ x)


def hessian_cosine_sum(A: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the Hessian of the sum of cos z over z = Ax, which is Aᵀ diag(−cos z) A."""
    A, x = conforming(A=(A, "mn"), x=(x, "n"))
    return (A.T * -np.cos(A @ x)) @ A


def two_layer_jacobian(A: ArrayLike, B: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the Jacobian of tanh(B tanh(Ax)). Each layer multiplies it from the left, and tanh scales its rows."""
    A, B, x = conforming(A=(A, "kn"), B=(B, "mk"), x=(x, "n"))
    jacobian = np.eye(len(x))
    for weights in (A, B):
        x = np.tanh(weights @ x)
        jacobian = (1 - x**2)[:, None] * (weights @ jacobian)
    return jacobian


def weighted_residual_gradients(
    W: ArrayLike, y: ArrayLike, A: ArrayLike, s: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the gradients of <r, Wr> with respect to y, A and s, where r = y − As and dr = dy − dA s − A ds."""
    W, y, A, s = conforming(W=(W, "mm"), y=(y, "m"), A=(A, "mn"), s=(s, "n"))
    by_residual = (W + W.T) @ (y - A @ s)
    return by_residual, -np.outer(by_residual, s), -A.T @ by_residual


def hessian_quadratic(W: ArrayLike, A: ArrayLike | None = None) -> np.ndarray:
    """Return the Hessian of <r, Wr> with respect to x, where r is ±Ax plus a constant; by default A = I.

    An affine inner function has no curvature, so only Aᵀ (outer Hessian) A remains. W = I gives least squares.
    """
    (W,) = conforming(W=(W, "mm"))
    W, A = conforming(W=(W, "mm"), A=(np.eye(len(W)) if A is None else A, "mn"))
    return A.T @ (W + W.T) @ A


def hessian_log_quadratic(A: ArrayLike, x: ArrayLike) -> np.ndarray:
    """Return the Hessian of ln q with q = <x, Ax>: the Hessian of q over q, less the gradient's outer square."""
    A, x = conforming(A=(A, "nn"), x=(x, "n"))
    q = x @ A @ x
    if not q > 0:
        raise ValueError("<x, Ax> is not positive, so it has no logarithm; choose an x at which it is.")
    curvature = (A + A.T) / q
    gradient = curvature @ x
    return curvature - np.outer(gradient, gradient)


def logdet_second_differential(X: ArrayLike, dX1: ArrayLike, dX2: ArrayLike) -> float:
    """Return the second differential of <S, X> − ln det X, which is tr(X⁻¹ dX1 X⁻¹ dX2) for every S."""
    X, dX1, dX2 = conforming(X=(X, "nn"), dX1=(dX1, "nn"), dX2=(dX2, "nn"))
    if np.linalg.slogdet(X)[0] <= 0:
        raise ValueError("det X is not positive, so it has no logarithm; choose an X with det X > 0.")
    return float(np.trace(np.linalg.solve(X, dX1) @ np.linalg.solve(X, dX2)))


def _sigmoid(z: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -z))  # no overflow, and every digit of a tiny probability


def _logistic_data(X: ArrayLike, y: ArrayLike, lam: float, w: ArrayLike) -> list[np.ndarray]:
    X, y, w = conforming(X=(X, "Nn"), y=(y, "N"), w=(w, "n"))
    if not len(y):
        raise ValueError("X has no rows, so the mean loss is not defined; pass at least one example.")
    if not ((y >= 0) & (y <= 1)).all():
        raise ValueError("y has a label outside [0, 1]; for labels of -1 and 1, pass (y + 1) / 2.")
    if not 0 <= lam < math.inf:
        raise ValueError(f"lam is {lam}; choose a finite number, 0 or more.")
    return [X, y, w]


def logistic_gradient(X: ArrayLike, y: ArrayLike, lam: float, w: ArrayLike) -> np.ndarray:
    """Return the gradient of mean(ln(1 + exp(z)) − y z) + lam |w|² / 2, where z = Xw and the labels are 0 or 1."""
    X, y, w = _logistic_data(X, y, lam, w)
    return X.T @ (_sigmoid(X @ w) - y) / len(y) + lam * w


def logistic_hessian(X: ArrayLike, y: ArrayLike, lam: float, w: ArrayLike) -> np.ndarray:
    """Return the Hessian of the same loss. The labels enter the loss linearly, so they drop out."""
    X, y, w = _logistic_data(X, y, lam, w)
    z = X @ w
    weights = _sigmoid(z) * _sigmoid(-z)
    return (X.T * weights) @ X / len(y) + lam * np.eye(len(w))
