"""Random data for matrix calculus: never symmetric, of several shapes, and always well conditioned."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from gradkit.machinery.exercise import Case

SIZES = (2, 3, 4, 6)
SHAPES = ((3, 2), (2, 4), (5, 3), (4, 4))  # with a square one, where a missing transpose raises no error


def solved(reference: Callable[..., Any], *args: Any, group: str = "main") -> Case:
    """The case whose `want` is what the reference gives for these arguments."""
    return Case(args, reference(*args), group)


def vector(rng: Generator, *shape: int) -> np.ndarray:
    """Entries of either sign, between 0.5 and 2 in size, so that no term of a formula is negligible."""
    return rng.uniform(0.5, 2, shape) * rng.choice([-1.0, 1.0], shape)


def _is_lopsided(A: np.ndarray) -> bool:
    return A.shape != A.T.shape or A.size == 1 or np.linalg.norm(A - A.T) > 0.5 * np.linalg.norm(A)


def matrix(rng: Generator, rows: int, columns: int | None = None) -> np.ndarray:
    """Singular values between 0.7 and 2.5. A square one is far from symmetric."""
    while True:
        U, s, Vt = np.linalg.svd(rng.normal(size=(rows, columns or rows)), full_matrices=False)
        A = U * rng.uniform(0.7, 2.5, len(s)) @ Vt
        if _is_lopsided(A):
            return A


def with_determinant(rng: Generator, n: int, sign: int = 1) -> np.ndarray:
    """A square `matrix` whose determinant has this sign."""
    while True:
        A = matrix(rng, n)
        if np.linalg.det(A) * sign > 0:
            return A


def symmetric(rng: Generator, eigenvalues: np.ndarray) -> np.ndarray:
    """An exactly symmetric matrix with these eigenvalues, up to rounding."""
    Q, _ = np.linalg.qr(rng.normal(size=(len(eigenvalues),) * 2))
    S = Q * eigenvalues @ Q.T
    return (S + S.T) / 2


def positive(rng: Generator, n: int) -> np.ndarray:
    """A matrix that is not symmetric, with <x, Ax> between |x|² and 3|x|² for every x."""
    upper = np.triu(vector(rng, n, n), 1)
    return symmetric(rng, rng.uniform(1, 3, n)) + upper - upper.T
