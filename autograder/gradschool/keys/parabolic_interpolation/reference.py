"""How gradref answers the exercises of lesson 04, parabolic interpolation."""

import math
from collections.abc import Sequence

from gradref.search import parabolic_interpolation as reference
from gradref.search import rates


def _parabola_vertex(xs: Sequence[float], fs: Sequence[float]) -> float:
    try:
        return reference.parabola_vertex(xs, fs)
    except ValueError:  # there is no vertex
        return math.nan


ANSWERS = {
    "parabola_vertex": _parabola_vertex,
    "parabolic_steps": reference.parabolic_steps,
    "convergence_order": rates.convergence_order,
    "safeguarded_search": lambda *args: reference.brent(*args).x,
}
