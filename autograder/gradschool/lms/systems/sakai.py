"""Sakai's "Download All": `Last, First(login)/`, with the time in UTC beside a folder of attachments."""

import re
from collections.abc import Sequence
from datetime import UTC

from gradschool.errors import UserError
from gradschool.grading.lateness import parse_timestamp
from gradschool.lms.archive import DAMAGE, Member
from gradschool.lms.systems.base import Clues, Download, Found, System

_STAMP, _ATTACHMENTS = "timestamp.txt", "Submission attachment"


class Sakai(System):
    name = "Sakai"
    pattern = re.compile(r"(([^/]+?) ?\(([^/()\s]+)\))/(.+)")
    distinctive = False

    def find(self, members: Sequence[Member], clues: Clues) -> Found:
        """Other folders have brackets too. The students' are the outermost that hold a file of Sakai's own."""
        tails = [
            (level, member, match)
            for member in members
            for level in range(len(member.parts))
            if (match := self.pattern.fullmatch("/".join(member.parts[level:])))
        ]
        sure = [n for n, _, m in tails if m[4].startswith(_ATTACHMENTS) or ("," in m[2] and m[4] == _STAMP)]
        outermost = min(sure, default=None)
        return [(member, match) for level, member, match in tails if level == outermost]

    def is_own(self, member: Member) -> bool:
        return member.parts[-1] in ("grades.csv", "grades.xls")

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        for member, match in found:
            folder, name, login, path = match.groups()
            inner, _, file = path.partition("/")
            # The folder of attachments has a translated name. The files beside it are Sakai's own.
            if file and "feedback" not in inner.casefold() or not file and path.endswith((".ipynb", ".zip")):
                sender = download.sender("user", login, name, login)
                sender.add(member, file or path)
                sender.folder = folder
        for member, match in found:
            if match[4] == _STAMP and match[3] in download.senders:
                try:
                    time = parse_timestamp(member.read()).replace(tzinfo=UTC)
                except (OverflowError, *DAMAGE):
                    raise UserError(f"{member.name} holds no time. Correct it or remove it.") from None
                attempt = download.senders[match[3]].attempts[""]
                attempt.time, attempt.order = time, time.isoformat()
