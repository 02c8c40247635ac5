"""What the page can ask for. Each request is one transaction, and nothing but caches is kept between two."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

from gradschool.course import rubrics
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, open_gradebook
from gradschool.course.roster import excluded, known_students
from gradschool.errors import UserError
from gradschool.grading import lateness, results
from gradschool.grading.submission import Submission, collect
from gradschool.marking import attention, questions, views
from gradschool.marking.answers import Answers, similar_together
from gradschool.marking.marks import Conflict, Marks, Row, renew_hold
from gradschool.marking.questions import Question
from gradschool.marking.views import View

_BOOKKEEPING = ("timestamp.txt", "submission_secret.txt")  # the import or nbgrader's exchange adds these


class Desk:
    READS = ("overview", "notices", "queue", "open", "stay", "leave", "notebook", "cases", "case", "forget_comment")
    WRITES = ("save", "unmark", "edit_rubric", "settle")  # these change marks

    def __init__(self, course: Course, unit: str) -> None:
        self.course, self.unit, self.answers = course, unit, Answers(course, unit)
        self._questions: dict[str, Question] = {}
        with self._writing():  # makes our tables
            pass

    @contextlib.contextmanager
    def _writing(self) -> Iterator[Gradebook]:
        with open_gradebook(self.course.gradebook) as gradebook, rubrics.writing(gradebook):
            yield gradebook

    def _load_questions(self, gradebook: Gradebook) -> None:
        self._questions = {question.cell: question for question in questions.load(self.course, self.unit, gradebook)}

    def _marks(self, gradebook: Gradebook, question: str) -> Marks:
        query = "SELECT max_score FROM grade_cells WHERE id = ? UNION SELECT max_score FROM task_cells WHERE id = ?"
        known = self._questions.get(question)
        if not known or gradebook.rows(query, question, question) != [(known.points,)]:
            self._load_questions(gradebook)
        if question not in self._questions:
            raise UserError("This question is no longer to be marked. Load the page again.")
        return Marks(gradebook, self._questions[question], self.answers)

    def _rows(self, marks: Marks) -> list[Row]:
        passed_over = excluded(self.course)
        rows = [row for row in marks.rows() if row.student not in passed_over]
        if unnoticed := [row.id for row in rows if row.decision and row.decision.answer and row.outdated]:
            with rubrics.writing(marks.gradebook):
                for grade in unnoticed:
                    marks.send_back(grade)
        return rows

    def _who(self, students: Sequence[str]) -> list[str]:
        known = known_students(self.course)
        return [f"{known[s].name} ({s})" if s in known and known[s].name not in ("", s) else s for s in students]

    def overview(self) -> View:
        with open_gradebook(self.course.gradebook) as gradebook:
            self._load_questions(gradebook)
            found = []
            for question in self._questions.values():
                rows = _to_mark(self._rows(Marks(gradebook, question, self.answers)))
                about = {"id": question.cell, "title": question.title, "lesson": question.lesson_title}
                found.append(about | {"total": len(rows), "marked": sum(row.status == "marked" for row in rows)})
            cases = attention.load(self.course, self.unit, gradebook)
        settled = sum(case.settled for case in cases)
        return {"unit": self.unit, "questions": found, "attention": {"total": len(cases), "marked": settled}}

    def notices(self) -> View:
        """Apart from the overview, since it reads every submission."""
        found = results.load_graded(self.course, self.unit).values()
        count = sum((result.stale or not result.lessons) and not result.excluded for result in found)
        line = f"Submissions that are new or have changed since grading: {count}. Run `gradschool grade {self.unit}`."
        return {"notices": [line] * bool(count)}

    def queue(self, question: str) -> View:
        with open_gradebook(self.course.gradebook) as gradebook:
            marks = self._marks(gradebook, question)
            every, rubric = self._rows(marks), views.rubric(marks)
        rows, groups = _to_mark(every), defaultdict(list)
        for row in sorted(rows, key=lambda row: row.id):
            groups[row.group].append(row)
        texts = dict(sorted((row.outline.digest, row.outline.words) for row in rows if row.outline))
        digests = list(texts)
        place = {digests[index]: rank for rank, index in enumerate(similar_together(tuple(texts.values())))}
        ordered = sorted(groups.values(), key=lambda group: place[group[0].outline.digest] if group[0].outline else 0)
        left_out = [row for row in every if row.manual is None and (not row.outline or row.outline.blank)]
        model = marks.question.model
        return {
            "prompt": views.cell(marks.question.prompt),
            "model": model and views.cell(model),
            "rubric": rubric,
            "entries": [views.entry(group) for group in ordered],
            "uses": Counter(item for row in rows if row.decision for item in row.decision.ticks),
            "unanswered": sum(row.auto is not None for row in left_out),
            "unread": sum(row.auto is None for row in left_out),
        }

    def open(self, question: str, marker: str, groups: list[list[str]], skip: bool, names: bool = False) -> View:
        """Open the first of the groups. With `skip`, the first that needs a mark and that nobody else is reading."""
        passed = []
        with self._writing() as gradebook:
            marks = self._marks(gradebook, question)
            taken = marks.read_by_others(marker)
            for members in groups:
                first = marks.row(members[0])
                if skip and (first.status == "marked" or first.id in taken):
                    passed.append(views.entry([first]) | {"members": members})
                    continue
                rows = [first, *map(marks.row, members[1:])]
                if len({row.group for row in rows}) > 1:
                    raise Conflict("These answers are no longer the same, or no longer have the same mark.")
                marks.start_reading(marker, first.id)
                rubric = views.rubric(marks)
                break
            else:
                return {"passed": passed, "answer": None}
        answer = views.answer(marks, rows, self.answers.work(first.student, marks.key.lesson))
        answer["notes"] += ["Another marker has this answer open."] * (first.id in taken)
        answer["who"] = self._who([row.student for row in rows]) if names else []
        return {"passed": passed, "answer": answer, "rubric": rubric}

    def stay(self, marker: str) -> View:
        with self._writing() as gradebook:
            renew_hold(gradebook, marker)
        return {}

    def leave(self, marker: str) -> View:
        with self._writing() as gradebook:
            gradebook.rows("DELETE FROM gradschool_reader WHERE marker = ?", marker)
        return {}

    def save(
        self, question: str, members: list[str], seen: str, version: str, ticks: View, typed: Any, comment: str
    ) -> View:
        with self._writing() as gradebook:
            marks = self._marks(gradebook, question)
            marks.save(members, seen, version, ticks, typed, comment)
            return views.entry([marks.row(members[0])]) | {"members": members}

    def unmark(self, question: str, members: list[str], seen: str) -> View:
        with self._writing() as gradebook:
            self._marks(gradebook, question).unmark(members, seen)
        return {}

    def edit_rubric(self, question: str, version: str, items: list[View]) -> View:
        with self._writing() as gradebook:
            return {"changed": self._marks(gradebook, question).edit_rubric(version, items)}

    def forget_comment(self, question: str, text: str) -> View:
        with self._writing() as gradebook:
            marks = self._marks(gradebook, question)
            marks.forget_comment(text)
            return views.rubric(marks)

    def notebook(self, question: str, member: str) -> View:
        with open_gradebook(self.course.gradebook) as gradebook:
            marks = self._marks(gradebook, question)
            return {"cells": views.notebook(self.answers.work(marks.row(member).student, marks.key.lesson))}

    def cases(self) -> View:
        with open_gradebook(self.course.gradebook) as gradebook:
            found = attention.load(self.course, self.unit, gradebook)
        return {"entries": [{"members": [it.id], "status": "marked" if it.settled else "waiting"} for it in found]}

    def files(self, notebook: str) -> Submission:
        with open_gradebook(self.course.gradebook) as gradebook:
            student = attention.one(self.course, self.unit, gradebook, notebook).student
        return collect(self.course.folder("submitted"), student, self.unit, self.course.settings.limits.notebook_mb)

    def case(self, notebook: str, names: bool = False) -> View:
        with open_gradebook(self.course.gradebook) as gradebook:
            case = attention.one(self.course, self.unit, gradebook, notebook)
            view = views.case(case, self.answers.work(case.student, case.lesson), attention.comments(gradebook, case))
        files, lessons = [], self.course.lessons().get(self.unit, [])
        handed_in = [name for name in self.files(notebook).files if name not in _BOOKKEEPING]
        for number, name in enumerate(handed_in, 1):
            telling = not names and PurePosixPath(name).stem not in lessons  # it may hold a name
            files.append((name, f"File {number}{PurePosixPath(name).suffix}" if telling else name))
        return view | {"who": self._who([case.student]) if names else [], "files": files}

    def settle(self, notebook: str, seen: str, scores: View, comments: dict[str, str]) -> View:
        with self._writing() as gradebook:
            case = attention.one(self.course, self.unit, gradebook, notebook)
            attention.settle(gradebook, self.unit, case, seen, scores, comments)
            return {"settled": attention.one(self.course, self.unit, gradebook, notebook).settled}

    def settle_penalties(self) -> None:
        """A late penalty can depend on the marks, and Formgrader shows the one that is stored."""
        if lateness.has_policy(self.course):
            with open_gradebook(self.course.gradebook) as gradebook:
                lateness.settle(self.course, self.unit, gradebook)


def _to_mark(rows: list[Row]) -> list[Row]:
    """A blank answer scores 0 by itself, unless it has a mark from an earlier attempt or from another file."""
    return [row for row in rows if row.outline and (not row.outline.blank or row.manual is not None)]
