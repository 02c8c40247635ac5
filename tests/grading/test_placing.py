"""Which files count as a lesson, and what an instructor's own test is worth."""

import json

import pytest

from gradschool.course import bundle
from gradschool.grading.placing import place
from gradschool.grading.submission import Submission
from gradschool.keys import catalogue, simulate
from gradschool.notebooks import cells, scoring
from gradschool.sandbox.shell import _Outputs
from support.courses import LESSON, UNIT, solved

SCRATCH = b'{"cells": [{"cell_type": "code", "source": "1"}]}'


@pytest.mark.parametrize(
    ("name", "data", "beside_a_lesson"),
    [
        ("work.rar", b"Rar!\x1a\x07\x00", True),
        ("Untitled.ipynb", b"", True),
        ("04-other.py", b"pass", True),
        ("photo.jpg", b"\xff\xd8\x00", False),
        ("notes.txt", b"Sorry", False),
        ("helpers.py", b"pass", False),
        ("Untitled.ipynb", SCRATCH, False),
    ],
)
def test_a_file_that_may_be_a_missing_lesson_keeps_it_from_a_zero(name, data, beside_a_lesson, small_template):
    masters = {LESSON: cells.load(small_template / "release" / UNIT / f"{LESSON}.ipynb"), "04-other": {"cells": []}}
    assert name in place(Submission("s001", {name: data}), masters).suspects("04-other")
    files = {name: data, "mine.ipynb": json.dumps(solved(small_template)).encode()}
    assert bool(place(Submission("s001", files), masters).suspects("04-other")) == beside_a_lesson


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ("1.5", 1.5),
        ("np.float64(0.5)", 0.5),
        ("np.int64(0)", 0),
        ("True", 2),
        ("False", 0),
        ("nan", 0),
        ("-1", 0),
        ("3", 0),
    ],
)
def test_the_result_of_an_instructors_test_counts_after_any_flood(result, expected):
    outputs = _Outputs(room=10)
    outputs.add({"output_type": "stream", "name": "stderr", "text": "x" * 100})
    outputs.add({"output_type": "execute_result", "data": {"text/plain": result}})
    test = cells.new("code", "score", "t", {"nbgrader": {"grade": True, "points": 2}}) | {"outputs": outputs.items}
    scoring.settle(test, ran=True)
    assert scoring.score(test) == expected


@pytest.mark.parametrize("unit", bundle.units())
@pytest.mark.parametrize("choose", [catalogue.model, lambda name: None], ids=["solved", "untouched"])
def test_no_lesson_is_taken_for_a_part_of_another(unit, choose, full_template):
    paths = sorted((full_template / "release" / unit).glob("*.ipynb"))
    masters = {path.stem: cells.load(path) for path in paths}
    for path in paths:
        files = {"work.ipynb": json.dumps(simulate.fill_in(path, choose)).encode()}
        assert list(place(Submission("s001", files), masters).lessons) == [path.stem]
