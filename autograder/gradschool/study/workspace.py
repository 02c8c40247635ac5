"""A self-study workspace: the student's version of every lesson, and a welcome page."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path

from gradschool.course import bundle
from gradschool.course.folder import activated_environment
from gradschool.errors import UserError
from gradschool.files import write_atomically
from gradschool.notebooks.release import student_version

WELCOME = "Welcome.ipynb"
_STAMP = ".installed"  # in each copy of gradkit: its digest when we put it there


def _digest(toolkit: Path) -> str:
    files = sorted(path for path in toolkit.rglob("*.py") if ".ipynb_checkpoints" not in path.parts)
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _refresh_toolkit(folder: Path) -> list[str]:
    """Bring a unit's gradkit up to date. A copy that the student changed is set aside, not replaced."""
    toolkit, news = folder / "gradkit", []
    modules = [data for name, data in bundle.toolkit(folder).items() if name.endswith(".py")]
    latest = hashlib.sha256(b"".join(modules)).hexdigest()
    if toolkit.exists():
        stamp = (toolkit / _STAMP).read_text(encoding="utf-8") if (toolkit / _STAMP).is_file() else ""
        present = _digest(toolkit)
        if latest in (stamp, present):
            return []
        if present == stamp:
            shutil.rmtree(toolkit)
        else:
            aside = next(path for n in count(1) if not (path := folder / f"gradkit-edited-{n}").exists())
            toolkit.rename(aside)
            news.append(f"Updated {folder.name}/gradkit. Your edited copy is now {aside.name}.")
    bundle.equip(folder)
    (toolkit / _STAMP).write_text(latest, encoding="utf-8")
    return news


def _refresh_welcome(path: Path) -> None:
    """Only the course map is ours to update; it cannot be edited in JupyterLab."""
    text = (bundle.ROOT / WELCOME).read_text(encoding="utf-8")
    if not path.exists():
        write_atomically(path, text.encode())
        return
    latest = next(cell for cell in json.loads(text)["cells"] if cell["id"] == "course-map")
    try:
        notebook = json.loads(path.read_bytes())
        stale = [c for c in notebook["cells"] if c.get("id") == "course-map" and c["source"] != latest["source"]]
    except (ValueError, LookupError, TypeError):
        return  # whatever it has become, it is the student's
    for cell in stale:
        cell["source"] = latest["source"]
        write_atomically(path, json.dumps(notebook, ensure_ascii=False, indent=1).encode())


def prepare(root: Path) -> list[str]:
    """Add what the workspace lacks, and return what is worth telling. No lesson is ever overwritten."""
    if root.exists() and not root.is_dir():
        raise UserError(f"{root} is a file. Name a folder for the workspace.")
    if (root / "nbgrader_config.py").exists() and (root / "source").is_dir():
        raise UserError(f"{root} is an instructor's course folder. Name another folder, or run `jupyter lab` there.")
    news, added = [], 0
    for unit in bundle.units():
        (root / unit).mkdir(parents=True, exist_ok=True)
        news += _refresh_toolkit(root / unit)
        for source in bundle.notebooks(unit):
            if not os.path.lexists(target := root / unit / source.name):
                write_atomically(target, student_version(source).encode())
                added += 1
    _refresh_welcome(root / WELCOME)
    return [f"Added {added} lesson{'s' * (added != 1)} to {root}.", *news] if added else news


def launch(root: Path, jupyter_arguments: list[str]) -> int:
    # nbgrader's Assignment List and Formgrader run in this server too, and look for programs on PATH.
    command = [
        sys.executable,
        "-P",
        "-m",
        "jupyterlab",
        f"--LabApp.default_url=/lab/tree/{WELCOME}",
        *jupyter_arguments,
    ]
    os.chdir(root)
    if os.name == "posix":  # take its place, so that Ctrl-C and signals reach it alone
        os.execve(sys.executable, command, activated_environment())
    return subprocess.call(command, env=activated_environment())
