"""The stored data of lesson 01, unimodality."""

from typing import Any

from gradkit.lessons.unimodality import figures
from gradkit.machinery.observe import replay
from gradschool.keys.shared.worked_runs import model, right


def compute() -> dict[str, Any]:
    runs = {
        step: replay(model("first_bracket"), phi=figures.FAR_VALLEY, step=float(step)) for step in figures.FIRST_STEPS
    }
    return {"expansions": {step: (right(seen).calls["phi"], seen.value) for step, seen in runs.items()}}
