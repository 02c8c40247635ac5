"""Rebuild a submission on the instructor's notebook, keeping the student's own cells in their order."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

from gradschool.notebooks import cells, names
from gradschool.notebooks.cells import Cell, Notebook
from gradschool.notebooks.matching import defines, originals, same_text, squeezed

_NOTE = "grading-note"
_CHECK = re.compile(r"(?m)^gradkit\.check\(.*\)\s*$")


@dataclass
class Repaired:
    notebook: Notebook
    repairs: list[str] = field(default_factory=list)  # what was put right
    doubts: list[str] = field(default_factory=list)  # choices that the instructor should confirm


@dataclass(eq=False)
class _Slot:
    """A place in the rebuilt notebook. Without an `original` it holds a cell that the student added."""

    cell: Cell
    original: Cell | None


def _is_prose(cell: Cell) -> bool:
    """Whether a cell has text in it, be that in Markdown or as nothing but comments."""
    return bool(squeezed(cell)) and (cell["cell_type"] != "code" or not re.search(r"(?m)^\s*[^#\s]", cell["source"]))


def _adds_to(cell: Cell, original: Cell | None) -> bool:
    """Whether a cell is the student's own, or the lesson's with more typed into it."""
    if original is None:
        return True
    return not cells.is_answer(original) and not same_text(cell, original) and squeezed(original) in squeezed(cell)


def _is_locked(cell: Cell) -> bool:
    return bool(cells.grade_id(cell)) and not cells.is_answer(cell)


class _Rebuild:
    def __init__(self, submitted: Sequence[Cell], master: Notebook) -> None:
        self.master: list[Cell] = master["cells"]
        kept = [cell for cell in submitted if cell["id"] != _NOTE]
        self.slots = [_Slot(cell, original) for cell, original in zip(kept, originals(kept, master))]
        self.repairs: list[str] = []
        self.doubts: list[str] = []

    def copies(self, original: Cell) -> list[_Slot]:
        return [slot for slot in self.slots if slot.original is original]

    def position(self, original: Cell) -> int:
        return next(index for index, slot in enumerate(self.slots) if slot.original is original)

    def keep_only(self, chosen: _Slot | None, original: Cell) -> None:
        """Other copies go if they are untouched, and otherwise stay as the student's own cells."""
        for slot in self.copies(original):
            if slot is not chosen:
                slot.original = None
                if same_text(slot.cell, original):
                    self.slots.remove(slot)
        if chosen:
            chosen.original = original

    def restore_locked(self, original: Cell) -> None:
        """Put the instructor's text back. What the student typed there follows as a cell of its own."""
        name, copies = cells.grade_id(original), self.copies(original)
        for slot in copies:
            if not same_text(slot.cell, original) and not slot.cell["as_released"]:
                self.repairs.append(f"The locked cell {name} was edited. It was restored, and the edit kept below it.")
                edit = slot.cell | {"source": _CHECK.sub("", slot.cell["source"])}
                self.slots.insert(self.slots.index(slot) + 1, _Slot(edit, None))
            elif slot.cell["cell_type"] != original["cell_type"]:
                self.repairs.append(f"The cell {name} had been changed to {slot.cell['cell_type']}.")
            slot.cell = original
        if len(copies) > 1:
            self.repairs.append(f"The cell {name} was there {len(copies)} times. One copy was kept.")
            self.keep_only(copies[-1] if cells.is_test(original) else copies[0], original)

    def attempts(self, original: Cell) -> list[_Slot]:
        written = [slot for slot in self.copies(original) if squeezed(slot.cell) and not same_text(slot.cell, original)]
        if proper := [slot for slot in written if slot.cell["cell_type"] == original["cell_type"]]:
            return proper  # a copy of another type has been switched off on purpose
        for slot in written:
            kind = slot.cell["cell_type"]
            self.repairs.append(f"The answer {cells.grade_id(original)} was a {kind} cell, and was changed back.")
            slot.cell = slot.cell | {"cell_type": original["cell_type"]}
        return written

    def choose(self, original: Cell, candidates: list[_Slot]) -> None:
        copies = self.copies(original)
        if len(copies) > 1:
            self.repairs.append(f"The cell {cells.grade_id(original)} was there {len(copies)} times.")
        if candidates or copies:
            self.keep_only((candidates or copies)[-1], original)

    def find_code_answer(self, original: Cell) -> None:
        name, attempts = cells.grade_id(original), self.attempts(original)
        defining = [slot for slot in attempts if defines(slot.cell, name)]
        elsewhere = [slot for slot in self.slots if slot.original is not original and defines(slot.cell, name)]
        if defining or not elsewhere:
            self.choose(original, defining or attempts)
            return
        self.repairs.append(f"The answer {name} was not in its own cell, and was found by its name.")
        home = elsewhere[-1]
        if home.original and cells.is_answer(home.original):  # two answers share a cell
            pointer = _Slot(original | {"source": f"# {name} is defined in the cell above."}, None)
            self.slots.insert(self.slots.index(home) + 1, pointer)
            home = pointer
        self.keep_only(home, original)

    def find_written_answer(self, original: Cell) -> None:
        name, attempts = cells.grade_id(original), self.attempts(original)
        if len({squeezed(slot.cell) for slot in attempts}) > 1:
            self.doubts.append(f"There are different answers to {name}. All are kept; the last is in the marked cell.")
        if not attempts:
            # Look between the question and the next cell of the lesson.
            question = self.master[max(0, self.master.index(original) - 1)]
            anchors = self.copies(question) or self.copies(original)
            for slot in self.slots[self.slots.index(anchors[0]) + 1 :] if anchors else []:
                if slot.original and slot.original is not original:
                    break
                if _is_prose(slot.cell) and not same_text(slot.cell, original):
                    self.repairs.append(f"The answer {name} was not in its own cell, and was found below its question.")
                    attempts = [slot]
                    break
        self.choose(original, attempts)

    def doubt_silence(self) -> None:
        """An unanswered question scores 0 unseen, so it waits for a person if another cell may answer it."""
        stray = any(
            _is_prose(slot.cell) and slot.cell["cell_type"] != "code" and _adds_to(slot.cell, slot.original)
            for slot in self.slots
        )
        shown = [
            slot for slot in self.slots if not (slot.original and cells.has_tag(slot.original, cells.INSTRUCTOR_ONLY))
        ]
        for index, slot in enumerate(shown):
            original = slot.original
            if not (original and cells.is_answer(original) and original["cell_type"] != "code"):
                continue
            beside = any(not near.original and squeezed(near.cell) for near in shown[max(index - 1, 0) : index + 2])
            if same_text(slot.cell, original) and (stray or beside):
                self.doubts.append(f"{cells.grade_id(original)} is unanswered, but the student wrote text elsewhere.")
                slot.cell = original | {"source": "*No answer here. It may be in another cell of this notebook.*"}

    def restore_missing(self) -> None:
        """Each missing cell goes after the one that precedes it in the lesson."""
        present = {id(slot.original) for slot in self.slots}
        for index, original in enumerate(self.master):
            if id(original) not in present:
                place = self.position(self.master[index - 1]) + 1 if index else 0
                self.slots.insert(place, _Slot(original, original))
                if cells.is_answer(original):
                    self.doubts.append(f"No answer to {cells.grade_id(original)} was found: its cell is gone.")
                elif _is_locked(original):
                    self.repairs.append(f"The cell {cells.grade_id(original)} was missing, and was restored.")

    def move(self, original: Cell, place: int, where: str) -> None:
        self.slots.insert(place, self.slots.pop(self.position(original)))
        self.repairs.append(f"The cell {cells.grade_id(original)} was moved {where}.")

    def ready_at(self, needs: frozenset[str], last: int, used_at: int) -> int:
        """The position, from `last` on, by which each name has been defined, and all that it needs in turn."""
        code = {i: slot.cell["source"] for i, slot in enumerate(self.slots) if slot.cell["cell_type"] == "code"}
        waiting, seen = set(needs), set[str]()
        while waiting:
            seen.add(name := waiting.pop())
            homes = [i for i, source in code.items() if name in source and name in names.of(source).defines]
            if homes := homes or [i for i, source in code.items() if "import *" in source]:
                home = max((i for i in homes if i <= max(last, used_at)), default=homes[0])
                last = max(last, home)
                waiting |= names.of(code[home]).needs - seen
        return last

    def put_in_order(self) -> None:
        """Set-up cells must run before the answers that follow them in the lesson, and tests after theirs."""
        code = [cell for cell in self.master if cell["cell_type"] == "code" and cells.grade_id(cell)]
        for index, original in enumerate(code):
            later = [self.position(cell) for cell in code[index:] if cells.is_answer(cell)]
            if _is_locked(original) and not cells.is_test(original) and later and min(later) < self.position(original):
                self.move(original, min(later), "above the answers that need it")
        answer = None
        for original in code:
            answer = original if cells.is_answer(original) else answer
            if answer and cells.is_test(original):
                place = self.position(answer)
                uses = names.of(self.slots[place].cell["source"])
                if (ready := self.ready_at(uses.needs_at_once, place, place)) > place:
                    self.move(answer, ready, "below the code that it needs")
                ready = self.ready_at(uses.needs, self.position(answer), self.position(original))
                if ready > self.position(original):
                    self.move(original, ready, "below the code that it tests")
                self.doubt_rivals(cells.grade_id(answer))

    def doubt_rivals(self, name: str) -> None:
        versions = {squeezed(slot.cell) for slot in self.slots if defines(slot.cell, name)}
        if len(versions) > 1:
            self.doubts.append(
                f"{len(versions)} different cells define {name}. The last one above its test was graded."
            )

    def cells(self) -> list[Cell]:
        rebuilt = []
        for number, slot in enumerate(self.slots):
            original, cell = slot.original, slot.cell
            if original and same_text(cell, original):
                rebuilt.append(cells.new(original["cell_type"], original["source"], original["id"]))
                rebuilt[-1]["metadata"] = copy.deepcopy(original["metadata"])
                cell = original
            else:
                # A figure cell that was edited loses its tag, since it may now define something.
                answer = original if original and cells.is_answer(original) else None
                kind, cell_id = (answer or cell)["cell_type"], original["id"] if original else f"added-{number}"
                rebuilt.append(cells.new(kind, cell["source"], cell_id, answer and copy.deepcopy(answer["metadata"])))
            if cell.get("attachments") and rebuilt[-1]["cell_type"] != "code":
                rebuilt[-1]["attachments"] = cell["attachments"]
        return rebuilt


def repair(submitted: Sequence[Cell], master: Notebook) -> Repaired:
    """`submitted` comes from `reading`. Every graded cell of the master is in the result exactly once."""
    rebuild = _Rebuild(submitted, master)
    for original in master["cells"]:
        if _is_locked(original):
            rebuild.restore_locked(original)
        elif not cells.is_answer(original) and len(copies := rebuild.copies(original)) > 1:
            rebuild.keep_only(copies[0], original)
    for original in filter(cells.is_answer, master["cells"]):
        if original["cell_type"] == "code":
            rebuild.find_code_answer(original)
        else:
            rebuild.find_written_answer(original)
    rebuild.restore_missing()
    rebuild.doubt_silence()
    rebuild.put_in_order()
    return Repaired(master | {"cells": rebuild.cells()}, rebuild.repairs, rebuild.doubts)


def add_note(notebook: Notebook, lines: Sequence[str]) -> None:
    """Say at the top of a graded notebook what was done to it."""
    if lines:
        items = "".join(f"<li>{escape(' '.join(line.split())).replace('$', '&#36;')}</li>" for line in lines)
        text = f'<div class="tex2jax_ignore"><b>Notes from grading</b><ul>{items}</ul></div>'
        notebook["cells"].insert(0, cells.new("markdown", text, _NOTE))
