"""The course as it is shipped: inside the installed package, or beside it in a checkout."""

import shutil
from pathlib import Path

import gradkit
from gradkit.machinery.registry import module_name

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1] / "course"
TOOLKIT = Path(gradkit.__file__).resolve().parent


def units() -> list[str]:
    return sorted({path.parent.name for path in notebooks()})


def notebooks(unit: str = "*") -> list[Path]:
    return sorted((ROOT / "source").glob(f"{unit}/[0-9]*.ipynb"))


def notebook_of(lesson: str) -> Path:
    return next(path for path in notebooks() if module_name(path.stem) == lesson)


def equip(folder: Path) -> None:
    """Give a unit's folder what it needs to work alone: the toolkit, and the list of packages to install."""
    shutil.copytree(TOOLKIT, folder / "gradkit", ignore=shutil.ignore_patterns("__pycache__", ".*"))
    if not (folder / "requirements.txt").exists():
        shutil.copyfile(ROOT / "requirements.txt", folder / "requirements.txt")
