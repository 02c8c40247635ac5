"""D2L Brightspace, after its help pages and public samples. Only the name links its zip to its grade sheet."""

import re

from gradschool.errors import UserError
from gradschool.lms import times
from gradschool.lms.archive import Member
from gradschool.lms.sheet import Row, Sheet
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Column, Download, Entry, Found, GradeSheet, System, find_column

_FIELD = r"(?:(?! - )[^/])*"
_COLUMN = re.compile(r"(?i)(.*?) ?(?:Points Grade ?)?<Numeric Max ?Points: ?([\d.,]+).*>|(.*) Points Grade")


def _with_colon(time: str) -> str:
    """A folder's name cannot hold the colon of 9:05."""
    return re.sub(r"(?<= )(\d\d?)(?: ?[_h.] ?)?(\d\d)(\D*)$", r"\1:\2\3", time)


class Brightspace(System):
    name = "Brightspace"
    # The user's number, the assignment's, the name, the time, and the file: in that folder, or flat.
    pattern = re.compile(rf"((\d+)-(\d+) - ([^/]+?)(?: - ({_FIELD}20\d\d{_FIELD}\d\d{_FIELD})(?:/| - )|/))(.+)")
    sheet_hint = "the export of Grades, with Username or OrgDefinedId"
    feedback_note = "Upload it with Add Feedback Files, on the assignment's page of submissions."

    def is_own(self, member: Member) -> bool:
        return member.parts[-1] == "index.html"

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        if len(assignments := {match[3] for _, match in found}) > 1:
            raise UserError(
                f"These are the files of the assignments {' and '.join(sorted(assignments))}. Import each by itself."
            )
        read = times.read({_with_colon(match[5]) for _, match in found if match[5]}, clues.date_order)
        for member, match in sorted(found, key=lambda pair: str(read.get(_with_colon(pair[1][5] or ""), ""))):
            prefix, user, _, name, written, file = match.groups()
            time = read[_with_colon(written)] if written else None
            sender = download.sender("brightspace", user, name, name)
            attempt = sender.add(member, file, time.isoformat() if time else "")
            attempt.time, attempt.reply = time, f"{prefix}feedback.html"  # the numbers alone do not match
            sender.folder = prefix.removesuffix("/")

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        number, user = find_column(header, "orgdefinedid", "org defined id"), find_column(header, "username")
        found = GradeSheet(self, table, header)
        for index, title in enumerate(header.cells):
            if match := _COLUMN.fullmatch(title):
                found.columns.append(Column(index, title, match[1] or match[3] or "", match[2] or ""))
        ours = found.columns or number is not None or find_column(header, "end-of-line indicator") is not None
        if not ours or (number is None and user is None):
            return None
        last, first, email = (find_column(header, label) for label in ("last name", "first name", "email"))
        for row in body:
            keys = {"user": row[user].removeprefix("#"), "number": row[number].removeprefix("#")}
            if any(keys.values()) and row.cells != header.cells:
                name = base.last_first(row, last, first)
                found.entries.append(Entry(row, base.identity(name, row[email] or keys["user"], **keys)))
        return found

    def objection(self, mark: float, possible: float | None, outdated: bool) -> str:
        return f"will cut it to {possible:g}, unless the item has Can Exceed" if possible and mark > possible else ""
