"""The key property of unimodal functions, and the search for a first bracket.

f is unimodal if it falls strictly up to its minimiser and rises strictly after it. So of two points, the
minimiser cannot lie beyond the higher one. Every exact search is a rule for choosing the next point.
"""

import math
from collections.abc import Iterable
from itertools import dropwhile, pairwise

from . import arguments
from .objective import Function, Objective
from .result import SearchResult


def is_unimodal(values: Iterable[float]) -> bool:
    """Return whether some unimodal function takes these values at increasing points.

    They must fall strictly and then rise strictly. The two lowest may tie, with the minimiser between them.
    """
    samples = [float(value) for value in values]
    if any(map(math.isnan, samples)):
        raise ValueError("A value is NaN, which has no order; sample f where it is defined.")
    after_the_fall = list(dropwhile(lambda pair: pair[0] > pair[1], pairwise(samples)))
    return all(left < right for left, right in after_the_fall[1:])


def cut(a: float, b: float, x: float, fx: float, u: float, fu: float) -> tuple[float, float, float, float]:
    """Discard the part of [a, b] beyond the worse of x and u. Return a, b, the better point and its value.

    A tie keeps x. Either choice is valid, but always moving would walk off along a flat stretch.
    """
    if fu < fx:
        return (a, x, u, fu) if u < x else (x, b, u, fu)
    return (u, b, x, fx) if u < x else (a, u, x, fx)


def bracket(f: Function, x0: float = 0.0, step: float = 1.0, *, max_calls: int = 100) -> SearchResult:
    """Walk downhill from x0, doubling the step, until f rises on both sides (Swann, 1964).

    On success `interval` is (a, b), with a < x < b and f(x) strictly below f(a) and f(b), so a continuous
    f has a local minimiser inside. The sign of `step` says which side to try first. Doubling reaches a
    minimiser at distance d in about log2(d / step) calls.
    """
    x, step = float(x0), float(step)
    if not math.isfinite(x + step) or x in (x + step, x - step):
        raise ValueError(f"x0 is {x} and step is {step}; choose finite ones, with a step that changes x0.")
    arguments.at_least("max_calls", max_calls, 3)

    objective = Objective(f)
    a, b = -math.inf, math.inf
    fx = objective(x, a, b)
    for stride in (step, -step):
        u = x
        while math.isinf(b if stride > 0 else a) and not objective.trouble:
            u += stride
            stride *= 2
            if len(objective.history) >= max_calls or math.isinf(u):
                message = "f never rose: it may be flat, monotone or unbounded below. Try another x0 or step."
                return objective.result(x, fx, a, b, False, message)
            fu = objective(u, a, b)
            if fu != fx:  # A tie may be a plateau, which fences nothing in: walk on.
                a, b, x, fx = cut(a, b, x, fx, u, fu)
    return objective.result(x, fx, a, b, True, "f is lower at x than at both ends of the interval.")


def decoy(x: float, y: float, z: float, m: float) -> float:
    """Return the value at x of a function with two valleys, on which a cut at y < z discards the minimiser m.

    m lies outside [y, z]. The higher valley is at the point that is further from m, so the cut keeps that side.
    """
    far, near = (y, z) if m > z else (z, y)
    floor = min(abs(near - m), z - y) / 2
    return min(abs(x - m), floor + abs(x - far))
