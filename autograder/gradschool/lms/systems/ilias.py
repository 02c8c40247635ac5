"""ILIAS's exercises: `Last_First_login_id/`, which in a team's assignment lies within `Team N/`."""

import re

from gradschool.course.people import Identity
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Download, Found, System

_TEAM = re.compile(r"(?i)(?:^|/)(team[ _]\d+)$")


def _who(stem: str, number: str, clues: Clues) -> Identity:
    """A name and a login may both hold underscores. A known login settles it."""
    fields = stem.split("_")
    starts = range(2, len(fields))
    start = next((start for start in starts if "_".join(fields[start:]).casefold() in clues.handles), starts[-1])
    return base.identity(f"{fields[0]}, {' '.join(fields[1:start])}", ilias=number, user="_".join(fields[start:]))


class Ilias(System):
    name = "ILIAS"
    pattern = re.compile(r"([^\d_/]+_[^\d_/]+_[^/]+)_(\d+)/(.+)")
    distinctive = False

    def is_plausible(self, found: Found, clues: Clues) -> bool:
        """The folders lie side by side, and each has its own number and its own login."""
        folders, outer = {match.group(1, 2) for _, match in found}, {base.around(*pair) for pair in found}
        distinct = len(folders) == len({stem for stem, _ in folders}) == len({number for _, number in folders})
        return distinct and (base.is_flat(found, clues) or all(map(_TEAM.search, outer)))

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        for member, match in found:
            who = _who(match[1], match[2], clues)
            if team := _TEAM.search(base.around(member, match)):
                sender = download.sender("team", team[1], team[1], team[1])
                sender.members += [(who, "")] * ((who, "") not in sender.members)
            else:
                sender = download.sender("ilias", match[2], who.name, who.keys["user"])
                sender.identity, sender.folder = who, f"{match[1]}_{match[2]}"
            sender.add(member, match[3])
        if any(sender.members for sender in download.senders.values()):
            download.notes.append("ILIAS's zip names only the members who uploaded a file. Any others get no mark.")
