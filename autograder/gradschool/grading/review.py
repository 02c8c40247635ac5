"""Which manual marks of a lesson rest on work that a new attempt has changed."""

import json
from pathlib import Path

from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Notebook


def _grounds(notebook: Notebook, master: Notebook) -> dict[str, object]:
    """For each graded cell, what a person who marks it looks at."""
    released = {cell["id"] for cell in master["cells"]}
    answers: dict[str, list[object]] = {}  # each with the cells that the student added below it
    answer: list[object] = []
    for cell in notebook["cells"]:
        if cells.is_answer(cell):
            answer = answers[cells.grade_id(cell)] = []
        if cells.is_answer(cell) or cell.get("id") not in released:
            answer.append(("".join(cell["source"]).strip(), cell.get("attachments") or {}))
    grounds: dict[str, object] = {}
    for cell in notebook["cells"]:
        name = cells.grade_id(cell)
        # A task, or a test that is not named after an answer, may be about any of them.
        work = answers.get(name) or answers.get(name.removeprefix("test_")) or answers
        grounds[name] = work, cells.is_test(cell) and scoring.score(cell)
    return grounds


def changed(earlier: Path, graded: bytes, master: Notebook) -> set[str]:
    """The grade ids whose work differs between a lesson's earlier graded notebook and its new one."""
    now = _grounds(json.loads(graded), master)
    try:
        then = _grounds(cells.load(earlier), master)
    except (OSError, ValueError, LookupError):
        then = {}
    return {name for name in now if now[name] != then.get(name)}
