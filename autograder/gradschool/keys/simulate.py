"""Simulated students, whose answers are model-written ones from the catalogue."""

import json
import random
from collections.abc import Callable
from pathlib import Path

from gradschool.keys import catalogue
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Notebook

Chooser = Callable[[str], catalogue.Answer | None]  # from an exercise to its answer; None leaves the stub


def fill_in(released: Path, choose: Chooser, written: str = "") -> Notebook:
    notebook = cells.load(released)
    for cell in filter(cells.is_answer, notebook["cells"]):
        if cell["cell_type"] == "markdown":
            cell["source"] = written or cell["source"]
        elif answer := choose(cells.grade_id(cell)):
            cell["source"] = answer.code
    return notebook


def student(seed: str) -> Chooser:
    """A student of some fixed ability, who makes the mistakes listed first more often than the later ones."""
    ability = random.Random(seed).uniform(0.45, 0.95)

    def choose(exercise: str) -> catalogue.Answer | None:
        rng = random.Random(f"{seed}/{exercise}")
        if rng.random() < ability:
            return rng.choice(catalogue.right(exercise))
        wrong = catalogue.wrong(exercise)
        return rng.choices(wrong, [1 / rank for rank in range(1, len(wrong) + 1)])[0] if rng.random() < 0.85 else None

    return choose


def hand_in(release: Path, folder: Path, choose: Chooser, written: str = "") -> None:
    """Write every lesson of a released unit into `folder`, answered."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(release.glob("*.ipynb")):
        text = json.dumps(fill_in(path, choose, written), indent=1, ensure_ascii=False)
        (folder / path.name).write_text(text + "\n", encoding="utf-8")
