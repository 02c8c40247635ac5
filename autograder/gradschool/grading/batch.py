"""Grade a class. This process alone writes to the gradebook and to autograded/."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass, field

from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, open_gradebook, points_of
from gradschool.course.roster import excluded
from gradschool.errors import UserError
from gradschool.files import remove_tree, write_files
from gradschool.grading import lateness, plan, pools, record, review, worker
from gradschool.grading.record import Record
from gradschool.grading.submission import Submission, collect
from gradschool.grading.worker import Outcome

Track = Callable[[Iterable[None], int], Iterable[None]]  # shows progress over a known number of steps


@dataclass
class Summary:
    records: dict[str, Record] = field(default_factory=dict)  # by student, those that were skipped too
    skipped: int = 0
    failed: int = 0  # through a fault of the grader or its machine; the next run tries them again
    reviews: list[str] = field(default_factory=list)  # students whose manual marks are up for review
    gaps: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


class _Batch:
    def __init__(self, course: Course, unit: str, gradebook: Gradebook) -> None:
        self.course, self.unit, self.gradebook = course, unit, gradebook
        self.plan = plan.make(course, unit, gradebook)
        self.summary = Summary()

    def collect(self, student: str) -> Submission:
        return collect(self.course.folder("submitted"), student, self.unit, self.plan.limits.notebook_mb)

    def is_current(self, student: str) -> bool:
        folder = self.course.folder("autograded") / student / self.unit
        old = record.read(folder)
        if not old or (old.work, old.checks) != (self.collect(student).digest(), self.plan.digest):
            return False
        if not self.gradebook.has_submission(self.unit, student):  # it was removed from the gradebook
            return False
        if not all((folder / f"{lesson}.ipynb").is_file() for lesson in old.lessons):
            return False
        self.summary.records[student] = old
        self.summary.skipped += 1
        return True

    def failure(self, submission: Submission, error: BaseException) -> Outcome:
        outcome = Outcome(submission.student, Record({}))
        for lesson in self.plan.masters:
            reason = f"Not graded: the grader failed with {type(error).__name__}: {error}. Grade again."
            worker.leave_ungraded(outcome, lesson, [reason], self.plan)
        self.summary.failed += 1
        return outcome

    def store(self, submission: Submission, outcome: Outcome, final: bool) -> None:
        """The record appears last, so a submission that is interrupted anywhere before that is graded again."""
        folder = self.course.folder("autograded") / submission.student / self.unit
        old, timestamp = record.read(folder), None
        if "timestamp.txt" in submission.files:
            try:
                timestamp = lateness.parse_timestamp(submission.files["timestamp.txt"])
            except (ValueError, OverflowError):
                outcome.files.pop("timestamp.txt", None)
                first = next(iter(outcome.record.lessons.values()))
                first.attention.append("timestamp.txt holds no date, so lateness was not judged.")
        draft = folder.with_name(f".{self.unit}.part")
        remove_tree(draft)
        draft.mkdir(parents=True)
        reserved = {record.FILE, *(f"{lesson}.ipynb" for lesson in self.plan.masters)}
        clashing = tuple(f"{name}/" for name in reserved)  # a student's folder with the name of one of our files
        write_files(draft, {name: data for name, data in outcome.files.items() if not name.startswith(clashing)})
        work, points = submission.digest(), points_of(self.plan.stored)
        if old and old.work:
            for lesson, marks in outcome.marks.items():
                now, then = points[lesson], old.points.get(lesson, {})
                marks.review = {name for name in now if now[name] != then.get(name)}
                if old.work != work:
                    file, was = f"{lesson}.ipynb", old.lessons.get(lesson)
                    # Work that could not be graded was marked from a file that the notebook does not show.
                    unseen = not was or "not graded" in (was.state, outcome.record.lessons[lesson].state)
                    master = self.plan.masters[lesson]
                    marks.review |= set(now) if unseen else review.changed(folder / file, outcome.files[file], master)
        before = self.gradebook.auto_scores(self.unit, submission.student)
        self.gradebook.save(self.unit, submission.student, outcome.marks, timestamp)
        if not old or old.work in ("", work):  # new work is expected to change marks
            after = self.gradebook.auto_scores(self.unit, submission.student)
            outcome.record.changes = review.changed_marks(before, after, outcome.files)
        if final:
            done = outcome.record
            done.work, done.points, done.checks = (
                work,
                points,
                "" if outcome.stalled or outcome.broken else self.plan.digest,
            )
        (draft / record.FILE).write_text(outcome.record.dumps(), encoding="utf-8")
        remove_tree(folder)
        draft.rename(folder)
        self.summary.records[submission.student] = outcome.record
        self.summary.failed += outcome.broken
        self.summary.gaps.update(outcome.gaps)

    def run(self, students: Sequence[str], pool: Executor, width: int) -> Iterator[None]:
        """Yields after each submission. Only a few are in memory at a time, however large the class."""
        pickled, waiting = pickle.dumps(self.plan), list(reversed(students))
        running: dict[Future[Outcome], Submission] = {}
        while waiting or running:
            while waiting and len(running) < 2 * width:
                submission = self.collect(waiting.pop())
                running[pool.submit(worker.grade, submission, pickled)] = submission
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                submission, error = running.pop(future), future.exception()
                if isinstance(error, UserError | BrokenExecutor):
                    raise error
                self.store(submission, self.failure(submission, error) if error else future.result(), not error)
                yield


def _students(course: Course, unit: str, only: str | None) -> list[str]:
    students = course.students("submitted", unit)
    if only and only not in students:
        raise UserError(
            f"{only!r} has no submission of {unit}. Give the name of a folder in {course.folder('submitted')}."
        )
    if not students:
        raise UserError(f"There are no submissions of {unit}. Run `gradschool import` or `nbgrader collect` first.")
    return [only] if only else [s for s in students if s not in excluded(course)]


def grade(
    course: Course,
    unit: str,
    *,
    jobs: int | None = None,
    student: str | None = None,
    force: bool = False,
    scheduler: str | None = None,
    track: Track = lambda steps, total: steps,
) -> Summary:
    students = _students(course, unit, student)
    try:
        with course.lock(), open_gradebook(course.gradebook) as gradebook:
            batch = _Batch(course, unit, gradebook)
            if due := [name for name in students if force or not batch.is_current(name)]:
                workers = pools.cluster(scheduler) if scheduler else pools.local(min(jobs or pools.cores(), len(due)))
                with workers as (pool, width):
                    for _ in track(batch.run(due, pool, width), len(due)):
                        pass
            lateness.settle(course, unit, gradebook)
            batch.summary.reviews = gradebook.reviews_due(unit)
            batch.summary.warnings = lateness.undated(course, unit, gradebook)
            return batch.summary
    except BrokenExecutor:
        raise UserError("A worker process was killed. What was finished is saved; grade again to go on.") from None
