"""`gradschool feedback`. A page is built from marks and reports alone, so it has no hidden test to leak."""

import re
import secrets
from dataclasses import dataclass, field

from markupsafe import Markup

from gradkit.machinery import card
from gradschool.course.folder import Course
from gradschool.files import write_atomically
from gradschool.grading import results
from gradschool.grading.results import Lesson, Mark
from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Cell
from gradschool.pages.common import graded_cells, report_of, write_page


@dataclass
class Item:
    """An exercise or a question, with the answers that it marks."""

    title: str
    mark: Mark | None = None
    answers: list[str] = field(default_factory=list)
    card: Markup = field(default_factory=Markup)
    reasons: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


def _items(notebook: list[Cell], lesson: Lesson, titles: dict[str, str]) -> list[Item]:
    items, item = [], Item("")
    for cell in notebook:
        name = cells.grade_id(cell)
        if cells.is_answer(cell):
            item.answers.append(cell["source"])
            if error := scoring.failure(cell):
                item.reasons.append(f"Running your cell ended in {error}.")
        item.comments += [lesson.comments[name]] if name in lesson.comments else []
        if name in lesson.marks:
            item.title, item.mark = titles.get(name) or name.removeprefix("test_"), lesson.marks[name]
            if report := report_of(cell):
                item.card = Markup(card.as_html(report))  # it escapes all that it shows
            elif (
                cells.is_test(cell)
                and cell["execution_count"]
                and item.mark.auto is not None
                and item.mark.auto < item.mark.points
            ):
                item.reasons.append("It did not pass all of your instructor's test, or the test could not finish.")
            elif item.mark.by_hand and item.mark.auto == 0 and item.mark.manual is None:
                item.answers, item.reasons = [], ["It was not answered."]
            items.append(item)
            item = Item("")
    return items + [Item("Other answers", answers=item.answers, comments=item.comments)] * bool(item.comments)


def _titles(released: list[Cell]) -> tuple[str, dict[str, str]]:
    """The lesson's title, and for each graded cell the subsection that it is the first to mark, if any."""
    title, heading, titles = "", "", {}
    for cell in released:
        text = re.sub(r"[`$]", "", cell["source"]) if cell["cell_type"] == "markdown" else ""
        for level, words in re.findall(r"(?m)^(#+) +(.*?)(?: \([\d.]+ points?\))?$", text):
            title, heading = title or words, words if len(level) > 2 else ""
        if "points" in cells.grading(cell):
            titles[cells.grade_id(cell)], heading = heading, ""
    return title, titles


def write(course: Course, unit: str) -> list[str]:
    """Write every page, and return what the instructor should know."""
    found, notes, pages = results.load_graded(course, unit), [], 0
    released = {
        path.stem: _titles(cells.load(path)["cells"]) for path in (course.folder("release") / unit).glob("*.ipynb")
    }
    for student, result in found.items():
        if result.stale or not result.lessons:
            notes.append(f"No feedback: {student} {result.obstacle}.")
            continue
        folder = course.folder("feedback") / student / unit
        for name, lesson in result.lessons.items():
            title, titles = released.get(name, (name, {}))
            was = result.record.lessons.get(name) if result.record else None
            notebook = graded_cells(course, student, unit, name)
            write_page(
                folder / f"{name}.html",
                "feedback.html",
                title=title or name,
                unit=unit,
                result=result,
                lesson=lesson,
                items=_items(notebook, lesson, titles),
                show_answers=not was or was.state == "graded",
                notes=was.attention + was.repairs if was else [] if notebook else ["It was not handed in."],
            )
            pages += 1
        # `nbgrader release_feedback` stops at a folder without these two, which only its exchange makes.
        for file, fallback in (("timestamp.txt", ""), ("submission_secret.txt", secrets.token_hex(32))):
            if (given := course.folder("autograded") / student / unit / file).is_file():
                write_atomically(folder / file, given.read_bytes())
            elif not (folder / file).exists():
                write_atomically(folder / file, fallback.encode())
    return [*notes, *results.caveats(found), f"Wrote {pages} pages in {course.folder('feedback')}."]
