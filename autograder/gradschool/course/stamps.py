"""Each copy of `gradkit` carries its own digest, which shows whether anyone has edited it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

_STAMP = ".installed"
_FIRST_RELEASE = "15cb8f9c1e60ae2b9c1b968373f18f7c"  # the digest of version 0.1.0's toolkit


def _digest(files: Mapping[str, bytes]) -> str:
    total = hashlib.sha256()
    for parts in sorted(tuple(name.split("/")) for name in files):
        if not any(part.startswith(".") or part == "__pycache__" for part in parts):
            content = files["/".join(parts)].replace(b"\r\n", b"\n")  # as Git may leave it on Windows
            total.update(ascii((parts, len(content))).encode() + content)
    return total.hexdigest()[:32]


def _read(toolkit: Path) -> dict[str, bytes]:
    return {path.relative_to(toolkit).as_posix(): path.read_bytes() for path in toolkit.rglob("*") if path.is_file()}


def stamped(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {**files, _STAMP: _digest(files).encode()}


def is_current(toolkit: Path, latest: Mapping[str, bytes]) -> bool:
    """Whether the folder is, or began as, the toolkit with the files `latest`."""
    present = _read(toolkit)
    return _digest(latest) in (_digest(present), present.get(_STAMP, b"").decode(errors="replace"))


def is_edited(toolkit: Path) -> bool:
    present = _read(toolkit)
    ours = (_digest({}), _FIRST_RELEASE, present.get(_STAMP, b"").decode(errors="replace"))
    return toolkit.is_symlink() or _digest(present) not in ours
