"""Successive parabolic interpolation, and Brent's way of making it safe.

R. P. Brent, "Algorithms for Minimization without Derivatives" (1973), chapter 5.
"""

import math
from collections.abc import Sequence
from typing import Literal

from . import arguments
from .golden_section import golden_points, golden_step
from .objective import Function, Objective
from .result import SearchResult
from .unimodality import cut


def parabola_vertex(xs: Sequence[float], fs: Sequence[float]) -> float:
    """Return the x of the vertex of the parabola that takes the three values fs at the three points xs.

    The vertex may be a maximum. If the middle point has the lowest value, it is a minimum between the others.
    """
    if len(xs) != 3 or len(fs) != 3 or len(set(xs)) != 3:
        raise ValueError(f"xs is {xs} and fs is {fs}; give three distinct points and their three values.")
    vertex, _ = _fit([float(x) for x in xs], [float(value) for value in fs])
    if not math.isfinite(vertex):
        raise ValueError(f"No parabola takes the values {fs} at {xs}; give finite points not on one line.")
    return vertex


def parabolic_steps(f: Function, xs: Sequence[float], steps: int, *, gap: float = 1e-9) -> list[float]:
    """Return up to `steps` vertices, each of the parabola through the three latest points, starting from xs.

    This is the bare iteration, with no safeguard. It ends early if there is no vertex, or if the vertex is
    within `gap` of one of its three points, since the next would be close to 0/0.
    """
    if len(xs) != 3 or len(set(xs)) != 3:
        raise ValueError(f"xs is {xs}; give three distinct points, the oldest first.")
    arguments.at_least("steps", steps, 0)
    points = [float(x) for x in xs]
    values = [arguments.number("f", f(x)) for x in points]
    for _ in range(steps):
        vertex, _ = _fit(points[-3:], values[-3:])
        if not all(gap < abs(vertex - x) < math.inf for x in points[-3:]):
            break
        points.append(vertex)
        values.append(arguments.number("f", f(vertex)))
    return points[3:]


def parabolic_interpolation(
    f: Function,
    x1: float,
    x2: float,
    x3: float,
    eps: float,
    *,
    keep: Literal["bracket", "latest"] = "bracket",
    max_calls: int = 200,
) -> SearchResult:
    """Minimise f to within eps in x by jumping to the vertex of a parabola, again and again.

    Start from x1 < x2 < x3 with the lowest value at x2. `keep` chooses the points of the next parabola:

    - "bracket": the best point and its two neighbours. The minimiser stays enclosed, but one end can stick,
      and convergence is then linear or worse.
    - "latest": the three newest points. The order is 1.32 near a minimiser with f'' > 0, and far from one
      the method can fail.

    A short step proves nothing, so success needs points within eps on both sides of x that are no lower.
    For a method that always converges, use `brent`.
    """
    a, b = arguments.interval(x1, x3)
    x = arguments.between("x2", x2, a, b)
    eps = arguments.positive("eps", eps)
    arguments.at_least("max_calls", max_calls, 3)
    if keep not in ("bracket", "latest"):
        raise ValueError(f"keep is {keep!r}; choose 'bracket' or 'latest'.")

    objective = Objective(f)
    values = {point: objective(point, a, b) for point in (a, x, b)}
    fx = values[x]
    if not (fx <= values[a] and fx <= values[b]):
        message = "The points are no bracket: f(x2) must be the lowest value. bracket(f) can find one."
        return objective.result(x, fx, a, b, False, message)

    while max(x - a, b - x) > eps and not objective.trouble:
        if len(objective.history) >= max_calls:
            return objective.result(x, fx, a, b, False, f"Not converged in {max_calls} calls; use brent.")
        points = [a, x, b] if keep == "bracket" else [trial.x for trial in objective.history[-3:]]
        u, opens_upward = _fit(points, [values[point] for point in points])
        if not (opens_upward and x1 < u < x3):
            if objective.has_reached_rounding(x, fx):  # The three values are noise: there is no more to gain.
                return objective.verdict(x, fx, a, b, eps, narrow=True)
            message = "The parabola has no minimum between x1 and x3; use brent."
            return objective.result(x, fx, a, b, False, message)
        golden = golden_step(a, b, x)
        far = b if golden > 0 else a
        least = _least_step((x, fx), (far, values[far]), golden, eps)
        if abs(u - x) < least:  # Calling f at x again would make the next vertex 0/0.
            u = x + math.copysign(least, golden)
            if not a < u < b:  # The floats have run out.
                break
        values[u] = objective(u, a, b)
        if a < u < b:
            a, b, x, fx = cut(a, b, x, fx, u, values[u])
    narrow = max(x - a, b - x) <= eps
    return objective.verdict(*objective.find_walls(x, fx, max_calls), a, b, eps, narrow=narrow)


def brent(f: Function, a: float, b: float, eps: float) -> SearchResult:
    """Minimise a unimodal f on [a, b] to within eps in x, by parabolas and, where they fail, golden cuts.

    The parabola goes through the three best points. Its vertex is trusted if it lies in the interval and
    the step to it is under half the step before last. So either the steps shrink geometrically, or golden
    cuts shrink the interval. f is not called at a or b.
    """
    a, b = arguments.interval(a, b)
    eps = arguments.positive("eps", eps)

    objective = Objective(f)
    x, _ = golden_points(a, b)
    fx = objective(x, a, b)
    best = [(x, fx)]  # Up to three points, the lowest first.
    step = earlier_step = 0.0
    while max(x - a, b - x) > eps and not objective.trouble:
        golden = golden_step(a, b, x)
        least = _least_step(best[0], best[-1], golden, eps)
        vertex, opens_upward = _fit(*zip(*best)) if len(best) == 3 else (math.nan, False)

        if opens_upward and a < vertex < b and max(2 * abs(vertex - x), least) < abs(earlier_step):
            earlier_step, step = step, vertex - x
            if min(vertex - a, b - vertex) < 2 * least:  # That side is settled: test the other.
                step = math.copysign(least, golden)
        else:
            earlier_step, step = max(x - a, b - x), golden

        u = x + math.copysign(max(abs(step), least), step)
        if not a < u < b:  # The floats have run out.
            break
        fu = objective(u, a, b)
        a, b, x, fx = cut(a, b, x, fx, u, fu)
        best = sorted([*best, (u, fu)], key=lambda point: point[1])[:3]
    narrow = max(x - a, b - x) <= eps
    return objective.verdict(*objective.find_walls(x, fx), a, b, eps, narrow=narrow)


def _least_step(best: tuple[float, float], other: tuple[float, float], golden: float, eps: float) -> float:
    """Return the shortest step from the best point that is worth a call.

    A step of eps / 2 to each side is enough to finish. But if a step changes f by less than its rounding,
    the cut that follows is a guess. So step until a parabola with its vertex at the best point, drawn
    through the other, has risen visibly; a golden step is as far as that need go.
    """
    (x, fx), (w, fw) = best, other
    visible = abs(w - x) * math.sqrt(16 * math.ulp(fx) / (fw - fx)) if fw > fx else math.inf
    return max(eps / 2, math.ulp(x), min(visible, abs(golden)))


def _fit(xs: Sequence[float], fs: Sequence[float]) -> tuple[float, bool]:
    """Return the vertex of the parabola through three points, or NaN, and whether it opens upward."""
    (x1, f1), (x2, f2), (x3, f3) = sorted(zip(xs, fs))
    width, height = x3 - x1, max(abs(f1 - f2), abs(f3 - f2))
    if not (x1 < x2 < x3 and height > 0):
        return math.nan, False

    # Measure from the middle point in units of width and height, so that no product overflows.
    left, right = (x2 - x1) / width, (x3 - x2) / width
    left_weight, right_weight = right * ((f1 - f2) / height), left * ((f3 - f2) / height)
    curvature = left_weight + right_weight
    if curvature == 0:
        return math.nan, False
    return x2 + width / 2 * (right * left_weight - left * right_weight) / curvature, curvature > 0
