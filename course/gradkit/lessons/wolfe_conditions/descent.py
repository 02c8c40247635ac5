"""How `gradient_descent` is observed and judged."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.shared.scales import minding_scale
from gradkit.shared.step_rules import (
    limit_values,
)

ONLY_LAST = Mistake("only-last-point", "It returns one point. The exercise asks for the whole path.")
ALIASED = Mistake(
    "one-array-many-times",
    "A point changes after it has joined the path. `x -= …` changes an array that is stored already.",
)
OMITS_START = Mistake("omits-start", "The path must begin with x0.")
NO_STEP = Mistake(
    "takes-no-step",
    "Its path has no step, although the gradient is large. What stops it, and is each new point added to the path?",
    vague=True,
)
UPHILL = Mistake("uphill", "It steps along the gradient, which points uphill.")
UNIT_DIRECTION = Mistake("normalises", "It rescales the direction to length 1. Here p is minus the gradient, as it is.")
OLD_GRADIENT = Mistake("stale-gradient", "It keeps the first direction. Each step needs the gradient at its own start.")
OWN_STEP = Mistake(
    "ignores-search",
    "The direction is right, but not the length. Ask `search` once for each step, and multiply the direction by its "
    "result.",
    vague=True,
)
WRONG_PHI = Mistake("wrong-phi", "The phi that `search` gets is not f along the direction of the step.", vague=True)
WRONG_DPHI = Mistake(
    "wrong-dphi",
    "The dphi that `search` gets is not the slope of phi. Where is the gradient taken, and what is it multiplied by?",
    vague=True,
)
DPHI_SIGN = Mistake("dphi-sign", "The dphi that `search` gets has the wrong sign. Which way does the step go?")
COUNTS_POINTS = Mistake(
    "one-step-short",
    "It stops one step short of max_steps. Follow your loop with max_steps = 1. Does it count points in place of "
    "steps, start its count too high, or end it too soon?",
    vague=True,
)
STANDS_STILL = Mistake(
    "stands-still",
    "The same point is in the path twice in a row. Is the point moved, and is it added after the move?",
    vague=True,
)
OMITS_LAST = Mistake(
    "omits-last-point",
    "It asks `search` for the right number of steps, but the point that the last one reaches is not in the path.",
)
STOPS_EARLY = Mistake(
    "stops-early",
    "It stops while the gradient is too large and steps are left. Is it the Euclidean norm of the gradient that you "
    "compare with gtol, and steps that you count?",
    vague=True,
)
STOPS_LATE = Mistake(
    "stops-late",
    "It goes on when the gradient is small enough. Is the Euclidean norm of the current gradient compared with gtol "
    "before each step, even the first?",
    vague=True,
)
TOO_MANY_STEPS = Mistake(
    "too-many-steps",
    "It takes more than max_steps steps. Is the count tested before each step, even the first?",
    vague=True,
)
PASSES_GTOL = Mistake("strict-inequality", "It goes on when the norm of the gradient equals gtol. Is it < or ≤?")


def descend(answer: Callable[..., Any], f: Any, grad: Any, x0: Any, steps: list[float], *limits: Any) -> Any:
    """Run the descent with a search that hands out `steps` in turn, and notes phi and dphi at 0 and at the step."""
    probes: list[list[Any]] = []

    def search(phi: Callable[[float], Any], dphi: Callable[[float], Any]) -> float:
        step = steps[len(probes) % len(steps)]
        probes.append([[function(0.0), function(step)] for function in (phi, dphi)])
        return step

    path = answer(f, grad, x0, search, *limits)
    return None if path is None else (path, probes)


def _path(case: Case, seen: Observation) -> np.ndarray:
    """The path, with x0 put back if it is missing or overwritten. That slip is for `keeps_start` alone to judge."""
    x0, path = case.args[2], array(seen.value[0])
    if path.shape == x0.shape:
        raise Fault(ONLY_LAST, f"It returned {brief(path)}.")
    if not path.size:
        return x0[None]
    path = array(path, (len(path) if path.ndim else 1, len(x0)))
    if len(path) > 1 and (path == path[0]).all():
        raise Fault(STANDS_STILL if (path[0] == x0).all() else ALIASED, f"All {len(path)} points are {brief(path[0])}.")
    return np.vstack(
        [x0, path[1:] if (path[0] == x0).all() or close(path[0], x0, atol=0) or _start_overwritten(path) else path]
    )


def _start_overwritten(path: np.ndarray) -> bool:
    return len(path) > 1 and close(path[0], path[-1], atol=0)


def keeps_start(case: Case, seen: Observation) -> None:
    keeps_arguments(case, seen)
    _path(case, seen)
    if not (path := array(seen.value[0])).size:
        raise Fault(OMITS_START, "It is empty.")
    if not close(path[0], case.args[2]):
        raise Fault(ALIASED if _start_overwritten(path) else OMITS_START, f"It begins with {brief(path[0])}.")


def follows_gradient(case: Case, seen: Observation) -> None:
    (_, grad, x0, steps, gtol, _), path = case.args, _path(case, seen)
    if len(path) == 1 and np.linalg.norm(grad(x0)) > 100 * gtol:  # a nearer miss is a matter of the stopping rule
        raise Fault(NO_STEP)
    for k, (point, move) in enumerate(zip(path, np.diff(path, axis=0))):
        step, g = steps[k % len(steps)], grad(point)
        if np.abs(move + step * g).max() <= 1e-12 + 1e-8 * step * np.abs(g).max():
            continue
        along = g * abs(move @ g) / (g @ g)
        lookalikes = {
            STANDS_STILL: 0 * g,
            UPHILL: along,
            UNIT_DIRECTION: -step * g / np.linalg.norm(g),
            OLD_GRADIENT: -step * grad(x0),
            OWN_STEP: -along,
        }
        expect(move, -step * g, lookalikes, what=f"The move in step {k + 1}, for which search gave {step:.6g},")


def _agree(got: list[Any], want: list[float]) -> bool:
    tolerance = 1e-12 + 1e-8 * max(map(abs, want))
    return all(isinstance(x, int | float) and y - tolerance <= x <= y + tolerance for x, y in zip(got, want))


def hands_over(case: Case, seen: Observation) -> None:
    (f, grad, *_), path, probes = case.args, _path(case, seen), seen.value[1]
    limit_values(2 * len(probes) + 2, seen)
    values, gradients = [f(point) for point in path], np.array([grad(point) for point in path])
    for k, probe in enumerate(probes[: len(path) - 1]):
        wanted = {WRONG_PHI: values[k : k + 2], WRONG_DPHI: (-gradients[k : k + 2] @ gradients[k]).tolist()}
        for got, (mistake, want) in zip(probe, wanted.items()):
            if not _agree(got, want):
                evidence = f"In step {k + 1}, at 0 and at the step, it is {brief(got)}, where {brief(want)} is right."
                flipped = mistake is WRONG_DPHI and _agree(got, [-slope for slope in want])
                raise Fault(mistake, evidence, suspects=[DPHI_SIGN] * flipped)


@minding_scale
def stops(case: Case, seen: Observation) -> None:
    (_, grad, _, _, _, max_steps), path, want = case.args, _path(case, seen), case.want
    taken = len(path) - 1
    if taken != want:
        norm = np.linalg.norm(grad(path[min(taken, want)]))
        evidence = f"Its number of steps is {taken}, where {want} is right."
        evidence += f" At point {min(taken, want)} of the path, the norm of the gradient is {norm:.6g}."
        mistake = STOPS_EARLY if taken < want else TOO_MANY_STEPS if want == max_steps else STOPS_LATE
        signs = {
            OMITS_LAST: taken + 1 == want == len(seen.value[1]),
            COUNTS_POINTS: taken + 1 == want == max_steps,
            PASSES_GTOL: case.group == "tie" and taken > want,
        }
        raise Fault(mistake, evidence, suspects=filter(signs.get, signs))
