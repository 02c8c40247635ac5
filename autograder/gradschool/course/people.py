"""`lms.json`: which student folder is which person in the LMS, and what has been imported for them."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from gradschool.errors import UserError
from gradschool.files import write_atomically

FILE = "lms.json"
FORMAT = 2  # format 1 lacks the fields of a `Handin` from `source` on, and is read as it is


@dataclass
class Identity:
    """A name, and identifiers by kind: user, email, folder, sis, a system's own, or moodle/UNIT. A team has "team"."""

    name: str = ""
    keys: dict[str, str] = field(default_factory=dict)

    def contradicts(self, other: "Identity") -> bool:
        return any(other.keys.get(kind, key) != key for kind, key in self.keys.items())


@dataclass
class Handin:
    """A student's imports of one unit."""

    digests: list[str] = field(default_factory=list)  # of every attempt so far
    order: str = ""  # of the attempt in submitted/: a later one sorts after it
    late: bool = False  # by the LMS's word
    source: str = ""  # the layout of the download
    label: str = ""  # whom the download named
    reply: str = ""  # the path in a zip under which the LMS takes this student's feedback back
    team: str = ""  # the folder that holds this student's work, if it is not their own
    draft: bool = False
    extension: str = ""  # the LMS's deadline for this student, in UTC
    hours_late: float | None = None  # the instructor's word on late work that has no time
    kept: dict[str, str] = field(default_factory=dict)  # lessons taken from earlier attempts, with their order
    doubted: bool = False  # these files came with the time of the ones before, so a later time replaces it
    repeated: str = ""  # the order of a later attempt with the same files, whose time does not count


@dataclass
class Person(Identity):
    units: dict[str, Handin] = field(default_factory=dict)

    def holder(self, unit: str) -> str:
        """The folder of this person's team in the unit, or ""."""
        return self.units[unit].team if unit in self.units else ""


def words(name: str) -> list[str]:
    """A name's words, without case or accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", letters)


def letters(name: str) -> str:
    return "".join(words(name))


def spelling(identity: Identity) -> str:
    """A student's name in any order of its words."""
    return "" if "team" in identity.keys else " ".join(sorted(words(identity.name)))


def some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)


def lasting(identity: Identity) -> list[str]:
    """The identifiers that a folder could be named after."""
    return [key for kind, key in identity.keys.items() if kind != "team" and "/" not in kind]


def login(identity: Identity) -> str:
    keys = identity.keys
    return keys.get("user") or keys.get("email") or keys.get("number") or keys.get("github", "")


def handles(known: Mapping[str, Identity]) -> dict[str, str]:
    """Whom each id, login or address means. One that two people have means nobody."""
    owners = {(key, student) for student, person in known.items() for key in lasting(person)}
    times = Counter(key for key, _ in owners)
    return {key: student for key, student in owners if times[key] == 1} | {s.casefold(): s for s in known}


def match(strangers: Sequence[Identity], known: Mapping[str, Identity]) -> list[str | None]:
    """For each stranger, the id of the known person who it is.

    An identifier decides. A name is used only where one person on each side has it, and no identifier disagrees.
    """
    owners = {item: student for student, person in known.items() for item in person.keys.items()}
    # A folder can be named after any identifier.
    folders = {key: student for (kind, key), student in owners.items() if kind == "folder"}
    named = handles(known)

    def by_key(stranger: Identity) -> str | None:
        # A student number ("sis") is typed in, and may be a placeholder that several have. It only names folders.
        exact = (owners[item] for item in stranger.keys.items() if item in owners and item[0] != "sis")
        keys = lasting(stranger)
        loose = (folders[key] for key in keys if key in folders and not stranger.contradicts(known[folders[key]]))
        return next(exact, None) or named.get(stranger.keys.get("folder", "")) or next(loose, None)

    found = [by_key(stranger) for stranger in strangers]
    theirs, ours = Counter(map(spelling, strangers)), Counter(map(spelling, known.values()))
    namesakes = {spelling(person): student for student, person in known.items() if student not in found}
    for index, stranger in enumerate(strangers):
        name = spelling(stranger)
        unique = name and theirs[name] == ours[name] == 1 and name in namesakes
        if not found[index] and unique and not stranger.contradicts(known[namesakes[name]]):
            found[index] = namesakes[name]
    return found


def match_by_key(strangers: Sequence[Identity], known: Mapping[str, Identity]) -> list[str | None]:
    return match([Identity("", stranger.keys) for stranger in strangers], known)


def new_id(wish: str, taken: Sequence[str]) -> str:
    """A folder name that is safe on every system and in nbgrader's patterns."""
    plain = re.fullmatch(r"[A-Za-z0-9]([\w.@-]*\w)?", wish, re.ASCII)
    base = (wish if plain else "-".join(words(wish)).encode("ascii", "ignore").decode().strip("-"))[:60] or "student"
    used = {name.casefold() for name in taken} | {"con", "prn", "aux", "nul"}
    used |= {f"{device}{n}" for device in ("com", "lpt") for n in range(10)}
    return next(name for n in count(1) if (name := base if n == 1 else f"{base}-{n}").casefold() not in used)


def load(root: Path) -> dict[str, Person]:
    if not (root / FILE).exists():
        return {}
    try:
        data = json.loads((root / FILE).read_bytes())
        if data["format"] not in range(1, FORMAT + 1):
            raise UserError(f"{root / FILE} has format {data['format']}, and this version reads {FORMAT}. Upgrade it.")
        return {
            student: Person(entry["name"], entry["keys"], {unit: Handin(**was) for unit, was in entry["units"].items()})
            for student, entry in data["students"].items()
        }
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise UserError(f"{root / FILE} is damaged ({error!r}). Correct it, or restore it from a backup.") from None


def timezone(root: Path) -> str:
    """The zone of the LMS's clock that an import was last given, or "". Call `load` first, which checks the file."""
    return str(json.loads((root / FILE).read_bytes()).get("timezone") or "") if (root / FILE).exists() else ""


def save(root: Path, people: dict[str, Person], zone: str = "") -> None:
    """Without `zone`, the stored one stays."""
    students = {student: asdict(person) for student, person in sorted(people.items())}
    data = {"format": FORMAT, "timezone": zone or timezone(root), "students": students}
    write_atomically(root / FILE, json.dumps(data, indent=1, ensure_ascii=False).encode(errors="replace"))
