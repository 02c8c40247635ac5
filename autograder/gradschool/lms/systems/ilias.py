"""ILIAS's exercises: `Last_First_login_id/`, which in a team's assignment lies within `Team N/`."""

import re

from gradschool.course.people import Identity, lasting, words
from gradschool.errors import UserError
from gradschool.lms.systems import base
from gradschool.lms.systems.base import Clues, Download, Found, System

_TEAM = re.compile(r"(?i)(?:^|/)(team[ _]\d+)$")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def _fits(who: Identity, person: Identity) -> bool:
    """Whether a known person has this login, and no other name. A folder's name may spell umlauts out."""
    login = who.keys["user"]
    spellings = (set(words(name)) for name in (person.name, person.name.casefold().translate(_UMLAUTS)))
    named = person.name.casefold() == login or any(name <= set(words(who.name)) for name in spellings)
    return named and login in lasting(person)


def _who(stem: str, number: str, clues: Clues) -> tuple[Identity, str]:
    """The student, and a doubt or "". A name and a login may both hold underscores, so a known login must settle it."""
    fields = stem.split("_")
    splits = [
        base.identity(f"{fields[0]}, {' '.join(fields[1:start])}", ilias=number, user="_".join(fields[start:]))
        for start in range(2, len(fields))
    ]
    fitting = [who for who in splits if len(splits) == 1 or any(_fits(who, person) for person in clues.persons)]
    if len(fitting) == 1:
        return fitting[0], ""
    seen = any(person.keys.get("ilias") == number for person in clues.persons)
    doubt = f"The login in {stem}_{number} may be {' or '.join(who.keys['user'] for who in splits)}."
    return base.identity("", ilias=number), "" if seen else f"{doubt} Pass --roster with a sheet that has the logins."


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
            who, doubt = _who(match[1], match[2], clues)
            if team := _TEAM.search(base.around(member, match)):
                if doubt:
                    raise UserError(doubt)
                sender = download.sender("team", team[1], team[1], team[1])
                sender.members += [(who, "")] * ((who, "") not in sender.members)
            else:
                sender = download.sender("ilias", match[2], who.name, who.keys.get("user", match[1]))
                sender.identity, sender.folder, sender.doubt = who, f"{match[1]}_{match[2]}", doubt
            sender.add(member, match[3])
        if any(sender.members for sender in download.senders.values()):
            download.notes.append("ILIAS's zip names only the members who uploaded a file. Any others get no mark.")
