"""The same problem with very small and very large numbers, which shows a made-up tolerance or infinity."""

import functools
from collections.abc import Callable, Iterable

from gradkit.machinery.exercise import Case, Fault, Judge, Mistake, Observation
from gradkit.machinery.formula import Formula

TINY, HUGE = 1e-30, 1e30

FIXED_SCALE = Mistake(
    "fixed-scale",
    "It is right on the same problem with numbers of ordinary size, and wrong on these very small or large ones. "
    "Does it have a fixed tolerance, an added constant, or a number that stands for infinity?",
)


class Rescaled(Case):
    """A case that differs from an ordinary one of its group only in the size of its numbers."""


def at_scales(case_at: Callable[[float], Case], scales: Iterable[float] = (TINY, HUGE)) -> list[Case]:
    """The case at the scale 1, and then at each of `scales`."""
    return [case_at(1.0), *(Rescaled(**vars(case_at(scale))) for scale in scales)]


def times(scale: float, text: str, variable: str = "x") -> Formula:
    return Formula(text if scale == 1 else f"{scale!r} * ({text})", variable)


def minding_scale(judge: Judge) -> Judge:
    """Blame the size of the numbers, if only rescaled cases fail."""

    @functools.wraps(judge)
    def minding(case: Case, seen: Observation) -> None:
        try:
            judge(case, seen)
        except Fault as fault:
            if isinstance(case, Rescaled):
                fault.suspects.insert(0, FIXED_SCALE)
            raise

    return minding
