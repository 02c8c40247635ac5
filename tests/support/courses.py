"""Fill a course with submissions, run commands in it, and read its gradebook through nbgrader."""

import contextlib
import json
import re
import subprocess
import sys

from gradschool.course.folder import activated_environment
from gradschool.grading import record
from gradschool.keys import catalogue, simulate
from gradschool.notebooks import cells

UNIT, LESSON = "1-exact-line-search", "03-golden-section"
FULL = {"test_golden_points": 2, "test_golden_calls": 3, "test_golden_section": 8, "test_convergence_rate": 4}


def run(program, *arguments, cwd, expect=0, env=None):
    """Run `python -m program` and return all that it printed."""
    done = subprocess.run(
        [sys.executable, "-m", program, *map(str, arguments)],
        cwd=cwd,
        env=activated_environment() | {"PYTHONUTF8": "1"} | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert done.returncode == expect, done.stdout
    return done.stdout


def solved(root, **answers):
    """The lesson with the model answers, except for those given as code."""
    notebook = simulate.fill_in(root / "release" / UNIT / f"{LESSON}.ipynb", catalogue.model, "Because.")
    for name, code in answers.items():
        cell(notebook, name)["source"] = code
    return notebook


def cell(notebook, cell_id):
    return next(found for found in notebook["cells"] if found["id"] == cell_id)


def insert_after(notebook, cell_id, source, cell_type="code"):
    added = cells.new(cell_type, source, f"mine-{len(notebook['cells'])}")
    notebook["cells"].insert(notebook["cells"].index(cell(notebook, cell_id)) + 1, added)
    return notebook


def submit(root, student, content, name=f"{LESSON}.ipynb"):
    path = root / "submitted" / student / UNIT / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content, indent=1).encode())
    return path


def submit_class(root, size, unit=UNIT):
    for number in range(1, size + 1):
        student = f"s{number:03}"
        simulate.hand_in(root / "release" / unit, root / "submitted" / student / unit, simulate.student(student), "So.")


def set_limits(root, **limits):
    path = root / "gradschool.toml"
    text = path.read_text(encoding="utf-8")
    for name, value in limits.items():
        text = re.sub(rf"(?m)^{name} = \S+", f"{name} = {value}", text)
    path.write_text(text, encoding="utf-8")


def configure(root, line):
    with (root / "nbgrader_config.py").open("a", encoding="utf-8") as config:
        config.write(line + "\n")


@contextlib.contextmanager
def gradebook(root):
    from nbgrader.api import Gradebook

    with Gradebook(f"sqlite:///{root / 'gradebook.db'}", "gradschool") as book:
        yield book
        book.db.commit()


def marks(root, unit=UNIT):
    """Everything that grading stores, by student and lesson."""
    with gradebook(root) as book:
        return {
            (submission.student_id, notebook.name): {
                "grades": {g.name: (g.auto_score, g.manual_score, g.needs_manual_grade) for g in notebook.grades},
                "comments": {comment.name: comment.comment for comment in notebook.comments},
                "times": (submission.timestamp, notebook.late_submission_penalty),
            }
            for submission in book.assignment_submissions(unit)
            for notebook in submission.notebooks
        }


def scores(root, student):
    """The automatic score of each test of the lesson."""
    with gradebook(root) as book:
        grades = book.find_submission_notebook(LESSON, UNIT, student).grades
        return {grade.name: grade.auto_score for grade in grades if grade.name.startswith("test_")}


def graded(root, student):
    return cells.load(root / "autograded" / student / UNIT / f"{LESSON}.ipynb")


def record_of(root, student):
    return record.read(root / "autograded" / student / UNIT)


def diagnoses(root, student, exercise):
    report = cells.report_in(cell(graded(root, student), f"test_{exercise}"))
    return {verdict["mistake"] for verdict in report["verdicts"]} - {""}
