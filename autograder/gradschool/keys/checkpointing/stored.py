"""The stored data of lesson 16, checkpointing."""

from typing import Any

from gradkit.lessons.checkpointing import figures
from gradkit.lessons.checkpointing.exercises import KNOWN_COUNTS
from gradschool.keys.shared.signatures import of_wrong_answers
from gradschool.keys.shared.worked_runs import model, right

TOLERANCES = {"memory": (0, 0.15)}  # megabytes, which depend a little on the versions of Python and NumPy


def compute() -> dict[str, Any]:
    on_arrays = figures.runs_on_arrays(*map(model, ("store_all", "store_segments", "store_midpoints")))
    return {
        "timelines": {
            name: right(figures.measured(model(name), *sizes, timeline=True)).value["timeline"]
            for name, sizes in figures.WORKED_SIZES.items()
        },
        "memory": {name: (round(right(seen).value[0], 2), seen.value[1]) for name, seen in on_arrays.items()},
        "fewest steps": [model("fewest_steps")(figures.CHAIN, slots) for slots in figures.SLOTS],
        "signatures": of_wrong_answers(KNOWN_COUNTS, ["fewest_steps"]),
    }
