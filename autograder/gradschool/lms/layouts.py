"""Tell from the names in a download which LMS made it, and whose each file is."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from gradschool.course.people import Identity
from gradschool.lms.archive import DAMAGE, Member

_CANVAS = re.compile(r"([^/]*?)(_LATE|_late)?_(\d+)_(\d+)_(.+)")
_MOODLE = re.compile(r"([^/]*)_(\d+)_assignsubmission_file_?/?(.+)")
_BLACKBOARD = re.compile(r"([^/]+_[^/]+?)_attempt_(\d{4}(?:-\d\d){5})(?:_(.+)|\.txt)")


@dataclass
class Attempt:
    order: str = ""  # a later attempt sorts after an earlier one; empty if the download does not say
    time: datetime | None = None  # on the LMS's clock
    late: bool = False
    files: list[Member] = field(default_factory=list)


@dataclass
class Sender:
    identity: Identity
    wish: str  # the folder name to give a new student
    attempts: dict[str, Attempt] = field(default_factory=dict)

    def add(self, member: Member, name: str, attempt: str = "") -> Attempt:
        found = self.attempts.setdefault(attempt, Attempt(attempt))
        found.files.append(replace(member, parts=tuple(name.split("/"))))
        return found


@dataclass
class Download:
    layout: str
    senders: dict[str, Sender] = field(default_factory=dict)
    unplaced: list[str] = field(default_factory=list)

    def sender(self, kind: str, key: str, name: str, wish: str) -> Sender:
        return self.senders.setdefault(key, Sender(Identity(name, {kind: key.casefold()}), wish))


def _match(pattern: re.Pattern[str], member: Member) -> re.Match[str] | None:
    """Folders around an LMS's own names do not matter."""
    tails = ("/".join(member.parts[start:]) for start in range(len(member.parts)))
    return next(filter(None, map(pattern.fullmatch, tails)), None)


def _canvas(download: Download, found: list[tuple[Member, re.Match[str]]], lessons: Collection[str]) -> None:
    newest: dict[tuple[str, str], int] = {}
    named = []
    for member, match in found:
        name, flag, user, digits, file = match.groups()
        # Canvas numbers a file that was uploaded before. No lesson and no module that can be imported ends like that.
        if (again := re.fullmatch(r"(.+)-\d+(\.ipynb|\.py)", file)) and (
            again[1] in lessons or again[1].isidentifier() and again[2] == ".py"
        ):
            file = again[1] + again[2]
        named.append((member, name, bool(flag), user, int(digits), file))
        newest[user, file] = max(newest.get((user, file), 0), int(digits))
    for member, name, late, user, serial, file in named:  # the newest of each file make up the last attempt
        sender = download.sender("canvas", user, "", f"{name}-{user}")
        last = max(number for (owner, _), number in newest.items() if owner == user)
        attempt = sender.add(member, file, f"{last if serial == newest[user, file] else serial:020}")
        attempt.late |= late


def _blackboard(download: Download, found: list[tuple[Member, re.Match[str]]], usernames: Collection[str]) -> None:
    """Both the assignment's title and the username may hold underscores. A receipt or the roster settles it."""
    names = {}
    for member, match in found:
        if not match[3] and member.size < 2**20:
            try:
                first_line = member.read().decode("utf-8-sig", "replace").strip().partition("\n")[0]
            except DAMAGE:
                continue
            if receipt := re.fullmatch(r"[^:]+: *(.*) \((\S+)\)\s*", first_line):
                names[receipt[2].casefold()] = receipt[1]
    stems = {match[1] for _, match in found}
    known = sorted({*names, *usernames}, key=len, reverse=True)
    titles = [stem[: -len(user)] for stem in stems for user in known if stem.casefold().endswith(f"_{user}")]
    common = os.path.commonprefix([*stems, *titles])
    title = common[: common.rfind("_") + 1]
    for member, match in found:
        user, order, file = match[1].removeprefix(title), match[2], match[3]
        try:
            time = datetime.strptime(order, "%Y-%m-%d-%H-%M-%S")
        except ValueError:
            download.unplaced.append(f"{member.name}: its name has no valid time")
            continue
        sender = download.sender("user", user, names.get(user.casefold(), ""), user)
        if file:
            sender.add(member, file, order).time = time


def _folders(download: Download, members: Sequence[Member], units: Collection[str], handles: Collection[str]) -> None:
    """STUDENT/..., or STUDENT.zip, perhaps inside a folder that holds the whole class."""
    depth = 0
    while len({member.parts[: depth + 1] for member in members}) == 1:
        below = [member.parts[depth + 1 :] for member in members]
        inner = {parts[0] for parts in below if len(parts) > 1 or (parts and parts[0].lower().endswith(".zip"))}
        one_student = inner & set(units) or any(len(parts) == 1 and parts[0].endswith(".ipynb") for parts in below)
        wrapper = members[0].parts[depth].casefold() in ("submitted", "submissions", "downloads")
        wrapper = wrapper or all(name.casefold().removesuffix(".zip") in handles for name in inner)
        if not inner or not (wrapper or (len(inner) > 1 and not one_student)):
            break
        depth += 1
    for member in members:
        folder, *rest = member.parts[depth:]
        if not rest and folder.lower().endswith(".zip"):
            folder, rest = folder[:-4], [folder]
        if rest and folder not in units:
            download.sender("folder", folder, folder, folder).add(member, "/".join(rest))
        else:
            download.unplaced.append(f"{member.name}: it is not in a student's folder")


def _is_canvas(found: list[tuple[Member, re.Match[str]]], files: int) -> bool:
    """Canvas's pattern also fits a name with a date in it. But its zip is flat, and a user has one name."""
    flat = len({member.parts[:-1] for member, _ in found}) == 1 and 2 * len(found) >= files
    dated = all(re.fullmatch(r"20\d\d_\d\d?", f"{match[3]}_{match[4]}") for _, match in found)
    return (
        flat and not dated and len({match.group(1, 3) for _, match in found}) == len({match[3] for _, match in found})
    )


def recognise(
    members: Sequence[Member], unit: str, lessons: dict[str, list[str]], handles: Collection[str]
) -> Download:
    """`lessons` has the names of each unit's lessons, and `handles` the ids and logins of known students."""
    for layout, pattern in (("Moodle", _MOODLE), ("Blackboard", _BLACKBOARD), ("Canvas", _CANVAS)):
        matches = [(member, _match(pattern, member)) for member in members]
        found = [(member, match) for member, match in matches if match]
        if found and (layout != "Canvas" or _is_canvas(found, len(members))):
            download = Download(layout)
            download.unplaced += [f"{m.name}: it is not named as {layout} names a file" for m, ok in matches if not ok]
            if layout == "Canvas":
                _canvas(download, found, lessons[unit])
            elif layout == "Blackboard":
                _blackboard(download, found, handles)
            else:
                for member, match in found:
                    download.sender(f"moodle/{unit}", match[2], match[1], match[1]).add(member, match[3])
            return download
    _folders(download := Download("folders"), members, lessons, handles)
    return download
