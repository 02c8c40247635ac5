"""Exercises of lesson 06, the Wolfe conditions."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, number, parts, truth
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.mistakes import WRONG_VALUE
from gradkit.shared.step_rules import (
    ACCEPTS_NAN,
    BARRIER,
    BOWL,
    BOWL_SLOPE,
    ROUNDING,
    STEEP,
    STRICT,
    VALLEY,
    Probe,
    ray,
    reading_trials,
    share,
    starts_and_keeps_to,
    step_of,
    watch_search,
)

REJECTS_FLAT = Mistake(
    "rejects-a-flat-step",
    "It rejects a step at which phi is low and flat enough. Check each inequality's direction and constant; "
    "dphi(0) is negative.",
)
NO_CURVATURE = Mistake("still-steep", "It accepts a step at which phi still falls too steeply. What does c2 ask for?")
NO_DECREASE = Mistake(
    "skips-armijo",
    "It accepts a step that does not lower phi enough. Both kinds of Wolfe step must meet Armijo's test.",
)
WEAK_FOR_STRONG = Mistake(
    "weak-for-strong",
    "It takes a step at which phi climbs steeply for a strong Wolfe step. That is only the weak condition.",
)
STRONG_FOR_WEAK = Mistake("strong-for-weak", "The weak curvature condition puts no limit on how steeply phi climbs.")
PAIR_SWAPPED = Mistake("swapped", "A strong Wolfe step is a weak one too. The weak verdict comes first in the pair.")


def _wolfe(case: Case, seen: Observation) -> None:
    got, (phi, dphi, alpha, *_) = tuple(map(truth, parts(seen.value, 2))), case.args
    if got != case.want.right:
        mistake = case.want.mistake
        if case.want.right == WEAK_ONLY:
            mistake = WEAK_FOR_STRONG if all(got) else PAIR_SWAPPED if any(got) else STRONG_FOR_WEAK
        facts = f"phi goes from {phi(0):.4g} to {phi(alpha):.4g}, and its slope from {dphi(0):.4g} to {dphi(alpha):.4g}"
        raise Fault(mistake, f"It returned {got}, where {case.want.right} is right: {facts}.")


_PLATEAU = ray("1 - alpha / (alpha**2 + 2)"), ray("(alpha**2 - 2) / (alpha**2 + 2)**2")
_CLIFF = ray("(1 - alpha)**2 / 2 + 0*sqrt(0.5 - alpha)"), BOWL_SLOPE
BOTH, WEAK_ONLY, NEITHER = (True, True), (True, False), (False, False)

WOLFE_HOLDS = Exercise(
    name="wolfe_holds",
    parameters=("phi", "dphi", "alpha", "c1", "c2"),
    criteria=[
        Criterion("Decides the weak and the strong conditions", 3, _wolfe),
        Criterion("Counts equality as met", 1, _wolfe, ("tie",)),
        Criterion("Rejects a step outside the domain", 1, _wolfe, ("domain",)),
    ],
    cases=lambda: [
        Case((BOWL, BOWL_SLOPE, 0.8, 1e-4, 0.9), Probe(BOTH, REJECTS_FLAT)),
        Case((BOWL, BOWL_SLOPE, 0.05, 1e-4, 0.9), Probe(NEITHER, NO_CURVATURE)),
        Case((BOWL, BOWL_SLOPE, 1.95, 1e-4, 0.9), Probe(WEAK_ONLY, WEAK_FOR_STRONG)),
        Case((*_PLATEAU, 20.0, 0.1, 0.5), Probe(NEITHER, NO_DECREASE)),
        Case((*STEEP, 0.025, 0.25, 0.5), Probe(BOTH, REJECTS_FLAT)),
        Case((*STEEP, 0.034, 0.25, 0.9), Probe(NEITHER, NO_DECREASE)),
        Case((BOWL, BOWL_SLOPE, 0.5, 0.25, 0.5), Probe(BOTH, STRICT), "tie"),
        Case((BOWL, BOWL_SLOPE, 1.5, 0.25, 0.5), Probe(BOTH, STRICT), "tie"),
        Case((*_CLIFF, 1.0, 1e-4, 0.9), Probe(NEITHER, ACCEPTS_NAN), "domain"),
    ],
    hints=[
        "There are three tests in all: Armijo's, the weak curvature condition and the strong one.",
        "Try your inequalities by hand with dphi(0) = −1 and c2 = 0.9. Which slopes should each let through?",
    ],
    reread="The curvature condition",
)


FRACTION = Mistake("returns-t", "This is the position t within the interval. Which step alpha does it stand for?")
NO_SHIFT = Mistake("measured-from-a", "This is the distance of the minimiser from a, and not the minimiser.")
MAXIMISER = Mistake("wrong-root", "This is the other root of the derivative, where the cubic has its maximum.")
UNSCALED = Mistake("unscaled-slopes", "It is right only when b − a = 1. What are the slopes with respect to t?")
FALLS_BACK = Mistake(
    "needless-midpoint", "It returns the midpoint, although the minimiser is inside. Check B, C and the choice of root."
)
CANCELS = Mistake(
    "cancels", "It fails when the cubic term vanishes, or nearly so. Which form of the root has no 0/0 at C = 0?"
)
KEEPS_AWAY = Mistake(
    "safeguards", "It keeps the step away from the ends. That is for a search to do, not this function."
)
NO_FALLBACK = Mistake("no-fallback", "This cubic has no local minimiser between a and b. What is asked for then?")


def _cubic(case: Case, seen: Observation) -> None:
    (a, _, _, b, _, _), (want, lookalikes) = case.args, case.want
    cause = {"parabola": CANCELS, "none": NO_FALLBACK}.get(case.group)
    if cause and isinstance(seen.value, float | complex) and not abs(seen.value - want) <= 1e-6 * (b - a):
        raise Fault(cause, f"It gave {brief(seen.value)}, where {want:.6g} is right.")
    suspects = {FRACTION: (want - a) / (b - a), NO_SHIFT: want - a, **lookalikes, FALLS_BACK: (a + b) / 2}
    suspects[KEEPS_AWAY] = np.clip(want, a + (b - a) / 10, b - (b - a) / 10)
    expect(number(seen.value), want, suspects, rtol=0, atol=1e-6 * (b - a), otherwise=cause or WRONG_VALUE)


CUBIC_STEP = Exercise(
    name="cubic_step",
    parameters=("a", "fa", "da", "b", "fb", "db"),
    criteria=[
        Criterion("Finds the cubic's minimiser", 2, _cubic),
        Criterion("Handles data from a parabola", 1, _cubic, ("parabola",)),
        Criterion("Falls back on the midpoint", 1, _cubic, ("none",)),
    ],
    cases=lambda: [
        Case((0.0, 0.0, -12.0, 1.0, 3.0, -3.0), (0.2025730146469127, {MAXIMISER: 0.9402841282102302})),
        Case((1.0, -11.0, -9.0, 4.0, 16.0, 36.0), (2.0, {UNSCALED: 1.2251482265544138})),
        Case((-0.5, 1.375, -2.25, 1.5, -1.125, 3.75), (1.0, {})),
        Case((0.0, 0.0, -0.15, 1.0, 2.275, 5.7), (0.05, {})),
        Case((0.0, 0.5, -1.0, 4.0, 4.5, 3.0), (1.0, {}), "parabola"),
        Case((0.1, 0.04, -0.4, 0.8, 0.25, 1.0), (0.3, {}), "parabola"),
        Case((1.0, -2.0, -4.0, 2.0, -10.0, -13.0), (1.5, {}), "none"),
        Case((-0.5, 1.375, -2.25, 0.75, -1.828125, -1.3125), (0.125, {}), "none"),
        Case((2.0, -2.0, -9.0, 3.0, -18.0, -24.0), (2.5, {}), "none"),
        Case((0.0, 0.0, -1.0, 1.0, -2.0, -3.0), (0.5, {}), "none"),
        Case((1.0, 5.0, -2.0, 3.0, 1.0, -2.0), (2.0, {}), "none"),
    ],
    hints=[
        "Solve the two linear equations for B and C on paper. Subtracting twice the first from the second gives C.",
        "The formula gives t. The exercise asks for a step, between a and b.",
        "Three things can go wrong: the number under the root, the denominator, and the range of t.",
    ],
    reread="Cubic interpolation",
)


def _wolfe_step(case: Case, seen: Observation) -> None:
    phi, dphi, _, c1, c2 = case.args
    slope = dphi(0.0)

    def too_short(alpha: float) -> bool:
        return share(phi, slope, alpha) > c1 and dphi(alpha) / slope > c2

    def good(alpha: float) -> bool:
        return share(phi, slope, alpha) > c1 and abs(dphi(alpha) / slope) < c2

    with reading_trials(case, seen, too_short, good):
        step = step_of(phi, seen)
        achieved, left = share(phi, slope, step), dphi(step) / slope
        if left > c2 + ROUNDING and (achieved >= c1 or close(phi(step), phi(0.0))):
            raise Fault(NO_CURVATURE, f"It returned {step:.6g}, where the slope is {left:.4g} times dphi(0).")
        if not achieved >= c1 - ROUNDING:
            raise Fault(NO_DECREASE, f"It returned {step:.6g}, where r = {achieved:.4g} is below c1.")


def _not_climbing(case: Case, seen: Observation) -> None:
    _, dphi, _, _, c2 = case.args
    climb = -dphi(number(seen.value)) / dphi(0.0)
    if climb > c2 + ROUNDING:
        raise Fault(WEAK_FOR_STRONG, f"It returned {seen.value:.6g}, where the slope is {climb:.4g} times |dphi(0)|.")


def _library_search(phi: Any, dphi: Any, alpha0: float = 1.0, c1: float = 1e-4, c2: float = 0.9) -> float:
    """SciPy's strong Wolfe search. Where that gives up, the lowest step that it tried; always a positive step."""
    from scipy.optimize import line_search

    values: dict[float, float] = {}
    slope = functools.cache(dphi)

    def value(x: Any) -> float:
        alpha = float(x[0])
        if alpha not in values:
            found = float(phi(alpha))
            values[alpha] = found if math.isfinite(found) else math.inf
        return values[alpha]

    start = value([0.0])
    constants = {"c1": min(c1, 0.999 * c2), "c2": c2, "maxiter": 60}  # SciPy refuses c1 = c2
    for first in alpha0 * np.logspace(0, -18, 7):  # its zoom is too short to come back from far out
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            found = line_search(value, lambda x: [slope(float(x[0]))], np.zeros(1), np.array([first]), **constants)[0]
        if found and value([found * first]) < start:
            return float(found * first)
        if lower := [alpha for alpha in values if alpha > 0 and values[alpha] < start]:
            return min(lower, key=values.__getitem__)
    return float(first)


STRONG_WOLFE = Exercise(
    name="strong_wolfe",
    parameters=("phi", "dphi", "alpha0", "c1", "c2"),
    criteria=[
        Criterion("Finds a Wolfe step, from a short or a long first trial", 3, _wolfe_step),
        Criterion("The step meets the strong curvature condition too", 2, _not_climbing),
        Criterion("Backs away from a trial outside the domain", 1, _wolfe_step, ("domain",)),
        Criterion(
            "Starts at `alpha0`, and keeps to the budget of calls", 1, functools.partial(starts_and_keeps_to, 150)
        ),
    ],
    cases=lambda: [
        Case((BOWL, BOWL_SLOPE, 0.05, 1e-4, 0.9)),
        Case((BOWL, BOWL_SLOPE, 1.5, 1e-4, 0.1)),
        Case((*_PLATEAU, 20.0, 0.1, 0.5)),
        Case((BOWL, BOWL_SLOPE, 1.7, 0.3, 0.9)),
        Case((BOWL, BOWL_SLOPE, 2e-4, 1e-4, 0.1)),
        Case((ray("1 / (1 + alpha)"), ray("-1 / (1 + alpha)**2"), 20.0, 0.1, 0.5)),
        Case((*VALLEY, 0.3, 1e-4, 0.1)),
        Case((*STEEP, 10.0, 1e-4, 0.1)),
        Case((*BARRIER, 3.0, 1e-4, 0.9), group="domain"),
        Case((*BARRIER, 40.0, 1e-4, 0.1), group="domain"),
    ],
    hints=[
        "Start from the shape of your Goldstein search. Only the verdict on a trial changes.",
        "A trial can be too long for two reasons, and too short for one. Test the value before you trust the slope.",
        "Make it work with midpoints first. Add the cubic step afterwards, and only where both ends are finite.",
    ],
    reread="Bracket and zoom",
    observe=watch_search,
    stand_in=_library_search,
)


ONLY_LAST = Mistake("only-last-point", "It returns one point. The exercise asks for the whole path.")
ALIASED = Mistake(
    "one-array-many-times",
    "A point changes after it has joined the path. `x -= …` changes an array that is stored already.",
)
OMITS_START = Mistake("omits-start", "The path must begin with x0.")
NO_STEP = Mistake("takes-no-step", "It takes no step, although the gradient is large. Check the rule that stops it.")
UPHILL = Mistake("uphill", "It steps along the gradient, which points uphill.")
UNIT_DIRECTION = Mistake("normalises", "It rescales the direction to length 1. Here p is minus the gradient, as it is.")
OLD_GRADIENT = Mistake("stale-gradient", "It keeps the first direction. Each step needs the gradient at its own start.")
OWN_STEP = Mistake("ignores-search", "The direction is right, but not the length. Ask `search` once for each step.")
WRONG_PHI = Mistake("wrong-phi", "The phi that `search` gets is not f along the direction of the step.")
WRONG_DPHI = Mistake(
    "wrong-dphi",
    "The dphi that `search` gets is not the slope of phi. Where is the gradient taken, and with what sign?",
)
STOPS_EARLY = Mistake(
    "stops-early", "It stops too soon. Is it the Euclidean norm that you compare with gtol, and steps that you count?"
)
STOPS_LATE = Mistake(
    "stops-late",
    "It goes on too long. Are both reasons to stop tested before each step, even the first, "
    "and is it the norm that you compare with gtol, not its square?",
)
PASSES_GTOL = Mistake("strict-inequality", "It goes on when the norm of the gradient equals gtol. Is it < or ≤?")


def _descend(answer: Callable[..., Any], f: Any, grad: Any, x0: Any, steps: list[float], *limits: Any) -> Any:
    """Run the descent with a search that hands out `steps` in turn, and notes phi and dphi at 0 and at the step."""
    probes: list[list[Any]] = []

    def search(phi: Callable[[float], Any], dphi: Callable[[float], Any]) -> float:
        step = steps[len(probes) % len(steps)]
        probes.append([[function(0.0), function(step)] for function in (phi, dphi)])
        return step

    path = answer(f, grad, x0, search, *limits)
    return None if path is None else (path, probes)


def _path(case: Case, seen: Observation) -> np.ndarray:
    """The path, with x0 put back if it is missing or overwritten. That slip is for `_keeps_start` alone to judge."""
    x0, path = case.args[2], array(seen.value[0])
    if path.shape == x0.shape:
        raise Fault(ONLY_LAST, f"It returned {brief(path)}.")
    if not path.size:
        return x0[None]
    path = array(path, (len(path), len(x0)))
    if len(path) > 1 and (path == path[0]).all():
        raise Fault(ALIASED, f"All {len(path)} points are {brief(path[0])}.")
    return np.vstack([x0, path[1:] if close(path[0], x0) or _start_overwritten(path) else path])


def _start_overwritten(path: np.ndarray) -> bool:
    return len(path) > 1 and close(path[0], path[-1])


def _keeps_start(case: Case, seen: Observation) -> None:
    keeps_arguments(case, seen)
    path = array(seen.value[0])
    if not close(path[0], case.args[2]):
        raise Fault(ALIASED if _start_overwritten(path) else OMITS_START, f"It begins with {brief(path[0])}.")


def _follows_gradient(case: Case, seen: Observation) -> None:
    (_, grad, x0, steps, gtol, _), path = case.args, _path(case, seen)
    if len(path) == 1 and np.linalg.norm(grad(x0)) > 100 * gtol:  # a nearer miss is a matter of the stopping rule
        raise Fault(NO_STEP)
    for k, (point, move) in enumerate(zip(path, np.diff(path, axis=0))):
        step, g = steps[k % len(steps)], grad(point)
        suspects = {UPHILL: step * g, UNIT_DIRECTION: -step * g / np.linalg.norm(g), OLD_GRADIENT: -step * grad(x0)}
        if not close(move, -step * g):
            suspects[OWN_STEP] = g * (move @ g) / (g @ g)
            expect(move, -step * g, suspects, what=f"The move in step {k + 1}, for which search gave {step:.6g},")


def _hands_over(case: Case, seen: Observation) -> None:
    (f, grad, *_), path = case.args, _path(case, seen)
    for k, (values, slopes) in enumerate(seen.value[1][: len(path) - 1]):
        ends = path[k : k + 2]
        gradients = np.array([grad(point) for point in ends])
        wanted = {WRONG_PHI: (values, [f(point) for point in ends]), WRONG_DPHI: (slopes, -gradients @ gradients[0])}
        for mistake, (got, want) in wanted.items():
            if not close(got, want):
                evidence = f"In step {k + 1}, at 0 and at the step, it is {brief(got)}, where {brief(want)} is right."
                raise Fault(mistake, evidence)


def _stops(case: Case, seen: Observation) -> None:
    taken = len(_path(case, seen)) - 1
    if taken != case.want:
        evidence = f"Its number of steps is {taken}, where {case.want} is right."
        late = PASSES_GTOL if case.group == "tie" else STOPS_LATE
        raise Fault(STOPS_EARLY if taken < case.want else late, evidence)


def _descent(x0: list[float], gtol: float, max_steps: int, taken: int, group: str = "main") -> Case:
    f, grad = VectorFormula("x[0]**2 / 2 + x[1]**2"), VectorFormula("np.array([1, 2]) * x")
    label = f"f = {f}, x0 = {x0}, gtol = {gtol}, max_steps = {max_steps}, a search that gives 0.25, 0.125, 0.25, …"
    return Case((f, grad, np.array(x0, float), [0.25, 0.125], gtol, max_steps), taken, group, label)


GRADIENT_DESCENT = Exercise(
    name="gradient_descent",
    parameters=("f", "grad", "x0", "steps", "gtol", "max_steps"),
    criteria=[
        Criterion("Goes down the gradient by the steps that `search` gives", 2, _follows_gradient),
        Criterion("Hands `search` the right `phi` and `dphi`", 2, _hands_over),
        Criterion("Stops at the right moment", 1, _stops, ("main", "no step", "tie")),
        Criterion("Begins the path with `x0`, and leaves `x0` unchanged", 1, _keeps_start),
    ],
    cases=lambda: [
        _descent([3, 2], 1e-6, 4, 4),
        _descent([3, 2], 2.4, 50, 3),
        _descent([-1, 0.5], 0.1, 50, 11),
        _descent([3, 2], 6.0, 50, 0, "no step"),
        _descent([3, 2], 1e-6, 0, 0, "no step"),
        _descent([3, 2], 5.0, 50, 0, "tie"),
    ],
    hints=[
        "Each pass of the loop takes the gradient, decides whether to stop, builds two functions and makes one step.",
        "The two functions are those of lesson 5's first exercise, for the current point and direction.",
        "Make each point a new array. An array that is changed in place changes in the path too.",
    ],
    reread="Gradient descent with any search",
    observe=_descend,
)
