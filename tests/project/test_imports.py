"""Imports run one way, and each module is where its users are."""

import ast
import graphlib
import importlib.util
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]).removesuffix(".__init__"): path
    for folder in ("course/gradkit", "solutions/gradref", "autograder/gradschool")
    for path in (ROOT / folder).rglob("*.py")
}


def imported_by(module):
    """Our modules that it imports, at its top or inside a function."""
    path = FILES[module]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module if path.stem == "__init__" else module.rpartition(".")[0]
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names)


IMPORTS = {module: set(imported_by(module)) & set(FILES) for module in FILES}
PAIRS = [(module, other) for module in IMPORTS for other in IMPORTS[module]]
LESSONS = {path.parent.name for path in ROOT.glob("course/gradkit/lessons/*/exercises.py")}


def lesson_of(module):
    found = re.match(r"(?:gradkit\.lessons|gradschool\.keys)\.(\w+)", module)
    return found[1] if found and found[1] in LESSONS else None


def is_shared(module):
    return module.startswith(("gradkit.shared.", "gradschool.keys.shared."))


def test_the_toolkit_and_the_reference_import_nothing_else_of_ours():
    between = {(module.partition(".")[0], other.partition(".")[0]) for module, other in PAIRS}
    assert {pair for pair in between if pair[0] != pair[1]} == {("gradschool", "gradkit"), ("gradschool", "gradref")}


def test_only_a_lesson_imports_that_lessons_modules():
    assert len(LESSONS) >= 18
    assert [(m, other) for m, other in PAIRS if lesson_of(other) and lesson_of(other) != lesson_of(m)] == []


def test_only_lessons_import_what_lessons_share_or_the_parts_of_the_reference():
    subjects = [(m, other) for m, other in PAIRS if is_shared(other) or other.startswith("gradref.")]
    assert [(m, other) for m, other in subjects if not (lesson_of(m) or is_shared(m) or m.startswith("gradref"))] == []


def test_each_shared_module_serves_two_lessons_or_more():
    users = defaultdict(set)
    for module in filter(lesson_of, FILES):
        waiting = [module]
        while waiting:
            for other in filter(is_shared, IMPORTS[waiting.pop()]):
                if lesson_of(module) not in users[other]:
                    users[other].add(lesson_of(module))
                    waiting.append(other)
    assert [m for m in filter(is_shared, FILES) if FILES[m].stem != "__init__" and len(users[m]) < 2] == []


@pytest.mark.parametrize("root", ["gradkit", "gradref", "gradschool"])
def test_no_circle_runs_between_packages(root):
    needs = defaultdict(set)
    for module, other in PAIRS:
        ends = [name.split(".")[1] for name in (module, other) if name.startswith(f"{root}.")]
        if len(set(ends)) == 2:
            needs[ends[0]].add(ends[1])
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) >= 2  # a circle raises CycleError
