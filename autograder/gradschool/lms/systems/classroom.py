"""GitHub Classroom: the repositories `hw2-login/`, which `gh classroom clone` puts into `hw2-submissions/`."""

import re
from collections.abc import Sequence

from gradschool.lms.archive import Member
from gradschool.lms.sheet import Row, Sheet
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Download, Entry, Found, GradeSheet, System, find_column


def _assignment(members: Sequence[Member], clues: Clues) -> str:
    """Its name and a login may both hold hyphens. The outer folder settles it, or else the known logins."""
    folders = sorted({clues.title, *(part for member in members for part in member.parts[:-1][:4])})
    for outer in (name.removesuffix("-submissions") for name in folders if name.endswith("-submissions")):
        if any(name.startswith(f"{outer}-") and name != f"{outer}-submissions" for name in folders):
            return outer
    if any(name.casefold() in clues.handles for name in folders):
        return ""
    splits = [(name[: gap.start()], name[gap.end() :]) for name in folders for gap in re.finditer("-", name)]
    named = [start for start, login in splits if login.casefold() in clues.handles and not login.isdigit()]
    return next((start for start in sorted(named, key=len) if 2 * named.count(start) > len(named) > 1), "")


class Classroom(System):
    name = "GitHub Classroom"
    distinctive = False

    def find(self, members: Sequence[Member], clues: Clues) -> Found:
        if not (assignment := _assignment(members, clues)):
            return []
        pattern = re.compile(rf"(?:^|(?<=/))({re.escape(assignment)}-(?!submissions/)([\w-]+))/(.+)")
        return [(member, match) for member in members if (match := pattern.search(member.name))]

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        for member, match in found:
            sender = download.sender("github", match[2], "", match[2])
            sender.identity.keys["folder"], sender.folder = match[2].casefold(), match[1]
            sender.add(member, match[3])

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        identifier, login = find_column(header, "identifier"), find_column(header, "github username")
        if identifier is None or login is None:
            return None
        found = GradeSheet(self, table, header)
        for row in base.student_rows(header, body, identifier):
            given = row[identifier]  # whatever the instructor chose: a name, a login or an address
            name, user = (given, "") if " " in given else (row[find_column(header, "name")], given)
            found.entries.append(Entry(row, base.identity(name, given, github=row[login], user=user)))
        return found
