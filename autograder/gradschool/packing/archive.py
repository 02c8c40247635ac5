"""Write a zip that a slip in its name cannot put over other work, or among what students get."""

import io
import time
import zipfile
from collections.abc import Mapping
from pathlib import Path

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.files import write_atomically

_COMMENT = b"Made by gradschool pack"


def _is_ours(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _COMMENT
    except (OSError, zipfile.BadZipFile):
        return False


def check_place(course: Course, out: Path) -> None:
    if out.suffix.lower() != ".zip" or out.is_dir() or not out.parent.is_dir():
        raise UserError(f"--out cannot be {out}. Name a .zip file in a folder that exists.")
    for step in ("source", "release", "feedback"):
        if out.resolve().is_relative_to(course.folder(step).resolve()):
            raise UserError(f"{out} is in {step}/, from where it could reach students. Name a file outside it.")
    if out.exists() and not _is_ours(out):
        raise UserError(f"{out} exists, and is not from `gradschool pack`. Name another file.")


def write(out: Path, files: Mapping[str, bytes]) -> None:
    """A file that starts with #! is made executable."""
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.comment = _COMMENT
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            entry.create_system = 3  # Unix, or the mode would be ignored when Windows packs it
            entry.external_attr = (0o100755 if content.startswith(b"#!") else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    write_atomically(out, data.getvalue())
