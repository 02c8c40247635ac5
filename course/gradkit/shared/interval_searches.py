"""Judges for a search `(f, a, b, eps) -> x` whose cases want a `Target`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.compare import number
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.shared.scales import at_scales, times

RETURNS_VALUE = Mistake("returns-value", "It returns a value of f. The exercise asks for the point where f is lowest.")
WRONG_SIDE = Mistake(
    "keeps-wrong-side",
    "It closes in on the highest value. When the left value is lower, which part can go?",
)
LOSES_MINIMISER = Mistake(
    "loses-minimiser",
    "It closes in on a point that is not the minimiser, so some cut threw the minimiser away. Follow one cut of "
    "each kind by hand: which part is kept, and does each stored value still belong to its point?",
    vague=True,
)
STOPS_EARLY = Mistake(
    "stops-early",
    "It stops while its values still leave the minimiser uncertain by more than eps. Print the bracket in each pass: "
    "does the loop end too soon, does a cut take too much, or is the wrong point returned?",
    vague=True,
)
LEAVES_INTERVAL = Mistake(
    "leaves-interval",
    "It evaluates f outside [a, b], where f need not exist. How is the point of that call worked out?",
    vague=True,
)
RETURNS_ANOTHER = Mistake(
    "returns-another-point",
    "Its calls close in on the minimiser, and then it returns another number. What does it return?",
    vague=True,
)
MISSES = Mistake("misses", "The point it returns is not the minimiser.", vague=True)
REPEATS = Mistake(
    "repeats-a-point", "It evaluates the function again at points it has seen. Which value can the next step keep?"
)
TOO_MANY_CALLS = Mistake(
    "too-many-calls", "It uses more calls than the budget. Count the new values in one step, and the steps.", vague=True
)


@dataclass(frozen=True)
class Target:
    """The minimiser of a test problem, and the number of calls that the search may spend on it."""

    x: float
    budget: int


def bracket(case: Case) -> tuple[float, float, float]:
    return case.args[1], case.args[2], case.want.x


def short_searches(budget: int) -> list[Case]:
    """A search of a few steps, with values of every size."""
    return at_scales(lambda s: Case((times(s, "(x - 0.9)**2"), 0.0, 1.0, 0.15), Target(0.9, budget)))


def bounded_search(f: Callable[[float], float], a: float, b: float, eps: float) -> float:
    """SciPy's search, which stands in for a student's."""
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(f, bounds=(a, b), method="bounded", options={"xatol": eps}).x)


def as_samples(values: list[Any]) -> Any:
    """The values of a student's function, or None if one is missing. An array of them is quicker to send."""
    kinds = set(map(type, values))
    return None if type(None) in kinds else np.array(values) if kinds <= {float, np.float64} else values


def apart(*numbers: float) -> list[str]:
    """The numbers, with digits enough to tell any two that differ."""
    digits = next(d for d in range(4, 18) if d == 17 or len({f"{x:.{d}g}" for x in numbers}) >= len(set(numbers)))
    return [f"{x:.{min(digits + 2, 17)}g}" for x in numbers]


def real_points(seen: Observation, name: str = "f") -> list[float]:
    """Where a function of one number was evaluated."""
    return [x for x in seen.calls[name] if type(x) in (float, int)]


def proven_ends(case: Case, points: list[float]) -> tuple[float, float]:
    """All that the values at `points` prove: the minimiser lies between the neighbours of the lowest."""
    f, a, b, eps = case.args
    best = min(points, key=f)
    others = [x for x in points if abs(x - best) > 1e-4 * eps]  # a repeat proves nothing
    return max((x for x in others if x < best), default=a), min((x for x in others if x > best), default=b)


def _missed(case: Case, x: float, points: list[float], evidence: str) -> Fault:
    """Tell from where the search was looking last why it returned the wrong point x."""
    (f, a, b, eps), minimiser = case.args, case.want.x
    if b - a < 100 * eps:  # so short a run shows no pattern
        return Fault(MISSES, evidence, untried=[RETURNS_VALUE, WRONG_SIDE])
    last = list(dict.fromkeys(points))[-3:]
    reach = max(last) - min(last) if len(last) == 3 else b - a  # about the width of its final bracket
    left, right = proven_ends(case, points)
    on_track = abs(last[-1] - minimiser) <= 3 * reach + eps
    is_a_value = x in map(f, points) or (on_track and f(minimiser) <= x <= max(map(f, last)))
    suspects = [RETURNS_VALUE] * is_a_value + [WRONG_SIDE] * (reach < 100 * eps and max(points, key=f) in last)
    if on_track and abs(x - minimiser) <= min(3 * reach, 2 * (right - left)):
        mistake, evidence = STOPS_EARLY, f"{evidence} Its number of calls is {len(points)}."
    elif on_track and right - left <= 10 * eps:
        mistake = RETURNS_ANOTHER
    else:
        mistake = LOSES_MINIMISER if reach <= 10 * eps and not on_track else MISSES
    return Fault(mistake, evidence, suspects=suspects)


def finds_minimiser(case: Case, seen: Observation) -> None:
    (_, a, b, eps), minimiser = case.args, case.want.x
    x, points = number(seen.value), real_points(seen)
    rounding = 100 * math.ulp(minimiser)  # matters only when eps is finer than the floats are
    if outside := [point for point in points if not a <= point <= b]:
        raise Fault(LEAVES_INTERVAL, f"Call {points.index(outside[0]) + 1} is at {apart(outside[0], a, b)[0]}.")
    error = abs(x - minimiser)
    if error <= max(eps, rounding):
        return
    yours, right = apart(x, minimiser)
    evidence = f"It returned {yours}, which is {apart(error, eps)[0]} from the minimiser {right}."
    raise _missed(case, x, points, evidence) if points else Fault(MISSES, f"{evidence} It never calls f.")


def limit_points(
    budget: int,
    points: list[float],
    resolution: float,
    otherwise: Mistake = TOO_MANY_CALLS,
    repeating: Mistake = REPEATS,
) -> None:
    """Raise a fault if there are more than `budget` points. Two that are within `resolution` are a repeat."""
    if len(points) <= budget:
        return
    evidence = f"It made {len(points)} calls, where {budget} are enough."
    # A point that is worked out afresh differs from the stored one by rounding.
    repeats = np.count_nonzero(np.diff(np.sort([x for x in points if isinstance(x, int | float)])) < resolution)
    if len(points) - repeats <= budget:
        raise Fault(repeating, f"{evidence} {repeats} of them repeat an earlier point.")
    raise Fault(otherwise, evidence)


def within_budget(
    case: Case, seen: Observation, otherwise: Mistake = TOO_MANY_CALLS, repeating: Mistake = REPEATS
) -> None:
    limit_points(case.want.budget, seen.calls["f"], 1e-4 * case.args[3], otherwise, repeating)
