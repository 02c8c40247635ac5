"""`gradschool new`: add a small working exercise to a lesson, for the instructor to turn into their own."""

import json
import keyword
import re
from pathlib import Path
from typing import Any

from gradkit.machinery import added, registry
from gradschool.authoring.own_exercise import OwnExercise, own_exercises
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.files import write_atomically
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell, Notebook

TABLE = "| Graded | Points |\n|:--|--:|"

_CHECKS = """\
from gradkit.authoring import Case, Criterion, Exercise, Mistake, matches

HALF_WIDTH = Mistake("half-width", "This is half the width. Where does the interval start?")

exercise = Exercise(
    name="NAME",
    parameters=("a", "b"),
    criteria=[Criterion("Returns the midpoint", 2, matches({HALF_WIDTH: lambda want, a, b: (b - a) / 2}))],
    cases=lambda: [Case((1.0, 4.0)), Case((-3.0, 5.0))],
    hints=["The midpoint is as far from a as from b."],
)
"""
_KEY = """\
from gradkit.authoring import Case

# A diagnosis, some text of the model answer, and what a student who makes that mistake writes in its place.
WRONG = [("half-width", "(a + b)", "(b - a)")]


def cases(rng):
    for _ in range(5):
        yield Case((rng.uniform(-9, 0), rng.uniform(1, 9)))
"""
_SETUP = "from __future__ import annotations\n\nimport math\n\nimport numpy as np\n\nimport gradkit"
_STATEMENT = f"### Exercise: NAME\n\nWrite `NAME(a, b)`, which returns the midpoint of $[a, b]$.\n\n{TABLE}"
_ANSWER = "def NAME(a, b):\n    ### BEGIN SOLUTION\n    return (a + b) / 2\n    ### END SOLUTION"
_TEST = """\
gradkit.check("NAME")
### BEGIN HIDDEN TESTS
import gradschool.hidden

gradschool.hidden.mark("NAME")
### END HIDDEN TESTS"""


def save(path: Path, notebook: Notebook) -> None:
    """In Jupyter's own layout, so that version control shows only what changed."""
    split = [cell | {"source": cell["source"].splitlines(keepends=True)} for cell in notebook["cells"]]
    text = json.dumps(notebook | {"cells": split}, ensure_ascii=False, indent=1, sort_keys=True)
    write_atomically(path, f"{text}\n".encode())


def _code_cell(source: str, cell_id: str, **kind: Any) -> Cell:
    grading = {"grade": False, "locked": False, "solution": False, "task": False, "schema_version": 3}
    return cells.new("code", source, cell_id, {"nbgrader": grading | kind | {"grade_id": cell_id}})


def _empty_lesson(name: str) -> Notebook:
    title = cells.new("markdown", f"# {name.partition('-')[2].replace('-', ' ').capitalize()}", "intro")
    setup = _code_cell(_SETUP, "setup", locked=True)
    metadata = {"kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}}
    return {"cells": [title, setup], "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


def _choose(kind: str, wanted: str, present: list[str], example: str) -> str:
    """One of those `present`, by its name or its number, or else the full name of a new one."""
    numbered = [name for name in present if name.partition("-")[0].lstrip("0") == wanted.lstrip("0")]
    if wanted in present or re.fullmatch(r"\d+(-[a-z0-9]+)+", wanted):
        return wanted
    if len(numbered) != 1:
        there = f"Name one of {', '.join(sorted(present))}, or give" if present else "Give"
        raise UserError(f"There is no {kind} {wanted!r}. {there} a new one a name like {example}.")
    return numbered[0]


def add(course: Course, unit: str, lesson: str, name: str) -> OwnExercise:
    """A unit or a lesson that does not exist is made. Nothing that exists is replaced."""
    source = course.folder("source")
    folder = source / _choose("unit", Path(unit).name, [p.name for p in source.glob("[!.]*/")], "6-my-unit")
    lesson = Path(lesson).name.removesuffix(".ipynb")
    lesson = _choose("lesson", lesson, [path.stem for path in folder.glob("*.ipynb")], "19-my-lesson")
    path, exercise = folder / f"{lesson}.ipynb", OwnExercise(course, folder, name)
    if not re.fullmatch(r"[A-Za-z]\w{0,50}", name, re.ASCII) or keyword.iskeyword(name):
        raise UserError(f"{name!r} cannot name an exercise. Give the name of the function, such as fibonacci_search.")
    if course.students("autograded", folder.name):
        raise UserError(f"{folder.name} has been graded, so nbgrader allows it no new exercise. Use a new unit.")
    try:
        notebook = cells.load(path) if path.exists() else _empty_lesson(lesson)
    except (ValueError, LookupError) as error:
        raise UserError(f"{path} cannot be read as a notebook ({error}). Restore it first.") from None
    ids = [cell.get("id") for cell in notebook["cells"]]
    taken = {*ids, *map(cells.grade_id, notebook["cells"]), *(other.name for other in own_exercises(course))}
    if taken & {name, f"test_{name}", f"state_{name}"} or registry.is_shipped(name) or exercise.key.exists():
        raise UserError(f"The course has an exercise, a cell or a key called {name} already. Choose another name.")

    place = ids.index("summary") if "summary" in ids else len(ids)
    notebook["cells"][place:place] = [
        cells.new("markdown", _STATEMENT.replace("NAME", name), f"state_{name}"),
        _code_cell(_ANSWER.replace("NAME", name), name, solution=True),
        _code_cell(_TEST.replace("NAME", name), f"test_{name}", grade=True, locked=True, points=0),
    ]
    for made in (folder / added.FOLDER, exercise.key.parent):
        made.mkdir(parents=True, exist_ok=True)
    write_atomically(exercise.checks, _CHECKS.replace("NAME", name).encode())
    write_atomically(exercise.key, _KEY.encode())
    save(path, notebook)
    return exercise
