"""The stored data of lesson 03, golden-section search."""

from typing import Any

from gradkit.lessons.golden_section import figures
from gradschool.keys.shared.worked_runs import first_points, model, right


def compute() -> dict[str, Any]:
    long_run = right(figures.long_run(model("golden_section")))
    return {"points": first_points("golden_section", 11), "long run": long_run.calls["f"]}
