"""List the files of a zip or a folder, within limits, without unpacking anything to disk."""

import contextlib
import functools
import io
import os
import re
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from gradschool.files import is_clutter

MOST_MB, MOST_FILES = 4000, 100_000  # in a whole download, unpacked
MOST_UPLOAD_MB, MOST_UPLOAD_FILES = 200, 5000  # of one student
MOST_NESTING = 2  # zips inside the download: a student's, and one inside that
DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError)


class Refused(Exception):
    """The message completes the sentence "The archive ..."."""


@dataclass(frozen=True)
class Member:
    parts: tuple[str, ...]
    size: int
    read: Callable[[], bytes]

    @property
    def name(self) -> str:
        return "/".join(self.parts)


def _is_passed_over(parts: tuple[str, ...]) -> bool:
    return any(map(is_clutter, parts)) or parts[-1].endswith("-checkpoint.ipynb")


def _name(info: zipfile.ZipInfo) -> str:
    name = info.filename
    if not info.flag_bits & 0x800:  # many programs write UTF-8 without saying so
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name).replace("\\", "/")


def within(members: list[Member], most_mb: int, most_files: int) -> list[Member]:
    if len(members) > most_files:
        raise Refused(f"holds more than {most_files} files")
    if sum(member.size for member in members) > most_mb * 2**20:
        raise Refused(f"unpacks to more than {most_mb} MB")
    return members


def _listed(archive: zipfile.ZipFile) -> list[Member]:
    """`zipfile` never reads more than an entry's stated size, so the limits can be checked on the listing."""
    members = []
    for info in archive.infolist():
        name = _name(info)
        parts = tuple(part for part in name.split("/") if part not in ("", "."))
        if re.match(r"/|[A-Za-z]:/", name) or ".." in parts:
            raise Refused(f"has an entry that points outside it: {name}")
        if parts and not name.endswith("/") and not _is_passed_over(parts):
            if stat.S_ISLNK(info.external_attr >> 16):
                raise Refused(f"has a link, which could point outside it: {name}")
            members.append(Member(parts, info.file_size, functools.partial(archive.read, info)))
    return members


def _walked(folder: Path) -> Iterator[Member]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not is_clutter(name))
        for path in (Path(parent, name) for name in sorted(files) + folders):
            parts = tuple(unicodedata.normalize("NFC", part) for part in path.relative_to(folder).parts)
            if not _is_passed_over(parts):
                if not Path(os.path.realpath(path)).is_relative_to(folder):
                    raise Refused(f"has a link that points outside it: {'/'.join(parts)}")
                if path.is_file():
                    yield Member(parts, path.stat().st_size, path.read_bytes)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[list[Member]]:
    if path.is_dir():
        yield within(list(_walked(path.resolve())), MOST_MB, MOST_FILES)
    elif zipfile.is_zipfile(path):
        try:
            archive = zipfile.ZipFile(path)
        except DAMAGE as error:
            raise Refused(f"is damaged ({error})") from None
        with archive:
            yield within(_listed(archive), MOST_MB, MOST_FILES)
    else:
        raise Refused("is not a folder or a whole zip file" if path.exists() else "does not exist")


def unzipped(members: list[Member], depth: int = 1) -> list[Member]:
    """One student's files, with each zip replaced by a folder of its contents."""
    found: list[Member] = []
    for member in within(members, MOST_UPLOAD_MB, MOST_UPLOAD_FILES):
        if not member.name.lower().endswith(".zip"):
            found.append(member)
            continue
        if depth > MOST_NESTING:
            raise Refused(f"has zips nested more than {MOST_NESTING} deep")
        inner = unzipped(_listed(zipfile.ZipFile(io.BytesIO(member.read()))), depth + 1)
        folder = (*member.parts[:-1], member.parts[-1][:-4])
        found += [Member(folder + item.parts, item.size, item.read) for item in inner]
        within(found, MOST_UPLOAD_MB, MOST_UPLOAD_FILES)
    return within(found, MOST_UPLOAD_MB, MOST_UPLOAD_FILES)
