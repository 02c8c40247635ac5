"""What the pages have in common."""

import functools
import re
from pathlib import Path
from typing import Any

import jinja2

from gradkit.machinery.judge import Report
from gradschool.course.folder import Course
from gradschool.files import write_atomically
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell
from gradschool.pages import markup

MARKUP_STYLE = Path(__file__).with_name("templates") / "markup.css"  # for what `markup` makes


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("gradschool.pages")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    templates.filters["points"] = lambda value: f"{round(value, 2):g}"
    templates.filters["cell"] = markup.cell
    templates.filters["comment"] = functools.partial(markup.markdown, comment=True)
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


def titles_of(released: list[Cell]) -> tuple[str, dict[str, str]]:
    """The lesson's title, and for each graded cell the subsection that it is the first to mark, if any."""
    title, heading, titles = "", "", {}
    for cell in released:
        text = re.sub(r"[`$]", "", cell["source"]) if cell["cell_type"] == "markdown" else ""
        for level, words in re.findall(r"(?m)^(#+) +(.*?)(?: \((?:[\d.]+ points?|not graded)\))?$", text):
            title, heading = title or words, words if len(level) > 2 else ""
        if "points" in cells.grading(cell):
            titles[cells.grade_id(cell)], heading = heading, ""
    return title, titles
