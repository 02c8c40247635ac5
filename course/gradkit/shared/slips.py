"""Recognise the results of the catalogue's wrong answers, without holding code that could be mended into a right one.

What each gives on the visible cases is stored as one number, its signature. Hidden cases have none, so they can
neither show such a mistake nor rule it out.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gradkit.machinery.compare import AnyOf, array, expect
from gradkit.machinery.exercise import Case, Fault, Mistake
from gradkit.machinery.stored import stored


def signatures(got: np.ndarray, want: Any) -> list[float]:
    """For a wrong result and the right one, the sum of the entries, each weighted by its position."""
    return [float(np.ravel(value) @ np.sqrt(np.arange(1, np.size(value) + 1))) for value in (got, want)]


def _agree(ours: list[float], known: list[float]) -> bool:
    return all(math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-10) for a, b in zip(ours, known))


class Slips:
    """Those mistakes of a lesson whose signatures may be in its stored data."""

    def __init__(self, lesson: str, mistakes: Iterable[Mistake]) -> None:
        self.lesson, self.mistakes = lesson, list(mistakes)

    def expect(
        self, case: Case, value: Any, want: Any, lookalikes: Mapping[Mistake, Any] | None = None, **options: Any
    ) -> None:
        """As `compare.expect`, with these mistakes as further look-alikes."""
        try:
            return expect(value, want, **options)
        except Fault:
            got, wrong = array(value), dict(lookalikes or {})
        ours, known = signatures(got, want), stored(self.lesson)["signatures"]
        for mistake in self.mistakes:
            if case.hidden and mistake.name in known:
                wrong[mistake] = AnyOf(wrong.get(mistake), None)
            elif any(_agree(ours, pair) for pair in known.get(mistake.name, [])):
                wrong[mistake] = got
        return expect(value, want, wrong, **options)
