"""Submissions whose answers are not simply one lesson to a file, or that rest on other files."""

import json
import shutil

import pytest

from gradschool.course.folder import Course
from gradschool.grading import results
from gradschool.keys import catalogue, simulate
from gradschool.notebooks import cells
from support.courses import LESSON, UNIT, record_of, run, solved, submit

FIRST = "02-dichotomy"
MODEL = catalogue.model("golden_points").code
READS = "def golden_points(a, b):\n    r = float(open('ratio.txt').read())\n    return b - r * (b - a), a + r * (b - a)"


@pytest.fixture(scope="module")
def root(full_template, tmp_path_factory):
    root = shutil.copytree(full_template, tmp_path_factory.mktemp("mixed") / "course")
    release = root / "release" / UNIT
    (release / "ratio.txt").write_text("0.6180339887498949", encoding="utf-8")
    (release / "slides.pdf").write_bytes(b"%PDF-1.4")
    blank = (release / f"{LESSON}.ipynb").read_bytes()
    first = simulate.fill_in(release / f"{FIRST}.ipynb", catalogue.model, "Because.")
    merged = first | {"cells": first["cells"] + solved(root)["cells"]}
    borrowing = first | {"cells": [*first["cells"], cells.new("code", MODEL + "  # mine", "mine")]}
    own = f"{LESSON}.ipynb"
    for student, files in {
        "merged": {f"{FIRST}.ipynb": merged},
        "merged-and-blank": {f"{FIRST}.ipynb": (release / f"{FIRST}.ipynb").read_bytes(), own: merged},
        "borrowing": {f"{FIRST}.ipynb": borrowing, own: solved(root)},
        "blank-and-cut": {own: blank, "final.ipynb": json.dumps(solved(root)).encode()[:900]},
        "blank-and-pdf": {own: blank, "my solutions.pdf": b"%PDF-1.4"},
        "part-and-pdf": {own: solved(root, explain_calls="YOUR ANSWER HERE"), "questions.pdf": b"%PDF-1.4"},
        "no-data": {own: solved(root, golden_points=READS)},
        "own-data": {own: solved(root, golden_points=READS), "ratio.txt": b"0.5", "slides.pdf": b"%PDF-1.4"},
        "no-module": {own: solved(root, golden_points="import elsewhere\ngolden_points = elsewhere.points")},
        "harmless": {own: solved(root, golden_points=f"{MODEL}\nimport elsewhere")},
    }.items():
        for name, content in files.items():
            submit(root, student, content, name)
    run("gradschool", "grade", "1", cwd=root)
    return root


def outcome(root, student, lesson=LESSON):
    """The lesson's score, or None, and what the instructor is asked to look at."""
    marked = results.load(Course(root), UNIT)[student].lessons[lesson]
    return marked.score if marked.graded else None, " ".join(record_of(root, student).lessons[lesson].attention)


@pytest.mark.parametrize(
    ("student", "score", "flag"),
    [
        ("merged", 17, ""),
        ("merged-and-blank", 17, ""),
        ("borrowing", 17, ""),
        ("blank-and-cut", None, "final.ipynb"),
        ("blank-and-pdf", None, "my solutions.pdf"),
        ("part-and-pdf", 17, "may hold the answers that are missing"),
        ("no-data", 17, ""),
        ("own-data", 17, ""),
        ("no-module", 15, "at `import elsewhere`), which may have cost points in test_golden_points"),
        ("harmless", 17, ""),
    ],
)
def test_no_point_is_lost_in_silence(root, student, score, flag):
    found, attention = outcome(root, student)
    assert found == score
    assert flag in attention and bool(flag) == bool(attention)


@pytest.mark.parametrize("student", ["merged", "merged-and-blank"])
def test_both_lessons_of_a_merged_file_are_graded(root, student):
    score, attention = outcome(root, student, FIRST)
    assert score == 18 and "holds this lesson and another" in attention


def test_a_released_file_is_not_taken_for_a_missing_lesson(root):
    assert record_of(root, "own-data").lessons[FIRST].state == "missing"


def test_feedback_and_check_show_the_line_that_stopped_a_cell(root):
    run("gradschool", "feedback", "1", cwd=root)
    page = (root / "feedback/no-module" / UNIT / f"{LESSON}.html").read_text(encoding="utf-8")
    checked = run("gradschool", "check", root / "submitted/no-module", cwd=root, expect=1)
    for text in (page, checked):
        assert "ModuleNotFoundError, at `import elsewhere`" in text
    assert "Exercise 1: the golden points" in page
