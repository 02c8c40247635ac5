"""Read a file as the grade sheet or the roster of whichever system wrote it."""

from collections.abc import Iterator
from pathlib import Path

from gradschool.errors import UserError
from gradschool.lms import sheet, workbook
from gradschool.lms.sheet import Sheet
from gradschool.lms.systems import SYSTEMS
from gradschool.lms.systems.base import GradeSheet, find_column


def _recognise(table: Sheet) -> GradeSheet | None:
    rows = [row for row in table.rows if any(row.cells)]
    if rows and find_column(rows[0], "max score") is not None:  # our own plain export, whose ids may look like Moodle's
        return None
    # Titles may stand above the header, and a header names at least three columns.
    starts = [start for start, row in enumerate(rows[:10]) if sum(map(bool, row.cells)) >= 3]
    for start in starts:
        for system in SYSTEMS.values():
            if found := system.read_sheet(table, rows[start], rows[start + 1 :]):
                for row in (entry.row for entry in found.entries if any(entry.row.cells[len(rows[start].raw) :])):
                    raise UserError(f"Line {row.line} has more cells than the header. Quote any name with a comma.")
                return found
    return None


def _readings(path: Path, encoding: str | None) -> Iterator[Sheet]:
    if not path.is_file():
        raise UserError(f"{path} is not a file. Name the sheet that you downloaded from the LMS.")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from workbook.read(path, data)
    else:
        text, encoding, notes = sheet.decode(path, data, encoding)
        yield from (Sheet(sheet.split(text, delimiter), delimiter, encoding, notes) for delimiter in sheet.DELIMITERS)


def read(path: Path, encoding: str | None = None) -> GradeSheet:
    sheets: list[GradeSheet] = []
    empty = False
    for table in _readings(path, encoding):
        found = _recognise(table)
        filled = [sum(map(bool, row.cells)) for row in table.rows if any(row.cells)]
        empty = empty or bool(found) or (len(filled) == 1 and filled[0] >= 3)
        if found and found.entries:
            sheets.append(found)
            if not table.workbook:
                break
    if len(sheets) > 1:
        used, *others = (repr(found.sheet.tab) for found in sheets)
        sheets[0].sheet.notes.append(
            f"The tab {used} was used, and not {' or '.join(others)}. To use another, save it with that tab open."
        )
    if sheets:
        return sheets[0]
    if empty:
        raise UserError(f"{path} has a header, and lists no students. Download the sheet again, with no filter set.")
    kinds = "; ".join(f"{name} ({system.sheet_hint})" for name, system in SYSTEMS.items() if system.sheet_hint)
    raise UserError(f"{path} is not a grade sheet of {kinds}. Download it again, and keep its header row.")
