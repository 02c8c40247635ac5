"""Diagnoses for the chain rule that read the pattern of a wrong result. Each takes (got, want, *args).

Most need square matrices, which they can peel off the result. So each exercise has a square visible case first,
and a case of another shape cannot tell.
"""

import numpy as np
from numpy.linalg import inv, solve

from gradkit.machinery.compare import close
from gradkit.machinery.exercise import Mistake
from gradkit.shared.closed_forms import ELEMENTWISE, WRONG_ORDER, Findings, summing_would_do

WRONG_POINT = Mistake(
    "wrong-point",
    "The outer derivative is evaluated at the wrong point. It belongs at the value of the inner function, not at x.",
)
NOT_DIFFERENTIATED = Mistake("not-differentiated", "The outer function appears where its derivative should.")
SUMMED_EARLY = Mistake(
    "summed-early",
    "The outer derivatives are added up into one number before they meet A. Each entry of Ax has a slope of its own.",
)
OUTER_SLOPES = Mistake(
    "outer-slopes",
    "Each row is right up to a factor, so the slopes of the outer tanh are missing or wrong. Check their formula, and "
    "the point at which they are taken.",
)
INNER_SLOPES = Mistake(
    "inner-slopes",
    "The outer layer is right, and the slopes of the inner tanh are missing or wrong. Check their formula, and the "
    "point at which they are taken.",
)
BOTH_SLOPES = Mistake(
    "both-slopes",
    "A and B are in their places, and the slopes of both tanh layers are missing or wrong. Check the formula for a "
    "slope, the point at which each is taken, and which layer it is given to.",
    vague=True,
)
WRONG_SIDE = Mistake(
    "wrong-side",
    "A layer's slopes are on the wrong side of its matrix. In NumPy, `v * M` scales the columns of M, and "
    "diag(v) M scales its rows.",
)
WRONG_WEIGHTS = Mistake(
    "wrong-weights",
    "The form is right, and the weight of each example is not. Work out one weight by hand, and compare it with "
    "yours. Check the score, the probability, the second derivative of the loss, and the mean.",
    vague=True,
)
NOT_DIAGONAL = Mistake(
    "couples-examples",
    "It couples different examples. Each probability depends on its own score alone, so the middle factor is diagonal.",
)
WRONG_PENALTY = Mistake(
    "wrong-penalty",
    "With the same data and λ = 0 it is right. So look at the penalty, and at how it is added.",
    vague=True,
)


def _is_diagonal(M: np.ndarray) -> bool:
    return bool(M.any()) and close(M, np.diag(np.diag(M)))


def _is_rank_one(M: np.ndarray) -> bool:
    """Whether each entry is a factor of its row times a factor of its column."""
    return bool(np.isfinite(M).all() and M[0, 0]) and close(M * M[0, 0], np.outer(M[:, 0], M[0]), atol=0)


def _all_square(*matrices: np.ndarray) -> bool:
    return all(M.shape == matrices[0].shape[::-1] == matrices[0].shape for M in matrices) and len(matrices[0]) > 2


def cosine_pattern(got: np.ndarray, want: np.ndarray, A: np.ndarray, x: np.ndarray) -> Findings:
    if got.shape != want.shape:
        return {ELEMENTWISE: summing_would_do(got, want)}
    if not _all_square(A):
        return dict.fromkeys([WRONG_POINT, NOT_DIFFERENTIATED, SUMMED_EARLY])
    outer, right = solve(A.T, got), solve(A.T, want)
    return {
        WRONG_POINT: close(np.abs(outer), np.abs(np.sin(x))),
        NOT_DIFFERENTIATED: close(outer**2, 1 - right**2),
        SUMMED_EARLY: close(outer, np.full_like(right, right.sum())),
    }


def layer_pattern(got: np.ndarray, want: np.ndarray, A: np.ndarray, B: np.ndarray, x: np.ndarray) -> Findings:
    if not _all_square(want, A, B):
        return dict.fromkeys([OUTER_SLOPES, INNER_SLOPES, BOTH_SLOPES, WRONG_SIDE, WRONG_ORDER, ELEMENTWISE])
    if got.shape != want.shape:
        return {}
    return {
        OUTER_SLOPES: _is_diagonal(got @ inv(want)),
        INNER_SLOPES: _is_diagonal(A @ solve(want, got) @ inv(A)),
        BOTH_SLOPES: _is_rank_one(got @ inv(A) / B),
        WRONG_SIDE: any(map(_is_rank_one, [got / want, got / (B @ A), solve(B, got) / A])),
        WRONG_ORDER: any(map(_is_rank_one, [got @ inv(B) / A, solve(A, got) / B])),
        ELEMENTWISE: _is_rank_one(got / (B * A)),
    }


def penalty_pattern(
    got: np.ndarray, want: np.ndarray, X: np.ndarray, y: np.ndarray, lam: float, w: np.ndarray
) -> Findings:
    """The square visible case comes a second time with λ = 0, and failing there rules this out."""
    return {WRONG_PENALTY: (_all_square(X) or None) if lam and got.shape == want.shape else False}


def weight_pattern(
    got: np.ndarray, want: np.ndarray, X: np.ndarray, y: np.ndarray, lam: float, w: np.ndarray
) -> Findings:
    if got.shape != want.shape:
        return {}
    penalty = penalty_pattern(got, want, X, y, lam, w)
    if not _all_square(X):
        return {**penalty, WRONG_WEIGHTS: None, NOT_DIAGONAL: None}
    middle = inv(X).T @ (got - lam * np.eye(len(w))) @ inv(X)
    return {**penalty, WRONG_WEIGHTS: _is_diagonal(middle), NOT_DIAGONAL: _is_rank_one(middle)}
