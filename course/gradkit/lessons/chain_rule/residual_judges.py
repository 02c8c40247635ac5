"""The judges of the weighted residual's three gradients, for y, A and s."""

from typing import Any

import numpy as np
from numpy.linalg import solve

from gradkit.machinery.compare import parts
from gradkit.machinery.exercise import Case, Judge, Mistake, Observation
from gradkit.shared.closed_forms import MISSING_FACTOR, ONLY_SYMMETRIC, expect_exact, refuse_steps
from gradkit.shared.terms import Lookalikes

WEIGHT_ALONE = Mistake(
    "weights-once",
    "It has only one of two terms. The residual appears twice in ⟨r, Wr⟩, and each appearance contributes a term.",
)
INNER_FOR_OUTER = Mistake(
    "number-for-outer",
    "It gives a number for a matrix. For vectors of shape (n,), `a @ b.T` is the inner product; a column times "
    "a row is `np.outer`.",
)


def _lookalikes(want: Any, W: np.ndarray, y: np.ndarray, A: np.ndarray, s: np.ndarray) -> list[Lookalikes]:
    """For each of the three gradients, what mistakes give in its place."""
    by_y = np.asarray(want[0])
    skew = (W - W.T) @ (y - A @ s)
    return [
        {
            ONLY_SYMMETRIC: [lambda *_: by_y + skew, lambda *_: by_y - skew],
            WEIGHT_ALONE: [lambda *_: (by_y + skew) / 2, lambda *_: (by_y - skew) / 2],
            MISSING_FACTOR: lambda *_: 2 * (y - A @ s),
        },
        {MISSING_FACTOR: lambda *_: -by_y, INNER_FOR_OUTER: lambda *_: -by_y @ s},
        {MISSING_FACTOR: lambda *_: -by_y, ONLY_SYMMETRIC: lambda g, *_: A @ solve(A.T, g)},
    ]


def by_variable(index: int) -> Judge:
    """A judge of the gradient at this place in the tuple."""
    name = "yAs"[index]

    def judge(case: Case, seen: Observation) -> None:
        refuse_steps(seen.value)
        lookalikes = _lookalikes(case.want, *case.args)[index]
        expect_exact(parts(seen.value, 3)[index], case.want[index], case, lookalikes, f"The gradient for {name}")

    return judge


def all_three(case: Case, seen: Observation) -> None:
    for index in range(3):
        by_variable(index)(case, seen)
