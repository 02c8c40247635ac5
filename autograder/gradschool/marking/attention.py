"""The lessons of submissions that a person should look at, each with its causes and the student's own cells."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gradschool.course import rubrics
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook
from gradschool.course.roster import excluded
from gradschool.course.rubrics import fingerprint
from gradschool.grading import record
from gradschool.grading.results import NOTEBOOKS
from gradschool.marking import marks
from gradschool.marking.marks import Conflict

_GRADES = """
    SELECT g.notebook_id, g.id, b.name, coalesce(gc.max_score, tc.max_score), g.auto_score, g.manual_score,
        g.needs_manual_grade, tc.id IS NULL AND NOT EXISTS (
            SELECT 1 FROM base_cell twin WHERE twin.notebook_id = n.id AND twin.name = b.name AND twin.id != b.id)"""
_JOINS = """JOIN grade g ON g.notebook_id = sn.id JOIN base_cell b ON b.id = g.cell_id
    LEFT JOIN grade_cells gc ON gc.id = b.id LEFT JOIN task_cells tc ON tc.id = b.id"""
_COMMENTS = """SELECT b.name, coalesce(c.manual_comment, '') FROM comment c JOIN base_cell b ON b.id = c.cell_id
    WHERE c.notebook_id = ?"""


@dataclass(frozen=True)
class Grade:
    id: str
    name: str
    points: float
    auto: float | None
    manual: float | None
    review: bool
    is_test: bool


def _problems(grades: list[Grade]) -> list[str]:
    found = [
        f"The mark of {it.name} is above its {it.points:g} points." for it in grades if (it.manual or 0) > it.points
    ]
    if typed := [it for it in grades if it.is_test and it.manual is not None and it.review]:
        lines = ["The work or the points have changed since these marks were typed. They count until you replace them."]
        for it in typed:
            automatic = "no automatic mark" if it.auto is None else f"automatic {it.auto:g}"
            lines.append(f"{it.name}: typed {it.manual:g}, {automatic}, out of {it.points:g}.")
        if typed[1:] and all(it.auto is not None for it in typed):
            by_hand, by_test = sum(it.manual or 0 for it in typed), sum(it.auto or 0 for it in typed)
            lines.append(f"Together: typed {by_hand:g}, automatic {by_test:g}.")
        found.append("\n".join(lines))
    if any(it.is_test and it.auto is None and it.manual is None for it in grades):
        found.append("Some tests have no mark, so the export leaves this student blank.")
    return found


@dataclass(frozen=True)
class Case:
    id: str  # nbgrader's id of the submitted notebook
    student: str
    lesson: str
    causes: list[str]
    grades: list[Grade]
    grounds: str
    settled: bool

    def seen(self, comments: Mapping[str, str]) -> str:
        return fingerprint(self.grounds, [(it.id, it.auto, it.manual) for it in self.grades], comments)


def load(course: Course, unit: str, gradebook: Gradebook, only: str | None = None) -> list[Case]:
    """Those that were dealt with are listed too. With `only`, that notebook, whether or not it needs attention."""
    where, given = ("WHERE a.name = ? AND sn.id = ?", (unit, only)) if only else ("WHERE a.name = ?", (unit,))
    grades = defaultdict(list)
    for notebook, *grade in gradebook.rows(f"{_GRADES} {NOTEBOOKS} {_JOINS} {where} ORDER BY b.name", *given):
        grades[notebook].append(Grade(*grade))
    settled, passed_over, found = rubrics.settled(gradebook, unit), excluded(course), []
    records: dict[str, record.Record | None] = {}
    for notebook, student, lesson, flagged in gradebook.rows(
        f"SELECT sn.id, s.student_id, n.name, sn.flagged {NOTEBOOKS} {where}", *given
    ):
        if student not in records:
            records[student] = record.read(course.folder("autograded") / student / unit)
        done = records[student]
        lines = done.lessons[lesson].attention if done and lesson in done.lessons else []
        grounds = fingerprint(done.work if done else "", lines)
        problems = _problems(grades[notebook])
        by_hand = ["It is flagged in Formgrader."] if flagged and not lines else []
        causes = lines + problems + by_hand
        if only or (causes and student not in passed_over):
            is_settled = not problems and not by_hand and (not lines or settled.get((student, lesson)) == grounds)
            found.append(Case(notebook, student, lesson, causes, grades[notebook], grounds, is_settled))
    return sorted(found, key=lambda case: (case.lesson, case.causes, case.id))


def one(course: Course, unit: str, gradebook: Gradebook, notebook: str) -> Case:
    for case in load(course, unit, gradebook, notebook):
        return case
    raise Conflict("This submission is no longer in the gradebook.")


def comments(gradebook: Gradebook, case: Case) -> dict[str, str]:
    return dict(gradebook.rows(_COMMENTS, case.id))


def settle(
    gradebook: Gradebook, unit: str, case: Case, seen: str, scores: Mapping[str, Any], written: Mapping[str, str]
) -> None:
    """Store the marks and comments that a person changed, by cell, and that they have dealt with the causes."""
    if seen != case.seen(comments(gradebook, case)):
        raise Conflict("While you were reading, someone else marked this submission, or it was graded again.")
    for grade in case.grades:
        score = scores.get(grade.name, grade.manual)
        if score is not None:
            score = marks.number(score, 0, grade.points, f"The mark of {grade.name}")
        if grade.is_test or grade.name in scores:
            marks.set_mark(gradebook, grade.id, score)
    for name, comment in written.items():
        gradebook.rows(
            """UPDATE comment SET manual_comment = ?
            WHERE notebook_id = ? AND cell_id IN (SELECT id FROM base_cell WHERE name = ?)""",
            *(marks.text(comment) or None, case.id, name),
        )
    gradebook.rows("UPDATE submitted_notebook SET flagged = 0 WHERE id = ?", case.id)
    gradebook.rows("REPLACE INTO gradschool_settled VALUES (?, ?, ?, ?)", unit, case.lesson, case.student, case.grounds)
