"""The master cells in the gradebook, from which both graders take a lesson's hidden tests and points."""

from pathlib import Path
from typing import Any

from gradschool.course.gradebook import Gradebook, open_gradebook
from gradschool.errors import UserError

_NOTEBOOK = "SELECT n.id FROM notebook n JOIN assignment a ON a.id = n.assignment_id WHERE a.name = ? AND n.name = ?"
_OF_CELL = f"id IN (SELECT id FROM base_cell WHERE notebook_id = ({_NOTEBOOK}))"
# A lesson's rows in each table, each table before the one that it refers to.
_ROWS = {
    "grade_cells": _OF_CELL,
    "solution_cells": _OF_CELL,
    "task_cells": _OF_CELL,
    "base_cell": f"notebook_id = ({_NOTEBOOK})",
    "source_cell": f"notebook_id = ({_NOTEBOOK})",
    "notebook": f"id = ({_NOTEBOOK})",
}


def is_graded(gradebook: Gradebook, unit: str) -> bool:
    query = """SELECT 1 FROM submitted_notebook n JOIN submitted_assignment s ON s.id = n.assignment_id
        JOIN assignment a ON a.id = s.assignment_id WHERE a.name = ?"""  # an extension alone is no graded work
    return bool(gradebook.rows(query, unit))


def _copy(origin: Gradebook, target: Gradebook, table: str, where: str, *parameters: str, **changes: Any) -> None:
    cursor = origin.db.execute(f"SELECT * FROM {table} WHERE {where}", parameters)
    for values in cursor:
        row = dict(zip((column[0] for column in cursor.description), values)) | changes
        target.rows(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values())


def replace(gradebook: Gradebook, draft: Path, unit: str, lesson: str) -> None:
    """Take one lesson's master cells from the gradebook `draft`, wholly or not at all.

    The gradebook's file is never swapped, since Formgrader may be saving a mark in it meanwhile.
    """
    with open_gradebook(draft) as origin, gradebook.db:
        gradebook.rows("BEGIN IMMEDIATE")
        if is_graded(gradebook, unit):
            raise UserError(f"{unit} was graded during the upgrade. Run `gradschool upgrade` again.")
        for table, where in _ROWS.items():
            gradebook.rows(f"DELETE FROM {table} WHERE {where}", unit, lesson)
        if not gradebook.rows("SELECT 1 FROM assignment WHERE name = ?", unit):
            gradebook.rows("INSERT OR IGNORE INTO course (id) VALUES (?)", *origin.rows("SELECT id FROM course")[0])
            _copy(origin, gradebook, "assignment", "name = ?", unit)
        [(assignment,)] = gradebook.rows("SELECT id FROM assignment WHERE name = ?", unit)
        for table, where in reversed(_ROWS.items()):
            changes = {"assignment_id": assignment} if table == "notebook" else {}
            _copy(origin, gradebook, table, where, unit, lesson, **changes)
