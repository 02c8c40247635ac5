"""The stored data of lesson 05, the conditions of Armijo and Goldstein."""

from typing import Any

from gradkit.lessons.armijo_goldstein import figures
from gradschool.keys.shared.worked_runs import first_trials


def compute() -> dict[str, Any]:
    explorers = {"backtracking": figures.replay_backtracking, "goldstein_search": figures.replay_goldstein}
    return {name: first_trials(figures, explorer, name) for name, explorer in explorers.items()}
