"""The cofactors of a matrix, which are the gradient of its determinant, whatever its rank and its scale."""

import math
from fractions import Fraction

import numpy as np

EXACT_UP_TO = 16  # rows; whole-number arithmetic takes n⁴ operations, on ever longer numbers


def inverse_is_safe(a: np.ndarray) -> bool:
    """Whether det(A) A⁻ᵀ is accurate. The determinant can underflow or overflow where the cofactors do not."""
    with np.errstate(all="ignore"):
        size = np.abs(np.linalg.det(a))
        return bool(np.all((np.linalg.cond(a, 1) < 1e4) & (size > 1e-300) & (size < np.inf)))


def cofactors(a: np.ndarray) -> np.ndarray:
    """Return the cofactors of a finite square matrix, or of each in a stack."""
    if not a.size:
        return np.zeros(a.shape)
    if inverse_is_safe(a):
        return np.linalg.det(a)[..., None, None] * np.linalg.inv(a).mT
    if a.ndim > 2:
        return np.stack([cofactors(matrix) for matrix in a])
    return _exactly(a) if len(a) <= EXACT_UP_TO else _by_singular_values(a)


def _exactly(a: np.ndarray) -> np.ndarray:
    """A float is a whole number over a power of two, so the recurrence of Faddeev and LeVerrier need not round."""
    n, fractions = len(a), [Fraction(entry) for entry in a.flat]
    unit = max(fraction.denominator for fraction in fractions)
    whole = np.array([-int(fraction * unit) for fraction in fractions], dtype=object).reshape(n, n)
    adjugate = identity = np.eye(n, dtype=int).astype(object)
    for k in range(1, n):
        product = whole @ adjugate
        adjugate = product - identity * (np.trace(product) // k)
    return np.array([[_quotient(entry, unit ** (n - 1)) for entry in column] for column in adjugate.T])


def _quotient(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def _by_singular_values(a: np.ndarray) -> np.ndarray:
    """With A = U diag(s) Vᵀ they are ±U diag(prod(s) / s) Vᵀ, and a product of the other s needs no division.

    Its errors are small only beside the largest entry, so first bring every row and column to a size near 1.
    """
    columns_first = _balance(a.T)[::-1]
    rows, columns = min(_balance(a), columns_first, key=lambda pair: pair[0].sum() + pair[1].sum())
    powers = rows[:, None] + columns
    u, s, vt = np.linalg.svd(np.ldexp(a, -powers))
    fractions, exponents = np.frexp(np.where(np.eye(len(s), dtype=bool), 1, s))  # row i has all of s but s[i]
    exponents = exponents.sum(1)
    others = np.ldexp(fractions.prod(1), exponents - exponents[-1])
    balanced = np.sign(np.linalg.det(u @ vt)) * (u * others) @ vt
    return np.ldexp(balanced, exponents[-1] + rows.sum() + columns.sum() - powers)


def _balance(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the exponent of the largest entry of each row, and after dividing by those, that of each column."""
    exponents = np.ma.masked_array(np.frexp(a)[1], mask=a == 0)
    rows = exponents.max(1).filled(0)
    return rows, (exponents - rows[:, None]).max(0).filled(0)
