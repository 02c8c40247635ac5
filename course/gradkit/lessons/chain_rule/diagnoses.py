"""Diagnoses for the chain rule that read the pattern of a wrong result. Each takes (got, want, *args).

Most need square matrices, which they can peel off the result. So each exercise has a square visible case first.
"""

import numpy as np
from numpy.linalg import inv, solve

from gradkit.machinery.compare import close
from gradkit.machinery.exercise import Mistake
from gradkit.shared.closed_forms import ELEMENTWISE, WRONG_ORDER

WRONG_POINT = Mistake(
    "wrong-point",
    "The outer derivative is evaluated at the wrong point. It belongs at the value of the inner function, not at x.",
)
NOT_DIFFERENTIATED = Mistake("not-differentiated", "The outer function appears where its derivative should.")
OUTER_SLOPES = Mistake(
    "outer-slopes",
    "Each row is right up to a factor. The slopes of the outer tanh are missing or wrong: where are they taken?",
)
INNER_SLOPES = Mistake(
    "inner-slopes", "The outer layer is right. The slopes of the inner tanh are missing or wrong: where are they taken?"
)
BOTH_SLOPES = Mistake(
    "both-slopes",
    "A and B are in their places, and the slopes of both tanh layers are missing or wrong. If t = tanh z, "
    "the slope is 1 − t², with no further tanh.",
)
WRONG_SIDE = Mistake(
    "wrong-side",
    "A layer's slopes are on the wrong side of its matrix. In NumPy, `v * M` scales the columns of M, and "
    "diag(v) M scales its rows.",
)
WRONG_WEIGHTS = Mistake(
    "wrong-weights",
    "The form is right, and the weight of each example is not. Differentiate the loss of one example twice "
    "with respect to its score.",
)
NOT_DIAGONAL = Mistake(
    "couples-examples",
    "It couples different examples. Each probability depends on its own score alone, so the middle factor is diagonal.",
)


def _is_diagonal(M: np.ndarray) -> bool:
    return close(M, np.diag(np.diag(M)))


def _is_rank_one(M: np.ndarray) -> bool:
    """Whether each entry is a factor of its row times a factor of its column."""
    return bool(np.isfinite(M).all()) and close(M * M[0, 0], np.outer(M[:, 0], M[0]), atol=0)


def _all_square(*matrices: np.ndarray) -> bool:
    return all(M.shape == matrices[0].shape[::-1] == matrices[0].shape for M in matrices) and len(matrices[0]) > 2


def cosine_pattern(got: np.ndarray, want: np.ndarray, A: np.ndarray, x: np.ndarray) -> Mistake | None:
    if got.ndim == 2 and min(got.shape) > 1:
        return ELEMENTWISE
    if got.shape != want.shape or not _all_square(A):
        return None
    outer, right = solve(A.T, got), solve(A.T, want)
    if close(np.abs(outer), np.abs(np.sin(x))):
        return WRONG_POINT
    return NOT_DIFFERENTIATED if close(outer**2, 1 - right**2) else None


def layer_pattern(got: np.ndarray, want: np.ndarray, A: np.ndarray, B: np.ndarray, x: np.ndarray) -> Mistake | None:
    if not _all_square(got, want, A, B):
        return None
    if _is_diagonal(got @ inv(want)):
        return OUTER_SLOPES
    if _is_diagonal(A @ solve(want, got) @ inv(A)):
        return INNER_SLOPES
    patterns = [
        (BOTH_SLOPES, got @ inv(A) / B),
        (WRONG_SIDE, got / want),
        (WRONG_SIDE, got / (B @ A)),
        (WRONG_SIDE, solve(B, got) / A),
        (WRONG_ORDER, got @ inv(B) / A),
        (WRONG_ORDER, solve(A, got) / B),
        (ELEMENTWISE, got / (B * A)),
    ]
    return next((mistake for mistake, ratios in patterns if _is_rank_one(ratios)), None)


def score_pattern(
    got: np.ndarray, want: np.ndarray, X: np.ndarray, y: np.ndarray, lam: float, w: np.ndarray
) -> Mistake | None:
    if got.shape != want.shape or not _all_square(X):
        return None
    used = len(y) * solve(X.T, got - lam * w) + y  # what it took for the probabilities
    return NOT_DIFFERENTIATED if close(used, np.logaddexp(0, X @ w)) else None


def weight_pattern(
    got: np.ndarray, want: np.ndarray, X: np.ndarray, y: np.ndarray, lam: float, w: np.ndarray
) -> Mistake | None:
    if not _all_square(got, want, X):
        return None
    middle = inv(X).T @ (got - lam * np.eye(len(w))) @ inv(X)
    if _is_diagonal(middle):
        return WRONG_WEIGHTS
    return NOT_DIAGONAL if _is_rank_one(middle) else None
