"""What a system's module provides, and the terms in which it describes a download and a grade sheet."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from gradschool.course.people import Identity, Person, login
from gradschool.lms.archive import Member
from gradschool.lms.sheet import Row, Sheet

EMAIL = re.compile(r"[^@\s]+@[^@\s]+")
Found = list[tuple[Member, re.Match[str]]]


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    title: str  # the header without the LMS's additions
    points: str  # the points possible, as written; empty if the sheet does not say


@dataclass
class Status:
    """What the LMS says of a submission. Times are as written."""

    late: bool = False
    draft: bool = False
    submitted: str = ""
    extensions: list[str] = field(default_factory=list)


@dataclass
class Entry:
    """A student's row."""

    row: Row
    identity: Identity
    participant: str = ""  # a number that holds for this one assignment
    team: str = ""  # as the system spells it in a file's name
    status: Status | None = None

    def __str__(self) -> str:
        return f"{self.identity.name or next(filter(None, self.row.cells))} (line {self.row.line})"

    def with_login(self) -> str:
        return f"{self.identity.name} ({login(self.identity) or f'line {self.row.line}'})".lstrip()


@dataclass
class GradeSheet:
    system: "System"
    sheet: Sheet
    header: Row
    entries: list[Entry] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)  # those that take a mark

    def identities(self, unit: str) -> list[Identity]:
        kind = self.system.key(unit)
        return [
            Identity(e.identity.name, ({kind: e.participant} if e.participant else {}) | e.identity.keys)
            for e in self.entries
        ]


@dataclass
class Attempt:
    order: str = ""  # a later attempt sorts after an earlier one; empty if the download does not say
    time: datetime | None = None  # on the LMS's clock, unless it has a zone
    files: list[Member] = field(default_factory=list)
    reply: str = ""  # the path under which the LMS takes feedback on it


@dataclass
class Sender:
    """A student or a team."""

    identity: Identity
    wish: str  # the folder name to give a new student
    label: str  # whom the download names
    attempts: dict[str, Attempt] = field(default_factory=dict)
    status: Status | None = None
    members: list[tuple[Identity, str]] = field(default_factory=list)  # of a team, each with a path for feedback
    folder: str = ""  # its name as a plain folder, under which an earlier import may know it
    doubt: str = ""  # why the download does not show who this is. It stops the import, unless --who answers it
    linked: bool = False  # to a row of the roster, by --who

    def add(self, member: Member, name: str, attempt: str = "") -> Attempt:
        found = self.attempts.setdefault(attempt, Attempt(attempt))
        found.files.append(replace(member, parts=tuple(name.split("/"))))
        return found


@dataclass
class Download:
    system: "System"
    senders: dict[str, Sender] = field(default_factory=dict)
    unplaced: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def sender(self, kind: str, key: str, name: str, wish: str) -> Sender:
        return self.senders.setdefault(key, Sender(Identity(name, {kind: key.casefold()}), wish, name or wish))


@dataclass(frozen=True)
class Clues:
    """What is known of a download besides its files."""

    unit: str
    lessons: Mapping[str, Sequence[str]]  # by unit
    handles: Collection[str]  # the ids, logins and addresses of known students
    teams: Collection[str] = ()  # the known ones, as their system spells them
    title: str = ""  # of the zip or the folder
    depth: int | None = None  # these two are the instructor's word
    date_order: str | None = None
    persons: Sequence[Identity] = ()  # in the course or on the roster


class System:
    name: str
    pattern: re.Pattern[str]  # a file's path in a download, without the folders around it
    distinctive = True  # only this system makes such a path
    sheet_hint = ""  # what its grade sheet is known by
    one_assignment = False  # its sheet has one grade column, with no title
    upload_note = ""  # what to know before uploading the sheet
    feedback_note = ""  # where to upload a zip of feedback; empty if it takes none

    def key(self, unit: str) -> str:
        """The kind of identifier that a download's names hold."""
        return self.name.casefold()

    def find(self, members: Sequence[Member], clues: Clues) -> Found:
        """The files that have this system's names. Folders around them do not matter."""
        found = []
        for member in members:
            tails = ("/".join(member.parts[start:]) for start in range(len(member.parts)))
            if match := next(filter(None, map(self.pattern.fullmatch, tails)), None):
                found.append((member, match))
        return found

    def is_plausible(self, found: Found, clues: Clues) -> bool:
        """Whether the names fit by more than chance."""
        return True

    def is_own(self, member: Member) -> bool:
        """Whether the system adds this file to every download."""
        return False

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        raise NotImplementedError

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        """None if this is not the header of this system's sheet."""
        return None

    def find_teams(self, download: Download, roster: GradeSheet | None, unit: str, known: Mapping[str, Person]) -> None:
        """Turn each sender who is a team into one."""

    def correct(self, people: Mapping[str, Person], sheet: GradeSheet) -> list[str]:
        """Put right what an import without a roster could not know, and say what was changed."""
        return []

    def check_row(self, entry: Entry, person: Person, unit: str) -> str:
        """A doubt about giving this person's mark to this row. Raises `UserError` if the row is somebody else's."""
        return ""

    def refusal(self, sheet: GradeSheet, entry: Entry, column: Column) -> str:
        """Why the system takes no mark in this cell, or ""."""
        return ""

    def objection(self, mark: float, possible: float | None, outdated: bool) -> str:
        """What the system will do to this mark instead of taking it. `outdated`: the sheet is older than an export."""
        return ""


def find_column(header: Row, *names: str) -> int | None:
    cells = [cell.casefold().replace("_", " ") for cell in header.cells]
    return next((cells.index(name) for name in names if name in cells), None)


def identity(name: str, email: str = "", **keys: str) -> Identity:
    email = email if EMAIL.fullmatch(email) else ""
    return Identity(name, {kind: key.casefold() for kind, key in (keys | {"email": email}).items() if key})


def last_first(row: Row, last: int | None, first: int | None) -> str:
    return ", ".join(filter(None, [row[last], row[first]]))


def student_rows(header: Row, body: list[Row], column: int) -> list[Row]:
    """The rows with an identifier, without a header that is repeated."""
    return [row for row in body if row[column] and row[column] != header[column]]


def around(member: Member, match: re.Match[str]) -> str:
    """The folders that wrap a system's own name."""
    return member.name.removesuffix(match[0]).rstrip("/")


def is_flat(found: Found, clues: Clues) -> bool:
    """Whether the files lie in one folder, which is not a student's."""
    folders = {around(member, match) for member, match in found}
    return len(folders) == 1 and not any(part in clues.handles for part in folders.pop().casefold().split("/"))


def holds_work(member: Member) -> bool:
    return member.name.lower().endswith((".ipynb", ".zip"))
