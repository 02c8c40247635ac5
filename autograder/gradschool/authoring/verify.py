"""`gradschool verify`: try an instructor's own exercise, and write what follows from its check and model answer."""

import ast
import copy
import dataclasses
import json
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gradkit.machinery import added, card
from gradkit.machinery.compare import matches, within_calls
from gradkit.machinery.exercise import BrokenCheck, Case, Exercise, Mistake, Observation
from gradkit.machinery.formula import Formula
from gradkit.machinery.judge import assess
from gradschool.authoring.own_exercise import KEYS, OwnExercise, own_exercises
from gradschool.authoring.scaffold import TABLE, save
from gradschool.course import bundle, stamps
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.files import remove_tree, write_atomically
from gradschool.notebooks import cells

OTHER_SEEDS = ("a", "b", "c", "d")
_ODD_RESULTS: tuple[Any, ...] = (
    "text",
    True,
    0,
    -1.5,
    np.nan,
    1j,
    [],
    (1.0,),
    [1.0, "b"],
    [None, None],
    {"a": 1},
    np.ones((2, 3)),
)
_OLD_TABLE = re.compile(r"(?m)^\| *Graded *\| *Points *\|.*(\n\|.*)*")


def _check_form(own: OwnExercise, exercise: Exercise) -> None:
    if not exercise.criteria or not all(type(c.points) is int and c.points > 0 for c in exercise.criteria):
        raise BrokenCheck(f"{own.name} needs one criterion or more, each with a positive whole number of points.")
    if not callable(exercise.cases):
        raise BrokenCheck(f"Write the cases of {own.name} as `cases=lambda: [...]`.")
    for judge in {criterion.judge for criterion in exercise.criteria} & {matches, within_calls}:
        raise BrokenCheck(f"`{judge.__name__}` makes a judge, so write it with brackets.")
    if isinstance(exercise.hints, str):
        raise BrokenCheck(f"The hints of {own.name} must be a list, even if there is only one.")
    for node in ast.walk(ast.parse(own.checks.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom) and re.search(r"\bgrad(ref|school)\b", ast.unparse(node)):
            raise BrokenCheck(f"Students have neither gradref nor gradschool, so remove `{ast.unparse(node)}`.")


def _check_markers(own: OwnExercise) -> list[str]:
    """nbgrader releases all of an answer cell but its solution regions. Returns a warning if code follows them."""
    code = own.model_code()
    regions = re.findall(r"(?s)### BEGIN SOLUTION(.*?)### END SOLUTION", code)
    if not (regions and all(map(str.strip, regions)) and code.count(" SOLUTION") == 2 * len(regions)):
        raise BrokenCheck(
            f"In the answer cell of {own.name}, put the lines that students must not get between "
            "`### BEGIN SOLUTION` and `### END SOLUTION`."
        )
    rest = code.rpartition("### END SOLUTION")[2].strip()
    return [f"  Students also get the code after END SOLUTION, from `{rest.splitlines()[0]}` on."] if rest else []


def _store_results(own: OwnExercise, exercise: Exercise, model: dict[str, Any]) -> None:
    results = list(own.results(model, own.listed("visible", exercise.cases)))
    stored = {"format": added.FORMAT, "check": added.fingerprint(own.name), "results": results}
    write_atomically(own.checks.with_suffix(".json"), f"{json.dumps(stored)}\n".encode())


def _try_odd_results(exercise: Exercise, cases: Sequence[Case]) -> None:
    """Students return all sorts of things. A judge must answer each with a `Fault`, and not with another error."""
    for value in _ODD_RESULTS:

        def observer(inputs: list[tuple[Any, ...]], value: Any = value) -> list[Observation]:
            given = [zip(exercise.parameters, args) for args in inputs]
            return [
                Observation(value, {name: [] for name, arg in pairs if isinstance(arg, Formula)}) for pairs in given
            ]

        try:
            assess(exercise, cases, observer)
        except BrokenCheck as error:
            if " failed with " not in str(error):  # it names its own remedy
                raise
            advice = "Read the result with `number`, `array`, `parts` or `truth` first."
            raise BrokenCheck(f"{error} The answer had returned {value!r} and called nothing. {advice}") from None


def _wrong_answers(own: OwnExercise) -> list[tuple[str, dict[str, Any]]]:
    code, answers = own.model_code(), []
    for entry in own.key_names().get("WRONG", []):
        if not isinstance(entry, tuple | list) or [type(part) for part in entry] != [str] * 3:
            raise BrokenCheck(f"Each entry of WRONG in {KEYS}/{own.name}.py must be (diagnosis, old text, new text).")
        mistake, old, new = entry
        if code.count(old) != 1:
            raise BrokenCheck(f"WRONG needs {old!r} once in the model answer, which has it {code.count(old)} times.")
        answers.append((mistake, own.define(code.replace(old, new))))
    return answers


def _try_wrong_answer(own: OwnExercise, mistake: str, answer: dict[str, Any], cases: Sequence[Case]) -> None:
    for kind, hidden in (("visible", False), ("hidden", True)):
        report = own.examine(answer, [dataclasses.replace(c, hidden=False) for c in cases if c.hidden == hidden])
        if report.passed:
            raise BrokenCheck(f"The wrong answer for {mistake} passes the {kind} cases. Add a case that shows it.")
        if not hidden and mistake not in report.mistakes:
            found = ", ".join(report.mistakes)
            raise BrokenCheck(f"The wrong answer for {mistake} is diagnosed as {found}.\n{card.as_text(report)}")


def _update_notebook(own: OwnExercise, exercise: Exercise) -> bool:
    """Copy the criteria into the statement's table and the test cell's points. Tell whether anything changed."""
    path = own.notebook()
    notebook = copy.deepcopy(before := cells.load(path))
    tests = [cell for cell in notebook["cells"] if cells.marked_exercise(cell) == own.name]
    statement = notebook["cells"][[*map(cells.grade_id, notebook["cells"])].index(own.name) - 1]
    if len(tests) != 1 or statement["cell_type"] != "markdown":
        raise BrokenCheck(f"In {path.name}, {own.name} needs a text cell right above it, and one test cell.")
    if not re.search(r"(?s)### BEGIN HIDDEN TESTS.*gradschool.hidden.mark.*### END HIDDEN TESTS", tests[0]["source"]):
        raise BrokenCheck(f"The test cell of {own.name} must keep the BEGIN and END lines of its hidden tests.")
    rows = ["| {} | {} |".format(c.title.replace("|", r"\|"), c.points) for c in exercise.criteria]
    table = "\n".join([TABLE, *rows])
    text, found = _OLD_TABLE.subn(lambda _: table, statement["source"])
    statement["source"] = text if found else f"{text.rstrip()}\n\n{table}"
    if not cells.points_before_drop(tests[0]):
        cells.grading(tests[0])["points"] = exercise.points
    if notebook != before:
        save(path, notebook)
    return notebook != before


def _equip(own: OwnExercise) -> None:
    """The unit may be new, or of an older version, or its checks may need more of the toolkit than it has."""
    toolkit = own.unit / "gradkit"
    if not stamps.is_current(toolkit, bundle.toolkit(own.unit)):
        if stamps.is_edited(toolkit):
            raise BrokenCheck(f"{own.unit.name}/gradkit must be renewed, but you have edited it. Move it elsewhere.")
        remove_tree(toolkit)
        bundle.equip(own.unit)


def verify(own: OwnExercise) -> list[str]:
    """What there is to tell of an exercise that is ready for release. Any fault is raised as a `BrokenCheck`."""
    _equip(own)
    model = own.define()
    exercise = added.find(own.name)
    _check_form(own, exercise)
    warnings = _check_markers(own)
    _store_results(own, exercise, model)
    seeds, wrong = (own.course.settings.seed, *OTHER_SEEDS), _wrong_answers(own)
    draws = [own.graded_cases(model, seed) for seed in seeds]
    inputs = [repr([case.args for case in cases]) for cases in (own.graded_cases(model, seeds[0]), *draws)]
    if inputs[0] != inputs[1]:
        raise BrokenCheck(f"The cases of {own.name} differ from run to run. Draw hidden ones from `rng` alone.")
    _try_odd_results(exercise, draws[0])
    for cases in draws:
        for mistake, answer in wrong:
            _try_wrong_answer(own, mistake, answer, cases)
    changed = _update_notebook(own, exercise)

    hidden = sum(case.hidden for case in draws[0])
    lines = [f"{own.name}: ready. Points: {exercise.points}. Cases: {len(draws[0]) - hidden} visible, {hidden} hidden."]
    diagnoses = {item.name for item in vars(added.module(own.name)).values() if isinstance(item, Mistake)}
    if untried := diagnoses - {mistake for mistake, _ in wrong}:
        lines.append(f"  No entry of WRONG tries the diagnosis {', '.join(sorted(untried))}.")
    if len(set(inputs)) == 1 and exercise.parameters:
        lines.append("  Its hidden cases do not depend on the seed.")
    if changed:
        lines.append(f"  Wrote its criteria and points into {own.notebook().name}. If that is open, reload it.")
    return lines + warnings


def verify_course(course: Course, say: Callable[[str], None]) -> bool:
    """Verify each of the instructor's own exercises, and tell whether all are ready."""
    if not (exercises := own_exercises(course)):
        raise UserError("The course has no exercise of your own. Add one with `gradschool new UNIT LESSON EXERCISE`.")
    ready = True
    for own in exercises:
        try:
            say("\n".join(verify(own)))
        except BrokenCheck as error:
            own.checks.with_suffix(".json").unlink(missing_ok=True)  # so that nobody is graded by it
            say(f"{own.name}: not ready. {error}")
            ready = False
    for unit in sorted({own.unit.name for own in exercises}) if ready else ():
        say(f"If you have changed {unit}, release it with: nbgrader generate_assignment {unit} --force")
    return ready
