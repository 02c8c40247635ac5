"""One student's upload, as the files that go into their folder."""

import contextlib
import re
from itertools import count

from gradschool.lms import archive
from gradschool.lms.archive import Member


def safe_name(part: str) -> str:
    """A file name that Windows accepts too."""
    part = re.sub(r'[<>:"|?*\\\x00-\x1f\ud800-\udfff]', "_", part).strip(". ") or "_"
    part = f"_{part}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", part) else part
    return part.encode()[-150:].decode(errors="ignore")


def unpack(members: list[Member], unit: str, lessons: dict[str, list[str]]) -> dict[str, bytes]:
    """One attempt's files, without the folders that only wrap them, and without other units' folders.

    `lessons` has the names of each unit's lessons.
    """
    members = [
        member
        for member in archive.unzipped(members)
        if unit in member.parts
        or not lessons.keys() & set(member.parts[:-1])
        or any(lesson in member.parts[-1] for lesson in lessons[unit])  # saved in the wrong folder
    ]
    paths = [m.parts[m.parts.index(unit) + 1 :] if unit in m.parts[:-1] else m.parts for m in members]
    while paths and all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    files: dict[str, bytes] = {}
    taken = {"/".join(map(safe_name, parts[:end])).casefold() for parts in paths for end in range(1, len(parts))}
    for member, parts in zip(members, paths):
        folder, name = "".join(f"{safe_name(part)}/" for part in parts[:-1]), safe_name(parts[-1])
        choices = (folder + (name if n == 1 else f"{n}-{name}") for n in count(1))
        path = next(choice for choice in choices if choice.casefold() not in taken)
        taken.add(path.casefold())
        files[path] = member.read()
    return files


def salvage(members: list[Member]) -> dict[str, bytes]:
    """What can be read of an upload that cannot be unpacked, so that one bad file costs no other."""
    files = {}
    with contextlib.suppress(archive.Refused):
        for member in archive.within(members, archive.MOST_UPLOAD_MB, archive.MOST_UPLOAD_FILES):
            with contextlib.suppress(*archive.DAMAGE):
                files[safe_name(member.name.replace("/", "_"))] = member.read()
    return files
