"""What we put into a course or a workspace, so that a later version can tell whether anyone has changed it."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import gradschool
from gradschool.course import bundle
from gradschool.files import write_atomically

FILE = ".gradschool-installed.json"
TEXTS = ("nbgrader_config.py", "requirements.txt")
# Version 0.1.0 kept no record, so this is the one that it would have kept. It never changes.
_FIRST_RELEASE = Path(__file__).with_name("installed-0.1.0.json")
# The cell metadata that running, folding or saving changes, in JupyterLab and in nbgrader's panel.
_INCIDENTAL = {"collapsed", "scrolled", "jupyter", "execution", "ExecuteTime", "trusted", "editable", "deletable"}
_INCIDENTAL |= {"checksum", "cell_type", "schema_version"}


def _deliberate(metadata: dict[str, Any]) -> dict[str, Any]:
    kept = {k: _deliberate(v) if isinstance(v, dict) else v for k, v in metadata.items() if k not in _INCIDENTAL}
    return {key: value for key, value in kept.items() if value}


def fingerprint(text: str | bytes) -> str:
    """A digest of all that a person can write into a notebook. Running and saving it leaves this as it was."""
    notebook = json.loads(text)
    cells = [
        [cell["cell_type"], source, _deliberate(cell["metadata"]), cell.get("attachments") or None]
        for cell in notebook["cells"]
        if (source := "".join(cell["source"]))  # Shift+Enter on the last cell adds an empty one
    ]
    about = {k: v for k, v in notebook["metadata"].items() if k not in ("language_info", "widgets", "kernelspec")}
    kernel = notebook["metadata"].get("kernelspec", {}).get("name")
    return hashlib.sha256(json.dumps([cells, about, kernel], sort_keys=True).encode()).hexdigest()[:32]


def fingerprint_of(path: Path) -> str:
    """Empty for a link or for what cannot be read as a notebook, neither of which is ours to replace."""
    try:
        return "" if path.is_symlink() else fingerprint(path.read_bytes())
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return ""


def name_of(lesson: Path) -> str:
    return f"{lesson.parent.name}/{lesson.name}"


@dataclass
class Installed:
    version: str
    sources: dict[str, str]  # by UNIT/LESSON.ipynb: the fingerprint of the source notebook that was last offered
    students: dict[str, str]  # in a workspace, also that of the student's version which we wrote
    texts: dict[str, str]  # each of TEXTS as we shipped it: by its path, or else by its name

    @property
    def is_newer_than_us(self) -> bool:
        theirs, ours = ([int(n) for n in re.findall(r"\d+", v)[:3]] for v in (self.version, gradschool.__version__))
        return theirs > ours

    def write(self, root: Path) -> None:
        text = json.dumps(asdict(self) | {"version": gradschool.__version__}, indent=1, sort_keys=True)
        write_atomically(root / FILE, f"{text}\n".encode())


def shipped(lessons: Mapping[str, bytes]) -> Installed:
    sources = {name: fingerprint(lesson) for name, lesson in lessons.items()}
    texts = {name: (bundle.ROOT / name).read_text(encoding="utf-8") for name in TEXTS}
    return Installed(gradschool.__version__, sources, {}, texts)


def read(root: Path) -> Installed:
    """Without a usable record, only what 0.1.0 wrote counts as unchanged, so nobody's work can be mistaken for ours."""
    try:
        data = json.loads((root / FILE).read_bytes())
        return Installed(str(data["version"]), *(dict(data[part]) for part in ("sources", "students", "texts")))
    except (OSError, ValueError, LookupError, TypeError):
        return Installed(**json.loads(_FIRST_RELEASE.read_bytes()))
