"""What grading again changes: automatic marks, and the work on which manual marks rest."""

import json
from collections.abc import Mapping
from pathlib import Path

from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Notebook

Scores = Mapping[tuple[str, str], float]  # by lesson and grade id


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


def _reason(graded: bytes | None, name: str) -> str:
    """The advice on the first criterion that a test now fails."""
    tests = [cell for cell in json.loads(graded)["cells"] if cells.grade_id(cell) == name] if graded else []
    verdicts = [verdict for test in tests for verdict in (cells.report_in(test) or {}).get("verdicts", [])]
    return next((f" {verdict['advice']}" for verdict in verdicts if verdict["mistake"]), "")


def changed_marks(before: Scores, after: Scores, files: Mapping[str, bytes]) -> list[str]:
    """A line for each automatic mark that differs from the stored one, with the reason if it fell."""
    return [
        f"{lesson}: {name} went from {old:g} to {new:g}." + (_reason(files.get(f"{lesson}.ipynb"), name) * (new < old))
        for (lesson, name), old in sorted(before.items())
        if (new := after.get((lesson, name), old)) != old
    ]
