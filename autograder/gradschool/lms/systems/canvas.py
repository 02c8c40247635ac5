"""Canvas. The rules are those of `content_zipper.rb`, `gradebook_exporter.rb` and `assignment.rb` in its source."""

import re
from collections.abc import Mapping

from gradschool.course.people import Identity, Person, letters, words
from gradschool.errors import UserError
from gradschool.lms.sheet import Row, Sheet
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Column, Download, Entry, Found, GradeSheet, Status, System, find_column

_ANONYMOUS = re.compile(r"(?:LATE_)?anon_[A-Za-z0-9]{5}_\d+_.+")
_DATED_FOLDER = r"[^/]*20\d\d_\d\d?_\d[^/]*/"
_LATE = re.compile(r"_(LATE|late)$")
_TOTAL = re.compile(r"(?i)(current|final|override) (score|points|grade)( \(.*\))?$")
_GROUPS = "Download the group set's CSV file from People, and import again with it as --roster."


def _fields(name: str, clues: Clues) -> tuple[str, bool, str, int, str]:
    """A name may end in a number, as `team_1` does, and a file's may start with one. A known team or id settles it."""
    splits = list(re.finditer(r"(?=_(\d+)_(\d+)_(.+))", name))
    split = max(splits[:2], key=lambda s: (_LATE.sub("", name[: s.start()]) in clues.teams, s[1] in clues.handles))
    label, file = name[: split.start()], split[3]
    # Canvas numbers a file that was uploaded before. No lesson and no module that can be imported ends like that.
    if (again := re.fullmatch(r"(.+)-\d+(\.ipynb|\.py)", file)) and (
        again[1] in clues.lessons[clues.unit] or again[1].isidentifier() and again[2] == ".py"
    ):
        file = again[1] + again[2]
    plain = _LATE.sub("", label)
    return plain, plain != label, split[1], int(split[2]), file


def _is_name_of(label: str, name: str) -> bool:
    """A file's name holds all of a student's name, in lower case and without punctuation."""
    return not name or all(word in letters(label) for word in words(name)) or letters(label) in letters(name)


def _user_id(row: Row, column: int) -> str:
    if not (digits := re.fullmatch(r"'?(\d+(?:[, ]\d{3})*)(?:[.,]0{1,2})?", row[column])):
        raise UserError(f"Line {row.line} has the ID {row[column]!r}, which is not Canvas's. Download the sheet again.")
    return re.sub(r"\D", "", digits[1])


def _columns(header: Row, above: list[Row]) -> list[Column]:
    """Its label is translated, so the row of points is known by having numbers and no student."""
    possible = next((row for row in reversed(above) if re.search(r"\d", "".join(row.cells))), None)
    columns = []
    for index, title in enumerate(header.cells):
        points = possible[index] if possible else ""
        # A total has words for its points, and may end in a number too: "Current Score (2026)".
        if re.search(r"\d", points) or (not points and re.search(r"\(\d+\)$", title) and not _TOTAL.search(title)):
            columns.append(Column(index, title, re.sub(r"\s*\(\d+\)$", "", title), points))
    return columns


class Canvas(System):
    name = "Canvas"
    pattern = re.compile(rf"(?!{_DATED_FOLDER})([^/]*?)(?:_LATE|_late)?_(\d+)_(\d+)_.+|{_ANONYMOUS.pattern}")
    distinctive = False
    sheet_hint = "the gradebook's export, with ID"
    feedback_note = (
        "Upload it with Re-Upload Submissions, on the assignment's page. "
        "Canvas may show a page under the name of the student's file; tell students to save it as .html."
    )

    def is_plausible(self, found: Found, clues: Clues) -> bool:
        """The pattern also fits a name with a date in it. But the zip is flat, and a user has one name."""
        dated = all(re.fullmatch(r"20\d\d_\d\d?", f"{match[2]}_{match[3]}") for _, match in found)
        named = [_fields(match[0], clues) for _, match in found if match[2]]
        one_name = len({(label, user) for label, _, user, *_ in named}) == len({user for _, _, user, *_ in named})
        return base.is_flat(found, clues) and not dated and one_name

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        if anonymous := [match[0] for _, match in found if not match[2] or _ANONYMOUS.fullmatch(match[0])]:
            raise UserError(
                f"{anonymous[0]} is from anonymous grading, and nothing in Canvas's files says whose it is. Turn "
                "anonymous grading off or post the assignment's grades, and download the submissions again."
            )
        named = [(member, *_fields(match[0], clues)) for member, match in found]
        newest: dict[str, dict[str, int]] = {}
        for *_, user, serial, file in named:
            files = newest.setdefault(user, {})
            files[file] = max(files.get(file, 0), serial)
        for member, label, late, user, serial, file in named:  # the newest of each file make up the last attempt
            sender = download.sender("canvas", user, "", f"{label}-{user}")
            last = max(newest[user].values()) if serial == newest[user][file] else serial
            # Canvas takes the first two all-digit fields for the user and for a file of the submission.
            reply = f"{re.sub(r'[^a-z]', '', letters(label))}_{user}_{last}_feedback.html".lstrip("_")
            sender.add(member, file, f"{last:020}").reply = reply
            sender.label, sender.status = label, Status(late or bool(sender.status and sender.status.late))

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        name = find_column(header, "student", "lastname", "name")
        user, login = find_column(header, "canvas user id", "id"), find_column(header, "sis login id", "login id")
        first, group = find_column(header, "firstname"), find_column(header, "group name")
        sis = find_column(header, "sis user id", "user id")
        if name is None or user is None or (header[name].casefold() == "name" and group is None):
            return None
        found = GradeSheet(self, table, header, columns=_columns(header, [row for row in body[:3] if not row[user]]))
        for row in base.student_rows(header, body, user):
            who = base.identity(
                base.last_first(row, name, first), row[login], canvas=_user_id(row, user), user=row[login], sis=row[sis]
            )
            found.entries.append(Entry(row, who, team=re.sub(r"\W", "", row[group].lower())))
        return found

    def find_teams(self, download: Download, roster: GradeSheet | None, unit: str, known: Mapping[str, Person]) -> None:
        """A group's files have the group's name, and the id of one member."""
        entries = roster.entries if roster else []
        rows = {entry.identity.keys.get("canvas"): entry for entry in entries}
        teams = {letters(entry.team) for entry in entries} - {""}
        grouped = {p.keys.get("canvas") for p in known.values() if unit in p.units and p.units[unit].team}
        for user, sender in download.senders.items():
            entry = rows.get(user)
            if entry and entry.team and letters(entry.team) == letters(sender.label):
                sender.members = [(other.identity, "") for other in entries if other.team == entry.team]
                sender.identity, sender.wish = Identity(sender.label, {"team": entry.team}), sender.label
            elif letters(sender.label) in teams and not (entry and _is_name_of(sender.label, entry.identity.name)):
                raise UserError(
                    f"The files of {sender.label} have the id {user}, who is not in that group on the roster. {_GROUPS}"
                )
            elif entry and user not in grouped and (doubt := self._group_doubt(sender.label, entry)):
                download.notes.append(doubt)

    def _group_doubt(self, label: str, entry: Entry) -> str:
        if _is_name_of(label, entry.identity.name):
            return ""
        return f"The files of {entry} are named {label}. If that is a group, its other members get no mark. {_GROUPS}"

    def check_row(self, entry: Entry, person: Person, unit: str) -> str:
        handin = person.units.get(unit)
        alone = handin and handin.source == self.name and not handin.team
        return self._group_doubt(handin.label, entry) if handin and alone else ""

    def refusal(self, sheet: GradeSheet, entry: Entry, column: Column) -> str:
        hidden = entry.row[column.index].casefold() == "n/a"
        return "the cell is N/A: the assignment is not theirs, or is anonymous and not yet posted" * hidden
