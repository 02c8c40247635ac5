"""What a person who marks a question reads in a graded notebook."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell

_NO_ANSWER = "*No answer here."  # how `repair` says that the answer may be in another cell


@dataclass(frozen=True)
class Answer:
    cells: list[Cell]  # the answer's own cell, and those that the student added next to it
    elsewhere: list[Cell]  # the student's other cells, where the answer has no place of its own
    blank: bool  # it is as it was released

    @property
    def text(self) -> str:
        return "\n\n".join(cell["source"] for cell in self.cells + self.elsewhere)

    @property
    def digest(self) -> str:
        """Equal for answers that differ at most in the spaces between words and at the ends of lines."""
        content = [
            (cell["cell_type"], _squeezed(cell), cell.get("attachments") or {}) for cell in self.cells + self.elsewhere
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def _squeezed(cell: Cell) -> str:
    text = "\n".join(line.rstrip() for line in cell["source"].strip().splitlines())
    return re.sub(r"(?<=\S) +", " ", text) if cell["cell_type"] == "markdown" else text


class Work:
    """A student's graded notebook, told apart from the lesson as it was released."""

    def __init__(self, graded: list[Cell], released: list[Cell]) -> None:
        self._given = {cell.get("id") or f"cell-{number}" for number, cell in enumerate(released)}
        self._stubs = {cells.grade_id(cell): cell["source"] for cell in released}
        self._texts = {cell["source"] for cell in released}
        self.cells = [
            cell
            for cell in graded
            if not cells.has_tag(cell, cells.INSTRUCTOR_ONLY) and cell.get("id") != "grading-note"
        ]

    def is_own(self, cell: Cell) -> bool:
        """Whether the student wrote it, or wrote in it."""
        if cells.grade_id(cell):
            return cells.is_answer(cell) and cell["source"] != self._stubs.get(cells.grade_id(cell))
        return bool(cell["source"].strip()) and cell["source"] not in self._texts

    def _beside(self, index: int, step: int) -> Iterator[Cell]:
        while 0 <= (index := index + step) < len(self.cells) and not (
            cells.grade_id(cell := self.cells[index]) or cell.get("id") in self._given
        ):
            if self.is_own(cell):
                yield cell

    def answer(self, name: str) -> Answer | None:
        """None if the notebook has no such question."""
        index = next((i for i, cell in enumerate(self.cells) if cells.grade_id(cell) == name), None)
        if index is None:
            return None
        cell, below = self.cells[index], list(self._beside(index, 1))
        if not cells.is_answer(cell):  # a task, which may be about any part of the notebook
            return Answer(below, [it for it in self.cells if self.is_own(it) and it not in below], False)
        near = [*reversed(list(self._beside(index, -1))), cell, *below]
        if not cell["source"].startswith(_NO_ANSWER):
            return Answer(near, [], near == [cell] and not self.is_own(cell))
        texts = [it for it in self.cells if self.is_own(it) and it["cell_type"] != "code" and not cells.grade_id(it)]
        return Answer(near, [it for it in texts if it not in near], False)
