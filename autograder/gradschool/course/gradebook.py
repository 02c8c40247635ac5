"""nbgrader's `gradebook.db`, through `sqlite3`.

Importing nbgrader takes longer than grading a dozen submissions, so this speaks to its tables directly.
The tests read everything back through nbgrader's own API, and compare with what stock nbgrader wrote.
"""

import contextlib
import sqlite3
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from gradschool.errors import UserError

Penalty = Callable[[str, float, float], float | None]  # nbgrader's: (student, score, seconds late)

_EPOCH = datetime(1970, 1, 1)  # SQLAlchemy stores a duration as the date that long after it
_SUBMISSIONS = "FROM submitted_assignment s JOIN assignment a ON a.id = s.assignment_id WHERE a.name = ?"

_WORTH_NOTHING = " UNION ".join(f"SELECT 1 FROM {k}_cells WHERE id = ? AND max_score = 0" for k in ("grade", "task"))


@dataclass(frozen=True)
class StoredCell:
    """A cell as `nbgrader generate_assignment` saved it: without the solution, with the hidden tests."""

    source: str
    locked: bool
    checksum: str
    points: float | None


@dataclass
class Marks:
    """One notebook's automatic marks. A cell without a score waits for a manual one."""

    scores: dict[str, float] = field(default_factory=dict)
    unanswered: set[str] = field(default_factory=set)
    flagged: bool = False
    review: set[str] = field(default_factory=set)  # where a manual mark would rest on other work, or on other points


def points_of(stored: dict[str, dict[str, StoredCell]]) -> dict[str, dict[str, float]]:
    return {
        lesson: {name: cell.points for name, cell in known.items() if cell.points is not None}
        for lesson, known in stored.items()
    }


@dataclass(frozen=True)
class Times:
    """Of one submission, in UTC."""

    handed_in: datetime | None
    due: datetime | None
    extension: timedelta


class Gradebook:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.db = connection

    def rows(self, query: str, *parameters: Any) -> list[Any]:
        return self.db.execute(query, parameters).fetchall()

    def _row_id(self, table: str, defaults: Mapping[str, Any] | None = None, **key: str) -> str:
        """The id of the row with these columns, which is added if need be."""
        found = self.rows(f"SELECT id FROM {table} WHERE {' AND '.join(f'{name} = ?' for name in key)}", *key.values())
        if found:
            return found[0][0]
        row = {"id": uuid.uuid4().hex, **key, **(defaults or {})}
        self.rows(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values())
        return row["id"]

    def stored_cells(self, unit: str) -> dict[str, dict[str, StoredCell]]:
        """By lesson and grade id."""
        lessons: dict[str, dict[str, StoredCell]] = {}
        for lesson, name, source, locked, checksum, points in self.rows(
            """SELECT n.name, s.name, s.source, s.locked, s.checksum,
                (SELECT max(coalesce(g.max_score, t.max_score)) FROM base_cell b
                 LEFT JOIN grade_cells g ON g.id = b.id LEFT JOIN task_cells t ON t.id = b.id
                 WHERE b.notebook_id = n.id AND b.name = s.name)
            FROM assignment a JOIN notebook n ON n.assignment_id = a.id JOIN source_cell s ON s.notebook_id = n.id
            WHERE a.name = ? ORDER BY n.name, s.name""",
            unit,
        ):
            lessons.setdefault(lesson, {})[name] = StoredCell(source, bool(locked), checksum, points)
        if not lessons:
            raise UserError(f"The gradebook has no unit {unit}. Run `nbgrader generate_assignment {unit} --force`.")
        return lessons

    def reviews_due(self, unit: str) -> list[str]:
        """The students who have a manual mark that is up for review, since the work or its points changed."""
        query = """SELECT DISTINCT s.student_id FROM grade g JOIN submitted_notebook n ON n.id = g.notebook_id
            JOIN submitted_assignment s ON s.id = n.assignment_id JOIN assignment a ON a.id = s.assignment_id
            WHERE a.name = ? AND g.manual_score IS NOT NULL AND g.needs_manual_grade ORDER BY 1"""
        return [student for (student,) in self.rows(query, unit)]

    def auto_scores(self, unit: str, student: str) -> dict[tuple[str, str], float]:
        """By lesson and grade id."""
        query = f"""SELECT n.name, b.name, g.auto_score FROM grade g JOIN base_cell b ON b.id = g.cell_id
            JOIN notebook n ON n.id = b.notebook_id JOIN submitted_notebook sn ON sn.id = g.notebook_id
            WHERE g.auto_score IS NOT NULL AND sn.assignment_id IN (SELECT s.id {_SUBMISSIONS} AND s.student_id = ?)"""
        return {(lesson, name): score for lesson, name, score in self.rows(query, unit, student)}

    def has_submission(self, unit: str, student: str) -> bool:
        graded = "EXISTS (SELECT 1 FROM submitted_notebook WHERE assignment_id = s.id)"  # and not just an extension
        return bool(self.rows(f"SELECT 1 {_SUBMISSIONS} AND s.student_id = ? AND {graded}", unit, student))

    def due(self, unit: str) -> datetime | None:
        """In UTC."""
        found = self.rows("SELECT duedate FROM assignment WHERE name = ? AND duedate IS NOT NULL", unit)
        return datetime.fromisoformat(found[0][0]) if found else None

    def times(self, unit: str) -> dict[str, Times]:
        found = {}
        for student, *texts in self.rows(
            f"SELECT s.student_id, s.timestamp, a.duedate, s.extension {_SUBMISSIONS}", unit
        ):
            handed_in, due, extension = (datetime.fromisoformat(text) if text else None for text in texts)
            found[student] = Times(handed_in, due, (extension or _EPOCH) - _EPOCH)
        return found

    def _submission(self, unit: str, student: str) -> tuple[str, str]:
        """The ids of the assignment and of the student's submission, which is added if need be."""
        self.rows("INSERT OR IGNORE INTO student (id) VALUES (?)", student)
        assignment = self.rows("SELECT id FROM assignment WHERE name = ?", unit)[0][0]
        return assignment, self._row_id("submitted_assignment", assignment_id=assignment, student_id=student)

    def extend(self, unit: str, student: str, extension: timedelta) -> None:
        stamp = (_EPOCH + extension).isoformat(" ", "microseconds") if extension else None
        with self.db:
            _, submission = self._submission(unit, student)
            self.rows("UPDATE submitted_assignment SET extension = ? WHERE id = ?", stamp, submission)

    def forget_time(self, unit: str, student: str) -> None:
        """Both graders leave a stored time alone when work has none, so a new attempt would inherit it."""
        chosen = f"SELECT s.id {_SUBMISSIONS} AND s.student_id = ?"
        with self.db:
            self.rows(f"UPDATE submitted_assignment SET timestamp = NULL WHERE id IN ({chosen})", unit, student)

    def enrol(self, students: Mapping[str, tuple[str, str]]) -> None:
        """Add students by id, with a name and an address. What the gradebook already knows of them stays."""
        with self.db:
            for student, (name, email) in students.items():
                last, _, first = name.partition(", ") if ", " in name else name.rpartition(" ")[::-1]
                self.rows(
                    """INSERT INTO student (id, first_name, last_name, email) VALUES (?, ?, ?, ?)
                    ON CONFLICT (id) DO UPDATE SET first_name = coalesce(first_name, excluded.first_name),
                    last_name = coalesce(last_name, excluded.last_name), email = coalesce(email, excluded.email)""",
                    *(student, first or None, last or None, email or None),
                )

    def _save_notebook(self, notebook: str, submitted: str, marks: Marks) -> None:
        for cell, name, kind in self.rows("SELECT id, name, type FROM base_cell WHERE notebook_id = ?", notebook):
            if kind != "SolutionCell":
                grade = self._row_id("grade", {"needs_manual_grade": True}, cell_id=cell, notebook_id=submitted)
                worthless = self.rows(_WORTH_NOTHING, cell, cell)  # so nobody is asked to mark it
                score = 0.0 if worthless else marks.scores.get(name)
                self.rows(
                    """UPDATE grade SET auto_score = ?, needs_manual_grade =
                    CASE WHEN manual_score IS NULL THEN ? ELSE needs_manual_grade OR ? END WHERE id = ?""",
                    *(score, score is None, name in marks.review, grade),
                )
            if kind != "GradeCell":
                comment = self._row_id("comment", cell_id=cell, notebook_id=submitted)
                text = "No response." if name in marks.unanswered else None
                self.rows("UPDATE comment SET auto_comment = ? WHERE id = ?", text, comment)
        if marks.flagged:  # never cleared, since the instructor sets this flag too
            self.rows("UPDATE submitted_notebook SET flagged = 1 WHERE id = ?", submitted)

    def _score(self, submitted: str) -> float:
        query = "SELECT total(coalesce(manual_score, auto_score) + coalesce(extra_credit, 0)) FROM grade"
        return self.rows(f"{query} WHERE notebook_id = ?", submitted)[0][0]

    def save(self, unit: str, student: str, marks: Mapping[str, Marks], timestamp: datetime | None) -> None:
        """Store a whole submission or nothing. Manual marks, extra credit, comments and extensions are kept."""
        with self.db:
            assignment, submission = self._submission(unit, student)
            if timestamp:
                stamp = timestamp.isoformat(" ", "microseconds")
                self.rows("UPDATE submitted_assignment SET timestamp = ? WHERE id = ?", stamp, submission)
            for notebook, lesson in self.rows("SELECT id, name FROM notebook WHERE assignment_id = ?", assignment):
                key = {"assignment_id": submission, "notebook_id": notebook}
                submitted = self._row_id("submitted_notebook", {"flagged": False}, **key)
                self._save_notebook(notebook, submitted, marks.get(lesson, Marks()))

    def apply_penalties(self, unit: str, penalty: Penalty, seconds_late: Mapping[str, float | None]) -> None:
        """Work out every late penalty afresh, from the marks as they are now."""
        with self.db:
            for submitted, student in self.rows(
                """SELECT n.id, s.student_id FROM submitted_notebook n
                JOIN submitted_assignment s ON s.id = n.assignment_id JOIN assignment a ON a.id = s.assignment_id
                WHERE a.name = ?""",
                unit,
            ):
                lost = None
                if late := seconds_late.get(student):
                    score = self._score(submitted)
                    lost = penalty(student, score, late)
                    lost = lost and min(max(lost, 0), score)
                self.rows("UPDATE submitted_notebook SET late_submission_penalty = ? WHERE id = ?", lost, submitted)


@contextlib.contextmanager
def open_gradebook(path: Path) -> Iterator[Gradebook]:
    if not path.is_file():
        raise UserError(f"{path} is missing. Restore it, or run `nbgrader generate_assignment UNIT --force`.")
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as connection:
            yield Gradebook(connection)
    except sqlite3.DatabaseError as error:
        raise UserError(
            f"{path} cannot be used: {error}. If another program has it open, close that; "
            "if it is from an older nbgrader, back it up and run `nbgrader db upgrade`."
        ) from None
