"""One question's marks in the gradebook. Whatever changes them runs inside `rubrics.writing`."""

import dataclasses
import math
import re
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gradschool.course import rubrics
from gradschool.course.gradebook import Gradebook
from gradschool.course.rubrics import OF_QUESTION, Decision, Item, fingerprint
from gradschool.errors import UserError
from gradschool.marking.answers import Answers, Outline
from gradschool.marking.questions import Question

_ROWS = """
    SELECT g.id, s.student_id, g.notebook_id, g.auto_score, g.manual_score, coalesce(g.extra_credit, 0),
        g.needs_manual_grade,
        (SELECT coalesce(manual_comment, '') FROM comment WHERE notebook_id = g.notebook_id AND cell_id = :commented),
        (SELECT decision FROM gradschool_decision
         WHERE unit = :unit AND lesson = :lesson AND question = :question AND student = s.student_id)
    FROM grade g JOIN submitted_notebook n ON n.id = g.notebook_id
    JOIN submitted_assignment s ON s.id = n.assignment_id WHERE g.cell_id = :cell"""
_COMMENTED = """SELECT twin.id FROM base_cell b JOIN base_cell twin USING (notebook_id, name)
    WHERE b.id = ? AND twin.type != 'GradeCell'"""
HOLD_SECONDS = 20  # for this long, other markers pass over an open answer; its page renews the hold every 5 seconds


class Conflict(UserError):
    """What the marker saw is no longer so. Nothing was written."""


@dataclass(frozen=True)
class Row:
    """One student's answer, and its mark as it stands."""

    id: str  # nbgrader's id of the grade, which says nothing of the student
    student: str
    notebook: str
    auto: float | None
    manual: float | None
    extra: float
    review: bool
    comment: str
    decision: Decision | None  # None too if the mark has since been changed in Formgrader
    outline: Outline | None

    @property
    def outdated(self) -> bool:
        """Whether the mark was given to another answer than the one that is there now."""
        return bool(self.decision and self.outline and self.decision.answer != self.outline.digest)

    @property
    def status(self) -> str:
        if self.manual is None:
            return "waiting"
        return "review" if self.review or (self.decision and self.decision.answer and self.outdated) else "marked"

    @property
    def seen(self) -> str:
        """Changes with all that a marker must have seen before replacing the mark, and not with an item's points."""
        ticks = self.decision.ticks if self.decision and not self.decision.typed else None
        mark = self.manual if ticks is None else ticks
        return fingerprint(self.outline and self.outline.digest, mark, self.comment, self.status)

    @property
    def group(self) -> str:
        """Equal for rows that are marked as one: the same answer, with the same mark from this page or with none."""
        by_hand = self.extra or (self.manual is not None and (not self.decision or self.outdated))
        return self.id if by_hand or not self.outline or self.outline.blank or self.outline.ran else self.seen


def number(value: Any, least: float, most: float, what: str) -> float:
    if type(value) not in (int, float) or not math.isfinite(value) or not least <= value <= most:
        raise UserError(f"{what} must be a number from {least:g} to {most:g}.")
    return float(value)


def text(value: str) -> str:
    return value.encode(errors="replace").decode().strip()


def set_mark(gradebook: Gradebook, grade: str, score: float | None) -> None:
    """As Formgrader does it."""
    query = "UPDATE grade SET manual_score = ?, needs_manual_grade = (? IS NULL AND auto_score IS NULL) WHERE id = ?"
    gradebook.rows(query, score, score, grade)


def renew_hold(gradebook: Gradebook, marker: str) -> None:
    gradebook.rows("UPDATE gradschool_reader SET until = ? WHERE marker = ?", time.time() + HOLD_SECONDS, marker)


class Marks:
    def __init__(self, gradebook: Gradebook, question: Question, answers: Answers) -> None:
        self.gradebook, self.question, self.key, self._answers = gradebook, question, question.key, answers
        self.items, self.scheme = rubrics.rubric(gradebook, self.key) or (question.items, question.scheme)
        self._commented = gradebook.rows(_COMMENTED, question.cell)[0][0]

    @property
    def version(self) -> str:
        return fingerprint(self.question.points, [dataclasses.astuple(item) for item in self.items])

    def _select(self, condition: str = "", **more: str) -> list[Row]:
        given = self.key._asdict() | {"cell": self.question.cell, "commented": self._commented} | more
        found = []
        for grade, student, notebook, auto, manual, extra, review, comment, stored in self.gradebook.db.execute(
            _ROWS + condition, given
        ).fetchall():
            decision = rubrics.parse_decision(stored)
            decision = decision if decision and decision.score == manual else None
            outline = self._answers.outline(student, self.key.lesson, self.key.question)
            found.append(Row(grade, student, notebook, auto, manual, extra, review, comment or "", decision, outline))
        return found

    def rows(self) -> list[Row]:
        return self._select()

    def row(self, grade: str) -> Row:
        for found in self._select(" AND g.id = :grade", grade=grade):
            return found
        raise Conflict("This answer is no longer in the gradebook.")

    def send_back(self, grade: str) -> None:
        """Put a mark up for review if its answer changed. Grading does so too, unless it lacked the earlier work."""
        row = self.row(grade)
        if row.decision and row.decision.answer and row.outdated:
            self.gradebook.rows("UPDATE grade SET needs_manual_grade = 1 WHERE id = ?", grade)
            rubrics.save_decision(self.gradebook, self.key, row.student, dataclasses.replace(row.decision, answer=""))

    def total(self, ticks: Mapping[str, float]) -> float:
        earned = sum(item.points * ticks.get(item.id, 0) for item in self.items)
        return round(min(max(earned, 0.0), self.question.points), 6)

    def _expect_rubric(self, version: str) -> None:
        if version != self.version:
            raise Conflict("The rubric was changed by someone else. Look at it, and then try again.")

    def _unchanged(self, grades: Sequence[str], seen: str) -> list[Row]:
        rows = [self.row(grade) for grade in grades]
        if any(not row.outline for row in rows):
            raise Conflict("This answer's notebook is missing from autograded/. If grading is under way, try again.")
        if any(row.seen != seen for row in rows):
            raise Conflict("While you were reading, someone else marked this answer, or a new attempt changed it.")
        return rows

    def save(
        self, grades: Sequence[str], seen: str, version: str, ticks: dict[str, float], typed: Any, comment: str
    ) -> None:
        """Give all of a group one mark and one comment, or change nothing."""
        self._expect_rubric(version)
        if not set(ticks) <= {item.id for item in self.items} or not set(ticks.values()) <= {0.5, 1}:
            raise UserError("The ticks are not those of this rubric. Load the page again.")
        score = self.total(ticks) if typed is None else number(typed, 0, self.question.points, "A mark")
        rows, comment = self._unchanged(grades, seen), text(comment)
        rubrics.save_rubric(self.gradebook, self.key, self.items, self.scheme)
        for row in rows:
            decision = Decision(score, row.outline.digest if row.outline else "", ticks, typed is not None)
            rubrics.save_decision(self.gradebook, self.key, row.student, decision)
            set_mark(self.gradebook, row.id, score)
            query = "UPDATE comment SET manual_comment = ? WHERE notebook_id = ? AND cell_id = ?"
            self.gradebook.rows(query, comment or None, row.notebook, self._commented)
        for paragraph in re.split(r"\n\s*\n", comment):
            if paragraph and not any(paragraph in row.comment.split("\n\n") for row in rows):
                self.gradebook.rows(
                    "INSERT OR IGNORE INTO gradschool_comment VALUES (?, ?, ?, ?)", *self.key, paragraph
                )

    def unmark(self, grades: Sequence[str], seen: str) -> None:
        for row in self._unchanged(grades, seen):
            rubrics.save_decision(self.gradebook, self.key, row.student, None)
            set_mark(self.gradebook, row.id, None)

    def edit_rubric(self, version: str, items: Sequence[Mapping[str, Any]]) -> int:
        """Returns how many marks changed. One that was typed, here or in Formgrader, never does."""
        self._expect_rubric(version)
        most, changed = self.question.points, 0
        self.items = [
            Item(
                it["id"] or secrets.token_hex(4),
                number(it["points"], -most, most, "An item's points"),
                text(it["text"]),
            )
            for it in items
        ]
        if not self.items or not all(item.text for item in self.items):
            raise UserError("A rubric needs at least one item, and each item needs a text.")
        self.scheme, kept = self.question.scheme, {item.id for item in self.items}
        rubrics.save_rubric(self.gradebook, self.key, self.items, self.scheme)
        for row in self.rows():
            if row.decision:
                ticks = {item: share for item, share in row.decision.ticks.items() if item in kept}
                score = row.decision.score if row.decision.typed else self.total(ticks)
                decision = dataclasses.replace(row.decision, ticks=ticks, score=score)
                rubrics.save_decision(self.gradebook, self.key, row.student, decision)
                self.gradebook.rows("UPDATE grade SET manual_score = ? WHERE id = ?", score, row.id)
                changed += score != row.manual
        return changed

    def comments(self) -> list[str]:
        """Those that can be used again, oldest first, so that each keeps its key."""
        query = f"SELECT text FROM gradschool_comment WHERE {OF_QUESTION} ORDER BY rowid"
        return [comment for (comment,) in self.gradebook.rows(query, *self.key)]

    def forget_comment(self, comment: str) -> None:
        self.gradebook.rows(f"DELETE FROM gradschool_comment WHERE {OF_QUESTION} AND text = ?", *self.key, comment)

    def read_by_others(self, marker: str) -> set[str]:
        query = "SELECT grade FROM gradschool_reader WHERE marker != ? AND until > ?"
        return {grade for (grade,) in self.gradebook.rows(query, marker, time.time())}

    def start_reading(self, marker: str, grade: str) -> None:
        self.gradebook.rows("DELETE FROM gradschool_reader WHERE until < ?", (now := time.time()) - 86400)
        self.gradebook.rows("REPLACE INTO gradschool_reader VALUES (?, ?, ?)", marker, grade, now + HOLD_SECONDS)
