"""The judge of a gradient checker.

A case's `want` gives the error of each wrong entry, in units of max(1, |partial derivative|). Its group names the
difficulty.
"""

from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_TYPE

SIZES = ("steep", "flat", "uneven", "far", "mixed", "origin")

RETURNS_MASK = Mistake("returns-mask", "It returns True or False. Return the indices of the wrong entries instead.")
FROM_ONE = Mistake("counts-from-one", "Each index is one too large. Entries are counted from 0.")
REPORTS_RIGHT = Mistake("reports-right", "It reports the right entries and passes the wrong ones. Turn the test round.")
FIRST_ONLY = Mistake(
    "first-only",
    "It reports one wrong entry where there are several. Does it go on to the end, and keep all that it finds?",
)
ONE_SIDED = Mistake(
    "one-sided-test", "It finds entries that are too large or entries that are too small, but not both kinds."
)
TOO_LENIENT = Mistake(
    "too-lenient",
    "It finds the large errors and passes the small ones. Compare your tolerance with the smallest error that the "
    "exercise states.",
)
PASSES_WRONG = Mistake("passes-wrong", "It passes an entry that is wrong.", vague=True)
REPORTS_NONE = Mistake(
    "reports-none",
    "It reports no entry, however wrong. Print each estimate beside its entry of g, and the result of your test.",
    vague=True,
)
FALSE_ALARM = Mistake(
    "false-alarm",
    "It reports an entry that is right. Print your estimate for that entry. Is it accurate, and is the tolerance "
    "well above its error?",
    vague=True,
)
NO_SUCH_ENTRY = Mistake("no-such-entry", "It reports a number that is not an index of x.", vague=True)
BAD_ESTIMATE = Mistake(
    "bad-estimate",
    "It reports every entry, right or wrong. Print your estimates beside g: is the difference itself right, with "
    "a step that is neither too large nor too small, and is there room for its error?",
    vague=True,
)
NOT_ANALYTIC = Mistake(
    "needs-analytic", "It takes a complex step, and f need not be written in analytic operations. Use real steps."
)
ABSOLUTE_ONLY = Mistake(
    "absolute-tolerance",
    "It reports a right entry of a very large gradient. The error of a difference grows with the function. Print that "
    "error beside your tolerance: does the tolerance fail to grow, or is the estimate poor?",
)
RELATIVE_ONLY = Mistake(
    "relative-tolerance",
    "It reports a right entry that is zero. An estimate of zero is seldom exactly zero. Print it beside your "
    "tolerance: does the test lack an absolute tolerance, is that too small, or is the estimate poor?",
)
SHARED_TOLERANCE = Mistake(
    "shared-tolerance",
    "Beside a very large entry, it passes an error in an ordinary one. Does each entry have a tolerance of its own?",
)
FIXED_STEP = Mistake(
    "fixed-step", "Beside so large an entry of x, this step is mostly rounding. Let the step grow with the entry."
)
SHARED_STEP = Mistake(
    "shared-step",
    "The step is far too long for an entry of ordinary size. Does a huge entry beside it set the step? Each entry "
    "needs its own, which depends on that entry of x alone.",
)
NO_STEP = Mistake(
    "vanishing-step", "Where an entry of x is zero or nearly so, the step vanishes with it. Give the step a floor."
)
PASSES_NAN = Mistake("passes-nan", "It passes an entry that is NaN. Every comparison with NaN is false, except `!=`.")

_SLIGHT = 0.01


def indices(value: Any) -> set[int]:
    """The indices in a list, tuple, set or array."""
    listed = list(value) if isinstance(value, set | tuple | list | np.ndarray) else [value]
    if listed and all(isinstance(item, bool | np.bool_) for item in listed):
        raise Fault(RETURNS_MASK, f"It gave {brief(value)}.")
    found = array(listed).ravel()
    if (found % 1).any():
        raise Fault(WRONG_TYPE, f"It gave {brief(value)}, where a list of indices is expected.")
    return {int(index) for index in found}


def _patterns(got: set[int], errors: dict[int, float], every: set[int]) -> list[Mistake]:
    """The mistakes that would report these entries, on a case of ordinary size."""
    want = set(errors)
    fits = {
        FROM_ONE: got == {index + 1 for index in want},
        REPORTS_RIGHT: got == every - want,
        BAD_ESTIMATE: got == every,
        REPORTS_NONE: not got,
        ONE_SIDED: any(got == {i for i in want if sign * errors[i] > 0} for sign in (1, -1)),
        FIRST_ONLY: len(got) == 1 and got < want,
        TOO_LENIENT: got < want and all(abs(errors[i]) < _SLIGHT for i in want - got),
    }
    if fits[REPORTS_NONE] and fits[TOO_LENIENT]:  # if only such cases fail, it has found the large errors
        return [TOO_LENIENT, *(mistake for mistake in fits if fits[mistake])]
    return [mistake for mistake in fits if fits[mistake]]


def _at_extremes(case: Case, entry: int, reach: float) -> Mistake | None:
    """What one misjudged entry shows, once ordinary data are judged rightly. `reach` is the step taken in it."""
    _, x, g = case.args
    size = abs(x[entry])
    if reach < 1e-11 * max(1, size):
        return FIXED_STEP if size > 1e6 else NO_STEP if size < 1e-6 else None
    if reach > 1e-2 * max(1, size):
        return SHARED_STEP if case.group == "mixed" and size < 1e6 else None
    if entry in case.want:
        return PASSES_NAN if np.isnan(g[entry]) else SHARED_TOLERANCE if case.group == "uneven" else None
    return ABSOLUTE_ONLY if abs(g[entry]) > 1e5 else RELATIVE_ONLY if g[entry] == 0 else None


def finds_bad_entries(case: Case, seen: Observation) -> None:
    x, got, want = case.args[1], indices(seen.value), set(case.want)
    if got == want:
        return
    every = set(range(len(x)))
    truth = f"the wrong entries are {sorted(want)}" if want else "every entry is right"
    evidence = f"It reported {brief(sorted(got))}, where {truth}."
    points = np.array([point for point in seen.calls["f"] if np.shape(point) == x.shape] or [x])
    if points.dtype.kind == "c":
        raise Fault(NOT_ANALYTIC, evidence)
    plain = NO_SUCH_ENTRY if got - every else FALSE_ALARM if got - want else PASSES_WRONG
    if case.group in ("main", "signs"):
        raise Fault(plain, evidence, suspects=_patterns(got, case.want, every))
    if got <= every and points.dtype.kind in "fiu":
        reach = np.nan_to_num(np.abs(points - x)).max(axis=0)
        plain = next(filter(None, (_at_extremes(case, i, reach[i]) for i in sorted(got ^ want))), plain)
    raise Fault(plain, evidence)
