"""Put one unit's marks into one column of a grade sheet, and say what the instructor should know."""

import re
from collections import Counter
from dataclasses import dataclass

from gradschool.course import people
from gradschool.course.people import Handin, Person
from gradschool.errors import UserError
from gradschool.grading.results import Result
from gradschool.lms import sheet, times
from gradschool.lms.systems.base import Column, Entry, GradeSheet

History = dict[str, list[str]]  # by student: the mark that we last gave, and what the cell held before


def decimal(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _plain(cell: str) -> str:
    """A cell in a form that can be compared with a mark."""
    if re.fullmatch(r"\d+([.,]\d+)?", cell):
        return decimal(float(cell.replace(",", ".")))
    return (
        decimal(value) if re.fullmatch(r"[\d., ]+[.,]\d\d([eE].*)?", cell) and (value := sheet.number(cell)) else cell
    )


def _uses_decimal_comma(target: GradeSheet, column: Column) -> bool:
    cells = [column.points, *(entry.row[other.index] for entry in target.entries for other in target.columns)]
    marks = (match[1] for cell in cells if (match := re.fullmatch(r"[\d., ]*\d([.,])\d{1,2}", cell)))
    return next(marks, "," if target.sheet.delimiter == ";" else ".") == ","


def _is_newer(entry: Entry, handin: Handin) -> bool:
    """Whether the row's time of submission is later than any that an import has seen."""
    read = {time.isoformat() for time in times.readings(entry.status.submitted)} if entry.status else set()
    return not read & {handin.order, handin.repeated} and max(read, default="") > max(handin.order, handin.repeated)


@dataclass
class Filling:
    target: GradeSheet
    column: Column
    unit: str
    found: dict[str, Result]
    known: dict[str, Person]
    history: History  # it is brought up to date

    def _holder(self, entry: Entry, student: str | None) -> str | None:
        """Whose folder has this row's work. A sheet that names teams is more recent than the import."""
        handin = self.known[student].units.get(self.unit) if student else None
        if entry.team and not (handin and handin.source and not handin.team):  # unless they handed in by themselves
            return next((s for s in self.found if self.known[s].keys.get("team") == entry.team), student)
        return student and (self.known[student].holder(self.unit) or student)

    def _students(self) -> list[str | None]:
        students = people.match(self.target.identities(self.unit), self.known)
        for student, rows in Counter(students).items():
            if student and rows > 1:
                lines = " and ".join(str(e.row.line) for e, s in zip(self.target.entries, students) if s == student)
                raise UserError(
                    f"Lines {lines} of the sheet are both {student}. Remove the extra row. If they are two students, "
                    f"import again with the sheet as --roster, and --who {student}=LOGIN."
                )
        return students

    def _mark(self, entry: Entry, who: str, result: Result, possible: float | None) -> tuple[str, list[str]]:
        """The mark to write, or "" to leave the cell; and notes."""
        system, shown = self.target.system, entry.row[self.column.index]
        if shown.casefold() in ("ex", "excused", "exempt"):
            return "", [f"left as excused: {entry}."]
        if result.obstacle:
            return "", []
        if entry.team and result.handin.digests and not result.handin.source:
            return "", [f"no mark given, since it was imported before teams were known: {entry}. Import with --roster."]
        old, mark = _plain(shown), decimal(result.score * (possible or result.points) / result.points)
        if why := system.refusal(self.target, entry, self.column):
            return "", [f"{system.name} would drop the mark {mark} of {entry}, since {why}. The cell is unchanged."]
        last, before = self.history.get(who, ("", None))
        if old and mark == last and old not in (mark, before):
            return "", [f"{entry} keeps {shown}, which was changed in the LMS. Empty the cell to have {mark} again."]
        notes = [f"{entry} had {shown}, and now has {mark}."] * bool(old not in ("", "-", mark))
        outdated = old == before and last not in (old, mark)
        if objection := system.objection(float(mark), possible, outdated):
            notes.append(f"{entry} has {mark}, and {system.name} {objection}.")
        self.history[who] = [mark, old]
        return mark, notes

    def _without_work(self, entry: Entry) -> str:
        name = people.spelling(entry.identity)
        twins = [
            student
            for student in self.found
            if name
            and people.spelling(self.known[student]) == name
            and not entry.identity.contradicts(self.known[student])
        ]
        if twins:
            return (
                f"no mark given, since {entry} may be {' or '.join(twins)}. Import again, with this sheet as --roster."
            )
        return f"on the sheet, with no submission: {entry}."

    def _doubts(self, students: list[str | None], holders: list[str | None]) -> list[str]:
        """The rows that may be another student's, or for other work than was imported."""
        target, sure = self.target, people.match_by_key(self.target.identities(self.unit), self.known)
        named, newer, untimed = [], [], []
        for entry, student, certain, holder in zip(target.entries, students, sure, holders):
            if not (result := self.found.get(holder or "")):
                continue
            if student and not certain:
                login = people.login(self.known[student])
                named.append(f"{entry.with_login()} as {student}" + f" ({login})" * (login not in ("", student)))
            if entry.status and result.handin.source == target.system.name:
                if not result.handin.order:
                    untimed.append(str(entry))
                elif _is_newer(entry, result.handin):
                    newer.append(str(entry))
        again = "Download the zip and the sheet, and import again with --roster."
        lists = (
            ("Matched by name alone", named, "Check that each is the same person."),
            ("Handed in later, by the sheet, than the work that was imported", newer, again),
            ("Imported without a time, so perhaps late or out of date", untimed, again),
        )
        return [f"{title}: {'; '.join(rows)}. {advice}" for title, rows, advice in lists if rows]

    def run(self) -> list[str]:
        target, column, unit, students = self.target, self.column, self.unit, self._students()
        holders = [self._holder(entry, student) for entry, student in zip(target.entries, students)]
        possible, comma = sheet.number(column.points), _uses_decimal_comma(target, column)
        if column.points and not possible:
            raise UserError(
                f"{column.title!r} is worth {column.points!r}. Set its points in the LMS, and download the sheet again."
            )
        notes: list[str] = []
        filled = 0
        for entry, student, holder in zip(target.entries, students, holders):
            if not holder or holder not in self.found:
                notes.append(f"on the sheet, with no submission: {entry}." if student else self._without_work(entry))
                continue
            if student and (doubt := target.system.check_row(entry, self.known[student], unit)):
                notes.append(doubt)
            mark, remarks = self._mark(entry, student or f"{holder}/{entry.participant}", self.found[holder], possible)
            notes += remarks
            if mark:
                target.sheet.set(entry.row, column.index, mark.replace(".", ",") if comma else mark)
                filled += 1
        if not self.found.keys() & holders:
            raise UserError(
                f"Nobody on the sheet has handed in {unit}. "
                f"The sheet has {people.some([entry.with_login() for entry in target.entries])}; "
                f"the work is from {people.some(list(self.found))}. Download the sheet of this course and assignment. "
                "If it is that one, import again with it as --roster, and if need be --who NAME=LOGIN."
            )
        notes += self._doubts(students, holders)
        listed = {*holders, *students}
        members = [s for s, person in self.known.items() if person.holder(unit) in self.found]
        notes += [f"handed in, and not on the sheet: {s}." for s in sorted({*self.found, *members} - listed)]
        scale = f"out of {possible:g}" if possible else "unscaled, since the sheet gives no points possible"
        total = f"{filled} mark{'s' * (filled != 1)} in the column {column.title!r}, {scale}."
        return [f"{unit}: {note}" for note in (total, *notes)]
