"""Moodle. The rules are those of `downloader.php`, `gradingtable.php` and the feedback plugins in `mod/assign`."""

import re
from collections import Counter
from collections.abc import Mapping

from gradschool.course.people import Identity, Person, letters, words
from gradschool.errors import UserError
from gradschool.lms import sheet, times
from gradschool.lms.sheet import Row, Sheet
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Column, Download, Entry, Found, GradeSheet, Status, System, find_column

_PARTICIPANT = re.compile(r"[^\W\d][^\d@]{2,}\d+")  # "Participant 12", in any language
_STATUS = ("status", "statut", "estado", "estatus", "stato", "stav", "durum", "статус", "状态", "ステータス")
_NO = "no nein non não nee nie ne nej nei ei nem nu ez hayır tidak không нет ні не όχι لا לא 否 いいえ 아니오"
_AGAIN = "Download the zip and the worksheet of the same assignment, and import them with --roster."


def _in_file_name(name: str) -> str:
    """A name as Moodle writes it in a zip."""
    return " ".join(re.sub(r"""[&<>"`|':\\/]""", "", sheet.clean(name)).replace("_", " ").casefold().split())


def _agree(one: str, other: str) -> bool:
    """Whether two names can be one person's. Either may lack a middle name, or have a team's name before it."""
    fewer, more = sorted((words(_in_file_name(name)) for name in (one, other)), key=len)
    return set(fewer) <= set(more) or letters(one) == letters(other)


def _reply(name: str, participant: str, gap: str) -> str:
    """Moodle splits a name at underscores, and takes the second field for the participant.

    `gap` is what came before a file's name in the download, which differs between Moodle's versions.
    """
    label = " ".join(re.findall(r"[^\W_]+", name)) or "Participant"
    return f"{label}_{participant}_assignsubmission_file{gap}feedback.html"


def _status(text: str, submitted: str) -> Status:
    """The parts of a status are translated, but keep their shape: only an extension has a date, lateness alone has
    another number, and only a draft has a remark in brackets."""
    state, *remarks = re.split(" [-–—] ", text)
    extensions = list(filter(times.is_dated, remarks))
    late = any(re.search(r"\d", remark) for remark in remarks if not times.is_dated(remark))
    draft = "(" in state or state.casefold().startswith("draft")
    return Status(late, draft, submitted if re.search(r"\d", submitted) else "", extensions)


def _time_column(header: Row, rows: list[Row]) -> int | None:
    """The time of submission is the first of the two times, where "-" stands for none."""
    if find_column(header, "grade") is not None and find_column(header, "maximum grade", "scale") is not None:
        return find_column(header, "last modified (submission)")
    columns = {index: [row[index] for row in rows] for index in range(3, len(header.raw))}
    dated = (index for index, cells in columns.items() if all(cell == "-" or times.is_dated(cell) for cell in cells))
    return next(dated, None)


def _grade_columns(header: Row, rows: list[Row]) -> list[Column]:
    """In every language the grade is followed by the maximum grade, which is the same number in each row."""
    grade, most = find_column(header, "grade"), find_column(header, "maximum grade")
    if grade is not None and most is not None:
        if len(maxima := {sheet.number(row[most]) for row in rows}) > 1 or None in maxima:
            raise UserError(f"{header[most]} is not one number for every student. Download the worksheet again.")
        return [Column(grade, header[grade], header[grade], rows[0][most])]
    return [
        Column(index - 1, header[index - 1], header[index - 1], rows[0][index])
        for index in range(2, len(header.raw))
        if len({row[index] for row in rows}) == 1
        and re.fullmatch(r"\d[\d.,eE+ ]*", rows[0][index])
        and all(re.fullmatch(r"(-?\d[\d.,eE+ ]*|-)?", row[index - 1]) for row in rows)
    ]


def _status_and_team(header: Row, rows: list[Row], between: range) -> tuple[int | None, int | None]:
    """Between the student and the grade come the status, and then the team if there are teams."""
    status = find_column(header, *_STATUS)
    if status is None:
        status = next((i for i in between if any(re.search(r" - |\(", row[i]) for row in rows)), None)
    team = find_column(header, "group")
    if team is None and find_column(header, "identifier") is None:
        team = between.stop - 1 if status is None else status + 1
        team = team if team in between[1:] else None
    return status, team


def _is_header(row: Row, first: int, below: list[Row]) -> bool:
    """`below` has the rows between this one and the first participant: a title has the header among them."""
    if _PARTICIPANT.fullmatch(row[first]) or row[first].casefold() in ("student", "last name", "lastname", "username"):
        return False
    fullest = all(sum(map(bool, other.cells)) < sum(map(bool, row.cells)) for other in below)
    return fullest or row[first].casefold() == "identifier"


class Moodle(System):
    name = "Moodle"
    pattern = re.compile(r"([^/]*?)(?:_(\d+))?_assignsubmission_file(_/|/|_)(.+)")
    sheet_hint = "an assignment's offline grading worksheet"
    one_assignment = True
    upload_note = (
        "Moodle skips a row whose grade has changed since this worksheet was downloaded, "
        "so each upload needs a fresh worksheet."
    )
    feedback_note = (
        'Upload it with "Upload multiple feedback files in a zip". For a team assignment, do so only if you imported '
        "it with --roster: otherwise a team's page goes to the participant who has the team's number."
    )

    def key(self, unit: str) -> str:
        return f"moodle/{unit}"

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        for member, match in found:
            label, number, gap, file = match.groups()
            # Only the team of those who are in no group has no number.
            kind, key = (self.key(clues.unit), number) if number else ("team", _in_file_name(label))
            sender = download.sender(kind, key, label, label)
            if sender.label != label:
                raise UserError(f"Both {sender.label} and {label} have the number {number}. Import each zip by itself.")
            sender.add(member, file).reply = _reply(label, number or "", gap)
        labels = {sender.label for sender in download.senders.values()}
        if labels == {"Participant"} or len(labels) == 1 < len(download.senders) - 2:  # anonymous marking
            for number, sender in download.senders.items():
                sender.identity.name, sender.wish = "", f"{sender.label}-{number}"

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        first = find_column(header, "identifier") or next(index for index, title in enumerate(header.cells) if title)
        rows = [row for row in body if _PARTICIPANT.fullmatch(row[first])]
        if not rows or 2 * len(rows) < len(body) or not _is_header(header, first, body[: body.index(rows[0])]):
            return None
        columns, time = _grade_columns(header, rows), _time_column(header, rows)
        # An assignment that is marked on a scale has no maximum. Its worksheet is still a roster.
        scale = find_column(header, "scale") or (time - 2 if time and "\n" in rows[0].field(time - 2) else None)
        if not columns and not scale:
            return None
        grade = (scale or columns[0].index + 1) - 1
        status, team = _status_and_team(header, rows, range(first + 1, grade))
        # With anonymous marking there is no name.
        name = find_column(header, "full name") or (first + 1 if grade > first + 2 and status != first + 1 else None)
        if team is not None and status is None and (name or first) + 1 >= team:
            team = None
        found = GradeSheet(self, table, header, columns=[] if scale else columns)
        for row in rows:
            email = next(filter(base.EMAIL.fullmatch, row.cells), "")
            who = base.identity("" if row[name] == email else row[name], email)
            number, said = re.findall(r"\d+", row[first])[-1], _status(row[status], row[time])
            found.entries.append(Entry(row, who, number, _in_file_name(row[team]), said))
        return found

    def find_teams(self, download: Download, roster: GradeSheet | None, unit: str, known: Mapping[str, Person]) -> None:
        """A team's folder has the group's name and id, and looks just like a participant's."""
        entries = roster.entries if roster and roster.system is self else []
        rows = {entry.participant: entry for entry in entries}
        names = {p.keys.get(self.key(unit)): p.name for p in known.values()} | {
            number: entry.identity.name for number, entry in rows.items()
        }
        teams = {entry.team for entry in entries} if entries else {person.keys.get("team") for person in known.values()}
        spelled = {number: _in_file_name(sender.label) for number, sender in download.senders.items()}
        confirmed = {(p.name, handin.label) for p in known.values() for handin in p.units.values()}
        all_teams = set(spelled.values()) <= teams
        for number, sender in download.senders.items():
            team, name = spelled[number], names.get(number, "")
            anonymous = number in rows and any(letters(f"{team}{number}") == letters(c) for c in rows[number].row.cells)
            if "team" in sender.identity.keys or team in teams - {""} and (all_teams or team != _in_file_name(name)):
                if Counter(spelled.values())[team] > 1:
                    raise UserError(f"Two groups are named {sender.label}. Rename one in Moodle. {_AGAIN}")
                attempt = sender.attempts[""]
                gap = attempt.reply.rpartition("_file")[2].removesuffix("feedback.html")
                sender.members = [
                    (who, _reply(who.name, entry.participant, gap))
                    for entry, who in zip(entries, roster.identities(unit) if roster else [])
                    if entry.team == team
                ]
                sender.identity, attempt.reply = Identity(sender.label, {"team": team}), ""
            elif anonymous:
                sender.identity.name = ""
            elif sender.linked and sender.identity.keys[self.key(unit)] == number:
                continue
            elif not _agree(sender.identity.name, name) and (name, sender.label) not in confirmed:
                email = rows[number].identity.keys.get("email") if number in rows else None
                raise UserError(
                    f"Number {number} is {sender.label} in the zip, and {name} "
                    f"{'on the worksheet' if number in rows else 'in an earlier import'}. {_AGAIN}"
                    + f" If these are one student, add --who {number}={email}."
                    * bool(email)
                )
        for student, person in known.items():  # format 1 of lms.json took each team for a student
            entry, handin = rows.get(person.keys.get(self.key(unit), "")), person.units.get(unit)
            if entry and entry.team and handin and handin.digests and not handin.source:
                download.notes.append(
                    f"The work in submitted/{student}/{unit} is a team's, perhaps not that of {entry}."
                )
        if not entries:
            download.notes.append(
                "Without --roster there are no times or extensions, and a team is taken for a student. "
                "For a team assignment, import again with --roster before you return feedback."
            )

    def correct(self, people: Mapping[str, Person], sheet: GradeSheet) -> list[str]:
        """A team that was taken for a student holds a number that may be some other student's."""
        teams = {entry.team for entry in sheet.entries} - {""}
        students = {(entry.participant, _in_file_name(entry.identity.name)) for entry in sheet.entries}
        notes = []
        for student, person in people.items():
            team = _in_file_name(person.name)
            numbered = person.keys and all(kind.startswith("moodle/") for kind in person.keys)
            if numbered and team in teams and not any((number, team) in students for number in person.keys.values()):
                if any(other.keys.get("team") == team for other in people.values()):
                    raise UserError(f"Two groups are named {person.name}. Rename one in Moodle. {_AGAIN}")
                person.keys = {"team": team}
                for handin in person.units.values():
                    handin.reply = ""
                notes.append(f"{student} is a team. Its members get feedback once it is imported with --roster.")
        return notes

    def check_row(self, entry: Entry, person: Person, unit: str) -> str:
        """Another assignment's worksheet may have the same numbers, for other students."""
        email = entry.identity.keys.get("email")
        if entry.participant != person.keys.get(self.key(unit)) or (email and email == person.keys.get("email")):
            return ""
        if (email and "email" in person.keys) or not _agree(person.name, entry.identity.name):
            was = " ".join(filter(None, [person.name, person.keys.get("email")]))
            raise UserError(
                f"Number {entry.participant} is {entry} on the worksheet, and was {was} in {unit}. {_AGAIN}"
            )
        return ""

    def refusal(self, sheet: GradeSheet, entry: Entry, column: Column) -> str:
        """That column follows the maximum, and the state of marking if there is one."""
        named = find_column(sheet.header, "grade can be changed")
        for index in [named] if named else [column.index + 2, column.index + 3]:
            if entry.row[index].casefold() in _NO.split():
                return f'"{sheet.header[index]}" is "{entry.row[index]}": it is locked or overridden in the gradebook'
        return ""

    def objection(self, mark: float, possible: float | None, outdated: bool) -> str:
        if possible and mark > possible:
            return f"will skip it, since it is above the maximum of {possible:g}"
        return (
            "will skip it if the last export was uploaded, since this worksheet is older; download it again" * outdated
        )
