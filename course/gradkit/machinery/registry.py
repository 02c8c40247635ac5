"""Find exercises by name. A lesson is a module of `gradkit.exercises`; nothing has to be registered."""

import functools
import importlib
from pathlib import Path

from gradkit.machinery.exercise import Case, Exercise

_FOLDER = Path(__file__).resolve().parent.parent / "exercises"


def lessons() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("[!_]*.py"))


def module_name(notebook: str) -> str:
    """`03-golden-section` has its code in modules called `golden_section`."""
    return notebook.partition("-")[2].replace("-", "_")


@functools.cache
def exercises_of(lesson: str) -> dict[str, Exercise]:
    module = importlib.import_module(f"gradkit.exercises.{lesson}")
    return {item.name: item for item in vars(module).values() if isinstance(item, Exercise)}


@functools.cache
def lesson_of(name: str) -> str:
    for lesson in lessons():
        # Reading a file is far quicker than importing it, and most lessons never mention the name.
        mentioned = f'name="{name}"' in (_FOLDER / f"{lesson}.py").read_text(encoding="utf-8")
        if mentioned and name in exercises_of(lesson):
            return lesson
    raise LookupError(f'There is no exercise called {name!r}. Give its name in quotes, such as "dichotomy".')


def find(name: str) -> Exercise:
    return exercises_of(lesson_of(name))[name]


@functools.cache
def visible_cases(name: str) -> tuple[Case, ...]:
    return tuple(find(name).cases())
