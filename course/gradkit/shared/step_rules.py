"""What the checks of the inexact searches share: test functions, and reading a diagnosis from its trials."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.compare import brief, number
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.formula import Formula
from gradkit.machinery.mistakes import NOT_FINITE
from gradkit.shared.scales import times
from gradkit.shared.watching import UNFINISHED, is_unfinished

SHORT, GOOD, LONG = "too short", "acceptable", "too long"
Kind = Callable[[float], tuple[str, str]]  # which of these a step is, and the number that shows it

ROUNDING = 1e-9  # a step that misses a condition by less than this, relatively, still meets it

ACCEPTS_NAN = Mistake(
    "accepts-nan",
    "It does not treat a step outside the domain of phi as too long. Follow a value of NaN through your code, and "
    "then one of +inf. Every comparison with NaN is False, except `!=`.",
)
NAN_STEP = Mistake(
    "nan-step",
    "The step itself becomes NaN. Is it worked out from something that is not finite, or by an interpolation that "
    "can fail?",
    vague=True,
)
NOT_POSITIVE = Mistake("not-positive", "A step must be positive. Where can yours become zero or negative?", vague=True)
NEVER_EXPANDS = Mistake(
    "never-expands",
    "After a step that is too short it does not try a longer one. Does it take that step for a long one, or does it "
    "choose the next trial wrongly?",
    vague=True,
)
RUNS_AWAY = Mistake(
    "runs-away",
    "After a step that is too long it tries a longer one. Does it take that step for a short one, or does it choose "
    "the next trial wrongly?",
    vague=True,
)
CREEPS = Mistake(
    "creeps", "Its trials move too slowly. Each should multiply the step, or cut a share off the bracket.", vague=True
)
CYCLES = Mistake(
    "cycles",
    "It tries a step that earlier trials had ruled out. Does it remember both ends of the bracket, and is the next "
    "trial between them?",
    vague=True,
)
STALLS = Mistake(
    "stalls",
    "It stays at a step that is not acceptable. Does each trial replace an end of the bracket, and is the next "
    "trial chosen from the new ends?",
    vague=True,
)
PASSES_OVER = Mistake(
    "passes-over",
    "It tries a step that meets the conditions, and goes on. Work through your tests by hand for that step: which "
    "one rejects it?",
    vague=True,
)
NOT_THE_TESTED = Mistake(
    "returns-another-step", "It stops at a trial that meets the conditions, and returns something else.", vague=True
)
SETTLES = Mistake(
    "settles",
    "It returns a step that is not acceptable, although it went on from an earlier one of the same kind. Can "
    "something else end the loop, such as a limit, or is a test too lenient?",
    vague=True,
)
NO_START = Mistake(
    "never-at-zero", "The conditions compare a step with the start, and it never evaluates the start, alpha = 0."
)
DIFFERENCES = Mistake(
    "differences",
    "It evaluates f at further points, as a difference quotient does. That costs calls and loses digits, and grad "
    "gives the slope exactly.",
)
IGNORES_START = Mistake("ignores-alpha0", "It never tries alpha0. The caller's guess is the first trial.")
STRICT = Mistake("strict-inequality", "It rejects a step that meets the condition with equality. Is it < or ≤?")
REPEATS_START = Mistake("repeats-the-start", "It evaluates at alpha = 0 again and again. Does that value ever change?")
REPEATS_TRIAL = Mistake(
    "repeats-a-trial", "It evaluates the same trial more than once. Keep a value that you need again."
)
OVER_BUDGET = Mistake(
    "too-many-calls",
    "It makes too many trials. Does each change the step by a good factor, and does it stop in time?",
    vague=True,
)


@dataclass(frozen=True)
class Probe:
    """The right result of a case, and what a wrong one shows."""

    right: Any
    mistake: Mistake


def ray(text: str, **constants: float) -> Formula:
    return Formula(text, "alpha", **constants)


BOWL, BOWL_SLOPE = ray("(1 - alpha)**2 / 2"), ray("alpha - 1")
STEEP = ray("3 + (1 - 50*alpha)**2"), ray("100 * (50*alpha - 1)")
VALLEY = ray("sqrt((alpha - 1)**2 + 0.01)"), ray("(alpha - 1) / sqrt((alpha - 1)**2 + 0.01)")
BARRIER = ray("-2*alpha - log(1 - alpha)"), ray("1 / (1 - alpha) - 2")


def bowl(height: float) -> tuple[Formula, Formula]:
    """`BOWL` and its slope, multiplied by `height`."""
    return times(height, BOWL.text, "alpha"), times(height, BOWL_SLOPE.text, "alpha")


def limit_values(most: int, seen: Observation) -> None:
    """Raise a fault if f, a function of a vector, was evaluated at more than `most` different points."""
    points = {x.tobytes() if isinstance(x, np.ndarray) else repr(x) for x in seen.calls["f"]}
    if len(points) > most:
        raise Fault(DIFFERENCES, f"It evaluated f at {len(points)} points, where {most} are enough.")


def trials(seen: Observation) -> list[float]:
    """The steps at which phi was evaluated, in order, without 0 and without immediate repeats."""
    steps = (alpha for alpha in seen.calls["phi"] if type(alpha) in (float, int) and alpha)
    return [float(alpha) for alpha, _ in itertools.groupby(steps)]


def share(phi: Formula, slope: float, alpha: Any) -> Any:
    """The fall of phi, as a share of the fall of its tangent."""
    return np.divide(phi(alpha) - phi(0.0), alpha * slope)


def step_of(phi: Formula, seen: Observation) -> float:
    """The step that a search returned, which must be positive and inside the domain."""
    if is_unfinished(seen):
        raise Fault(STALLS, f"It was {UNFINISHED}.")
    step = number(seen.value)
    if step <= 0:
        raise Fault(NOT_POSITIVE, f"It returned {step:.6g}.")
    if not math.isfinite(phi(step)):
        raise Fault(ACCEPTS_NAN, f"It returned {step:.6g}, where phi is {phi(step)}.")
    return step


def needs_start(seen: Observation, evidence: str) -> None:
    """For a run that has gone wrong: raise a fault if it called a function, and never at 0."""
    for name, points in seen.calls.items():
        if points and not any(isinstance(alpha, int | float) and alpha == 0 for alpha in points):
            raise Fault(NO_START, f"{evidence} It never calls {name}(0).")


def _misstep(case: Case, steps: list[float], kind: Kind) -> tuple[Mistake, str] | None:
    """The first trial after which the search went the wrong way."""
    for alpha, after in itertools.pairwise(dict.fromkeys(steps)):
        if math.isnan(after) or after < 0:
            return NOT_POSITIVE if after < 0 else NAN_STEP, ""
        if not alpha > 1e-7 * case.args[2]:  # below that, the fall is mostly rounding
            break
        found, reason = kind(alpha)
        if found == GOOD or (found == LONG) == (after > alpha):
            outside = case.group == "domain" and not math.isfinite(case.args[0](alpha))
            mistake = ACCEPTS_NAN if outside else {SHORT: NEVER_EXPANDS, GOOD: PASSES_OVER, LONG: RUNS_AWAY}[found]
            return mistake, f" The trial {alpha:.6g} is {found} ({reason}), and the next is {after:.6g}."
    return None


def _why_stuck(steps: list[float], kind: Kind) -> Mistake:
    """For a long search that always set off the right way."""
    last, (found, _) = steps[-20:], kind(steps[-1])
    if found == GOOD:
        return PASSES_OVER
    if max(last) - min(last) <= ROUNDING * max(last) or len(steps) < 3:
        return NEVER_EXPANDS if found == SHORT and last[-1] == max(steps) else STALLS
    return CREEPS if last in (sorted(last), sorted(last, reverse=True)) else CYCLES


def _why_stopped(step: float, steps: list[float], kind: Kind) -> Mistake | None:
    """For a search that always set off the right way, and returned a wrong step."""
    if steps[-1] != step and kind(steps[-1])[0] == GOOD:
        return NOT_THE_TESTED
    if len(steps) >= 10 and len(set(steps[-10:])) <= 5:
        return CYCLES
    if 0 < step < math.inf and any(kind(alpha)[0] == kind(step)[0] for alpha in steps if alpha != step):
        return SETTLES
    return None


@contextlib.contextmanager
def reading_trials(case: Case, seen: Observation, kind: Kind) -> Iterator[None]:
    """Add the trials to a fault's evidence, and say where they first go wrong."""
    try:
        yield
    except Fault as fault:
        steps = trials(seen)
        if not (steps and (is_unfinished(seen) or isinstance(seen.value, int | float))):
            raise
        evidence = f"{fault.evidence} Its trials: {brief(steps[:8])[1:-1]}{', …' if len(steps) > 8 else '.'}"
        needs_start(seen, evidence)
        if misstep := _misstep(case, steps, kind):
            mistake, evidence = misstep[0], evidence + misstep[1]
        elif is_unfinished(seen):
            mistake = _why_stuck(steps, kind)
        elif fault.mistake in (ACCEPTS_NAN, NOT_FINITE):
            mistake = fault.mistake
        else:
            mistake = _why_stopped(seen.value, steps, kind) or fault.mistake
        raise Fault(mistake, evidence) from None


def limit_trials(budget: int, seen: Observation) -> None:
    """Raise a fault if any of the functions was called more than `budget` times."""
    for name, points in seen.calls.items():
        if len(points) > budget:
            evidence = f"It called {name} {len(points)} times, where the budget is {budget}."
            distinct, at_start = len(set(map(repr, points))), points.count(0)
            if distinct > budget:
                raise Fault(OVER_BUDGET, evidence)
            if len(points) - at_start < budget:
                raise Fault(REPEATS_START, f"{evidence} {at_start} of the calls are at 0.")
            raise Fault(REPEATS_TRIAL, f"{evidence} {len(points) - distinct} of the calls repeat an earlier point.")


def starts_and_keeps_to(budget: int, case: Case, seen: Observation) -> None:
    """The judge of cost for a search whose third argument is its first trial."""
    limit_trials(budget, seen)
    steps = (alpha for points in seen.calls.values() for alpha in points if isinstance(alpha, int | float))
    if not any(math.isclose(alpha, case.args[2]) for alpha in steps):
        raise Fault(IGNORES_START, f"Its first trials: {brief(trials(seen)[:4])}.")
