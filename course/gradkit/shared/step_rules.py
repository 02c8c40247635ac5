"""What the checks of the inexact searches share: watching a search, and reading a diagnosis from its trials."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.compare import brief, close, number
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.formula import Formula

Test = Callable[[float], bool]  # of a step

ROUNDING = 1e-9  # a step that misses a condition by less than this, relatively, still meets it
MOST_CALLS = 2000
UNFINISHED = "stopped, since it was still searching far beyond the budget"

ACCEPTS_NAN = Mistake(
    "accepts-nan",
    "It does not treat a step outside the domain of phi as too long. Every comparison with NaN is False: "
    "which branch of your code does that choose?",
)
NAN_STEP = Mistake(
    "nan-step",
    "The step itself becomes NaN. Can an interpolation fail, or use an end at which phi is not finite?",
)
NOT_POSITIVE = Mistake("not-positive", "A step must be positive. Where can yours become zero or negative?")
NEVER_EXPANDS = Mistake(
    "never-expands",
    "After a step that is too short it never tries a longer one. Shrinking cannot cure a short step.",
)
RUNS_AWAY = Mistake(
    "runs-away",
    "It goes on lengthening a step that is too long already. "
    "A step that does not lower phi enough is too long, whatever its slope.",
)
CREEPS = Mistake("creeps", "Its trials move too slowly. Each should multiply the step, or cut a share off the bracket.")
CYCLES = Mistake(
    "cycles", "It jumps to and fro over the acceptable steps. Does it remember which steps it has ruled out?"
)
STALLS = Mistake(
    "stalls",
    "It closes in on a step that is not acceptable, and stays there. "
    "After each trial, is one end of the bracket still too short and the other too long?",
)
PASSES_OVER = Mistake(
    "passes-over", "It tries a step that meets the conditions, and goes on. Check the signs in the test that accepts."
)
IGNORES_START = Mistake("ignores-alpha0", "It never tries alpha0. The caller's guess is the first trial.")
STRICT = Mistake("strict-inequality", "It rejects a step that meets the condition with equality. Is it < or ≤?")
REPEATS_START = Mistake("repeats-the-start", "It evaluates at alpha = 0 again and again. Does that value ever change?")
REPEATS_TRIAL = Mistake(
    "repeats-a-trial", "It evaluates the same trial more than once. Keep a value that you need again."
)
OVER_BUDGET = Mistake(
    "too-many-calls", "It makes too many trials. Does each change the step by a good factor, and does it stop in time?"
)


@dataclass(frozen=True)
class Probe:
    """The right result of a case, and what a wrong one shows. Each case adds one difficulty to those before it."""

    right: Any
    mistake: Mistake


def ray(text: str, **constants: float) -> Formula:
    return Formula(text, "alpha", **constants)


BOWL, BOWL_SLOPE = ray("(1 - alpha)**2 / 2"), ray("alpha - 1")
STEEP = ray("3 + (1 - 50*alpha)**2"), ray("100 * (50*alpha - 1)")
VALLEY = ray("sqrt((alpha - 1)**2 + 0.01)"), ray("(alpha - 1) / sqrt((alpha - 1)**2 + 0.01)")
BARRIER = ray("-2*alpha - log(1 - alpha)"), ray("1 / (1 - alpha) - 2")


class _OutOfCalls(BaseException):
    pass


def watch_search(search: Callable[..., Any], *args: Any) -> Any:
    """Call a search, and cut it short if it does not end, so that a judge still sees where it was looking."""
    calls = itertools.count(1)

    def counted(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def evaluate(alpha: Any) -> Any:
            count = next(calls)
            # A step that shrinks for ever would soon be 0, and a division by zero would hide the cause.
            if count > MOST_CALLS or (count > 300 and 0 < alpha < 1e-80):
                raise _OutOfCalls
            return function(alpha)

        return evaluate

    try:
        return search(*[counted(arg) if callable(arg) else arg for arg in args])
    except _OutOfCalls:
        return UNFINISHED


def is_unfinished(seen: Observation) -> bool:
    return isinstance(seen.value, str) and seen.value == UNFINISHED


def trials(seen: Observation) -> list[float]:
    """The steps at which phi was evaluated, in order, without 0 and without immediate repeats."""
    return [float(alpha) for alpha, _ in itertools.groupby(filter(None, seen.calls["phi"]))]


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


def _cause(case: Case, seen: Observation, too_short: Test, good: Test) -> Mistake | None:
    phi, steps = case.args[0], trials(seen)
    if not steps:
        return None
    outside = [i for i, alpha in enumerate(steps) if not math.isfinite(phi(alpha))]
    if case.group == "domain" and outside and max(steps[outside[0] :]) > steps[outside[0]]:
        return ACCEPTS_NAN
    if max(steps) > 1e9 * steps[0] > 0:
        return RUNS_AWAY
    if any(map(math.isnan, steps)):
        return NAN_STEP
    if min(steps) < 0:
        return NOT_POSITIVE
    distinct = list(dict.fromkeys(steps))
    if distinct == sorted(distinct, reverse=True) and any(map(too_short, steps)):
        returns_to_one = len(steps) > 20 and len(set(steps[-20:])) < 10 and max(steps[-20:]) > 1.01 * min(steps[-20:])
        return CYCLES if returns_to_one else NEVER_EXPANDS
    if not is_unfinished(seen):
        return None
    if any(map(good, steps)):
        return PASSES_OVER
    last = steps[-20:]
    if max(last) - min(last) <= ROUNDING * max(last) or len(steps) < 100:
        return STALLS
    return CREEPS if last in (sorted(last), sorted(last, reverse=True)) else CYCLES


@contextlib.contextmanager
def reading_trials(case: Case, seen: Observation, too_short: Test, good: Test) -> Iterator[None]:
    """Add the trials to a fault's evidence, and name its cause if they show one."""
    try:
        yield
    except Fault as fault:
        if not (is_unfinished(seen) or isinstance(seen.value, int | float)):
            raise
        steps = trials(seen)
        tried = f" Its trials: {brief(steps[:8])[1:-1]}{', …' if len(steps) > 8 else '.'}" if steps else ""
        raise Fault(_cause(case, seen, too_short, good) or fault.mistake, fault.evidence + tried) from None


def limit_trials(budget: int, seen: Observation) -> None:
    """Raise a fault if any of the functions was called more than `budget` times."""
    for name, points in seen.calls.items():
        if len(points) > budget:
            evidence = f"It called {name} {len(points)} times, where the budget is {budget}."
            distinct, at_start = len(set(points)), points.count(0)
            if distinct > budget:
                raise Fault(OVER_BUDGET, evidence)
            if len(points) - at_start < budget:
                raise Fault(REPEATS_START, f"{evidence} {at_start} of the calls are at 0.")
            raise Fault(REPEATS_TRIAL, f"{evidence} {len(points) - distinct} of the calls repeat an earlier point.")


def starts_and_keeps_to(budget: int, case: Case, seen: Observation) -> None:
    """The judge of cost for a search whose third argument is its first trial."""
    limit_trials(budget, seen)
    if not any(close(alpha, case.args[2], atol=0) for points in seen.calls.values() for alpha in points):
        raise Fault(IGNORES_START, f"Its first trials: {brief(trials(seen)[:4])}.")
