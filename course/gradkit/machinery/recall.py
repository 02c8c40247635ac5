"""Fetch a student's own earlier answer, from this notebook or from the lesson where they wrote it."""

import __future__

import ast
import contextlib
import functools
import json
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from gradkit.machinery import registry, shortcuts
from gradkit.machinery.check import examine
from gradkit.machinery.guard import Stopped, contained, run_limited
from gradkit.machinery.observe import SECONDS

_DEFINITIONS = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef, ast.Assign, ast.AnnAssign)


def _definitions(path: Path, name: str) -> Iterator[ast.stmt]:
    """A notebook's imports, definitions and assignments up to the check of `name`. Nothing else is run."""
    from IPython.core.inputtransformer2 import TransformerManager

    for cell in json.loads(path.read_text(encoding="utf-8-sig"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            with contextlib.suppress(SyntaxError):
                statements = ast.parse(TransformerManager().transform_cell(source)).body
                yield from (s for s in statements if isinstance(s, _DEFINITIONS) and "recall(" not in ast.unparse(s))
            if source.startswith(f'gradkit.check("{name}")'):
                return


def _load(path: Path, name: str) -> dict[str, Any]:
    namespace: dict[str, Any] = {"__name__": "__main__"}
    with contained(namespace), contextlib.suppress(OSError, ValueError, LookupError):
        for statement in _definitions(path, name):
            code = compile(ast.Module([statement], []), f"<{path.name}>", "exec", __future__.annotations.compiler_flag)
            with contextlib.suppress(Exception, Stopped, SystemExit):
                run_limited(functools.partial(exec, code, namespace), 5 * SECONDS)
    return namespace


def _notebooks_with(name: str) -> list[Path]:
    if not registry.is_shipped(name):  # then its check is in this folder, and so is its lesson
        return [path for path in sorted(Path().glob("*.ipynb")) if f'"test_{name}"'.encode() in path.read_bytes()]
    pattern = f"[0-9][0-9]-{registry.lesson_of(name).replace('_', '-')}.ipynb"
    nested = Path.cwd().name == Path.cwd().parent.name  # Windows unpacks a zip into a folder of the zip's name
    return [
        *Path().glob(pattern),
        *Path("..").glob(f"*/{pattern}"),
        *(Path("../..").glob(f"*/*/{pattern}") if nested else ()),
    ]


def _unwritten(*args: Any, **kwargs: Any) -> NoReturn:
    raise NotImplementedError


def recall(name: str) -> Any:
    """Your answer to the exercise `name`, if it passes its check; otherwise a stand-in, with a notice.

    It is for experiments. Grading sees one notebook at a time, so an answer must not depend on it.
    """
    exercise, here = registry.find(name), sys._getframe(1).f_globals
    if examine(name, here).passed:
        return here[name]
    saved = [] if name in here else _notebooks_with(name)
    for path in saved[:1]:
        namespace = _load(path, name)
        if examine(name, namespace).passed:
            # Under this name, the check of an answer that leans on it says so before grading does.
            sys.modules.setdefault(shortcuts.RECALLED, types.ModuleType(shortcuts.RECALLED))
            namespace["__name__"] = shortcuts.RECALLED
            print(f"Using your own {name} from {path.name}.")
            return namespace[name]
    ending = ", so a library routine stands in for it." if exercise.stand_in else "."
    absent = not saved and name not in here
    why = (
        "is from a lesson that is in no folder beside this one"
        if absent
        else "is missing or does not pass its check yet"
    )
    print(f"Your {name} {why}{ending}")
    return exercise.stand_in or _unwritten
