"""Grade one submission. It needs no disk but a scratch folder, so it runs as well on a Dask worker."""

import functools
import pickle
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from gradkit.machinery import added, registry
from gradkit.machinery.exercise import BrokenCheck
from gradschool.course.gradebook import Marks
from gradschool.errors import UserError
from gradschool.grading import placing
from gradschool.grading.plan import Plan, code_digest, restore
from gradschool.grading.record import LessonRecord, Record
from gradschool.grading.submission import Submission
from gradschool.notebooks import cells, pictures, scoring, tries
from gradschool.notebooks.cells import Cell, Notebook
from gradschool.notebooks.repair import Repaired, add_note, repair
from gradschool.sandbox.launcher import Launcher
from gradschool.sandbox.session import Session

_OUR_LINES = re.compile(r"(?m)^(gradkit\.check\(.*\)|import gradschool\.hidden|gradschool\.hidden\.mark\(.*\)|#.*)$")
_local = threading.local()


@dataclass
class Outcome:
    student: str
    record: Record
    marks: dict[str, Marks] = field(default_factory=dict)  # by lesson
    files: dict[str, bytes] = field(default_factory=dict)  # the contents of its folder in autograded/
    gaps: list[str] = field(default_factory=list)  # what the machine that graded it could not enforce
    stalled: bool = False  # a busy machine may have cost points, so the marks are not final
    broken: bool = False  # a check has a bug, so a mark is missing


def _launcher(plan: Plan) -> Launcher:
    """This thread's launcher, kept warm from one submission to the next."""
    if getattr(_local, "key", None) != (key := (plan.limits, plan.hidden, plan.user)):
        release()
        _local.launcher, _local.key = Launcher(*key), key
    return _local.launcher


def release() -> None:
    if getattr(_local, "key", None):
        _local.key = None
        _local.launcher.close()


def _execute(repaired: Repaired, files: Mapping[str, bytes], plan: Plan, broken: dict[str, str]) -> tries.Result:
    """Run a lesson. `broken` gets the error of each test whose own judge failed."""
    code = [cell for cell in repaired.notebook["cells"] if cell["cell_type"] == "code"]
    shipped = filter(registry.is_shipped, map(cells.marked_exercise, code))
    modules = {f"gradkit.lessons.{registry.lesson_of(name)}.exercises" for name in shipped}
    if any("matplotlib" in cell["source"] and not cells.has_tag(cell, cells.FIGURE) for cell in code):
        modules.add("matplotlib.pyplot")

    def test(session: Session, cell: Cell) -> list[scoring.Output]:
        if not (name := cells.marked_exercise(cell)):
            return session.run(cell["source"])
        own = _OUR_LINES.sub("", cell["source"]).strip()  # lines that an instructor added to our test
        try:
            return [*(session.run(own) if own else []), scoring.report_output(session.examine(name, plan.cases[name]))]
        except BrokenCheck as error:
            broken[cells.grade_id(cell)] = str(error)
            return [scoring.error_output(BrokenCheck.__name__, str(error))]

    def run(to_run: Iterable[Cell]) -> None:
        with Session(_launcher(plan), files, sorted(modules)) as session:
            session.play(to_run, test)

    return tries.run(repaired, run)


def _finish(outcome: Outcome, lesson: str, notebook: Notebook) -> None:
    record = outcome.record.lessons[lesson]
    record.repairs += pictures.mend(notebook)
    add_note(notebook, record.attention + record.repairs)
    outcome.files[f"{lesson}.ipynb"] = cells.dumps(notebook).encode()


def _with_provided(files: dict[str, bytes], plan: Plan) -> dict[str, bytes]:
    """As under stock nbgrader, the instructor's files take the place of the student's."""

    def clashes(name: str) -> bool:
        return any(f"{name}/".startswith(f"{other}/") or other.startswith(f"{name}/") for other in plan.provided)

    return {name: data for name, data in files.items() if not clashes(name)} | plan.provided


def _grade_lesson(outcome: Outcome, lesson: str, placement: placing.Placement, plan: Plan) -> None:
    file, repaired = placement.lessons[lesson]
    notebook, stored = repaired.notebook, plan.stored[lesson]
    for cell in notebook["cells"]:
        restore(cell, stored)
    broken: dict[str, str] = {}
    result = _execute(repaired, _with_provided(placement.beside(lesson), plan), plan, broken)
    scores, outcome.stalled = result.scores, outcome.stalled or result.stalled
    record = outcome.record.lessons[lesson] = LessonRecord("graded", file, repaired.repairs, repaired.doubts)
    if len(scores) < sum(map(cells.is_test, notebook["cells"])):
        record.state = "not graded"
        record.attention.append(
            f"It ran past notebook_seconds = {plan.limits.notebook_seconds:g}, so its last tests were not graded."
        )
    for name, error in broken.items():
        if not stored[name].points:  # it was dropped, perhaps for this very bug
            continue
        scores.pop(name, None)
        record.state, outcome.broken = "not graded", True
        record.attention.append(f"{name} has no mark, because its check has a bug. {error}")
    answers = {cells.grade_id(cell): cell["source"] for cell in notebook["cells"] if cells.is_answer(cell)}
    unanswered = {name for name, source in answers.items() if source == stored[name].source}
    outcome.marks[lesson] = Marks(dict.fromkeys(unanswered, 0.0) | scores, unanswered, bool(record.attention))
    _finish(outcome, lesson, notebook)


def _blank(outcome: Outcome, lesson: str, record: LessonRecord, marks: Marks, plan: Plan) -> None:
    """Formgrader needs a notebook to show, or the instructor cannot enter marks for the lesson."""
    outcome.record.lessons[lesson], outcome.marks[lesson] = record, marks
    notebook = repair([], plan.masters[lesson]).notebook
    for cell in notebook["cells"]:
        restore(cell, plan.stored[lesson])
    _finish(outcome, lesson, notebook)


def leave_ungraded(outcome: Outcome, lesson: str, reasons: list[str], plan: Plan) -> None:
    _blank(outcome, lesson, LessonRecord("not graded", attention=reasons), Marks(flagged=True), plan)


def _grade(submission: Submission, plan: Plan, after_lesson: Callable[[Outcome], None]) -> Outcome:
    placement = placing.place(submission, plan.masters, plan.provided)
    outcome = Outcome(submission.student, Record({}), files=dict(placement.others))
    for lesson in plan.masters:
        if lesson in placement.lessons:
            _grade_lesson(outcome, lesson, placement, plan)
        elif suspects := placement.suspects(lesson):
            leave_ungraded(outcome, lesson, [f"Not graded: {name} {why}." for name, why in suspects.items()][:5], plan)
        else:
            others = f" Other files: {', '.join(list(placement.problems)[:5])}." * bool(placement.problems)
            record = LessonRecord("missing", attention=[f"It was not handed in, and scores 0.{others}"])
            _blank(outcome, lesson, record, Marks(dict.fromkeys(plan.stored[lesson], 0.0)), plan)
        after_lesson(outcome)
    if placement.lessons:
        outcome.gaps = _launcher(plan).gaps
    return outcome


@functools.lru_cache(maxsize=1)
def _unpickled(plan: bytes) -> Plan:
    return pickle.loads(plan)


def grade(
    submission: Submission, pickled_plan: bytes, after_lesson: Callable[[Outcome], None] = lambda outcome: None
) -> Outcome:
    plan = _unpickled(pickled_plan)
    if plan.code != code_digest():
        raise UserError("A worker has another version of gradschool. Install the same one everywhere, and restart it.")
    added.use(plan.provided)
    try:
        return _grade(submission, plan, after_lesson)
    except BaseException:
        release()  # the next submission starts afresh
        raise
