"""How gradref answers the exercises of lesson 03, golden-section search."""

from gradref.search import golden_section as reference
from gradref.search import rates

ANSWERS = {
    "golden_points": reference.golden_points,
    "golden_calls": reference.golden_calls,
    "golden_section": lambda *args: reference.golden_section(*args).x,
    "convergence_rate": rates.convergence_rate,
}
