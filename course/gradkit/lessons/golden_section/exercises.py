"""Exercises of lesson 03, golden-section search."""

import math

import numpy as np

from gradkit.machinery.compare import array, close, expect, keeps_arguments, matches, whole_number
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import Formula
from gradkit.machinery.mistakes import WRONG_VALUE
from gradkit.shared.interval_searches import LEAVES_INTERVAL, Target, bounded_search, finds_minimiser, within_budget

SWAPPED = Mistake("swapped", "These are the right two points in the wrong order. The smaller one comes first.")
FROM_ZERO = Mistake(
    "measured-from-zero", "It is right only when a = 0. Where does the interval start, and how long is it?"
)
ROUNDED = Mistake(
    "rounded-ratio",
    "Close, but the ratio is rounded. Compute it from √5, since each cut magnifies the error.",
)
NOT_GOLDEN = Mistake("not-golden", "The points are symmetric, but at another ratio. Which equation must r solve?")


def _golden_points(case: Case, seen: Observation) -> None:
    (a, b), got, want = case.args, array(seen.value, (2,)), np.array(case.want)
    if a != 0 and (close(got, want - a) or close(np.diff(got), np.diff(want) * b / (b - a))):
        raise Fault(FROM_ZERO, f"It gave ({got[0]:.6g}, {got[1]:.6g}).")
    otherwise = NOT_GOLDEN if close(got.sum(), a + b) else WRONG_VALUE
    if close(got - a, want - a, rtol=1e-2):
        otherwise = ROUNDED
    expect(got, want, {SWAPPED: want[::-1]}, rtol=1e-12, otherwise=otherwise)


GOLDEN_POINTS = Exercise(
    name="golden_points",
    parameters=("a", "b"),
    criteria=[Criterion("Gives both points, in order, to 12 digits", 2, _golden_points)],
    cases=lambda: [
        Case((0.0, 1.0), (0.38196601125010515, 0.6180339887498949)),
        Case((2.0, 7.0), (3.9098300562505255, 5.090169943749474)),
        Case((-3.0, -1.0), (-2.23606797749979, -1.7639320225002102)),
    ],
    hints=[
        "On [0, 1] the two points are 1 − r and r. Start by computing r.",
        "To move a point from [0, 1] to [a, b], stretch it by the length of the interval, then shift it.",
    ],
    reread="Why the golden ratio",
)


ONE_SHORT = Mistake(
    "one-short",
    "One call too few. Is the number of cuts rounded up, and how many values does the first cut need?",
)
ONE_OVER = Mistake("one-over", "One call too many. After the last cut, is another value needed?")
TWO_PER_CUT = Mistake("two-per-cut", "This pays for two values in every cut. Only the first cut needs two.")
HALVING = Mistake("halving", "This would be the count if each cut halved the bracket. By what factor does it shrink?")
NEEDS_NO_CUT = Mistake("needs-no-cut", "This interval is narrow enough already. How many calls does it need?")


def _call_count(case: Case, seen: Observation) -> None:
    (a, b, eps), count = case.args, whole_number(seen.value)
    lookalikes = {
        ONE_SHORT: case.want - 1,
        ONE_OVER: case.want + 1,
        TWO_PER_CUT: 2 * (case.want - 1),
        HALVING: math.ceil(math.log2((b - a) / eps)) + 1,
    }
    expect(count, case.want, lookalikes)


def _no_calls(case: Case, seen: Observation) -> None:
    expect(whole_number(seen.value), 0, otherwise=NEEDS_NO_CUT)


GOLDEN_CALLS = Exercise(
    name="golden_calls",
    parameters=("a", "b", "eps"),
    criteria=[
        Criterion("Counts the calls", 2, _call_count),
        Criterion("Gives 0 when no cut is needed", 1, _no_calls, groups=("narrow",)),
    ],
    cases=lambda: [
        Case((0.0, 1.0, 1e-6), 30),
        Case((-4.0, 6.0, 1e-3), 21),
        Case((1.0, 2.0, 0.7), 2),
        Case((0.0, 1.0, 5.0), 0, "narrow"),
        Case((1.0, 1.5, 0.5), 0, "narrow"),
    ],
    hints=[
        "First find the number of cuts k. Write down the inequality that the width after k cuts must satisfy.",
        "Take logarithms to solve it for k, and remember that k is whole. A loop that shrinks a width works too.",
        "Part 3 of the theorem turns cuts into calls, but only for k ≥ 1.",
    ],
    reread="What it guarantees",
)


DRIFTS = Mistake(
    "drifts",
    "Its points start at the golden ratio and drift away from it, as a small error grows with each cut. "
    "Is the ratio computed from √5, and each new point measured from the ends and not from the survivor?",
)


def _finds_without_drift(case: Case, seen: Observation) -> None:
    """In a true run, each point is a whole power of the golden ratio away from the last, in units of b - a."""
    try:
        finds_minimiser(case, seen)
    except Fault as fault:
        _, a, b, eps = case.args
        moves = np.abs(np.diff(seen.calls["f"]))
        least = max(eps, 100 * np.spacing(abs(case.want.x)))  # a shorter move is bent by the floats themselves
        powers = np.log(moves[moves > least] / (b - a)) / math.log((1 + math.sqrt(5)) / 2)
        drift = np.abs(powers - powers.round())
        if fault.mistake is not LEAVES_INTERVAL and len(drift) > 6 and drift[:6].max() < 0.02 and drift.max() > 0.1:
            raise Fault(DRIFTS, fault.evidence) from None
        raise


GOLDEN_SECTION = Exercise(
    name="golden_section",
    parameters=("f", "a", "b", "eps"),
    criteria=[
        Criterion("Finds the minimiser, looking only inside [a, b]", 3, _finds_without_drift),
        Criterion("Keeps to the budget of calls", 3, within_budget),
        Criterion(
            "Handles a minimiser at an end, and an interval that is narrow already", 1, _finds_without_drift, ("edges",)
        ),
        Criterion("Stops when eps is finer than the floats are", 1, _finds_without_drift, ("too fine",)),
    ],
    cases=lambda: [
        Case((Formula("(x - 0.3)**2"), 0.0, 1.0, 1e-6), Target(0.3, 32)),
        Case((Formula("sqrt(abs(x + 7.25))"), -9.0, -2.0, 1e-9), Target(-7.25, 51)),
        Case((Formula("exp(x) - 2*x"), -1.0, 3.0, 1e-5), Target(math.log(2), 30)),
        Case((Formula("(x - 0.3)**2"), 0.0, 1.0, 1e-12), Target(0.3, 61)),
        Case((Formula("x"), 2.0, 3.0, 1e-6), Target(2.0, 32), "edges"),
        Case((Formula("-x"), 2.0, 3.0, 1e-6), Target(3.0, 32), "edges"),
        Case((Formula("(x - 5.02)**2"), 5.0, 5.05, 0.1), Target(5.02, 2), "edges"),
        Case(
            (Formula("abs(x - 1000000000.25)"), 1e9, 1e9 + 1, 1e-8),
            Target(1e9 + 0.25, 42),
            "too fine",
            label="f = abs(x - (1e9 + 0.25)), a = 1e9, b = 1e9 + 1, eps = 1e-8",
        ),
    ],
    hints=[
        "Keep six numbers from one step to the next: the two ends, the two inner points, and the values at them.",
        "Sketch the case where the left value is lower. One inner point becomes an end. The other stays "
        "inside, but changes its role, and its value must move with it.",
        "A loop that runs while the width exceeds eps need not end. You know in advance how many cuts it takes.",
    ],
    reread="The search",
    stand_in=bounded_search,
)


SLOPE = Mistake("returns-slope", "This is the slope of the fitted line. How is the rate related to it?")
INVERTED = Mistake("inverted", "This is the reciprocal of the rate. Errors that shrink have a rate below 1.")
MIXED_BASES = Mistake("mixed-bases", "The logarithm and the power that undoes it have different bases.")
ENDS_ONLY = Mistake("ends-only", "This uses only the first and the last error. Fit the line to all of them.")
FITS_THE_FLOOR = Mistake(
    "fits-the-floor",
    "The fit must end just before the first error at or below the floor, even if later ones rise.",
)

_RATE = matches(
    {
        SLOPE: lambda rate, *_: np.log(rate),
        INVERTED: lambda rate, *_: 1 / rate,
        MIXED_BASES: lambda rate, *_: rate ** (1 / math.log(10)),
        ENDS_ONLY: lambda _, errors, floor: (errors[-1] / errors[0]) ** (1 / (len(errors) - 1)),
    }
)

CONVERGENCE_RATE = Exercise(
    name="convergence_rate",
    parameters=("errors", "floor"),
    criteria=[
        Criterion("Fits the rate", 2, _RATE),
        Criterion("Leaves out the floor and all that follows it", 1, matches(otherwise=FITS_THE_FLOOR), ("floor",)),
        Criterion("Leaves `errors` unchanged", 1, keeps_arguments, ("main", "floor")),
    ],
    cases=lambda: [
        Case((np.array([1.0, 0.3, 0.09, 0.027]), 1e-8), 0.3),
        Case((np.array([1.0, 0.1, 0.1, 0.001, 0.001]), 1e-8), 10**-0.8),
        Case((np.array([1.0, 0.1, 0.01, 1e-4, 1e-4, 1e-4]), 1e-3), 0.1, "floor"),
        Case((np.array([8.0, 2.0, 0.5, 0.25, 0.4, 0.0]), 0.25), 0.25, "floor"),
    ],
    hints=[
        "Do it in three steps: decide how many errors to keep, fit a line, and turn its slope into a rate.",
        "Compare the fitted line with the formula for ln e above. Which term is its slope?",
        "There may be no error at or below the floor. Then all of them are kept.",
    ],
    reread="Measuring a rate",
)
