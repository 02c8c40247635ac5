"""The judges of finite differences. They read the points at which an answer evaluated f."""

import itertools
from typing import Any

import numpy as np

from gradkit.machinery.compare import AnyOf, array, brief, close, expect
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_VALUE

NOT_DIVIDED = Mistake("not-divided", "This is a change in f, and not yet a slope. Over what distance does it happen?")
OWN_STEP = Mistake("own-step", "It evaluates f at another distance from x than h. Use the step that is given.")
REPEATS = Mistake("repeats-a-point", "It evaluates f more than once at the same point. Which value can be kept?")
EXTRA_CALLS = Mistake("extra-calls", "It evaluates f at a point that the formula does not need.")


def _digits(numbers: Any) -> str:
    """The first few numbers, with enough digits to show a small step."""
    shown = [f"{number:.12g}" for number in list(numbers)[:9]]
    return ", ".join(shown[:8] + ["…"] * (len(shown) > 8)) or "no point"


def limit_evaluations(budget: int, seen: Observation) -> None:
    points = [tuple(np.ravel(point)) for point in seen.calls["f"]]
    if len(points) > budget:
        mistake = REPEATS if len(set(points)) <= budget else EXTRA_CALLS
        raise Fault(mistake, f"It made {len(points)} calls, and the budget is {budget}.")


OUT_OF_ORDER = Mistake("out-of-order", "The right three numbers, in another order than (forward, backward, central).")
HALF_STEPS = Mistake(
    "half-steps", "It samples f at x ± h/2. Some books do; in this course a central difference samples x ± h."
)
CENTRAL_WIDTH = Mistake("central-width", "The central difference is twice too large. How far apart are its two points?")
TIMES_STEP = Mistake(
    "times-step", "The central difference is multiplied by h, not divided. Python reads `a / 2 * h` as `(a / 2) * h`."
)
REVERSED = Mistake(
    "reversed-difference", "A quotient has the wrong sign. Subtract the value on the left from the value on the right."
)
WRONG_POINTS = Mistake("wrong-points", "It does not evaluate f at all three of x − h, x and x + h.", vague=True)
BRACKETS = Mistake(
    "wrong-quotient",
    "It evaluates f at the right points, and combines the values wrongly. Check which value goes where, the signs, "
    "the brackets, and what you divide by.",
    vague=True,
)


def numbers_tried(seen: Observation) -> np.ndarray:
    """Every number at which a function of one number was evaluated."""
    points = [np.ravel(point) for point in seen.calls["f"]]
    return np.concatenate([np.zeros(0), *(point for point in points if point.dtype.kind in "fiuc")])


def three_quotients(case: Case, seen: Observation) -> None:
    (_, x, h), got, want = case.args, array(seen.value, (3,)), np.array(case.want)
    if close(got, want, atol=0):
        return
    points = numbers_tried(seen)
    offsets = set(np.round((points - x) / h, 6))
    otherwise = BRACKETS if offsets == {-1, 0, 1} else WRONG_VALUE if offsets > {-1, 0, 1} else WRONG_POINTS
    lookalikes = {
        CENTRAL_WIDTH: want * [1, 1, 2],
        NOT_DIVIDED: AnyOf(want * [h, h, 2 * h], want * h),
        TIMES_STEP: want * [1, 1, h**2],
        REVERSED: AnyOf(*(want * signs for signs in itertools.product((1, -1), repeat=3))),
        OUT_OF_ORDER: AnyOf(*itertools.permutations(want)),
    }
    try:
        expect(got, want, lookalikes, atol=0, otherwise=HALF_STEPS if offsets >= {-0.5, 0.5} else otherwise)
    except Fault as fault:
        wrong = [
            name
            for name, a, b in zip(("forward", "backward", "central"), got, want)
            if not close(a, b, atol=1e-8 * max(abs(want)))
        ]
        fault.evidence = f"It evaluated f at {_digits(dict.fromkeys(points.tolist()))}. Not right: {', '.join(wrong)}."
        raise


ALL_AT_ONCE = Mistake("all-at-once", "It adds h to every entry of x at once. A partial derivative moves only one.")
STEPS_PILE_UP = Mistake("steps-pile-up", "The step in one entry is still there when the next entry is moved.")
ALIASED = Mistake(
    "aliased",
    "Both values of each difference are taken at the same point. After `y = x` there is one array with two names.",
)
NOT_FORWARD = Mistake("not-forward", "It steps backwards from x. This exercise asks for forward differences.")
OVERWRITES = Mistake("overwrites-entry", "It sets an entry to h, where it should move that entry by h.")
STRAYS = Mistake("wrong-points", "That point is neither x, nor x with h added to one entry.", vague=True)
SKIPS = Mistake("skips-a-point", "It needs f at x, and at x with h added to each entry in turn.", vague=True)
INTEGERS = Mistake(
    "integer-array",
    "It fails when x holds integers. An array made by `x.copy()` or `np.zeros_like(x)` holds integers too, and cuts "
    "off any fraction that is stored in it.",
)


def _stray(point: np.ndarray, x: np.ndarray, h: float) -> list[Mistake]:
    """The mistakes that lead to a point at which the forward differences do not need f."""
    move = np.round((point - x) / h, 11)
    steps = move[move != 0]
    fits = {
        STEPS_PILE_UP: len(steps) > 1 and (steps == 1).all(),
        NOT_FORWARD: len(steps) == 1 and steps[0] == -1,
        OVERWRITES: len(steps) == 1 and point[move != 0][0] == h,
        OWN_STEP: len(steps) == 1,
    }
    return [mistake for mistake in fits if fits[mistake]]


def _where_it_looked(case: Case, seen: Observation) -> Fault | None:
    """What is wrong with the points at which it evaluated f, if anything is."""
    _, x, h = case.args
    calls = [np.asarray(point) for point in seen.calls["f"]]
    if any(point.shape != x.shape or point.dtype.kind not in "fiuc" for point in calls):
        return Fault(STRAYS, f"It called f on something that is not an array of shape {x.shape}.")
    moves = np.round((np.reshape(calls, (-1, len(x))) - x) / h, 11)
    counts = np.count_nonzero(moves, axis=1)
    for point, move, count in zip(calls, moves, counts):
        if count > 1 or move.sum() not in (0, 1):
            together = count > 1 and 1 not in counts and (move == move[0]).all()
            suspects = [ALL_AT_ONCE] if together else _stray(point, x, h)
            return Fault(STRAYS, f"It evaluated f at [{_digits(point)}].", suspects=suspects)
    if 0 not in counts:
        twice = len(calls) > 1 and np.array_equal(calls[::2], calls[1::2])
        return Fault(SKIPS, "It never evaluated f at x.", suspects=[ALIASED] * twice)
    if not (moved := moves.any(axis=0)).all():
        return Fault(SKIPS, f"It never evaluated f with entry {moved.argmin()} moved.")
    return None


def forward_gradient(case: Case, seen: Observation) -> None:
    try:
        expect(seen.value, case.want, {NOT_DIVIDED: np.multiply(case.want, case.args[2])}, atol=0, otherwise=BRACKETS)
    except Fault as fault:
        if fault.mistake is BRACKETS and (looked := _where_it_looked(case, seen)):
            looked.matrices, looked.untried = fault.matrices, fault.suspects
            looked.telling = len(case.args[1]) > 1  # with one entry, many mistakes lead to the same points
            raise looked from None
        raise


def on_integers(case: Case, seen: Observation) -> None:
    if not close(got := array(seen.value), case.want):
        raise Fault(INTEGERS, f"It gave {brief(got)}, where {brief(case.want)} is right.")
