"""Lesson 18: watch a training loop, with a scripted direction and a scripted search in place of the student's own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, resembles
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.guard import Stopped
from gradkit.machinery.mistakes import WRONG_SHAPE

STALE_GRADIENT = Mistake(
    "stale-gradient", "`direction` must be given the gradient at the current iterate, as it is.", vague=True
)
WRONG_PHI = Mistake(
    "wrong-phi", "`phi(alpha)` must be the value of f at the current iterate plus alpha times p.", vague=True
)
WRONG_SLOPE = Mistake(
    "wrong-slope",
    "`dphi(alpha)` must be one number: the slope of phi at that alpha. Check the point at which the gradient is "
    "taken, what it is multiplied by, and that a kept gradient belongs to this line.",
    vague=True,
)
WRONG_CONSTANTS = Mistake("wrong-constants", "The search must be called with alpha0 = 1, c1 = 1e-4 and c2 = 0.9.")
WRONG_MOVE = Mistake("wrong-move", "The next iterate is not where the search's step along p leads.", vague=True)
ONE_ARRAY = Mistake(
    "one-array",
    "The iterates after w0 are all equal. One array may be listed again and again while `+=` changes it, or the "
    "current iterate may never move on.",
)
NO_START = Mistake("no-start", "The path must begin with w0.")
STEP_IS_DIRECTION = Mistake("direction-for-step", "A pair holds the direction p. How far did the iterate really move?")
WRONG_PAIR = Mistake(
    "wrong-pair",
    "A pair must be (s, y): the new iterate minus the old, then the new gradient minus the old.",
    vague=True,
)
WRONG_MEMORY = Mistake(
    "wrong-memory", "`direction` must get the latest `memory` pairs and no others, the oldest first.", vague=True
)
STEP_COUNT = Mistake(
    "step-count", "It takes the wrong number of steps. Each step has one direction and one search.", vague=True
)
NO_STOP = Mistake(
    "no-stop", "It must stop as soon as the gradient's length is at most 1e-6, even at w0, and no sooner.", vague=True
)
REPEATS = Mistake(
    "repeated-gradient",
    "It computes a gradient that it has had already. Check three places: alpha = 0, the step that the search "
    "returns, and the start of the next step.",
    vague=True,
)

GTOL = 1e-6


def quadratic(a: np.ndarray, b: np.ndarray) -> tuple[VectorFormula, VectorFormula]:
    """A weighted sum of squares about the point b, and its gradient."""
    return VectorFormula("a @ (w - b)**2 / 2", "w", a=a, b=b), VectorFormula("a * (w - b)", "w", a=a, b=b)


def watch_training(train: Callable[..., Any], f: Any, gradient: Any, w0: np.ndarray, steps: int, memory: int) -> Any:
    """The path, what each call of `direction` was given and gave, and what each search was given and saw."""
    directions: list[Any] = []
    searches: list[Any] = []

    def direction(g: Any, pairs: Any) -> np.ndarray:
        if len(directions) > 10 * steps + 10:
            raise Stopped
        p = -np.array(g) * (1.5 + 0.25 * (len(directions) % 3))
        directions.append((np.array(g), [[np.array(part) for part in pair] for pair in pairs], p.copy()))
        return p

    def search(phi: Any, dphi: Any, alpha0: Any = 1.0, c1: Any = 1e-4, c2: Any = 0.9) -> float:
        if len(searches) > 10 * steps + 10:
            raise Stopped
        slopes = [(alpha, dphi(alpha)) for alpha in (0.0, 1.0)]
        # Four fifths of the way to the bottom of a parabola. If dphi is wrong, the judge will say so.
        start, end = (np.sum(slope) for _, slope in slopes)
        step = float(0.8 * start / (start - end)) if start < min(end, 0) else 0.5
        if len(searches) % 2:  # a search need not have looked at its step last, or at all
            slopes += [(alpha, dphi(alpha)) for alpha in (step, step / 2)]
        searches.append(((alpha0, c1, c2), [(alpha, phi(alpha)) for alpha in (0.0, 1.0, step)], slopes, step))
        return step

    path = train(f, gradient, w0, direction, search, steps, memory)
    return None if path is None else {"path": path, "directions": directions, "searches": searches}


def _check_search(f: Any, gradient: Any, w: np.ndarray, p: np.ndarray, search: Any, when: str) -> None:
    constants, values, slopes, _ = search
    if not resembles(constants, (1, 1e-4, 0.9)):
        raise Fault(WRONG_CONSTANTS, f"It passed {brief(constants)}.")
    for mistake, name, samples, right in (
        (WRONG_PHI, "phi", values, f),
        (WRONG_SLOPE, "dphi", slopes, lambda point: np.vdot(p, gradient(point))),
    ):
        for alpha, got in samples:
            want = float(right(w + alpha * p))
            if not (isinstance(got, float) and got == want) and not resembles(got, want):
                raise Fault(mistake, f"{when}, {name}({alpha:.6g}) gave {brief(got)}, where {brief(want)} is right.")


def _path(case: Case, seen: Observation) -> np.ndarray:
    path = array(seen.value["path"])
    if path.shape[1:] != case.args[2].shape or not len(path):
        raise Fault(WRONG_SHAPE, f"It gave shape {path.shape}, where a list of iterates is expected.")
    return path


def _history(case: Case, seen: Observation) -> np.ndarray:
    """The path, once every step on it has been found right."""
    f, gradient, w0, *_ = case.args
    path, directions, searches = _path(case, seen), seen.value["directions"], seen.value["searches"]
    if len(path) > 2 and (path[1:] == path[1]).all() and not close(path[1], w0):
        raise Fault(ONE_ARRAY)
    if not close(path[0], w0):
        raise Fault(NO_START, f"It begins with {brief(path[0])}.")
    if len(path) - 1 > min(len(directions), len(searches)):
        raise Fault(STEP_COUNT, f"{len(path)} iterates came from {len(searches)} searches.")
    for k, (w, following, (g, _, p), search) in enumerate(zip(path, path[1:], directions, searches)):
        if not resembles(g, gradient(w)):
            raise Fault(STALE_GRADIENT, f"In step {k + 1} it got {brief(g)}, where {brief(gradient(w))} is right.")
        _check_search(f, gradient, w, p, search, f"In step {k + 1}")
        if not close((following - w) / search[-1], p, rtol=1e-6):
            raise Fault(WRONG_MOVE, f"Step {k + 1} went from {brief(w)} to {brief(following)}.")
    return path


def follows_the_search(case: Case, seen: Observation) -> None:
    path = _history(case, seen)
    if len(path) - 1 != case.args[3]:
        raise Fault(STEP_COUNT, f"The path has {len(path)} iterates after {len(seen.value['searches'])} searches.")


def keeps_pairs(case: Case, seen: Observation) -> None:
    path = _path(case, seen)
    gradients = [case.args[1](w) for w in path]
    directions, memory = seen.value["directions"], case.args[4]
    right = np.stack([np.diff(path, axis=0), np.diff(gradients, axis=0)], axis=1)
    for k, (_, pairs, _) in enumerate(directions[1 : len(path) - 1], 1):
        if len(pairs) != min(k, memory):
            raise Fault(WRONG_MEMORY, f"In step {k + 1} it got {len(pairs)} pairs.")
        if resembles(pairs, right[:k][-memory:]):
            continue
        if all(any(resembles(pair, known) for known in right) for pair in pairs):
            raise Fault(WRONG_MEMORY, f"In step {k + 1} it got other pairs, or another order.")
        mistake = STEP_IS_DIRECTION if resembles(pairs[-1][:1], [directions[k - 1][2]]) else WRONG_PAIR
        raise Fault(mistake, f"After step {k} the pair is {brief(pairs[-1])}, not {brief(list(right[k - 1]))}.")
    if directions and directions[0][1]:
        raise Fault(WRONG_MEMORY, "In step 1 it got a pair, before any step was taken.")


def spares_gradients(case: Case, seen: Observation) -> None:
    points = np.array([point for point in seen.calls["gradient"] if np.shape(point) == case.args[2].shape])
    repeats = sum(
        bool((np.abs(points[:i] - point).max(axis=1) <= 1e-13 * np.abs(point).max()).any())
        for i, point in enumerate(points)
    )
    if repeats:
        raise Fault(REPEATS, f"{repeats} of its {len(points)} gradients repeat a point.")


def stops_when_flat(case: Case, seen: Observation) -> None:
    path = _path(case, seen)
    lengths = [np.linalg.norm(case.args[1](w)) for w in path]
    if lengths[-1] > GTOL or min(lengths[:-1], default=1) <= GTOL:
        raise Fault(NO_STOP, f"The last gradients have lengths {brief([float(x) for x in lengths[-3:]])}.")
    _history(case, seen)
