"""The stored data of lesson 06, the Wolfe conditions."""

from typing import Any

from gradkit.lessons.wolfe_conditions import figures
from gradschool.keys.shared.worked_runs import first_trials


def compute() -> dict[str, Any]:
    return {"strong_wolfe": first_trials(figures, figures.replay_wolfe, "strong_wolfe")}
