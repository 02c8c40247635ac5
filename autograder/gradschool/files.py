"""Write and remove files so that an interruption loses nothing."""

import os
import shutil
import stat
from pathlib import Path


def write_atomically(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def remove_tree(root: Path) -> None:
    """Remove a folder if it exists, read-only files and all: nbgrader makes its output read-only."""
    shutil.rmtree(root, ignore_errors=True)
    if root.exists():
        root.chmod(stat.S_IRWXU)
        for folder, folders, files in os.walk(root):
            for path in (Path(folder, name) for name in folders + files):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(root)
