"""Blackboard Learn, after its help pages. It takes no zip of feedback."""

import os
import re
from datetime import datetime

from gradschool.lms.archive import DAMAGE
from gradschool.lms.sheet import Row, Sheet
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Column, Download, Entry, Found, GradeSheet, System, find_column

# A calculated column says "up to", and one that shows letters or percentages does not take a score.
_COLUMN = re.compile(r"(?i)(.*?)\s*\[[^\]:]*: ([\d.,]+)(?: (?!percent|letter|complete|text)[^\]]*)?\].*")


def _receipts(found: Found) -> dict[str, str]:
    """Names by username, from the text file that comes with each attempt."""
    names = {}
    for member, match in found:
        if not match[4] and member.size < 2**20:
            try:
                first_line = member.read().decode("utf-8-sig", "replace").strip().partition("\n")[0]
            except DAMAGE:
                continue
            if receipt := re.fullmatch(r"[^:]+: *(.*) \((\S+)\)\s*", first_line):
                names[receipt[2].casefold()] = receipt[1]
    return names


class Blackboard(System):
    name = "Blackboard"
    pattern = re.compile(r"([^/]+?_[^/]+?)_([^/_\d]+)_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)")  # "attempt" is translated
    distinctive = False
    sheet_hint = "the Grade Center's download, with Username"

    def is_plausible(self, found: Found, clues: Clues) -> bool:
        said = {match[2] for _, match in found}
        return said == {"attempt"} or (len(said) == 1 and base.is_flat(found, clues))

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        """Both the assignment's title and the username may hold underscores. A receipt or the roster settles it."""
        names, stems = _receipts(found), {match[1] for _, match in found}
        known = sorted({*names, *clues.handles}, key=len, reverse=True)
        users = {stem: next((u for u in known if stem.casefold().endswith(f"_{u}")), "") for stem in stems}
        common = os.path.commonprefix([*stems, *(stem[: -len(user)] for stem, user in users.items() if user)])
        title = common[: common.rfind("_") + 1]
        for member, match in found:
            user, order, file = match[1].removeprefix(title), match[3], match[4]
            try:
                time = datetime.strptime(order, "%Y-%m-%d-%H-%M-%S")
            except ValueError:
                download.unplaced.append(f"{member.name}: its name has no valid time")
                continue
            sender = download.sender("user", user, names.get(user.casefold(), ""), user)
            if file:
                sender.add(member, file, order).time = time

    def read_sheet(self, table: Sheet, header: Row, body: list[Row]) -> GradeSheet | None:
        last, first, user = (find_column(header, label) for label in ("last name", "first name", "username"))
        if user is None and any(re.search(r"\]\s*\|\d+$", title) for title in header.cells):
            last, first, user = 0, 1, 2  # translated headers
        if user is None:
            return None
        found = GradeSheet(self, table, header)
        for index, title in enumerate(header.cells):
            if match := _COLUMN.fullmatch(title):
                found.columns.append(Column(index, title, match[1], match[2]))
        sis = find_column(header, "student id")
        for row in base.student_rows(header, body, user):
            who = base.identity(base.last_first(row, last, first), row[user], user=row[user], sis=row[sis])
            found.entries.append(Entry(row, who))
        return found
