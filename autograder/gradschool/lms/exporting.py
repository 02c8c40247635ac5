"""`gradschool export`: marks into the instructor's own sheet, or into a plain table."""

import csv
import io
import json
from pathlib import Path
from typing import Any

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.course.roster import known_students
from gradschool.errors import UserError
from gradschool.files import write_atomically
from gradschool.grading import lateness, results
from gradschool.grading.results import Result
from gradschool.lms import columns, gradesheet, sheet, workbook
from gradschool.lms.filling import Filling, History, decimal
from gradschool.lms.systems.base import GradeSheet

EXPORTED, FORMAT = "exported.json", 1
Graded = dict[str, dict[str, Result]]  # by unit and student
Exported = dict[str, dict[str, History]]  # by unit and the column's header


def _graded_units(course: Course, unit: str | None) -> Graded:
    if unit:
        return {unit: results.load_graded(course, unit)}
    every = {unit: results.load(course, unit) for unit in course.units()}
    if graded := {unit: found for unit, found in every.items() if any(result.lessons for result in found.values())}:
        return graded
    raise UserError("Nothing has been graded. Run `gradschool grade UNIT` first.")


def _caveats(course: Course, unit: str, found: dict[str, Result]) -> list[str]:
    notes = [f"no mark given, since {student} {r.obstacle}." for student, r in found.items() if r.obstacle]
    flagged = {s: r for s, r in found.items() if r.handin.late and not r.obstacle}
    if flagged and not lateness.has_policy(course):
        notes.append(f"Late by the LMS's word, and not penalised, since no late policy is set: {', '.join(flagged)}.")
        flagged = {}
    if untimed := [student for student, result in flagged.items() if result.seconds_late is None]:
        notes.append(
            f"Late by the LMS's word, and not penalised, for lack of a time or a due date: {', '.join(untimed)}. "
            "To apply your late policy to them, add --late-hours with how late to count them."
        )
    if excused := [student for student, result in flagged.items() if result.seconds_late == 0]:
        notes.append(f"Late by the LMS's word, but not by the dates in this course: {', '.join(excused)}.")
    with open_gradebook(course.gradebook) as gradebook:
        warnings = lateness.undated(course, unit, gradebook)
    return [f"{unit}: {note}" for note in notes + results.caveats(found)] + warnings


def _plain(course: Course, graded: Graded, as_workbook: bool) -> bytes:
    """A row for each student and unit. The byte-order mark makes Excel read the names of a CSV file as UTF-8."""
    rows: list[list[str | float]] = [
        ["student", "name", "email", "unit", "score", "max_score", "late", "penalty", "waiting", "status"]
    ]
    known = known_students(course)
    for student, person in sorted(known.items()):
        for unit, found in graded.items():
            if "team" in person.keys and (student not in found or student in {p.holder(unit) for p in known.values()}):
                continue  # its members have the rows
            who = [student, person.name, person.keys.get("email", ""), unit]
            if (result := found.get(person.holder(unit) or student)) and not result.obstacle:
                late = "yes" if result.late else "no"
                rows.append([*who, result.score, result.points, late, result.penalty, result.waiting, "graded"])
            else:
                rows.append([*who, *[""] * 5, "not graded" if result else "no submission"])
    if as_workbook:
        return workbook.new([cell if isinstance(cell, str) else round(cell, 2) for cell in row] for row in rows)
    writer = csv.writer(text := io.StringIO())
    writer.writerows([sheet.inert(cell) if isinstance(cell, str) else decimal(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _load_exported(path: Path) -> Exported:
    try:
        data: Any = json.loads(path.read_bytes()) if path.exists() else {"format": FORMAT, "units": {}}
        if data["format"] != FORMAT:
            raise UserError(f"{path} has format {data['format']}, and this version reads {FORMAT}. Upgrade it.")
        return data["units"]
    except (ValueError, LookupError, TypeError) as error:
        raise UserError(
            f"{path} is damaged ({error!r}). Restore it, or delete it and check the marks that the export replaces."
        ) from None


def _its_unit(course: Course, graded: Graded, target: GradeSheet, named: bool) -> Graded:
    """A worksheet is for one assignment, and its numbers say which. `named`: the instructor named the unit."""
    numbers, known = {entry.participant for entry in target.entries}, known_students(course).values()
    imported = {unit: {person.keys.get(target.system.key(unit)) for person in known} - {None} for unit in graded}
    fitting = [unit for unit in graded if imported[unit] & numbers] or [unit for unit in graded if not imported[unit]]
    if len(fitting) != 1 or not (imported[fitting[0]] or named):
        raise UserError(
            f"This worksheet is not that of the unit. Name the unit, and download the worksheet of the same "
            f"{target.system.name} assignment."
        )
    return {fitting[0]: graded[fitting[0]]}


def _fill(course: Course, graded: Graded, target: GradeSheet, wanted: str | None, exported: Exported) -> list[str]:
    known, alone = known_students(course), len(graded) == 1
    chosen = {u: columns.choose(target, u, course.units(), wanted, alone, exported.get(u, {})) for u in graded}
    used = [column for column in chosen.values() if column]
    if not used or len(set(used)) < len(used):
        raise UserError("The titles do not say which column is for which unit. Name a unit, and use --column.")
    notes = []
    for unit, column in chosen.items():
        if column:
            history = exported.setdefault(unit, {}).setdefault(column.header, {})
            notes += Filling(target, column, unit, graded[unit], known, history).run()
            notes += _caveats(course, unit, graded[unit])
        else:
            notes.append(f"{unit}: no column has its name. Export it by itself, with --column.")
    return notes + list(filter(None, [target.system.upload_note]))


def _amend(course: Course, unit: str | None, target: GradeSheet | None, late_hours: float | None) -> list[str]:
    """Store what the sheet and the instructor add to the imports, so that feedback agrees with the marks."""
    with course.lock():
        stored = people.load(course.root)
        notes = target.system.correct(stored, target) if target else []
        if late_hours is not None:
            if not lateness.has_policy(course):
                raise UserError(
                    "--late-hours applies your late policy, and nbgrader_config.py has none. Set one there."
                )
            for person in stored.values():
                for name, handin in person.units.items():
                    if handin.late and unit in (name, None):
                        handin.hours_late = late_hours
            notes.append(f"Late work without a time now counts as {late_hours:g} hours late, in feedback too.")
        if notes:
            people.save(course.root, stored)
    return notes


def _is_lms_sheet(path: Path) -> bool:
    try:
        return bool(gradesheet.read(path))
    except UserError:
        return False


def _check_files(out: Path, into: Path | None) -> None:
    if into and out.exists() and into.exists() and out.samefile(into):
        raise UserError(f"--out would overwrite {into}. Give the filled-in copy another name.")
    wrong = {".db", ".toml", ".json", ".py", ".ipynb", ".zip", ".ods", ".xlsm", ".xls"}
    if into and into.suffix.lower() == ".xls":  # Blackboard's is text
        wrong.remove(".xls")
    if out.is_dir() or not out.parent.is_dir() or out.suffix.lower() in wrong:
        raise UserError(f"--out cannot be {out}. Name a CSV or .xlsx file in a folder that exists.")
    if not into and out.exists() and _is_lms_sheet(out):
        raise UserError(f"{out} is an LMS's sheet. To fill it in, use --into {out}, and another name for --out.")


def export(
    course: Course,
    unit: str | None,
    out: Path,
    into: Path | None = None,
    column: str | None = None,
    encoding: str | None = None,
    late_hours: float | None = None,
) -> list[str]:
    """Write `out`, and return what the instructor should know about it."""
    if column and not (unit and into):
        raise UserError("--column says where one unit goes in your sheet. Name the unit, and the sheet with --into.")
    _check_files(out, into)
    target, as_workbook = gradesheet.read(into, encoding) if into else None, out.suffix.lower() == ".xlsx"
    notes = _amend(course, unit, target, late_hours)
    graded = _graded_units(course, unit)
    if not target:
        write_atomically(out, _plain(course, graded, as_workbook))
        return [*notes, *(note for u, found in graded.items() for note in _caveats(course, u, found)), f"Wrote {out}."]
    if target.system.one_assignment:
        graded = _its_unit(course, graded, target, named=bool(unit))
    exported = _load_exported(course.root / EXPORTED)
    notes += _fill(course, graded, target, column, exported)
    write_atomically(out, workbook.write(target.sheet) if as_workbook else target.sheet.encode())
    write_atomically(course.root / EXPORTED, json.dumps({"format": FORMAT, "units": exported}).encode())
    notes += [f"{target.system.name} takes CSV files. To upload these marks, give --out a name in .csv."] * as_workbook
    return [*target.sheet.notes, *notes, f"Wrote {out}."]
