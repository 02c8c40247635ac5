"""`gradschool report`: what an instructor reads before the next lecture."""

import statistics
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from gradschool.course import rubrics
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.grading import results
from gradschool.grading.results import Result
from gradschool.notebooks import cells
from gradschool.pages.common import graded_cells, render, report_of, write_page


@dataclass
class Distribution:
    title: str
    shares: list[float]  # each student's score over the points possible

    @property
    def median(self) -> float:
        return statistics.median(self.shares)

    @property
    def bins(self) -> list[int]:
        """How many fall in each tenth. Full marks go in the last."""
        counts = Counter(min(int(round(share * 10, 6)), 9) for share in self.shares)
        return [counts[tenth] for tenth in range(10)]


@dataclass
class ExerciseSummary:
    name: str
    lesson: str
    shares: list[float] = field(default_factory=list)
    unstarted: int = 0

    @property
    def mean(self) -> float:
        return statistics.mean(self.shares)


@dataclass
class MistakeSummary:
    exercise: str
    name: str
    advice: str
    reread: str
    students: list[str] = field(default_factory=list)


def _distributions(unit: str, found: list[Result]) -> list[Distribution]:
    every = {unit: [result.score / result.points for result in found if not result.obstacle and result.points]}
    for result in found:
        for name, lesson in result.lessons.items():
            if lesson.graded and lesson.points and not result.stale:
                every.setdefault(name, []).append(lesson.score / lesson.points)
    return [Distribution(title, shares) for title, shares in every.items() if shares]


def _analyse(course: Course, unit: str, found: list[Result]) -> tuple[list[ExerciseSummary], list[MistakeSummary]]:
    exercises: dict[tuple[str, str], ExerciseSummary] = {}
    mistakes: dict[tuple[str, str], MistakeSummary] = {}
    for result in (result for result in found if not result.stale):
        for name, lesson in result.lessons.items():
            for cell in filter(cells.is_test, graded_cells(course, result.student, unit, name)):
                mark, exercise = lesson.marks[cells.grade_id(cell)], cells.grade_id(cell).removeprefix("test_")
                if mark.score is None or not mark.points:
                    continue
                summary = exercises.setdefault((name, exercise), ExerciseSummary(exercise, name))
                summary.shares.append(min(1, mark.score / mark.points))
                report = report_of(cell)
                if not cell["execution_count"] or (report and report.state == "not started"):
                    summary.unstarted += 1
                elif report:
                    for kind, advice in {v.mistake: v.advice for v in report.verdicts if v.mistake}.items():
                        entry = MistakeSummary(exercise, kind, advice, f"{name}: {report.reread}")
                        mistakes.setdefault((exercise, kind), entry).students.append(result.student)
    hardest = sorted(exercises.values(), key=lambda summary: summary.mean)
    return hardest, sorted(mistakes.values(), key=lambda summary: (-len(summary.students), summary.exercise))


def _attention(result: Result, settled: dict[tuple[str, str], str]) -> list[str]:
    """Without what a person has dealt with in `gradschool mark`."""
    lines = []
    if (record := result.record) and not result.stale:
        for name, lesson in record.lessons.items():
            if settled.get((result.student, name)) != rubrics.fingerprint(record.work, lesson.attention):
                lines += [f"{name}: {line}" for line in lesson.attention]
    lines = lines or [f"This student {result.obstacle}."] * bool(result.obstacle and not result.excluded)
    marks = [mark for lesson in result.lessons.values() for mark in lesson.marks.values()]
    # A written answer that we saw change is counted as waiting instead.
    in_doubt = any(mark.review and not mark.waits for mark in marks) if record else result.review
    return lines + [f"A manual mark is up for review in {result.where_to_mark}."] * in_doubt


def write(course: Course, unit: str) -> Path:
    found = list(results.load_graded(course, unit).values())
    exercises, mistakes = _analyse(course, unit, found)
    with open_gradebook(course.gradebook) as gradebook:
        settled = rubrics.settled(gradebook, unit)
    path = course.root / "reports" / f"{unit}.html"
    page = render(
        "report.html",
        title=f"{unit}: the class",
        results=found,
        distributions=_distributions(unit, found),
        exercises=exercises,
        mistakes=mistakes,
        attention=[(result, lines) for result in found if (lines := _attention(result, settled))],
        repaired=[result for result in found if result.record and result.record.repairs],
    )
    write_page(path, page)
    return path
