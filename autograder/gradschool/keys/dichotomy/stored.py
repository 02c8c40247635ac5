"""The stored data of lesson 02, dichotomy."""

from typing import Any

from gradkit.lessons.dichotomy import figures
from gradschool.keys.shared.worked_runs import first_points, model


def compute() -> dict[str, Any]:
    return {"points": first_points("dichotomy", 11), "costs": figures.plain_costs(model("dichotomy"))}
