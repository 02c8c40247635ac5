"""Building blocks for judges: read a result as the type it should have, and compare it with the right one."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.exercise import BrokenCheck, Case, Fault, Judge, Mistake, Observation


class AnyOf:
    """The look-alikes of a mistake that can be made in several ways."""

    def __init__(self, *forms: Any) -> None:
        self.forms = forms


def brief(value: Any) -> str:
    """A value as a message should show it: on one line, with six digits, cut when long."""
    if isinstance(value, np.ndarray):
        text = brief(value.tolist()) if value.size <= 16 else f"an array of shape {value.shape}"
    elif isinstance(value, list | tuple):
        items = ", ".join(map(brief, value[:60]))
        text = f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    elif isinstance(value, float):
        text = f"{value:.6g}"
    else:
        text = getattr(value, "__name__", None) or repr(value)
    return text if len(text) <= 200 else text[:200] + " …"


def _wrong_type(value: Any, expected: str) -> Fault:
    if value is None:
        return Fault(mistakes.NO_RETURN)
    return Fault(mistakes.WRONG_TYPE, f"It gave {brief(value)}, where {expected} is expected.")


def number(value: Any) -> float:
    """One finite real number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise _wrong_type(value, "one real number")
    if not abs(value) <= sys.float_info.max:  # an integer may be too large for a float
        raise Fault(mistakes.NOT_FINITE, f"It gave {value}.")
    return float(value)


def whole_number(value: Any) -> int:
    """A count; 3.0 will do for 3."""
    if not number(value).is_integer():
        raise _wrong_type(value, "a whole number")
    return int(value)


def truth(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _wrong_type(value, "True or False")
    return value


def parts(value: Any, count: int) -> list[Any]:
    """The entries of a tuple, list or array of exactly `count` entries."""
    if not isinstance(value, tuple | list | np.ndarray):
        raise _wrong_type(value, f"a tuple of {count} values")
    if len(value) != count:
        raise Fault(mistakes.WRONG_SHAPE, f"It gave {len(value)} values, where {count} are expected.")
    return [item.item() if isinstance(item, np.generic) else item for item in value]


def array(value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A finite real array, which may be written as nested lists or tuples."""
    try:
        result = np.asarray(value)
    except ValueError:
        raise _wrong_type(value, "a rectangular array") from None
    if result.dtype.kind not in "fiu":
        raise _wrong_type(value, "an array of real numbers" if shape != () else "one real number")
    if shape is not None and result.shape != shape:
        raise Fault(mistakes.WRONG_SHAPE, f"It has shape {result.shape}, where {shape} is expected.")
    if not np.isfinite(result).all():
        raise Fault(mistakes.NOT_FINITE, f"It gave {brief(result)}.")
    return result.astype(float)


def _agree(got: np.ndarray, want: np.ndarray, rtol: float, atol: float) -> np.ndarray:
    # Relative to the largest entry, since rounding in a sum does not spare the small ones.
    return np.abs(got - want) <= atol + rtol * np.abs(want).max(initial=0)


def close(got: Any, want: Any, rtol: float = 1e-8, atol: float = 1e-12) -> bool:
    """Whether two results agree. Nothing is close to a `want` that is not finite."""
    got, want = np.asarray(got, float), np.asarray(want, float)
    return got.shape == want.shape and bool(np.isfinite(want).all()) and bool(_agree(got, want, rtol, atol).all())


def resembles(value: Any, want: Any) -> bool:
    """`close`, for a value that may be of any kind."""
    try:
        return close(array(value), want)
    except Fault:
        return False


def _factor(got: np.ndarray, want: np.ndarray, rtol: float) -> float | None:
    """The c with got = c want. One number is a multiple of any other, so there only 2 and 1/2 count."""
    if got.shape != want.shape or not want.any() or not got.any():
        return None
    got, want = got / np.abs(want).max(), want / np.abs(want).max()  # so that no product below underflows
    factors = (2, 0.5, -2, -0.5) if np.count_nonzero(want) == 1 else (np.vdot(got, want) / np.vdot(want, want),)
    # A factor near 1 is an inaccuracy, not a forgotten constant.
    return next((float(c) for c in factors if abs(c - 1) > 0.05 and close(got, c * want, rtol, 0)), None)


def _suspects(
    got: np.ndarray, want: np.ndarray, lookalikes: Mapping[Mistake, Any], rtol: float, atol: float
) -> tuple[list[Mistake], list[Mistake]]:
    """The mistakes whose result is `got`, and those that give no finite result to compare it with."""
    common = {mistakes.WRONG_SIGN: -want} | ({mistakes.TRANSPOSED: want.T} if want.ndim == 2 else {})
    suspects, untried = [], []
    for mistake, wrong in [*lookalikes.items(), *common.items()]:
        forms = wrong.forms if isinstance(wrong, AnyOf) else [wrong]
        finite = [form for form in forms if form is not None and np.isfinite(np.asarray(form, float)).all()]
        if any(
            close(got, form, max(rtol, 1e-9), atol) and not close(form, want, max(rtol, 1e-9), atol) for form in finite
        ):
            suspects.append(mistake)
        elif len(finite) < len(forms):
            untried.append(mistake)
    return suspects, untried


def expect(
    value: Any,
    want: Any,
    lookalikes: Mapping[Mistake, Any] | None = None,
    *,
    rtol: float = 1e-8,
    atol: float = 1e-12,
    otherwise: Mistake = mistakes.WRONG_VALUE,
    what: str = "It",
) -> None:
    """Raise a `Fault` unless `value` equals `want`, a number or an array.

    `lookalikes` are the values that known mistakes give, or None where a mistake gives none. Those that match are the
    fault's suspects. After them come the mistakes that any formula can have: a sign, a transpose, a factor.
    """
    want = np.asarray(want, float)
    got = np.asarray(number(value)) if want.ndim == 0 and not isinstance(value, np.ndarray) else array(value)
    if close(got, want, rtol, atol):
        return
    suspects, untried = _suspects(got, want, lookalikes or {}, rtol, atol)
    if got.shape != want.shape:
        evidence = f"{what} gave shape {got.shape}, where {want.shape} is expected."
        raise Fault(mistakes.WRONG_SHAPE, evidence, suspects=suspects, untried=untried)

    pictured = want.ndim in (1, 2) and want.size <= 64
    evidence = f"{what} gave {brief(got.tolist())}, where {brief(want.tolist())} is right."
    if want.ndim:
        evidence = f"{what} differs in {np.count_nonzero(~_agree(got, want, rtol, atol))} of {want.size} entries."
    if brief(got) == brief(want) and want.size <= 16:
        evidence = f"{what} is off by {np.abs(got - want).max():.1e}."
    if factor := _factor(got, want, rtol):
        if want.ndim and not suspects:
            evidence = f"{what} gave {factor:.4g} times the right result."
        suspects += [replace(mistakes.WRONG_FACTOR, variant=f"{factor:.5g}")]
        suspects += [mistakes.VARYING_FACTOR] * bool(want.ndim)  # one number is a multiple of any other
    elif np.count_nonzero(want) == 1 and not np.any(got[want == 0]):
        untried.append(mistakes.VARYING_FACTOR)
    raise Fault(otherwise, evidence, (got, want) if pictured else None, suspects=suspects, untried=untried)


def matches(lookalikes: Mapping[Mistake, Callable[..., Any]] | None = None, **options: Any) -> Judge:
    """A judge that `expect`s the case's `want`. Each lookalike is computed from `(want, *args)`."""

    def lookalike(mistake: Mistake, value: Callable[..., Any], *args: Any) -> Any:
        try:
            return value(*args)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # the call itself was in order
                raise
            advice = f"In `matches`, the function for {mistake.name} must take `want` and then each argument."
            raise BrokenCheck(advice) from None

    def judge(case: Case, seen: Observation) -> None:
        try:
            expect(seen.value, case.want, **options)
        except Fault:
            want = np.asarray(case.want, float)
            wrong = {
                mistake: lookalike(mistake, value, want, *case.args) for mistake, value in (lookalikes or {}).items()
            }
            expect(seen.value, want, wrong, **options)

    return judge


def within_calls(parameter: str, spare: int = 0) -> Judge:
    """A judge for an added exercise: the formula `parameter` is called as often as by the model, plus `spare`."""

    def judge(case: Case, seen: Observation) -> None:
        made, budget = len(seen.calls[parameter]), case.model_calls[parameter] + spare
        if made > budget:
            raise Fault(mistakes.OVER_BUDGET, f"It called {parameter} {made} times, where {budget} are enough.")

    return judge


def keeps_arguments(case: Case, seen: Observation) -> None:
    """A judge: the answer left its arguments as they were."""
    if seen.changed:
        raise Fault(mistakes.CHANGES_INPUT, f"After the call, {' and '.join(seen.changed)} had changed.")
