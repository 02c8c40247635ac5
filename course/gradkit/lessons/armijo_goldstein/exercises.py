"""Exercises of lesson 05, the conditions of Armijo and Goldstein."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, truth
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.mistakes import WRONG_VALUE
from gradkit.shared.step_rules import (
    ACCEPTS_NAN,
    BARRIER,
    BOWL,
    ROUNDING,
    STEEP,
    STRICT,
    UNFINISHED,
    Probe,
    is_unfinished,
    limit_trials,
    ray,
    reading_trials,
    share,
    starts_and_keeps_to,
    step_of,
    trials,
    watch_search,
)

NOT_FUNCTIONS = Mistake(
    "not-functions", "It must return two functions of alpha, phi and then dphi, without calling them."
)
BACKWARDS = Mistake("steps-backwards", "It walks along −p. The direction p has its sign in it already.")
NORMALISES = Mistake("normalises", "It rescales p to length 1, which changes the meaning of alpha. Use p as it is.")
NOT_A_NUMBER = Mistake("slope-is-a-vector", "A slope is one number. Which product of two vectors gives a number?")
FROZEN = Mistake("slope-at-zero", "dphi gives the slope at 0 for every alpha. Where should the gradient be taken?")
ASSUMES_STEEPEST = Mistake(
    "assumes-steepest", "This is the slope along minus the gradient. Here p may be any direction."
)
DIFFERENCES = Mistake("ignores-grad", "It never calls grad. A difference quotient only approximates the slope.")


def _sample_line(answer: Callable[..., Any], f: Any, grad: Any, x: Any, p: Any, alphas: list[float]) -> Any:
    pair = answer(f, grad, x, p)
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(map(callable, pair))):
        return None if pair is None else "something else"
    return [[function(alpha) for alpha in alphas] for function in pair]


def _line_values(case: Case, seen: Observation) -> None:
    _, _, x, p, alphas = case.args
    if isinstance(seen.value, str):
        raise Fault(NOT_FUNCTIONS)
    keeps_arguments(case, seen)
    if any(np.size(value) > 1 for value in seen.value[0]):
        raise Fault(NOT_FUNCTIONS, f"phi({alphas[0]:g}) is {brief(seen.value[0][0])}, where one number is expected.")
    moves = [(np.asarray(point) - x) / alphas[-1] for point in seen.calls["f"]]
    suspects = {BACKWARDS: -p, NORMALISES: p / np.linalg.norm(p)}
    mistake = next((m for m, way in suspects.items() if any(close(move, way) for move in moves)), WRONG_VALUE)
    expect(seen.value[0], case.want[0], otherwise=mistake, what=f"phi at {brief(alphas)}")


def _line_slopes(case: Case, seen: Observation) -> None:
    (_, grad, x, _, alphas), slopes = case.args, seen.value[1]
    if not seen.calls["grad"]:
        raise Fault(DIFFERENCES)
    if np.size(slopes[0]) > 1:
        raise Fault(NOT_A_NUMBER, f"dphi({alphas[0]:g}) is {brief(slopes[0])}.")
    mistake = ASSUMES_STEEPEST if close(array(slopes)[0], -np.sum(grad(x) ** 2)) else WRONG_VALUE
    lookalikes = {FROZEN: np.full(len(alphas), case.want[1][0])}
    expect(slopes, case.want[1], lookalikes, otherwise=mistake, what=f"dphi at {brief(alphas)}")


def _line(f: str, grad: str, x: list[float], p: list[float], want: tuple[list[float], list[float]]) -> Case:
    args = (VectorFormula(f), VectorFormula(grad), np.array(x, float), np.array(p, float), [0.0, 0.5, 2.0])
    return Case(args, want, label=f"f = {f}, x = {x}, p = {p}")


RESTRICT_TO_LINE = Exercise(
    name="restrict_to_line",
    parameters=("f", "grad", "x", "p", "alphas"),
    criteria=[
        Criterion("`phi` gives the values, and `x` and `p` stay unchanged", 2, _line_values),
        Criterion("`dphi` gives the slopes, from `grad`", 2, _line_slopes),
    ],
    cases=lambda: [
        _line("x[0]**2 + 3*x[1]**2", "np.array([2, 6]) * x", [2, 1], [-1, -2], ([7, 2.25, 27], [-16, -3, 36])),
        _line("np.sum(x**3)", "3 * x**2", [1, 0, 2], [2, 1, -2], ([9, 9.125, 125], [-18, 18.75, 138])),
    ],
    hints=[
        "A function can define other functions, with `def` or `lambda`, and return them. They remember x and p.",
        "Both functions first find the point that alpha stands for. Build it as a new array.",
        "The chain rule combines the gradient at that point with the velocity at which the point moves.",
    ],
    reread="The function along a line",
    observe=_sample_line,
)


REVERSED = Mistake("reversed", "It accepts a step that lies far above the line. Which side of the line is good?")
ACCEPTS_RISE = Mistake(
    "accepts-a-rise", "It accepts a step on which phi rises. The slope is negative already: does your line go down?"
)
ANY_DECREASE = Mistake("any-decrease", "It accepts a step that lowers phi by too little. How much does c1 ask for?")
TOO_DEMANDING = Mistake(
    "too-demanding",
    "It rejects a step that lowers phi enough. Does your line start at phi(0), with the share c1 of the slope?",
)
FORGETS_ALPHA = Mistake("forgets-alpha", "It is right when alpha = 1. How does the required fall depend on alpha?")


def _armijo(case: Case, seen: Observation) -> None:
    if truth(seen.value) != case.want.right:
        raise Fault(case.want.mistake, f"It returned {seen.value}.")


ARMIJO_HOLDS = Exercise(
    name="armijo_holds",
    parameters=("phi0", "slope", "alpha", "value", "c1"),
    criteria=[
        Criterion("Decides Armijo's condition", 2, _armijo),
        Criterion("Accepts a value exactly on the line", 1, _armijo, ("tie",)),
        Criterion("Rejects a value that is NaN or +inf", 1, _armijo, ("domain",)),
    ],
    cases=lambda: [
        Case((5.0, -2.0, 1.0, 50.0, 0.25), Probe(False, REVERSED)),
        Case((5.0, -2.0, 1.0, 5.25, 0.25), Probe(False, ACCEPTS_RISE)),
        Case((5.0, -2.0, 1.0, 4.75, 0.25), Probe(False, ANY_DECREASE)),
        Case((5.0, -2.0, 1.0, 4.25, 0.25), Probe(True, TOO_DEMANDING)),
        Case((5.0, -2.0, 0.1, 4.9, 0.25), Probe(True, FORGETS_ALPHA)),
        Case((5.0, -2.0, 8.0, 3.0, 0.25), Probe(False, FORGETS_ALPHA)),
        Case((5.0, -2.0, 2.0, 4.0, 0.25), Probe(True, STRICT), "tie"),
        Case((5.0, -2.0, 1.0, math.nan, 0.25), Probe(False, ACCEPTS_NAN), "domain"),
        Case((5.0, -2.0, 1.0, math.inf, 0.25), Probe(False, ACCEPTS_NAN), "domain"),
    ],
    hints=[
        "Work out the height of Armijo's line above the step alpha, then compare the value with it.",
        "`a <= b` and `not a > b` differ when a is NaN. Which of them gives the verdict that you want?",
    ],
    reread="Sufficient decrease",
)


NEVER_ENDS = Mistake("does-not-shrink", "Its trials do not keep shrinking. What should a rejected step be replaced by?")
WRONG_LADDER = Mistake(
    "wrong-trials", "It does not try alpha0, alpha0·beta, alpha0·beta², … in turn. Are both arguments used as given?"
)
SKIPS_FIRST = Mistake("skips-first", "It shrinks before it tests. The first trial is alpha0 itself.")
GIVES_UP = Mistake("gives-up", "It stops shrinking while the step is still too long. Does a limit end the loop early?")
NOT_THE_TESTED = Mistake("returns-another-step", "It stops at the right trial, and returns something else.")


def _first_armijo_step(case: Case, seen: Observation) -> None:
    (phi, slope, alpha0, beta, c1), want, steps = case.args, case.want, trials(seen)
    if is_unfinished(seen):
        shrinks = len(steps) > 2 and steps[2] < steps[1] < steps[0]
        raise Fault(TOO_DEMANDING if shrinks else NEVER_ENDS, f"It was {UNFINISHED}. It tried {brief(steps[:6])}.")
    if isinstance(seen.value, int | float) and close(seen.value, want, atol=0):
        return
    evidence = f"It returned {brief(seen.value)}, where {want:.6g} is right. Its first trials: {brief(steps[:6])}."
    if isinstance(seen.value, int | float) and steps:
        if close(steps[0], alpha0 * beta, atol=0):
            raise Fault(SKIPS_FIRST, evidence)
        if not close(steps[:2], [alpha0, alpha0 * beta][: len(steps)], atol=0):
            raise Fault(WRONG_LADDER, evidence)
        if close(steps[-1], want, atol=0):
            raise Fault(NOT_THE_TESTED, evidence)
        if seen.value < want:
            raise Fault(STRICT if case.group == "tie" else TOO_DEMANDING, evidence)
    achieved = share(phi, slope, step_of(phi, seen))
    if achieved < c1 and len(steps) > 10:  # no slip in the test lets so many long steps fail first
        raise Fault(GIVES_UP, evidence)
    raise Fault(ACCEPTS_RISE if achieved < 0 else ANY_DECREASE if achieved < c1 else WRONG_LADDER, evidence)


def _one_call_per_trial(case: Case, seen: Observation) -> None:
    _, _, alpha0, beta, _ = case.args
    limit_trials(round(math.log(case.want / alpha0, beta)) + 4, seen)


_WALL = ray("where(alpha < 0.8, (1 - 2*alpha)**2, inf)")

BACKTRACKING = Exercise(
    name="backtracking",
    parameters=("phi", "slope", "alpha0", "beta", "c1"),
    criteria=[
        Criterion("Returns the first trial that meets Armijo's condition", 4, _first_armijo_step),
        Criterion("Accepts a trial exactly on Armijo's line", 1, _first_armijo_step, ("tie",)),
        Criterion("Backs away from a trial outside the domain", 1, _first_armijo_step, ("domain",)),
        Criterion("Keeps to the budget of calls", 1, _one_call_per_trial),
    ],
    cases=lambda: [
        Case((BOWL, -1.0, 1.0, 0.5, 1e-4), 1.0),
        Case((BOWL, -1.0, 2.2, 0.5, 0.25), 1.1),
        Case((BOWL, -1.0, 1.8, 0.5, 0.25), 0.9),
        Case((STEEP[0], -100.0, 10.0, 0.1, 0.1), 0.01),
        Case((ray("alpha**2 / 8 - sin(alpha)"), -1.0, 9.0, 0.8, 0.4), 9 * 0.8**8),
        Case((ray("(1 - 1e9*alpha)**2"), -2e9, 1.0, 0.25, 1e-4), 0.25**15),
        Case((BOWL, -1.0, 3.0, 0.5, 0.25), 1.5, "tie"),
        Case((BARRIER[0], -1.0, 3.0, 0.5, 1e-4), 0.75, "domain"),
        Case((_WALL, -4.0, 5.0, 0.1, 0.1), 0.5, "domain"),
    ],
    hints=[
        "One loop is enough. Which value does its test need on every pass, although it never changes?",
        "Test first and shrink afterwards, so that the step you return is the one that passed.",
        "Loop while the condition does not hold. That differs from looping while the opposite inequality holds.",
    ],
    reread="Backtracking",
    observe=watch_search,
)


SHORT, GOOD, LONG = "too short", "acceptable", "too long"
UNKNOWN_VERDICT = Mistake("unknown-verdict", f'The result must be exactly one of "{SHORT}", "{GOOD}", "{LONG}".')
EMPTY_BAND = Mistake(
    "rejects-the-band", "It rejects a step between the two lines. With rho < 1/2, which of the lines is the upper one?"
)
SWAPS_SIDES = Mistake("short-for-long", "Short and long are swapped. Near alpha = 0, which line is phi below?")
NO_LOWER_LINE = Mistake("no-lower-line", "It accepts a step below the lower line. What is that line's slope?")
NO_UPPER_LINE = Mistake("no-upper-line", "It accepts a step above the upper line, which is Armijo's for c1 = rho.")


def _verdict(case: Case, seen: Observation) -> None:
    verdict, evidence = str(seen.value), f"It returned {brief(seen.value)}."
    if verdict not in (SHORT, GOOD, LONG):
        raise Fault(UNKNOWN_VERDICT, evidence)
    if verdict != case.want.right:
        swapped = case.group == "main" and GOOD not in (verdict, case.want.right)
        raise Fault(SWAPS_SIDES if swapped else case.want.mistake, f"{evidence} The step is {case.want.right}.")


GOLDSTEIN_VERDICT = Exercise(
    name="goldstein_verdict",
    parameters=("phi0", "slope", "alpha", "value", "rho"),
    criteria=[
        Criterion("Tells short, acceptable and long steps apart", 2, _verdict),
        Criterion("Accepts a value exactly on either line", 1, _verdict, ("tie",)),
        Criterion("Calls a value that is NaN or +inf too long", 1, _verdict, ("domain",)),
    ],
    cases=lambda: [
        Case((5.0, -4.0, 1.0, 3.0, 0.25), Probe(GOOD, EMPTY_BAND)),
        Case((5.0, -4.0, 1.0, 1.5, 0.25), Probe(SHORT, NO_LOWER_LINE)),
        Case((5.0, -4.0, 1.0, 4.5, 0.25), Probe(LONG, NO_UPPER_LINE)),
        Case((5.0, -4.0, 0.1, 4.8, 0.25), Probe(GOOD, FORGETS_ALPHA)),
        Case((5.0, -4.0, 8.0, -11.0, 0.25), Probe(GOOD, FORGETS_ALPHA)),
        Case((5.0, -4.0, 2.0, 3.0, 0.25), Probe(GOOD, STRICT), "tie"),
        Case((5.0, -4.0, 2.0, -1.0, 0.25), Probe(GOOD, STRICT), "tie"),
        Case((5.0, -4.0, 1.0, math.nan, 0.25), Probe(LONG, ACCEPTS_NAN), "domain"),
        Case((5.0, -4.0, 1.0, math.inf, 0.25), Probe(LONG, ACCEPTS_NAN), "domain"),
    ],
    hints=[
        "Work out the heights of both lines at alpha. The slope is negative, so the larger share gives the lower line.",
        "NaN fails every comparison, so it ends up in whichever branch is left over. Make that the right one.",
    ],
    reread="The Goldstein band",
)


def _in_band(case: Case, seen: Observation) -> None:
    phi, slope, alpha0, rho = case.args

    def good(alpha: float) -> bool:
        return alpha > 1e-7 * alpha0 and rho < share(phi, slope, alpha) < 1 - rho

    with reading_trials(case, seen, lambda alpha: share(phi, slope, alpha) > 1 - rho, good):
        step = step_of(phi, seen)
        achieved = share(phi, slope, step) if step > 1e-7 * alpha0 else 1.0  # below that, the fall is mostly rounding
        if abs(achieved - 0.5) > 0.5 - rho + ROUNDING:
            evidence = f"It returned {step:.6g}, where r = {achieved:.4g} is outside [{rho:.4g}, {1 - rho:.4g}]."
            raise Fault(NO_LOWER_LINE if achieved > 0.5 else NO_UPPER_LINE, evidence)


GOLDSTEIN_SEARCH = Exercise(
    name="goldstein_search",
    parameters=("phi", "slope", "alpha0", "rho"),
    criteria=[
        Criterion("Lands in the band, from a short or a long first trial", 3, _in_band),
        Criterion("Backs away from a trial outside the domain", 1, _in_band, ("domain",)),
        Criterion(
            "Starts at `alpha0`, and keeps to the budget of calls", 1, functools.partial(starts_and_keeps_to, 100)
        ),
    ],
    cases=lambda: [
        Case((BOWL, -1.0, 1.8, 0.25)),
        Case((BOWL, -1.0, 0.4, 0.25)),
        Case((BOWL, -1.0, 0.7, 0.45)),
        Case((BOWL, -1.0, 2e-4, 0.25)),
        Case((ray("(1 - 1000*alpha)**4"), -4000.0, 1.0, 0.4)),
        Case((ray("alpha**2 / 8 - sin(alpha)"), -1.0, 30.0, 0.45)),
        Case((BARRIER[0], -1.0, 3.0, 0.25), group="domain"),
        Case((_WALL, -4.0, 0.01, 0.45), group="domain"),
        Case((_WALL, -4.0, 50.0, 0.45), group="domain"),
    ],
    hints=[
        "Keep two numbers: the longest step known to be too short, and the shortest known to be too long.",
        "At first no step is known to be too long. `math.inf` can stand for that.",
        "Each trial either ends the search or replaces one of the two numbers. Only then choose the next trial.",
    ],
    reread="Finding the band",
    observe=watch_search,
)
