"""Everything that grading a unit needs, worked out once for the whole class."""

import functools
import hashlib
import pickle
from dataclasses import dataclass
from pathlib import Path

import gradkit
import gradref
import gradschool
from gradkit.machinery import registry
from gradkit.machinery.exercise import BrokenCheck, Case
from gradschool.authoring import own_exercise
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, StoredCell
from gradschool.course.settings import Limits
from gradschool.errors import UserError
from gradschool.grading.submission import Submission, collect
from gradschool.notebooks import cells, master
from gradschool.notebooks.cells import Cell, Notebook


@functools.cache
def code_digest() -> str:
    """Changes whenever a check, the reference or the grader does."""
    digest = hashlib.sha256()
    for package in (gradkit, gradref, gradschool):
        for path in sorted(Path(package.__path__[0]).rglob("*"), key=Path.as_posix):
            if path.suffix in (".py", ".json") and "bundled" not in path.parent.parts[-2:]:
                digest.update(path.read_bytes())
    return digest.hexdigest()


def restore(cell: Cell, stored: dict[str, StoredCell]) -> Cell:
    """Give a cell what the gradebook holds for it, as stock nbgrader does: hidden tests, rubric and points."""
    if known := stored.get(cells.grade_id(cell)):
        cells.grading(cell)["checksum"] = known.checksum
        if known.points is not None:
            cells.grading(cell)["points"] = known.points
        if known.locked:
            cell["source"] = known.source
    return cell


@dataclass(frozen=True)
class Plan:
    masters: dict[str, Notebook]  # by lesson, as released
    stored: dict[str, dict[str, StoredCell]]  # by lesson and grade id
    cases: dict[str, list[Case]]  # by exercise
    provided: dict[str, bytes]  # the other files of the release, such as data
    limits: Limits
    hidden: tuple[str, ...]  # folders that students' code must not read
    code: str
    digest: str
    user: int | None = None  # whom students' code runs as, if not as the grader; this needs root


def provided_files(course: Course, unit: str) -> Submission:
    release = collect(course.folder("release"), "", unit, course.settings.limits.notebook_mb)
    for name, why in release.refused.items():
        raise UserError(f"In the release of {unit}, {name} {why}. Remove it, or raise the limit in gradschool.toml.")
    release.files = {name: data for name, data in release.files.items() if not name.endswith(".ipynb")}
    return release


def make(course: Course, unit: str, gradebook: Gradebook) -> Plan:
    stored = gradebook.stored_cells(unit)
    own_exercise.check_release(course, unit)
    masters, cases = {}, {}
    for lesson, known in stored.items():
        masters[lesson] = master.of_lesson(course, unit, lesson)
        if {cells.grade_id(cell) for cell in masters[lesson]["cells"]} - {""} != set(known):
            raise UserError(f"The released {lesson} is out of date. Run `nbgrader generate_assignment {unit} --force`.")
        for cell in masters[lesson]["cells"]:
            if cells.is_test(cell) and (
                name := cells.marked_exercise(cell | {"source": known[cells.grade_id(cell)].source})
            ):
                try:
                    cases[name] = own_exercise.graded_cases(course, unit, name)
                except (LookupError, BrokenCheck) as error:
                    raise UserError(f"In {lesson}, cell {cells.grade_id(cell)}: {error}") from None
    hidden = (course.root, *map(course.folder, ("source", "submitted", "autograded")), course.gradebook)
    provided, limits = provided_files(course, unit), course.settings.limits
    seed = course.settings.seed
    digest = hashlib.sha256(ascii([masters, stored, provided.digest(), seed, limits, code_digest()]).encode())
    for name in cases:
        if not registry.is_shipped(name):  # these change with the instructor's key and model answer
            digest.update(pickle.dumps(cases[name]))
    return Plan(
        masters, stored, cases, provided.files, limits, tuple(map(str, hidden)), code_digest(), digest.hexdigest()
    )
