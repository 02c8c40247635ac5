"""What the exercises that ask for a derivative in closed form share.

Three things tell a closed form from a numerical derivative, and none of them reads the source:

- it is right to `RTOL`, which differences seldom are;
- it stays right on cases of the group `SCALED`, whose data are so small or so large that a step is lost in rounding;
- it never works at a point beside the given one, whether the step is real or imaginary. `_steps.watch` sees that.

An exercise takes `observe=watch`, and `closed_form(...)` as its first criterion.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gradkit.machinery.compare import AnyOf, array, brief, close, expect, keeps_arguments
from gradkit.machinery.exercise import Case, Criterion, Fault, Judge, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_SHAPE, WRONG_VALUE
from gradkit.shared.difference_detector import IMAGINARY, REAL

RTOL = 1e-11  # of the largest entry; formulas on well-conditioned data are a thousand times more accurate
SCALED = "scaled"

ONLY_SYMMETRIC = Mistake(
    "only-symmetric",
    "This would be right for a symmetric matrix, and this one is not. Look again at each step where a matrix "
    "crosses an inner product or leaves a trace.",
)
MISSING_TERM = Mistake(
    "missing-term",
    "One term is missing. Each place where the variable appears in the function contributes a term of its own.",
)
MISSING_FACTOR = Mistake(
    "missing-factor", "A factor is missing. When one function sits inside another, each contributes a factor."
)
TERM_SIGN = Mistake("term-sign", "One term has the wrong sign. Follow each minus sign through your derivation.")
ELEMENTWISE = Mistake(
    "elementwise",
    "It works entry by entry where a matrix operation is meant. In NumPy `*`, `/` and `**` act on entries; "
    "the matrix product is `@`, and the inverse is `np.linalg.inv`.",
)
WRONG_ORDER = Mistake("wrong-order", "The right factors, in the wrong order. Matrices do not commute.")
FINITE_DIFFERENCES = Mistake(
    "finite-differences",
    "It is close, but not exact, as a finite difference or a rounded number would be. Derive a formula, "
    "and evaluate that.",
)
# Vague, so that a formula that is wrong on ordinary data is told so first.
_LOST_AT_SCALE = replace(
    FINITE_DIFFERENCES,
    advice="It is right on ordinary numbers and wrong on very small or very large ones, as a finite difference "
    "would be. A closed form needs no step, no threshold and no small constant added for safety.",
    vague=True,
)
COMPLEX_STEP = Mistake(
    "complex-step",
    "It evaluates the function at a complex point beside the given one. That is numerical differentiation, "
    "however accurate. Derive a formula, and evaluate that.",
)
_TAKES_STEPS = replace(
    FINITE_DIFFERENCES,
    advice="It moves the entries of an argument by a small step, one at a time: these are finite differences. "
    "Derive a formula, and evaluate that.",
)
_NUMERICAL = {IMAGINARY: COMPLEX_STEP, REAL: _TAKES_STEPS}

Diagnose = Callable[..., Mistake | None]  # (got, want, *args) -> a mistake that the pattern of errors shows
Lookalike = Callable[..., Any]  # (want, *args) -> what a mistake would give
Lookalikes = Mapping[Mistake, Lookalike | list[Lookalike]]


def refuse_steps(value: Any) -> None:
    """Raise a `Fault` if `value` is a report from `watch`."""
    if isinstance(value, str) and value in _NUMERICAL:
        raise Fault(_NUMERICAL[value])


def _results(lookalikes: Lookalikes, *args: Any) -> dict[Mistake, AnyOf]:
    """What each mistake gives. One that cannot be made on data of these shapes gives None."""

    def result(recipe: Lookalike) -> Any:
        try:
            return recipe(*args)
        except ValueError:
            return None

    return {m: AnyOf(*map(result, ways if isinstance(ways, list) else [ways])) for m, ways in lookalikes.items()}


def expect_exact(value: Any, want: Any, case: Case, lookalikes: Lookalikes | None = None, what: str = "It") -> None:
    """Raise a `Fault` unless `value` is `want` up to rounding. A right result of zero must be met exactly."""
    refuse_steps(value)
    want = np.asarray(want, float)
    try:
        return expect(value, want, rtol=RTOL, atol=0, what=what)
    except Fault:
        results = _results(lookalikes or {}, want, *case.args)
    try:
        expect(value, want, results, rtol=RTOL, atol=0, what=what)
    except Fault as fault:
        if case.group == SCALED:
            evidence = f"{what} gave {brief(value)}, where {brief(want)} is right."
            raise Fault(WRONG_VALUE, evidence, fault.matrices, suspects=[_LOST_AT_SCALE], telling=False) from None
        if not fault.suspects and close(array(value), want, 1e-2, 0):
            error = np.abs(array(value) - want).max() / np.abs(want).max()
            raise Fault(FINITE_DIFFERENCES, f"{what} has a relative error of {error:.0e}.") from None
        raise


def exact(lookalikes: Lookalikes | None = None, diagnose: Diagnose | None = None) -> Judge:
    """A judge that expects the case's `want`. A mistake may have several lookalikes, in a list.

    `diagnose` is asked about a wrong result, of any shape, that nothing else explains.
    """

    def judge(case: Case, seen: Observation) -> None:
        try:
            expect_exact(seen.value, case.want, case, lookalikes)
        except Fault as fault:
            if diagnose and fault.mistake in (WRONG_VALUE, WRONG_SHAPE) and case.group != SCALED:
                found = diagnose(array(seen.value), np.asarray(case.want, float), *case.args)
                fault.suspects += [found] if found else []
            raise

    return judge


def closed_form(
    title: str,
    points: int,
    lookalikes: Lookalikes | None = None,
    groups: tuple[str, ...] = ("main", SCALED),
    diagnose: Diagnose | None = None,
) -> Criterion:
    """The gate of a closed-form exercise, so that a numerical derivative earns nothing."""
    return Criterion(title, points, exact(lookalikes, diagnose), groups)


KEEPS_ARGUMENTS = Criterion("Leaves its arguments unchanged", 1, keeps_arguments)


def floats(*values: Any) -> tuple[np.ndarray, ...]:
    """Nested lists as arrays of floats: the `args` of a visible case."""
    return tuple(np.array(value, float) for value in values)
