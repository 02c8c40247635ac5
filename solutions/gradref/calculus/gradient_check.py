"""Check a gradient entry by entry against central differences that measure their own error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..search.arguments import positive
from .numerical_differentiation import UNIT_ROUNDOFF, Function, real_point, value_at

Index = tuple[int, ...]

_SHRINK = 2 * math.pi  # irrational, so that estimates from coarsely rounded values do not agree by accident
_SAFETY = 10  # the uncertainty is this many times the error that was seen


@dataclass(frozen=True)
class GradientCheck:
    """The verdict on a gradient. It is true only if every entry was confirmed."""

    wrong: list[Index]  # the entries that the differences contradict, the worst first
    undecided: list[Index]  # those at which the differences are too uncertain to say
    estimate: np.ndarray
    uncertainty: np.ndarray
    nfev: int
    message: str

    @property
    def success(self) -> bool:
        return not self.wrong and not self.undecided

    def __bool__(self) -> bool:
        return self.success


class _Probe(NamedTuple):
    slope: float  # the central difference
    bend: float  # half of the forward difference minus the backward one
    rounding: float  # what correctly rounded values could add to either


def _probes(f: Function, x: np.ndarray, index: Index, base: float) -> Iterator[_Probe]:
    """Differences at ever smaller steps, until x or f no longer notices them. Outside f's domain they are NaN."""
    entry, noticed = float(x[index]), False
    h = 0.01 * max(1, abs(entry))
    while h > 1e-14 * (abs(entry) or 1) + 1e-300:
        a, b = entry - h, entry + h
        try:
            with np.errstate(all="ignore"):
                fa, fb = value_at(f, x, index, a), value_at(f, x, index, b)
        except (ValueError, ArithmeticError):  # how the math module reports a point outside the domain
            fa = fb = math.nan
        if noticed and fa == base == fb:
            return
        noticed |= abs(fa - base) + abs(fb - base) > 0
        yield _Probe((fb - fa) / (b - a), (fb - base + (fa - base)) / (b - a), UNIT_ROUNDOFF * (abs(fa) + abs(fb)) / h)
        h /= _SHRINK


def _partial(f: Function, x: np.ndarray, index: Index, base: float, rtol: float) -> tuple[float, float]:
    """The best estimate of one partial derivative, and its uncertainty. Three steps in a row must agree on it."""
    probes: list[_Probe] = []
    candidates: list[tuple[float, float]] = []
    for probe in _probes(f, x, index, base):
        probes.append(probe)
        if len(probes) < 3:
            continue
        coarse, middle, fine = probes[-3:]
        # On a smooth function the bend is proportional to the step. What is left at step 0 is a kink, or noise.
        kink = abs(_SHRINK * fine.bend - middle.bend) / (_SHRINK - 1)
        error = abs(coarse.slope - middle.slope) / _SHRINK**2 + abs(middle.slope - fine.slope) + kink + fine.rounding
        uncertainty = _SAFETY * error
        if not math.isfinite(uncertainty):
            continue
        if uncertainty <= rtol * abs(middle.slope):
            return middle.slope, uncertainty
        candidates.append((middle.slope, uncertainty))

    # Noisy estimates can agree by luck. Noise that shows at one step was there at the step before, only smaller.
    best, floor = (math.nan, math.inf), 0.0
    for slope, uncertainty in reversed(candidates):
        floor = max(uncertainty, floor / _SHRINK)
        if floor < best[1]:
            best = slope, floor
    return best


def check_gradient(
    f: Function, gradient: Function | ArrayLike, x: ArrayLike, *, rtol: float = 1e-5, atol: float = 1e-6
) -> GradientCheck:
    """Compare `gradient`, a function or its value at x, with differences of f. x may have any shape.

    An entry is wrong if it misses the estimate by more than the uncertainty plus `rtol` times the estimate, a
    test that does not depend on the units of f. Otherwise it is confirmed, provided that the uncertainty is at most
    `atol` plus `rtol` times the estimate, and undecided if not. A well-scaled entry costs 6 to 10 calls.
    """
    x, rtol, atol = real_point(x), positive("rtol", rtol), positive("atol", atol)
    claim = np.asarray(gradient(x.copy()[()]) if callable(gradient) else gradient)
    if claim.shape != x.shape or claim.dtype.kind not in "fiu":
        raise ValueError(f"The gradient is {claim.dtype} of shape {claim.shape}; pass real numbers of shape {x.shape}.")
    calls = 0

    def counted(point: np.ndarray) -> float:
        nonlocal calls
        calls += 1
        return f(point)

    base = value_at(counted, x)
    if isinstance(base, complex) or not math.isfinite(base):
        raise ValueError(f"f(x) is {base}; choose an x at which f is real and finite.")
    estimate, uncertainty, excess = np.empty(x.shape), np.empty(x.shape), {}
    undecided: list[Index] = []
    for i in np.ndindex(x.shape):
        slope, doubt = estimate[i], uncertainty[i] = _partial(counted, x, i, base, rtol)
        miss, allowed = abs(float(claim[i]) - slope), doubt + rtol * abs(slope)
        if not math.isfinite(claim[i]) or miss > allowed:
            excess[i] = miss / allowed if allowed and math.isfinite(miss) else math.inf
        elif not doubt <= atol + rtol * abs(slope):
            undecided.append(i)
    wrong = sorted(excess, key=lambda i: -excess[i])

    message = "Every entry agrees with the differences."
    if wrong:
        i = wrong[0]
        message = (
            f"Wrong in {len(wrong)} of {x.size} entries. The worst is {list(i)}: "
            f"the gradient has {claim[i]:.7g}, and the differences give {estimate[i]:.7g}."
        )
    elif undecided:
        message = (
            f"Undecided in {len(undecided)} of {x.size} entries, first at {list(undecided[0])}: f has a kink there, or "
            "its values are too large or too noisy for differences. Try another x, or larger tolerances."
        )
    return GradientCheck(wrong, undecided, estimate, uncertainty, calls, message)
