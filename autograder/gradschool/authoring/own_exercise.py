"""An instructor's own exercise: its files, its model answer, and the cases on which it is graded."""

import contextlib
import dataclasses
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from gradkit.machinery import added, card, registry
from gradkit.machinery.check import examine
from gradkit.machinery.exercise import BrokenCheck, Case, blaming_the_author
from gradkit.machinery.guard import Stopped, contained, run_limited
from gradkit.machinery.judge import Report
from gradkit.machinery.observe import observe, to_observation
from gradschool.course import settings
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.keys import cases as shipped
from gradschool.notebooks import cells

KEYS = "keys"  # beside source/ and not in it, so nbgrader never releases it


@dataclasses.dataclass(frozen=True)
class OwnExercise:
    course: Course
    unit: Path  # its folder in source/
    name: str

    @property
    def checks(self) -> Path:
        return self.unit / added.FOLDER / f"{self.name}.py"

    @property
    def key(self) -> Path:
        return self.course.root / KEYS / f"{self.name}.py"

    def notebook(self) -> Path:
        """The lesson that holds its answer cell."""
        for path in sorted(self.unit.glob("*.ipynb")):
            with blaming_the_author(path.name):
                if any(cells.is_answer(c) and cells.grade_id(c) == self.name for c in cells.load(path)["cells"]):
                    return path
        raise BrokenCheck(f"No lesson of {self.unit.name} has an answer cell with the id {self.name}.")

    def _code_cells(self) -> Iterator[cells.Cell]:
        """The set-up cell and the answer cells, down to this exercise's."""
        for cell in cells.load(self.notebook())["cells"]:
            if cell["cell_type"] == "code" and (cells.is_answer(cell) or cells.grade_id(cell) == "setup"):
                yield cell
                if cells.grade_id(cell) == self.name:
                    return

    def model_code(self) -> str:
        return [*self._code_cells()][-1]["source"]

    @contextlib.contextmanager
    def _in_its_folder(self) -> Iterator[None]:
        """The model answer may read the unit's data files, and import its modules."""
        added.use(self.unit)
        sys.path.append(str(self.unit))
        try:
            with contextlib.chdir(self.unit):
                yield
        finally:
            sys.path.remove(str(self.unit))

    def define(self, code: str | None = None) -> dict[str, Any]:
        """The names that the model answer defines, or that `code` defines in its place."""
        sources = [cell["source"] for cell in self._code_cells()]
        program = "\n".join([*sources[:-1], code or sources[-1]])
        namespace: dict[str, Any] = {"__name__": "__main__"}
        try:
            with self._in_its_folder(), contained(namespace):
                run_limited(lambda: exec(program, namespace), self.course.settings.limits.notebook_seconds)
        except (Exception, SystemExit, Stopped) as error:
            raise BrokenCheck(
                f"The answer cell of {self.name} fails with {error!r}. It must be plain Python, "
                "and may use only the set-up cell and the answer cells above it."
            ) from None
        return namespace

    def examine(self, namespace: dict[str, Any], cases: Sequence[Case]) -> Report:
        with self._in_its_folder():
            return examine(self.name, namespace, cases, self.course.settings.limits.exercise_seconds)

    def listed(self, what: str, make: Callable[[], Iterable[Case]]) -> list[Case]:
        """The cases that an author's function makes, once it is sure that they can be sent and judged."""
        exercise = added.find(self.name)
        with blaming_the_author(what := f"The {what} cases of {self.name}"):
            cases = list(make())
        if not all(isinstance(case, Case) and isinstance(case.args, tuple) for case in cases):
            raise BrokenCheck(f"{what} must each be a `Case((first, second))`. One argument is written `(first,)`.")
        if any(len(case.args) != len(exercise.parameters) for case in cases):
            raise BrokenCheck(f"{what} must each have one argument for each of {exercise.parameters}.")
        groups = {group for criterion in exercise.criteria for group in criterion.groups}
        if (present := {case.group for case in cases}) != groups:
            raise BrokenCheck(f"{what} have the groups {sorted(present)}, and its criteria judge {sorted(groups)}.")
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
            if not any(word in pickle.dumps(cases) for word in (b"gradkit.added", b"gradref", b"gradschool")):
                return cases
        raise BrokenCheck(
            f"{what} must hold only numbers, text, arrays and containers. Give a function as a `Formula`."
        )

    def results(self, model: dict[str, Any], cases: Sequence[Case]) -> Iterator[dict[str, Any]]:
        """What the model answer returns on each case, and how often it calls each formula."""
        for case in cases:
            with self._in_its_folder():
                seconds = self.course.settings.limits.exercise_seconds
                (record,) = observe(added.find(self.name), model, [case.args], seconds)
            if (seen := to_observation(record)).trouble:
                facts = ", ".join(filter(None, [seen.trouble, seen.error, seen.message]))
                raise BrokenCheck(f"The model answer of {self.name} fails on {case.args!r}: {facts}.")
            yield {"value": record["value"], "calls": {name: len(points) for name, points in seen.calls.items()}}

    def key_names(self) -> dict[str, Any]:
        if not self.key.is_file():
            raise BrokenCheck(f"{KEYS}/{self.name}.py is missing. It must define `cases(rng)`, the hidden cases.")
        return vars(added.run_file(f"{KEYS}/{self.name}.py", self.key.read_bytes()))

    def hidden_cases(self, model: dict[str, Any], seed: str) -> list[Case]:
        draw = self.key_names().get("cases")
        if not callable(draw):
            raise BrokenCheck(f"{KEYS}/{self.name}.py must define `cases(rng)`, the hidden cases.")
        cases = self.listed("hidden", lambda: draw(shipped.generator(self.name, seed)))
        completed = map(added.with_result, cases, self.results(model, cases))
        return [dataclasses.replace(case, hidden=True) for case in completed]

    def graded_cases(self, model: dict[str, Any], seed: str) -> list[Case]:
        """The visible and the hidden cases. Nobody is graded on cases that the model answer itself fails."""
        if registry.is_shipped(self.name):
            raise BrokenCheck(f"The course has an exercise called {self.name} already. Rename yours.")
        cases = [*added.visible_cases(self.name), *self.hidden_cases(model, seed)]
        if not self.examine(model, cases).passed:
            shown = [dataclasses.replace(case, hidden=False) for case in cases]
            raise BrokenCheck(
                f"The model answer of {self.name} loses points, on a case in {added.FOLDER}/ or {KEYS}/. "
                "Mend the answer, the case or the judge, and verify again.\n" + card.as_text(self.examine(model, shown))
            )
        return cases


def own_exercises(course: Course) -> list[OwnExercise]:
    paths = sorted(course.folder("source").glob(f"*/{added.FOLDER}/*.py"))
    return [OwnExercise(course, path.parents[1], path.stem) for path in paths]


def graded_cases(course: Course, unit: str, name: str) -> list[Case]:
    """The cases of any exercise of a unit, whether it is shipped or the instructor's own."""
    exercise = OwnExercise(course, course.folder("source") / unit, name)
    if exercise.checks.is_file():
        return exercise.graded_cases(exercise.define(), course.settings.seed)
    return shipped.graded_cases(name, course.settings.seed)


def cases_for_kernel(folder: Path, name: str) -> list[Case]:
    """The same, for a kernel that was started in source/UNIT or in autograded/STUDENT/UNIT."""
    with blaming_the_author(f"Preparing {name}"):
        root = next((parent for parent in folder.parents if (parent / settings.FILE).is_file()), folder)
        return graded_cases(Course(root), folder.name, name)


def check_release(course: Course, unit: str) -> None:
    """Students are graded by the checks that they were given, so the release must have the source's."""
    for exercise in own_exercises(course):
        for path in (exercise.checks, exercise.checks.with_suffix(".json")) if exercise.unit.name == unit else ():
            released = course.folder("release") / path.relative_to(exercise.unit.parent)
            if not (path.is_file() and released.is_file() and path.read_bytes() == released.read_bytes()):
                raise UserError(
                    f"The release lacks the latest {added.FOLDER}/{path.name}. "
                    f"Run `gradschool verify`, then `nbgrader generate_assignment {unit} --force`."
                )
