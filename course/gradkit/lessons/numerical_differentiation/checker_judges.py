"""The judge of a gradient checker. A case's `want` lists the wrong entries, and its group names the difficulty."""

from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation

SIZES = ("steep", "flat", "uneven", "far", "mixed", "origin")

RETURNS_MASK = Mistake("returns-mask", "It returns True or False. Return the indices of the wrong entries instead.")
FROM_ONE = Mistake("counts-from-one", "Each index is one too large. Entries are counted from 0.")
REPORTS_RIGHT = Mistake("reports-right", "It reports the right entries and passes the wrong ones. Turn the test round.")
FIRST_ONLY = Mistake("first-only", "It reports one wrong entry, and there are several. Go on to the end.")
ONE_SIDED = Mistake(
    "one-sided-test", "It finds entries that are too large or entries that are too small, but not both kinds."
)
TOO_LENIENT = Mistake(
    "too-lenient", "It passes a wrong entry. Compare your tolerance with the smallest error that the exercise states."
)
FALSE_ALARM = Mistake(
    "false-alarm",
    "It reports an entry that is right. Is the tolerance well above the error of your estimate, and is the step "
    "near the best one?",
)
BAD_ESTIMATE = Mistake(
    "bad-estimate",
    "It reports every entry, right or wrong. Print your estimates beside g: is the difference itself right, with "
    "a step that is neither too large nor too small, and is there room for its error?",
)
NOT_ANALYTIC = Mistake(
    "needs-analytic", "It takes a complex step, and this f is not written in analytic operations. Use real steps."
)
ABSOLUTE_ONLY = Mistake(
    "absolute-tolerance",
    "It reports a right entry of a very large gradient. The error of a difference grows with the function, and "
    "so must the tolerance. The step does not: it depends on x alone.",
)
RELATIVE_ONLY = Mistake(
    "relative-tolerance",
    "It reports a right entry that is zero. An estimate of zero is seldom exactly zero, so the test needs an "
    "absolute tolerance too, well above the error of the estimate.",
)
SHARED_TOLERANCE = Mistake(
    "shared-tolerance", "A very large entry hides the error in an ordinary one. Give each entry a tolerance of its own."
)
FIXED_STEP = Mistake(
    "fixed-step", "Beside so large an entry of x, this step is mostly rounding. Let the step grow with the entry."
)
SHARED_STEP = Mistake(
    "shared-step", "A huge entry of x makes the step too long for an ordinary one. Give each entry a step of its own."
)
NO_STEP = Mistake(
    "vanishing-step", "Where an entry of x is zero or nearly so, the step vanishes with it. Give the step a floor."
)
PASSES_NAN = Mistake("passes-nan", "It passes an entry that is NaN. Every comparison with NaN is false, except `!=`.")

_ALARMS = {"steep": ABSOLUTE_ONLY, "flat": RELATIVE_ONLY, "mixed": SHARED_STEP}


def indices(value: Any) -> set[int]:
    """The indices in a list, tuple, set or array."""
    listed = sorted(value) if isinstance(value, set) else value
    if np.asarray(listed).dtype == bool:
        raise Fault(RETURNS_MASK, f"It gave {brief(value)}.")
    found = array(listed).ravel()
    if (found % 1).any():
        raise TypeError("an index is a whole number")
    return {int(index) for index in found}


def _pattern(case: Case, got: set[int], want: set[int]) -> Mistake:
    """What the reported entries say, on a case of ordinary size."""
    every = set(range(len(case.args[1])))
    if want and got == {index + 1 for index in want}:
        return FROM_ONE
    if want and got == every - want:
        return REPORTS_RIGHT
    if got == every:
        return BAD_ESTIMATE
    if got - want:
        return FALSE_ALARM
    if case.group == "signs" and len(got) == 2:  # two entries are far too large, and two far too small
        return ONE_SIDED
    return FIRST_ONLY if case.group == "signs" and len(got) == 1 else TOO_LENIENT


def finds_bad_entries(case: Case, seen: Observation) -> None:
    x, got, want = case.args[1], indices(seen.value), set(case.want)
    if got == want:
        return
    points = np.array([point for point in seen.calls["f"] if np.shape(point) == x.shape] or [x])
    reach = np.nan_to_num(np.abs(points - x)).max(axis=0) / np.maximum(1, np.abs(x))
    mistake = _pattern(case, got, want)
    if points.dtype.kind == "c":
        mistake = NOT_ANALYTIC
    elif case.group in ("far", "origin", "flat", "uneven") and reach.min() < 1e-11:
        mistake = FIXED_STEP if case.group == "far" else NO_STEP
    elif case.group == "nan" and want - got:
        mistake = PASSES_NAN
    elif case.group == "uneven" and want - got:
        mistake = SHARED_TOLERANCE
    elif got - want:
        mistake = _ALARMS.get(case.group, mistake)
    truth = f"the wrong entries are {sorted(want)}" if want else "every entry is right"
    raise Fault(mistake, f"It reported {brief(sorted(got))}, where {truth}.")
