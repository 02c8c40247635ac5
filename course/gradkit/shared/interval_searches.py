"""Judges for a search `(f, a, b, eps) -> x` whose cases want a `Target`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gradkit.machinery.compare import number
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation

RETURNS_VALUE = Mistake("returns-value", "It returns the lowest value of f. The exercise asks where that value is.")
WRONG_SIDE = Mistake(
    "keeps-wrong-side",
    "It closes in on the highest value. When the left value is lower, which part can go?",
)
LOSES_MINIMISER = Mistake(
    "loses-minimiser",
    "It closes in on a point that is not the minimiser, so some cut threw the minimiser away. "
    "After each cut, is every stored value still the value at its own point?",
)
STOPS_EARLY = Mistake("stops-early", "It is on the right track but stops too soon. Check the rule that ends the loop.")
LEAVES_INTERVAL = Mistake(
    "leaves-interval",
    "It evaluates f outside [a, b], where f need not exist. Is each new point measured from an end?",
)
MISSES = Mistake("misses", "The point it returns is not the minimiser.", vague=True)
REPEATS = Mistake("repeats-a-point", "It evaluates f again at points it has seen. Which value can the next step keep?")
TOO_MANY_CALLS = Mistake(
    "too-many-calls", "It uses more calls than the budget. Count the new values in one step, and the steps."
)


@dataclass(frozen=True)
class Target:
    """The minimiser of a test problem, and the number of calls that the search may spend on it."""

    x: float
    budget: int


def bounded_search(f: Callable[[float], float], a: float, b: float, eps: float) -> float:
    """SciPy's search, which stands in for a student's."""
    from scipy.optimize import minimize_scalar

    return float(minimize_scalar(f, bounds=(a, b), method="bounded", options={"xatol": eps}).x)


def _why_missed(case: Case, x: float, points: list[float]) -> Mistake:
    """Tell from where the search was looking last why it returned the wrong point x."""
    (f, _, _, eps), minimiser = case.args, case.want.x
    last = list(dict.fromkeys(points))[-3:]
    reach = max(last) - min(last)  # about the width of its final bracket
    if abs(points[-1] - minimiser) <= 10 * eps and abs(x - f(minimiser)) <= 10 * eps < abs(x - minimiser):
        return RETURNS_VALUE
    if abs(x - minimiser) <= 3 * reach:
        return STOPS_EARLY
    if abs(x - points[-1]) <= 10 * eps:
        return WRONG_SIDE if max(points, key=f) in last else LOSES_MINIMISER
    return MISSES


def finds_minimiser(case: Case, seen: Observation) -> None:
    (_, a, b, eps), minimiser = case.args, case.want.x
    x, points = number(seen.value), seen.calls["f"]
    rounding = 100 * np.spacing(abs(minimiser))  # matters only when eps is finer than the floats are
    if outside := [point for point in points if not a <= point <= b]:
        raise Fault(LEAVES_INTERVAL, f"It evaluated f at {outside[0]:.6g}.")
    error = abs(x - minimiser)
    if error <= max(eps, rounding):
        return
    mistake = _why_missed(case, x, points) if points else MISSES
    raise Fault(mistake, f"It returned {x:.10g}, which is {error:.2g} from the minimiser {minimiser:.10g}.")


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
    repeats = np.count_nonzero(np.diff(np.sort(points)) < resolution)
    if len(points) - repeats <= budget:
        raise Fault(repeating, f"{evidence} {repeats} of them repeat an earlier point.")
    raise Fault(otherwise, evidence)


def within_budget(
    case: Case, seen: Observation, otherwise: Mistake = TOO_MANY_CALLS, repeating: Mistake = REPEATS
) -> None:
    limit_points(case.want.budget, seen.calls["f"], 1e-4 * case.args[3], otherwise, repeating)
