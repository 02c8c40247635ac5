"""`gradschool drop`: make an exercise or a question worth no points, and undo that.

The cell gets 0 points wherever nbgrader keeps them, so stock nbgrader agrees without knowing of us. Its source
remembers the points that it had, and a table of ours in the gradebook remembers the marks. The source is marked first
and unmarked last, so after an interruption the same command finishes the job.
"""

import hashlib
import stat
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gradschool.authoring.scaffold import save
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, open_gradebook
from gradschool.errors import UserError
from gradschool.files import write_atomically
from gradschool.grading import lateness, record
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell

_TABLE = """CREATE TABLE IF NOT EXISTS gradschool_dropped (
    grade_id TEXT PRIMARY KEY, auto_score FLOAT, manual_score FLOAT, needs_manual_grade BOOLEAN, work TEXT)"""
_NOTEBOOK = "SELECT n.id FROM notebook n JOIN assignment a ON a.id = n.assignment_id WHERE a.name = ? AND n.name = ?"
_CELL = f"SELECT id FROM base_cell WHERE notebook_id = ({_NOTEBOOK}) AND name = ?"
_GRADES = f"""SELECT g.id, s.student_id FROM grade g JOIN submitted_notebook n ON n.id = g.notebook_id
    JOIN submitted_assignment s ON s.id = n.assignment_id WHERE g.cell_id IN ({_CELL})"""


@dataclass(frozen=True)
class Item:
    """A cell that earns points, or that did before it was dropped."""

    lesson: str
    grade_id: str
    points: float  # when it is not dropped
    dropped: bool
    is_question: bool

    @property
    def name(self) -> str:
        return self.grade_id.removeprefix("test_")

    def __str__(self) -> str:
        return f"{self.lesson}/{self.name} ({self.points:g} point{'s' * (self.points != 1)})"


def _checksum(cell: Cell) -> str:
    """nbgrader's covers the points, and its grader stops at one that does not fit."""
    from nbformat import from_dict
    from nbgrader.utils import compute_checksum

    return compute_checksum(from_dict(cell))


class _Unit:
    def __init__(self, course: Course, unit: str, gradebook: Gradebook) -> None:
        self.course, self.unit, self.gradebook = course, unit, gradebook
        self.stored = gradebook.stored_cells(unit)
        self.items = [item for lesson in self.stored for item in self._items(lesson)]

    def path(self, step: str, lesson: str, student: str = "") -> Path:
        return self.course.folder(step) / student / self.unit / f"{lesson}.ipynb"

    def _items(self, lesson: str) -> list[Item]:
        known, found = self.stored[lesson], {}
        for step in ("release", "source"):
            try:
                found = {cells.grade_id(cell): cell for cell in cells.load(self.path(step, lesson))["cells"]}
            except (OSError, ValueError, LookupError) as error:
                raise UserError(f"{self.path(step, lesson)} cannot be read ({error}). Restore it first.") from None
            if known.keys() - found.keys():
                raise UserError(f"{self.path(step, lesson)} lacks a cell that the gradebook has. Restore it first.")
        items = []
        for name, cell in found.items():
            if name in known and (now := known[name].points) is not None:
                before = cells.points_before_drop(cell)
                items += [Item(lesson, name, before or now, bool(before), not cells.is_test(cell))] * bool(
                    before or now
                )
        return items

    def find(self, wanted: str) -> Item:
        lesson, _, name = wanted.rpartition("/")
        found = [item for item in self.items if name in (item.name, item.grade_id) and lesson in ("", item.lesson)]
        if len(found) > 1:
            raise UserError(f"{wanted!r} may be {' or '.join(f'{i.lesson}/{i.grade_id}' for i in found)}. Name one.")
        if not found:
            names = ", ".join(item.name for item in self.items)
            raise UserError(f"Nothing called {wanted!r} has points in {self.unit}. These have: {names}.")
        return found[0]

    def set_in_source(self, item: Item, points: float) -> None:
        notebook = cells.load(path := self.path("source", item.lesson))
        cell = next(cell for cell in notebook["cells"] if cells.grade_id(cell) == item.grade_id)
        if points:
            cell["metadata"].pop(cells.DROPPED, None)
        else:
            cell["metadata"][cells.DROPPED] = item.points
        cells.grading(cell)["points"] = int(points) if points == int(points) else points
        save(path, notebook)

    def set_in_copy(self, path: Path, item: Item, points: float) -> Cell:
        """In a released or a graded notebook, which nbgrader may have made read-only."""
        notebook, mode = cells.load(path), path.stat().st_mode
        changed: Cell = {}
        for cell in notebook["cells"]:
            if cells.grade_id(cell) == item.grade_id:
                cells.grading(changed := cell)["points"] = points
                known = self.stored[item.lesson][item.grade_id]
                as_stored = path != self.path("release", item.lesson)  # a release's test has no hidden part
                cells.grading(cell)["checksum"] = _checksum(cell | {"source": known.source} if as_stored else cell)
        path.chmod(mode | stat.S_IWUSR)
        write_atomically(path, cells.dumps(notebook).encode())
        path.chmod(mode)
        return changed

    def work(self, student: str, lesson: str) -> str:
        """A digest of the work that was last graded."""
        path = self.path("autograded", lesson, student)
        if graded := record.read(path.parent):
            return graded.work
        answers = [c["source"] for c in cells.load(path)["cells"] if cells.is_answer(c)] if path.is_file() else []
        return hashlib.sha256(ascii(answers).encode()).hexdigest()

    def set_aside(self, grade: str, work: str) -> None:
        self.gradebook.rows(
            """INSERT OR IGNORE INTO gradschool_dropped
            SELECT id, auto_score, manual_score, needs_manual_grade, ? FROM grade WHERE id = ?""",
            *(work, grade),
        )
        self.gradebook.rows(
            "UPDATE grade SET auto_score = 0, manual_score = NULL, needs_manual_grade = 0 WHERE id = ?", grade
        )

    def put_back(self, grade: str, work: str) -> bool:
        """Tell whether the marks that were set aside are those of the work as it was last graded."""
        columns = "auto_score, manual_score, needs_manual_grade, work"
        rows = self.gradebook.rows(f"SELECT {columns} FROM gradschool_dropped WHERE grade_id = ?", grade)
        auto, manual, waits, then = rows[0] if rows else (None, None, True, None)
        self.gradebook.rows(
            "UPDATE grade SET auto_score = ?, manual_score = ?, needs_manual_grade = ? WHERE id = ?",
            *((auto, manual, waits) if then == work else (None, manual, True)),
            grade,
        )
        self.gradebook.rows("DELETE FROM gradschool_dropped WHERE grade_id = ?", grade)
        return then == work

    def set_in_graded(self, student: str, item: Item, points: float) -> None:
        """Feedback and the export refuse marks that were given out of other points."""
        if (path := self.path("autograded", item.lesson, student)).is_file():
            self.set_in_copy(path, item, points)
        if (graded := record.read(path.parent)) and item.lesson in graded.points:
            graded.points[item.lesson][item.grade_id] = float(points)
            write_atomically(path.with_name(record.FILE), graded.dumps().encode())

    def set_points(self, item: Item, points: float) -> list[str]:
        """Returns the students who must be graded again before they have a mark for it."""
        key, known, due = (self.unit, item.lesson, item.grade_id), self.stored[item.lesson][item.grade_id], []
        if not points:
            self.set_in_source(item, 0)
        released = self.set_in_copy(self.path("release", item.lesson), item, points)
        with self.gradebook.db:
            self.gradebook.rows(_TABLE)
            for grade, student in self.gradebook.rows(_GRADES, *key) if known.points != points else ():
                if not points:
                    self.set_aside(grade, self.work(student, item.lesson))
                elif not self.put_back(grade, self.work(student, item.lesson)):
                    due.append(student)
                    continue
                self.set_in_graded(student, item, points)
            for table in ("grade_cells", "task_cells"):
                self.gradebook.rows(f"UPDATE {table} SET max_score = ? WHERE id IN ({_CELL})", points, *key)
            self.gradebook.rows(
                f"UPDATE source_cell SET checksum = ? WHERE notebook_id = ({_NOTEBOOK}) AND name = ?",
                *(_checksum(released | {"source": known.source}), *key),
            )
        if points:
            self.set_in_source(item, points)
        return due


def drop(course: Course, unit: str, names: Sequence[str], *, questions: bool = False, undo: bool = False) -> list[str]:
    """Drop or restore the named cells and, if asked, every written question. With neither, list what there is."""
    with course.lock(), open_gradebook(course.gradebook) as gradebook:
        job, lines, due = _Unit(course, unit, gradebook), [], set[str]()
        if not (names or questions):
            idle = ["Nothing was undone. Name what to bring back, or add --questions."] * undo
            return [f"{item}{', dropped' * item.dropped}" for item in job.items] + idle
        chosen = dict.fromkeys([*map(job.find, names), *(i for i in job.items if questions and i.is_question)])
        if not chosen:
            raise UserError(f"No written question of {unit} has points or was dropped, so nothing was changed.")
        if not undo and all(item.dropped or item in chosen for item in job.items):
            raise UserError(f"That would leave {unit} with no points. Leave the unit out of your LMS's total instead.")
        for item in chosen:
            if undo and not item.dropped:
                lines.append(f"{item} is not dropped.")
            else:
                due.update(job.set_points(item, item.points if undo else 0))
                lines.append(f"{'Restored' if undo else 'Dropped'} {item}.")
        lateness.settle(course, unit, gradebook)
        total = sum(cell.points or 0 for known in gradebook.stored_cells(unit).values() for cell in known.values())
        lines.append(f"{unit} is now out of {total:g} points.")
        if due:
            lines.append(
                f"Run `gradschool grade {unit}` for the work that came in meanwhile: {', '.join(sorted(due))}."
            )
        return lines + ["Write the feedback and the export again."] * bool(course.students("autograded", unit))
