"""The instructor's copy of a lesson, on which every submission is rebuilt."""

from pathlib import Path

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Notebook


def load(release: Path, source: Path) -> Notebook:
    """The released notebook, with the model answer to each written question for whoever marks it."""
    if not release.is_file():
        raise UserError(f"{release} is missing. Run `nbgrader generate_assignment {release.parent.name} --force`.")
    notebook = cells.load(release)
    models = {cells.grade_id(cell): cell for cell in cells.load(source)["cells"]} if source.is_file() else {}
    rebuilt = []
    for number, cell in enumerate(notebook["cells"]):
        cell.setdefault("id", f"cell-{number}")
        rebuilt.append(cell)
        if cell["cell_type"] == "markdown" and cells.grade_id(cell) and (model := models.get(cells.grade_id(cell))):
            if cells.is_answer(cell):
                text = f"**Model answer** (left out of feedback)\n\n{model['source']}"
                rebuilt.append(cells.new("markdown", text, f"model-{number}", {"tags": [cells.INSTRUCTOR_ONLY]}))
            if "attachments" in model:  # the pictures of a model answer or a rubric are not in the release
                rebuilt[-1]["attachments"] = model["attachments"]
    return notebook | {"cells": rebuilt, "nbformat_minor": 5}


def of_lesson(course: Course, unit: str, lesson: str) -> Notebook:
    return load(*(course.folder(step) / unit / f"{lesson}.ipynb" for step in ("release", "source")))
