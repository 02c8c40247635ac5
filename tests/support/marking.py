"""A class with written answers, and a marker who uses the page's requests or its keys."""

import sys

from gradschool.course.folder import Course
from gradschool.grading import batch
from gradschool.marking.desk import Desk
from gradschool.notebooks import cells
from support.browser import jupyter
from support.courses import LESSON, UNIT, cell, gradebook, submit

QUESTION = "explain_calls"  # worth 2 points, with two items of 1 point


def answered(root, text, **more):
    """The lesson with only that question answered."""
    notebook = cells.load(root / "release" / UNIT / f"{LESSON}.ipynb")
    if text is not None:
        cell(notebook, QUESTION).update(source=text, **more)
    return notebook


def hand_in(root, answers):
    for student, text in answers.items():
        submit(root, student, answered(root, text))
    batch.grade(Course(root), UNIT, jobs=1)


def stored(root, name=QUESTION):
    """Each student's manual mark, as nbgrader reads it."""
    with gradebook(root) as book:
        students = sorted(submission.student_id for submission in book.assignment_submissions(UNIT))
        return {student: book.find_grade(name, LESSON, UNIT, student).manual_score for student in students}


class Marker:
    def __init__(self, root, name="first", question=0):
        self.desk, self.name = Desk(Course(root), UNIT), name
        self.question = self.desk.overview()["questions"][question]["id"]

    def groups(self):
        return [entry["members"] for entry in self.desk.queue(self.question)["entries"]]

    def open(self, groups, skip=False):
        reply = self.desk.open(self.question, self.name, groups, skip, names=True)
        return reply["answer"] and reply["answer"] | {"rubric": reply["rubric"]}

    def everything(self):
        return [self.open([group]) for group in self.groups()]

    def find(self, student):
        return next(answer for answer in self.everything() if student in answer["who"])

    def save(self, answer, ticks, typed=None, comment=""):
        version = answer["rubric"]["version"]
        return self.desk.save(self.question, answer["members"], answer["seen"], version, ticks, typed, comment)

    def edit(self, *items):
        version = self.desk.queue(self.question)["rubric"]["version"]
        items = [dict(zip(("id", "points", "text"), item)) for item in items]
        return self.desk.edit_rubric(self.question, version, items)["changed"]


def command(root):
    return [sys.executable, "-m", "gradschool", "mark", UNIT, "--course", str(root), "--"]


def serving(root, home):
    home.mkdir(exist_ok=True)
    return jupyter(command(root), home)


def press(page, *keys):
    """Each key once the page has dealt with the one before."""
    for key in (*keys, None):
        page.wait_for_selector("body[aria-busy=false]")
        if key:
            page.keyboard.press(key)
