"""Follow docs/authoring.md to the letter: its commands and its code are read from the page."""

import json
import re
import shlex
from pathlib import Path

from gradschool.notebooks import cells
from support.courses import LESSON, UNIT, cell, submit

NAME = "fibonacci_search"
PAGE = (Path(__file__).resolve().parents[2] / "docs/authoring.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", PAGE)


MODEL, CHECK, KEY, OWN_JUDGE = blocks("python")
# Model-written, in another style than the model answer.
RIGHT = """
def fibonacci_search(f, a, b, n):
    F = [1, 1]
    for _ in range(n):
        F.append(F[-1] + F[-2])
    y, z, fy, fz = a + (b - a) * F[n - 2] / F[n], a + (b - a) * F[n - 1] / F[n], None, None
    for _ in range(n - 2):
        fy, fz = f(y) if fy is None else fy, f(z) if fz is None else fz
        if fy > fz:
            a, y, z, fy, fz = y, z, y + b - z, fz, None
        else:
            b, y, z, fy, fz = z, a + z - y, y, None, fy
    return (a + b) / 2
"""
ANSWERS = {  # by student: the code, its score and its diagnoses
    "s001": (RIGHT, 5, set()),
    "s002": (RIGHT.replace("return (a + b) / 2", "return f((a + b) / 2)"), 0, {"returns-value"}),
    "s003": (RIGHT.replace("f(y) if fy is None else fy", "f(y)"), 3, {"over-budget"}),
    "s004": (RIGHT.replace("    F = [1, 1]", "    F = [1, 1] if n in (6, 11) else [1, 3]"), 0, {"wrong-value"}),
}


def write_exercise(root, unit=UNIT, lesson=LESSON):
    """Steps 2 to 4."""
    path = root / "source" / unit / f"{lesson}.ipynb"
    notebook = cells.load(path)
    (cell(notebook, f"state_{NAME}")["source"],), cell(notebook, NAME)["source"] = blocks("markdown"), MODEL
    path.write_text(json.dumps(notebook), encoding="utf-8")
    (path.parent / "checks" / f"{NAME}.py").write_text(CHECK, encoding="utf-8")
    (root / "keys" / f"{NAME}.py").write_text(KEY, encoding="utf-8")


def follow(root, call):
    """All five steps. `call(program, *arguments)` runs a command in the course, and returns what it printed."""
    scaffold, finish = blocks("sh")[:2]
    call(*shlex.split(scaffold))
    write_exercise(root)
    printed = "".join(call(*shlex.split(line)) for line in finish.splitlines())
    assert blocks("text")[0] in printed


def hand_in(root, student, code):
    notebook = cells.load(root / "release" / UNIT / f"{LESSON}.ipynb")
    cell(notebook, NAME)["source"] = code
    return submit(root, student, notebook)
