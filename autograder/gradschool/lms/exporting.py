"""`gradschool export`: marks into the instructor's own sheet, or into a plain CSV file."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.people import Person
from gradschool.course.roster import known_students
from gradschool.errors import UserError
from gradschool.files import write_atomically
from gradschool.grading import results
from gradschool.grading.results import Result
from gradschool.lms import gradesheet, sheet
from gradschool.lms.gradesheet import Column, GradeSheet

Graded = dict[str, dict[str, Result]]  # by unit and student


def _decimal(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _text(value: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. A leading apostrophe keeps it text."""
    return f"'{value}" if value.lstrip()[:1] in tuple("=+-@") else value


def _graded_units(course: Course, unit: str | None) -> Graded:
    if unit:
        return {unit: results.load_graded(course, unit)}
    every = {unit: results.load(course, unit) for unit in course.units()}
    if graded := {unit: found for unit, found in every.items() if any(result.lessons for result in found.values())}:
        return graded
    raise UserError("Nothing has been graded. Run `gradschool grade UNIT` first.")


def _caveats(unit: str, found: dict[str, Result]) -> list[str]:
    notes = [f"{unit}: left blank, since {student} {r.obstacle}." for student, r in found.items() if r.obstacle]
    return notes + [f"{unit}: {note}" for note in results.caveats(found)]


def _plain(course: Course, graded: Graded) -> tuple[bytes, list[str]]:
    """A row for each student and unit. The byte-order mark makes Excel read the names as UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["student", "name", "email", "unit", "score", "max_score", "late", "penalty", "waiting", "status"])
    for student, person in sorted(known_students(course).items()):
        for unit, found in graded.items():
            who = [_text(value) for value in (student, person.name, person.keys.get("email", ""), unit)]
            if (result := found.get(student)) and not result.obstacle:
                marks = [_decimal(result.score), _decimal(result.points), "yes" if result.late else "no"]
                writer.writerow([*who, *marks, _decimal(result.penalty), result.waiting, "graded"])
            else:
                writer.writerow([*who, *[""] * 5, "not graded" if result else "no submission"])
    notes = [note for unit, found in graded.items() for note in _caveats(unit, found)]
    return text.getvalue().encode("utf-8-sig", "replace"), notes


def _is_about(column: Column, unit: str) -> bool:
    """Whether a title has the unit's name, as "HW: Exact line search" has, or its number, as "Unit 1" has."""
    number, *name = people.words(unit)
    title = f" {' '.join(people.words(column.title))} "
    return f" {' '.join(name or [number])} " in title or f" unit {number} " in title


def _column(target: GradeSheet, unit: str, units: list[str], wanted: str | None, alone: bool) -> Column | None:
    columns = target.columns
    if wanted:
        columns = [c for c in columns if people.words(wanted) in (people.words(c.title), people.words(c.header))]
    elif target.lms != "Moodle":
        unclaimed = len(columns) == 1 and alone and not any(_is_about(columns[0], other) for other in units)
        # A lone column that already holds marks may be another assignment's.
        unclaimed = unclaimed and all(sheet.number(entry.row[columns[0].index]) is None for entry in target.entries)
        named = [column for column in columns if unclaimed or _is_about(column, unit)]
        # "Unit 1 quiz" is not sure to be the one while there is also a "Homework 1".
        number, *name = people.words(unit)
        sure = [column for column in named if set(name) <= set(people.words(column.title))]
        columns = sure or named and [c for c in columns if c in named or number in people.words(c.title)]
    if len(columns) == 1 or not (columns or alone):
        return next(iter(columns), None)
    titles = ", ".join(repr(column.header) for column in columns or target.columns) or "none that takes a score"
    raise UserError(f"Which column is for {unit}? Name the unit, and the column with --column. The sheet has {titles}.")


def _uses_decimal_comma(target: GradeSheet, column: Column) -> bool:
    cells = [column.points, *(entry.row[other.index] for entry in target.entries for other in target.columns)]
    marks = (match[1] for cell in cells if (match := re.fullmatch(r"[\d., ]*\d([.,])\d{1,2}", cell)))
    return next(marks, "," if target.sheet.delimiter == ";" else ".") == ","


def _fill(
    target: GradeSheet, column: Column, unit: str, found: dict[str, Result], known: dict[str, Person]
) -> list[str]:
    rows = [entry.in_unit(unit) for entry in target.entries]
    students = people.match(rows, known)
    if not any(student in found for student in students):
        raise UserError(f"Nobody on the sheet has handed in {unit}. Download the sheet of this course and assignment.")
    if twice := [student for student, times in Counter(students).items() if student and times > 1]:
        lines = " and ".join(str(entry.row.line) for entry, s in zip(target.entries, students) if s == twice[0])
        raise UserError(f"Lines {lines} of the sheet are both {twice[0]}. Remove the extra row.")
    possible, comma = sheet.number(column.points), _uses_decimal_comma(target, column)
    if column.points and not possible:
        raise UserError(
            f"{column.title!r} is worth {column.points!r}. Set its points in the LMS, and download the sheet again."
        )
    notes, filled = [], 0
    for entry, row, student in zip(target.entries, rows, students):
        old, who = entry.row[column.index], f"{row.name or entry.row.cells[0]} (line {entry.row.line})"
        if not student or student not in found:
            notes.append(f"{unit}: on the sheet, with no submission: {who}.")
        elif old.casefold() in ("ex", "excused", "exempt"):
            notes.append(f"{unit}: left as excused: {who}.")
        elif not (result := found[student]).obstacle:
            mark = _decimal(result.score * (possible or result.points) / result.points)
            if re.fullmatch(r"\d+([.,]\d+)?", old) and float(old.replace(",", ".")) != float(mark):
                notes.append(f"{unit}: {who} had {old}, and now has {mark}.")
            target.sheet.set(entry.row, column.index, mark.replace(".", ",") if comma else mark)
            filled += 1
    notes += [f"{unit}: handed in, and not on the sheet: {student}." for student in found if student not in students]
    scale = f"out of {possible:g}" if possible else "unscaled, since the sheet gives no points possible"
    return [f"{unit}: {filled} marks in the column {column.title!r}, {scale}.", *notes, *_caveats(unit, found)]


def _into(
    course: Course, graded: Graded, target: GradeSheet, wanted: str | None, named: bool
) -> tuple[bytes, list[str]]:
    """`named` says that the instructor named the one unit in `graded`."""
    known = known_students(course)
    if target.lms == "Moodle":  # a worksheet is for one assignment, and its numbers say which
        numbers = {entry.participant for entry in target.entries}
        imported = {unit: {p.keys.get(f"moodle/{unit}") for p in known.values()} - {None} for unit in graded}
        graded = {u: found for u, found in graded.items() if imported[u] & numbers or (named and not imported[u])}
        if len(graded) != 1:
            raise UserError("This worksheet is not that of the unit. Download it from the same Moodle assignment.")
    columns = {unit: _column(target, unit, course.units(), wanted, alone=len(graded) == 1) for unit in graded}
    chosen = [column for column in columns.values() if column]
    if not chosen or len(set(chosen)) < len(chosen):
        raise UserError("The titles do not say which column is for which unit. Name a unit, and use --column.")
    notes = list(target.sheet.notes)
    for unit, column in columns.items():
        skipped = [f"{unit}: no column has its name. Export it by itself, with --column."]
        notes += _fill(target, column, unit, graded[unit], known) if column else skipped
    return target.sheet.encode(), notes


def _is_lms_sheet(path: Path) -> bool:
    try:
        return bool(gradesheet.read(path))
    except UserError:
        return False


def export(
    course: Course,
    unit: str | None,
    out: Path,
    into: Path | None = None,
    column: str | None = None,
    encoding: str | None = None,
) -> list[str]:
    """Write `out`, and return what the instructor should know about it."""
    if into and out.exists() and into.exists() and out.samefile(into):
        raise UserError(f"--out would overwrite {into}. Give the filled-in copy another name.")
    if column and not (unit and into):
        raise UserError("--column says where one unit goes in your sheet. Name the unit, and the sheet with --into.")
    if out.is_dir() or not out.parent.is_dir() or out.suffix.lower() in (".db", ".toml", ".json", ".py", ".ipynb"):
        raise UserError(f"--out cannot be {out}. Name a CSV file in a folder that exists.")
    if not into and out.exists() and _is_lms_sheet(out):
        raise UserError(f"{out} is an LMS's sheet. To fill it in, use --into {out}, and another name for --out.")
    graded = _graded_units(course, unit)
    if into:
        data, notes = _into(course, graded, gradesheet.read(into, encoding), column, named=bool(unit))
    else:
        data, notes = _plain(course, graded)
    write_atomically(out, data)
    return [*notes, f"Wrote {out}."]
