"""The stored data of lesson 04, parabolic interpolation."""

from collections.abc import Iterator
from typing import Any

from gradkit.lessons.parabolic_interpolation import figures
from gradschool.keys.shared.worked_runs import first_points, model, right

TOLERANCES = dict.fromkeys(["vertices", "bracketing vertices"], (1e-6, 1e-7))  # the last ones feel the rounding of f


def _bracketing_vertices(count: int) -> Iterator[float]:
    """Parabolic steps that keep the lowest point and its two neighbours."""
    (problem, xs), vertex = figures.STARTS["smooth"], model("parabola_vertex")
    points = list(xs)
    for _ in range(count):
        yield (new := vertex(points, [problem.f(x) for x in points]))
        points = sorted([*points, new])
        lowest = points.index(min(points, key=problem.f))
        points = points[lowest - 1 : lowest + 2]


def compute() -> dict[str, Any]:
    steps = model("parabolic_steps")
    return {
        "vertices": {name: right(seen).value for name, seen in figures.short_runs(steps).items()},
        "bracketing vertices": list(_bracketing_vertices(12)),
        "long run": right(figures.long_run(steps)).value,
        "points": first_points("safeguarded_search", 12),
    }
