"""`gradschool feedback`. A page is built from marks and reports alone, so it has no hidden test to leak."""

import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field

from markupsafe import Markup

from gradkit.machinery import card
from gradschool.course.folder import Course
from gradschool.files import write_atomically
from gradschool.grading import results
from gradschool.grading.results import Lesson, Mark, Result
from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Cell
from gradschool.pages.common import graded_cells, render, report_of, write_page


@dataclass
class Item:
    """An exercise or a question, with the answers that it marks."""

    title: str
    mark: Mark | None = None
    answers: list[Cell] = field(default_factory=list)
    card: Markup = field(default_factory=Markup)
    reasons: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


@dataclass
class Part:
    """One lesson of a page."""

    title: str
    lesson: Lesson
    items: list[Item]
    show_answers: bool
    notes: list[str]


def _pictures(answer: Cell) -> Iterator[tuple[str, str]]:
    """The pictures pasted into an answer, by name and address. SVG is left out, since it can hold a program."""
    for name, forms in (answer.get("attachments") or {}).items():
        for kind in sorted(forms.keys() & {"image/png", "image/jpeg", "image/gif", "image/webp"})[:1]:
            yield name, f"data:{kind};base64,{''.join(''.join(forms[kind]).split())}"


def _items(notebook: list[Cell], lesson: Lesson, titles: dict[str, str]) -> list[Item]:
    items, item = [], Item("")
    for cell in notebook:
        name = cells.grade_id(cell)
        if cells.is_answer(cell):
            item.answers.append(cell)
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


class Pages:
    """A unit's feedback, for each student whose work is graded as it now stands."""

    def __init__(self, course: Course, unit: str) -> None:
        self.course, self.unit = course, unit
        found = results.load_graded(course, unit)
        self.results = {student: result for student, result in found.items() if result.lessons and not result.stale}
        self.notes = [f"No feedback: {s} {result.obstacle}." for s, result in found.items() if s not in self.results]
        self.notes += results.caveats(found)
        released = (course.folder("release") / unit).glob("*.ipynb")
        self._titles = {path.stem: _titles(cells.load(path)["cells"]) for path in released}

    def _part(self, result: Result, name: str) -> Part:
        title, titles = self._titles.get(name, (name, {}))
        lesson, was = result.lessons[name], result.record.lessons.get(name) if result.record else None
        notebook = graded_cells(self.course, result.student, self.unit, name)
        notes = was.attention + was.repairs if was else [] if notebook else ["It was not handed in."]
        notes += ["It was kept from an earlier attempt of yours."] * (name in result.handin.kept)
        return Part(title or name, lesson, _items(notebook, lesson, titles), not was or was.state == "graded", notes)

    def page(self, student: str, lesson: str | None = None) -> bytes:
        """A page that needs no other file, on one lesson or on all."""
        result = self.results[student]
        parts = [self._part(result, name) for name in ([lesson] if lesson else result.lessons)]
        title = self.unit if parts[1:] else parts[0].title
        return render("feedback.html", title=title, unit=self.unit, result=result, parts=parts, pictures=_pictures)


def write(course: Course, unit: str) -> list[str]:
    """Write a page for each student and lesson, and return what the instructor should know."""
    pages, written = Pages(course, unit), 0
    for student, result in pages.results.items():
        folder = course.folder("feedback") / student / unit
        for lesson in result.lessons:
            write_page(folder / f"{lesson}.html", pages.page(student, lesson))
            written += 1
        # `nbgrader release_feedback` stops at a folder without these two, which only its exchange makes.
        for file, fallback in (("timestamp.txt", ""), ("submission_secret.txt", secrets.token_hex(32))):
            if (given := course.folder("autograded") / student / unit / file).is_file():
                write_atomically(folder / file, given.read_bytes())
            elif not (folder / file).exists():
                write_atomically(folder / file, fallback.encode())
    return [*pages.notes, f"Wrote {written} pages in {course.folder('feedback')}."]
