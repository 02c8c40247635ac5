"""For exercises whose derivatives must come from rules: tell an estimate, or a limited range, from a wrong rule."""

import sys
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

import numpy as np

from gradkit.machinery.compare import close
from gradkit.machinery.exercise import Case, Fault, Judge, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_VALUE

INEXACT = Mistake(
    "inexact",
    "It is nearly right, but the error is more than rounding. The rules need no step size, no small added number "
    "and no rounded constant.",
)
OUT_OF_RANGE = Mistake(
    "inexact",
    "It is right, or nearly, on numbers of ordinary size, and wrong where one is very large or very small. Look for "
    "a step size, a small added number or a threshold, which the rules do not need, or for an overflow or underflow "
    "on the way.",
)
COMPLEX_STEP = Mistake(
    "complex-step", "It moves an argument by an imaginary step. This exercise asks for the rules, which need no step."
)
# With enough digits a difference is as good as exact, and the reader of programs takes complex steps.
RULED_OUT = ("mpmath", "gradkit.shared.programs")


def is_extreme(value: Any) -> bool:
    """Whether there is a number far from 1 in these arguments."""
    if isinstance(value, np.ndarray | tuple):
        return any(map(is_extreme, value.ravel().tolist() if isinstance(value, np.ndarray) else value))
    return isinstance(value, float) and value != 0 and not 1e-5 < abs(value) < 50


def exact(got: Any, want: Any) -> bool:
    """Equal but for rounding, however small the right result is."""
    return close(got, want, atol=0 if np.any(want) else 1e-12)


def surviving(observe: Callable[..., Any]) -> Callable[..., Any]:
    """An observer that reports an overflow on extreme arguments as a result, so that `ranged` can weigh it."""

    def observer(answer: Any, *args: Any) -> Any:
        try:
            return observe(answer, *args)
        except (ArithmeticError, ValueError) as error:
            if not is_extreme(args):
                raise
            return {"range error": f"{type(error).__name__}: {error}"[:200]}

    return observer


def ranged(judge: Judge) -> Judge:
    """Any wrong rule may go wild on extreme numbers. So such a case speaks only if no ordinary one fails."""

    def weighed(case: Case, seen: Observation) -> None:
        try:
            if isinstance(seen.value, dict) and "range error" in seen.value:
                raise Fault(WRONG_VALUE, f"It raised {seen.value['range error']}.")
            judge(case, seen)
        except Fault as fault:
            if is_extreme(case.args):
                raise Fault(WRONG_VALUE, fault.evidence, suspects=[OUT_OF_RANGE], telling=False) from None
            raise

    return weighed


def refuse_estimate(got: Any, want: Any, evidence: str) -> None:
    """Raise a `Fault` for a result that is nearly right. A wrong rule may be so by chance, so it rules none out."""
    if close(got, want, rtol=2e-3):
        error = np.abs(np.subtract(got, want)).max()
        raise Fault(WRONG_VALUE, f"{evidence} It is off by {error:.1e}.", suspects=[INEXACT], telling=False)


def watch_steps(answer: Callable[..., Any], point: Sequence[float], *args: Any) -> Any:
    """The answer's result, or a mark for `refuse_complex_step` if it moves a number of `point` off the real line."""
    outer, stepped = sys.getprofile(), []

    def profile(frame: FrameType, event: Any, arg: Any) -> None:
        if outer:
            outer(frame, event, arg)
        if event in ("call", "return") and not frame.f_globals.get("__package__"):
            for z in list(frame.f_locals.values()):
                if isinstance(z, complex | np.ndarray) and np.iscomplexobj(z):
                    stepped.append((np.isin(z.real, point) & (z.imag != 0)).any())

    sys.setprofile(profile)
    try:
        result = answer(*args)
    finally:
        sys.setprofile(outer)
    return COMPLEX_STEP.name if any(stepped) else result


def refuse_complex_step(value: Any) -> None:
    if isinstance(value, str) and value == COMPLEX_STEP.name:
        raise Fault(COMPLEX_STEP)
