"""Recognise an LMS's grade sheet: who is in each row, and which columns can take marks."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gradschool.course.people import Identity
from gradschool.errors import UserError
from gradschool.lms import sheet
from gradschool.lms.sheet import Row, Sheet

_PARTICIPANT = re.compile(r"[^\W\d][^\d@]*?(\d+)")  # "Participant 12", in any language
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+")


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    title: str  # the header without the LMS's additions
    points: str  # the points possible, as written; empty if the sheet does not say


@dataclass
class Entry:
    row: Row
    identity: Identity
    participant: str = ""  # Moodle's number for this student in this one assignment
    submitted: str = ""  # Moodle's time of submission, as written
    late: bool = False

    def in_unit(self, unit: str) -> Identity:
        number = {f"moodle/{unit}": self.participant} if self.participant else {}
        return Identity(self.identity.name, number | self.identity.keys)


@dataclass
class GradeSheet:
    lms: str
    sheet: Sheet
    entries: list[Entry] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)


def _find(header: Row, *names: str) -> int | None:
    cells = [cell.casefold().replace("_", " ") for cell in header.cells]
    return next((cells.index(name) for name in names if name in cells), None)


def _identity(name: str, email: str = "", **keys: str) -> Identity:
    email = email if _EMAIL.fullmatch(email) else ""
    return Identity(name, {kind: key.casefold() for kind, key in (keys | {"email": email}).items() if key})


def _canvas(table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
    name, user, login = _find(header, "student"), _find(header, "id"), _find(header, "sis login id")
    if name is None or user is None:
        return None
    found = GradeSheet("Canvas", table)
    # Its label is translated, so the row of points is known by having numbers and no student.
    above = [row for row in body[:3] if not row[user]]
    for index, title in enumerate(header.cells):
        points = next((row[index] for row in reversed(above) if re.search(r"\d", row[index])), "")
        if points or re.search(r"\(\d+\)$", title):
            found.columns.append(Column(index, title, re.sub(r"\s*\(\d+\)$", "", title), points))
    for row in (row for row in body if row[user] and row[user] != header[user]):
        if not (digits := re.fullmatch(r"'?(\d+(?:[, ]\d{3})*)(?:[.,]0{1,2})?", row[user])):
            raise UserError(
                f"Line {row.line} has the ID {row[user]!r}, which is not Canvas's. Download the sheet again."
            )
        canvas = re.sub(r"\D", "", digits[1])
        found.entries.append(Entry(row, _identity(row[name], row[login], canvas=canvas, user=row[login])))
    return found


def _blackboard(table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
    last, first, user = (_find(header, label) for label in ("last name", "first name", "username"))
    if user is None and any(re.search(r"\]\s*\|\d+$", title) for title in header.cells):
        last, first, user = 0, 1, 2  # translated headers
    if user is None:
        return None
    found = GradeSheet("Blackboard", table)
    for index, title in enumerate(header.cells):
        # A calculated column says "up to", and one that shows letters or percentages does not take a score.
        if match := re.fullmatch(
            r"(?i)(.*?)\s*\[[^\]:]*: ([\d.,]+)(?: (?!percent|letter|complete|text)[^\]]*)?\].*", title
        ):
            found.columns.append(Column(index, title, match[1], match[2]))
    for row in (row for row in body if row[user] and row[user] != header[user]):
        name = ", ".join(filter(None, [row[last], row[first]]))
        found.entries.append(Entry(row, _identity(name, row[user], user=row[user])))
    return found


def _moodle_grade_columns(header: Row, rows: list[Row]) -> list[Column]:
    """In every language the grade is followed by the maximum grade, which is the same number in each row."""
    grade, most = _find(header, "grade"), _find(header, "maximum grade")
    if grade is not None and most is not None:
        if len(maxima := {sheet.number(row[most]) for row in rows}) > 1 or None in maxima:
            raise UserError(f"{header[most]} is not one number for every student. Download the worksheet again.")
        return [Column(grade, header[grade], header[grade], rows[0][most])]
    return [
        Column(index - 1, header[index - 1], header[index - 1], rows[0][index])
        for index in range(2, len(header.raw))
        if len({row[index] for row in rows}) == 1
        and re.fullmatch(r"[\d.,]+", rows[0][index])
        and all(re.fullmatch(r"[\d.,-]*", row[index - 1]) for row in rows)
    ]


def _moodle(table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
    first = _find(header, "identifier") or next(index for index, title in enumerate(header.cells) if title)
    rows = [row for row in body if _PARTICIPANT.fullmatch(row[first])]
    if 2 * len(rows) < len(body) or not rows or not (columns := _moodle_grade_columns(header, rows)):
        return None
    found = GradeSheet("Moodle", table, columns=columns)
    status, time = _find(header, "status"), _find(header, "last modified (submission)")
    # With anonymous marking there is no name, and the second column is the same status for many.
    name = _find(header, "full name") or (first + 1 if columns[0].index > first + 2 and status != first + 1 else None)
    for row in rows:
        email = next((cell for cell in row.cells if _EMAIL.fullmatch(cell)), "")
        participant = re.findall(r"\d+", row[first])[-1]
        found.entries.append(
            Entry(
                row,
                _identity("" if row[name] == email else row[name], email),
                participant,
                row[time],
                " late" in row[status],
            )
        )
    return found


_READERS: tuple[Callable[[Sheet, Row, list[Row]], GradeSheet | None], ...] = (_canvas, _moodle, _blackboard)


def _recognise(table: Sheet) -> GradeSheet | None:
    rows = [row for row in table.rows if any(row.cells)]
    if rows and _find(rows[0], "max score") is not None:  # our own plain export, whose ids may look like Moodle's
        return None
    for reader in _READERS:
        # Titles may stand above the header, and a header names at least three columns.
        for start in (start for start, row in enumerate(rows[:10]) if sum(map(bool, row.cells)) >= 3):
            if found := reader(table, rows[start], rows[start + 1 :]):
                widest = next(
                    (entry.row for entry in found.entries if any(entry.row.cells[len(rows[start].raw) :])), None
                )
                if widest:
                    raise UserError(f"Line {widest.line} has more cells than the header. Quote any name with a comma.")
                return found
    return None


def read(path: Path, encoding: str | None = None) -> GradeSheet:
    text, encoding, notes = sheet.decode(path, encoding)
    for delimiter in sheet.DELIMITERS:
        if found := _recognise(Sheet(sheet.split(text, delimiter), delimiter, encoding, notes)):
            if not found.entries:
                raise UserError(f"{path} lists no students. Download the sheet again, with no filter set.")
            return found
    raise UserError(
        f"{path} is not a grade sheet of Canvas (with Student and ID), Blackboard (with Username) or Moodle "
        "(the offline worksheet of an assignment marked in points). Download it again, and keep its header row."
    )
