"""Make a notebook's kernel use the installed gradkit, where it has loaded an older copy from its own folder."""

import importlib.machinery
import importlib.util
import re
import sys
from pathlib import Path
from typing import Any

_IMPORT = re.compile(r"(?m)^(?:import gradkit\b.*|from gradkit\b\S* import (?:\([^)]*\)|.*))")


def _differs(copy: Path, installed: Path) -> bool:
    pairs = ((path, installed / path.relative_to(copy)) for path in copy.rglob("*.py"))
    return any(not other.is_file() or other.read_bytes() != path.read_bytes() for path, other in pairs)


def prefer_installed(namespace: dict[str, Any]) -> None:
    """The hidden cases are written for the installed gradkit, and a course keeps the copy that it was made with."""
    copy = Path(sys.modules["gradkit"].__path__[0]).resolve() if "gradkit" in sys.modules else None
    if not copy or copy.parent != Path.cwd().resolve():
        return
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != copy.parent]
    spec = importlib.machinery.PathFinder.find_spec("gradkit", elsewhere)
    if not (spec and spec.origin and spec.loader and _differs(copy, Path(spec.origin).parent)):
        return
    for name in [name for name in sys.modules if name.partition(".")[0] == "gradkit"]:
        del sys.modules[name]
    sys.modules["gradkit"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["gradkit"])
    for statement in _IMPORT.findall("\n".join(namespace.get("In", []))):  # IPython's list of the cells run so far
        exec(statement, namespace)
    print("This folder's gradkit is not the installed one, which is used from here on. See `gradschool upgrade`.")
