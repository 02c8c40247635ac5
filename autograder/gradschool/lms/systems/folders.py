"""A folder or a zip for each student, perhaps inside folders that hold the whole class."""

import re
from collections import Counter
from collections.abc import Sequence

from gradschool.errors import UserError
from gradschool.lms.archive import Member
from gradschool.lms.systems.base import Clues, Download, Found, System, holds_work

_WRAPPERS = ("submitted", "submissions", "downloads", "abgaben")
Paths = list[tuple[str, ...]]


def _path(member: Member) -> tuple[str, ...]:
    """A zip counts as a folder."""
    *folders, name = member.parts
    return (*folders, name[:-4], "") if name.lower().endswith(".zip") else member.parts


def _branches(paths: Paths, level: int) -> dict[str, Paths]:
    branches: dict[str, Paths] = {}
    for path in paths:
        if len(path) > level + 1:
            branches.setdefault(path[level], []).append(path)
    return branches


def _are_students(paths: Paths, level: int, clues: Clues) -> bool:
    """Whether several folders at this level are known students, or each hold the same lesson."""
    branches = {name: inner for name, inner in _branches(paths, level).items() if name not in clues.lessons}
    lessons = clues.lessons[clues.unit]
    held = Counter(
        work
        for inner in branches.values()
        for work in {next((n for n in lessons if n in p[-1]), p[-1]) for p in inner if p[-1].endswith(".ipynb")}
    )
    working = [inner for inner in branches.values() if any(not p[-1] or p[-1].endswith(".ipynb") for p in inner)]
    known = sum(name.casefold() in clues.handles for name in branches)
    return known > 1 or max(held.values(), default=0) > 1 or len(working) > len(lessons)


def _unsure(path: tuple[str, ...]) -> UserError:
    options = ", ".join(f"--depth {depth} for {name!r}" for depth, name in enumerate(path[:-1], 1))
    return UserError(f"It is not clear which folder of {'/'.join(path)} is the student. Pass {options}.")


def _has_notebook(paths: Paths, level: int) -> bool:
    return any(len(path) == level + 1 and path[-1].endswith(".ipynb") for path in paths)


def _level(paths: Paths, clues: Clues) -> int:
    """How many folders lie around the students' own."""
    level = 0
    while len(branches := _branches(paths, level)) == 1 and not (level and _has_notebook(paths, level)):
        (paths,), level = branches.values(), level + 1
    if not (level or branches):
        return 0
    example = max(paths, key=lambda path: (path[-1].endswith(".ipynb"), len(path)))
    chain = [name.casefold() for name in example[:level]]
    known = [index for index, name in enumerate(chain) if name in clues.handles]
    wrapped = max((index + 1 for index, name in enumerate(chain) if name in _WRAPPERS), default=0)
    if branches and wrapped == level or any(name.casefold() in clues.handles for name in branches):
        return level
    if known:
        return known[-1]
    if _are_students(paths, level, clues):
        if _has_notebook(paths, level):
            raise _unsure(example)
        return level
    # What is left is one student's work, unless it goes on in several folders that are no units.
    candidates = [index for index in range(wrapped, level) if example[index] not in clues.lessons]
    parted = len(branches.keys() - clues.lessons.keys()) > 1 and not _has_notebook(paths, level)
    if parted or (len(candidates) > 1 and not wrapped):
        raise _unsure(example)
    return candidates[0] if candidates else level


def _check(paths: Paths, level: int, clues: Clues) -> None:
    """Folders for sections or teams would each become one student."""
    branches = _branches(paths, level)
    crowded, named = [], []
    for name, inner in branches.items():
        below = level + 1
        while len(_branches(inner, below)) == 1 and not _has_notebook(inner, below):
            below += 1
        if name.casefold() not in clues.handles and not _has_notebook(inner, below):
            crowded += [inner] * _are_students(inner, below, clues)
            named += [
                [path] for path in inner if any(part.casefold() in clues.handles for part in path[level + 1 : -1])
            ]
    if named or 2 * len(crowded) >= len(branches) > 0:
        raise _unsure(max((named or crowded)[0], key=len))


class Folders(System):
    name = "folders"
    distinctive = False

    def find(self, members: Sequence[Member], clues: Clues) -> Found:
        return [(member, match) for member in members if (match := re.match("", member.name))]

    def read_download(self, download: Download, found: Found, clues: Clues) -> None:
        members = [member for member, _ in found]
        paths = [_path(member) for member in members]
        level = clues.depth - 1 if clues.depth else _level(paths, clues)
        if not clues.depth:
            _check(paths, level, clues)
        places: dict[str, tuple[str, ...]] = {}
        for member, path in zip(members, paths):
            if len(path) <= level + 1 or path[level] in clues.lessons:
                download.unplaced.append(f"{member.name}: it is not in a student's folder")
                continue
            folder = path[level]
            if places.setdefault(folder, path[:level]) != path[:level] and holds_work(member):
                raise UserError(
                    f"Both {'/'.join(places[folder])} and {'/'.join(path[:level])} hold a folder {folder}. "
                    "Rename one, or import them one after the other."
                )
            sender = download.sender("folder", folder, folder, folder)
            sender.add(member, "/".join(member.parts[level + 1 :] or [member.parts[-1]]))
            sender.folder = folder
