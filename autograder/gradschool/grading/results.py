"""A unit's marks as they stand, manual ones included: what feedback, the report and the export all read."""

from dataclasses import dataclass, field

from gradschool.course.folder import Course
from gradschool.course.gradebook import StoredCell, open_gradebook, points_of
from gradschool.course.people import Handin
from gradschool.course.roster import excluded, known_students
from gradschool.errors import UserError
from gradschool.grading import lateness, placing, plan, record
from gradschool.grading.record import Record
from gradschool.grading.submission import Submission, collect
from gradschool.notebooks import cells, master

NOTEBOOKS = """
    FROM submitted_notebook sn JOIN notebook n ON n.id = sn.notebook_id
    JOIN submitted_assignment s ON s.id = sn.assignment_id JOIN assignment a ON a.id = s.assignment_id"""
_GRADES = f"""
    SELECT s.student_id, n.name, sn.late_submission_penalty, b.name, coalesce(gc.max_score, tc.max_score),
        g.auto_score, g.manual_score, coalesce(g.extra_credit, 0),
        tc.id IS NOT NULL OR EXISTS (
            SELECT 1 FROM base_cell twin WHERE twin.notebook_id = n.id AND twin.name = b.name AND twin.id != b.id),
        g.manual_score IS NOT NULL AND g.needs_manual_grade
    {NOTEBOOKS} JOIN grade g ON g.notebook_id = sn.id JOIN base_cell b ON b.id = g.cell_id
    LEFT JOIN grade_cells gc ON gc.id = b.id LEFT JOIN task_cells tc ON tc.id = b.id
    WHERE a.name = ? ORDER BY s.student_id, n.name"""
_COMMENTS = f"""
    SELECT s.student_id, n.name, b.name, c.manual_comment
    {NOTEBOOKS} JOIN comment c ON c.notebook_id = sn.id JOIN base_cell b ON b.id = c.cell_id
    WHERE a.name = ? AND c.manual_comment != ''"""


@dataclass(frozen=True)
class Mark:
    points: float
    auto: float | None
    manual: float | None
    extra: float
    by_hand: bool  # a written question or a task, as opposed to a test
    review: bool  # the manual mark was given to other work, or out of other points; it counts until it is replaced

    @property
    def score(self) -> float | None:
        base = self.auto if self.manual is None else self.manual
        if base is None and not self.points:  # stock nbgrader leaves even an ungraded question waiting
            base = 0.0
        return None if base is None else base + self.extra

    @property
    def waits(self) -> bool:
        """Whether it is in a question's queue of `gradschool mark`."""
        return bool(self.by_hand and self.points and (self.score is None or self.review))


@dataclass
class Lesson:
    penalty: float
    marks: dict[str, Mark] = field(default_factory=dict)  # by grade id
    comments: dict[str, str] = field(default_factory=dict)

    @property
    def score(self) -> float:
        return max(0.0, sum(mark.score or 0 for mark in self.marks.values()) - self.penalty)

    @property
    def points(self) -> float:
        return sum(mark.points for mark in self.marks.values())

    @property
    def graded(self) -> bool:
        return all(mark.by_hand or mark.score is not None for mark in self.marks.values())

    @property
    def waiting(self) -> int:
        return sum(mark.waits for mark in self.marks.values())


@dataclass
class Result:
    student: str
    name: str
    unit: str
    handin: Handin = field(default_factory=Handin)  # what the import knew
    seconds_late: float | None = None  # None if there is no time or no due date
    excluded: bool = False
    lessons: dict[str, Lesson] = field(default_factory=dict)
    record: Record | None = None
    stale: bool = False  # the marks are not those of the submission, or the points, as they are now
    review: bool = False  # a manual mark is up for review

    @property
    def where_to_mark(self) -> str:
        return f"`gradschool mark {self.unit}` or Formgrader"

    @property
    def late(self) -> bool:
        return bool(self.seconds_late or self.handin.late)

    @property
    def obstacle(self) -> str:
        """Why there is no total to give, or "" if there is one."""
        if not self.lessons or self.stale:
            if self.excluded:
                return "is excluded from grading by CourseDirectory.student_id_exclude"
            return f"has work that is not graded as it now stands; run `gradschool grade {self.unit}`"
        marks = {name: mark for lesson in self.lessons.values() for name, mark in lesson.marks.items()}
        if above := [name for name, mark in marks.items() if (mark.manual or 0) > mark.points]:
            return f"has a manual mark above the points of {', '.join(above)}; correct it in {self.where_to_mark}"
        ungraded = [name for name, lesson in self.lessons.items() if not lesson.graded]
        remedy = f"mend the file, or mark it in {self.where_to_mark}"
        return f"has no marks for {', '.join(ungraded)}; {remedy}" if ungraded else ""

    @property
    def score(self) -> float:
        return sum(lesson.score for lesson in self.lessons.values())

    @property
    def points(self) -> float:
        return sum(lesson.points for lesson in self.lessons.values())

    @property
    def penalty(self) -> float:
        return sum(lesson.penalty for lesson in self.lessons.values())

    @property
    def waiting(self) -> int:
        return sum(lesson.waiting for lesson in self.lessons.values())


def _stock_graded_it(course: Course, unit: str, work: Submission, stored: dict[str, dict[str, StoredCell]]) -> bool:
    """Stock nbgrader keeps no record, and passes over renamed files and most resubmissions. So compare."""
    masters = {lesson: master.of_lesson(course, unit, lesson) for lesson in stored}
    placement = placing.place(work, masters, plan.provided_files(course, unit).files)
    for lesson, known in stored.items():
        path = course.folder("autograded") / work.student / unit / f"{lesson}.ipynb"
        if lesson not in placement.lessons:
            if placement.suspects(lesson):
                return False
            continue
        graded = {cells.grade_id(cell): cell for cell in cells.load(path)["cells"]} if path.is_file() else {}
        for cell in placement.lessons[lesson][1].notebook["cells"]:
            name = cells.grade_id(cell)
            if name in known and (
                name not in graded or cells.grading(graded[name]).get("points") != known[name].points
            ):
                return False
            if cells.is_answer(cell) and graded[name]["source"] != cell["source"]:
                return False
    return True


def load(course: Course, unit: str) -> dict[str, Result]:
    """By student, for everyone who has handed in the unit."""
    known = known_students(course)
    results = {student: Result(student, known[student].name, unit) for student in course.students("submitted", unit)}
    with open_gradebook(course.gradebook) as gradebook:
        seconds_late = lateness.settle(course, unit, gradebook)  # a penalty depends on the manual marks too
        stored = gradebook.stored_cells(unit)
        for student, lesson, penalty, cell, points, auto, manual, extra, by_hand, review in gradebook.rows(
            _GRADES, unit
        ):
            result = results.setdefault(student, Result(student, known[student].name, unit))
            result.review |= bool(review)
            # Stock nbgrader puts every written answer up for review when it grades again, changed or not.
            changed = bool(review) and (course.folder("autograded") / student / unit / record.FILE).is_file()
            mark = Mark(points, auto, manual, extra, by_hand, changed)
            result.lessons.setdefault(lesson, Lesson(penalty or 0.0)).marks[cell] = mark
        for student, lesson, cell, comment in gradebook.rows(_COMMENTS, unit):
            results[student].lessons[lesson].comments[cell] = comment
    present = set(course.students("submitted", unit))
    for student, result in results.items():
        result.handin = known[student].units.get(unit, Handin())
        result.seconds_late, result.excluded = seconds_late.get(student), student in excluded(course)
        result.record = record.read(course.folder("autograded") / student / unit)
        work = collect(course.folder("submitted"), student, unit, course.settings.limits.notebook_mb)
        if result.record and result.record.work:
            changed = student in present and result.record.work != work.digest()
            result.stale = changed or result.record.points != points_of(stored)
        elif result.lessons and not result.record and student in present:
            result.stale = not _stock_graded_it(course, unit, work, stored)
    return dict(sorted(results.items()))


def load_graded(course: Course, unit: str) -> dict[str, Result]:
    results = load(course, unit)
    if not any(result.lessons for result in results.values()):
        raise UserError(f"Nothing of {unit} has been graded. Run `gradschool grade {unit}` first.")
    return results


def caveats(found: dict[str, Result]) -> list[str]:
    """Why the marks that there are may not be final."""
    notes, where = [], next((result.where_to_mark for result in found.values()), "")
    if waiting := sum(result.waiting for result in found.values() if not result.obstacle):
        notes.append(f"Written answers waiting for a mark: {waiting}. These are the marks so far. Go on in {where}.")
    if late := [f"{student} ({result.penalty:g})" for student, result in found.items() if result.penalty]:
        notes.append(f"Points taken off for lateness: {', '.join(late)}.")
    if drafts := [student for student, result in found.items() if result.handin.draft]:
        notes.append(f"Drafts that were never submitted, and are counted: {', '.join(drafts)}.")
    if kept := [f"{s} ({', '.join(sorted(r.handin.kept))})" for s, r in found.items() if r.handin.kept]:
        notes.append(f"Lessons kept from an earlier attempt: {', '.join(kept)}.")
    if reviews := [student for student, result in found.items() if result.review]:
        notes.append(f"Manual marks up for review in {where}, and counted as they stand: {', '.join(reviews)}.")
    return notes
