"""What both kinds of page need."""

import functools
from pathlib import Path
from typing import Any

import jinja2

from gradkit.machinery.judge import Report
from gradschool.course.folder import Course
from gradschool.files import write_atomically
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("gradschool.pages")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    templates.filters["points"] = lambda value: f"{round(value, 2):g}"
    return templates


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode(errors="replace")


def write_page(path: Path, page: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, page)


def graded_cells(course: Course, student: str, unit: str, lesson: str) -> list[Cell]:
    """The cells that either grader left in autograded/; none for a lesson that was not handed in."""
    path = course.folder("autograded") / student / unit / f"{lesson}.ipynb"
    return cells.load(path)["cells"] if path.is_file() else []


def report_of(cell: Cell) -> Report | None:
    data = cells.report_in(cell) if cells.marked_exercise(cell) else None
    return Report.from_json(data) if data else None
