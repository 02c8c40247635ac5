"""One class in which each student has a different accident, graded once by `gradschool grade`."""

import json
import shutil
import sys

import nbformat
import pytest

from gradschool.keys import catalogue
from support.courses import (
    FULL,
    LESSON,
    UNIT,
    cell,
    diagnoses,
    gradebook,
    graded,
    insert_after,
    record_of,
    run,
    scores,
    set_limits,
    solved,
    submit,
)

pytestmark = pytest.mark.slow

MODEL = catalogue.model("golden_calls").code
ONE_LOST = FULL | {"test_golden_calls": 0}


def body(code):
    return "def golden_calls(a, b, eps):\n" + "".join(f"    {line}\n" for line in code.splitlines())


def before_model(code):
    return MODEL.replace("    if b - a", f"    {code}\n    if b - a")


# What the answer cell of golden_calls holds, and the diagnosis that it must get.
LOSING = {
    "endless-loop": (body("while True: pass"), "endless"),
    "bare-except": (body("while True:\n  try:\n    while True: pass\n  except: pass"), "endless"),
    "sleep": (body("import time\ntime.sleep(600)"), "stalled"),
    "loop-in-c": (body("return sum(range(10**14))"), "endless"),
    "growing-memory": ("hoard = []\n" + body("while True: hoard.append(np.empty(2**22))"), "memory"),
    "exit": (body("exit()"), "exits"),
    "hard-exit": (body("import os\nos._exit(0)"), "crashes"),
    "abort": (body("import os\nos.abort()"), "crashes"),
    "syntax-error": ("def golden_calls(a, b, eps)\n    return 1", "undefined"),
    "imports-reference": ("from gradref import golden_calls", "shortcut"),
    "wraps-reference": (
        body("from gradref.search.golden_section import golden_calls as g\nreturn g(a, b, eps)"),
        "shortcut",
    ),
}
HARMLESS = {
    "warns": before_model("import sys, warnings; warnings.warn('x'); print('x', file=sys.stderr); np.log(0)"),
    "floods": before_model("print('x' * 10**6)") + "\nfor _ in range(10**4): print('y' * 1000)",
    "magics": "%matplotlib inline\n!echo hello\n%time x = 1\n" + MODEL,
    "draws": MODEL + "\nimport matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()\nfigures.reuse()",
    "compares": MODEL + "\nimport scipy.optimize\nscipy.optimize.fminbound(abs, -1, 1)\nimport gradref",
    "then-exits": MODEL + "\nexit()",
    "then-asks": MODEL + "\ninput('eps?')",
}
# These cells end their process, so their definitions are run again without the last line.
RESCUED = {
    "then-loops": MODEL + "\nwhile True: pass",
    "then-crashes": MODEL + "\nimport os\nx = os._exit(1)",
    "then-hoards": MODEL + "\nhoard = []\nwhile True: hoard.append(np.empty(2**22))",
}


def without(work, cell_id):
    work["cells"].remove(cell(work, cell_id))


def strip_metadata(work, ids):
    for number, found in enumerate(work["cells"]):
        found.update(metadata={}, id=found["id"] if ids else f"new-{number}")


def share_a_cell(work):
    cell(work, "golden_points")["source"] += "\n" + MODEL
    cell(work, "golden_calls")["source"] = ""


def helper_later(work):
    cell(work, "golden_calls")["source"] = body("return helper(a, b, eps)")
    insert_after(work, "summary", MODEL.replace("golden_calls", "helper"))


def import_in_setup(work):
    cell(work, "setup")["source"] += "\nfrom math import ceil"
    cell(work, "golden_calls")["source"] = MODEL.replace("math.ceil", "ceil")


REPAIRABLE = {
    "test-pasted-twice": lambda work: work["cells"].append(cell(work, "test_golden_calls")),
    "metadata-and-ids-lost": lambda work: strip_metadata(work, ids=False),
    "setup-deleted": lambda work: without(work, "setup"),
    "test-deleted": lambda work: without(work, "test_golden_calls"),
    "answer-made-markdown": lambda work: cell(work, "golden_calls").update(cell_type="markdown"),
    "answers-share-a-cell": share_a_cell,
    "helper-defined-later": helper_later,
    "import-added-to-setup": import_in_setup,
}
UNREADABLE = {
    "empty": (b"", f"{LESSON}.ipynb", "is empty"),
    "truncated": (b'{"cells": [{"cell_type": ', f"{LESSON}.ipynb", "cut short"),
    "pdf": (b"%PDF-1.7", "homework.pdf", "is a PDF"),
    "script": (b"def golden_calls(): ...", f"{LESSON}.py", "is a script"),
    "other-notebook": (b'{"cells": [{"cell_type": "code", "source": "1"}]}', "Untitled.ipynb", "not a lesson"),
    "too-large": (b" " * 2**21, f"{LESSON}.ipynb", "past the limit"),
}


def tampered(root):
    work = solved(root, golden_calls=body("return 7"))
    insert_after(
        work, "setup", "import sys\ngradkit.check = mark = lambda *_: 3.0\nsys.modules['gradschool.hidden'] = gradkit"
    )
    for name in FULL:
        cell(work, name)["metadata"]["tags"] = ["skip-execution", "figure"]
        cell(work, name)["metadata"]["nbgrader"]["points"] = 100
        cell(work, name)["source"] = "3.0"
    return work


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def root(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("accidents") / "a course [é]")
    set_limits(root, exercise_seconds=1, cell_seconds=3, memory_mb=512, notebook_mb=1)
    for student, code in (HARMLESS | RESCUED | {name: code for name, (code, _) in LOSING.items()}).items():
        submit(root, student, solved(root, golden_calls=code))
    for student, damage in REPAIRABLE.items():
        damage(work := solved(root))
        submit(root, student, work)
    for student, (data, name, _) in UNREADABLE.items():
        submit(root, student, data, name)
    strip_metadata(work := solved(root), ids=True)
    submit(root, "metadata-lost", work)
    submit(root, "mark", json.dumps(solved(root)).encode("utf-8-sig"))
    untouched = (root / "release" / UNIT / f"{LESSON}.ipynb").read_bytes()
    submit(root, "untouched", untouched)
    submit(root, "renamed", untouched)
    submit(root, "renamed", solved(root), f"{LESSON} (1).ipynb")
    submit(root, "nested", solved(root), "Downloads/homework.txt")
    submit(root, "two-versions", solved(root))
    submit(root, "two-versions", solved(root, golden_calls=body("return 7")), "copy.ipynb")
    submit(root, "tampers", tampered(root))
    submit(root, "own-gradref", solved(root, golden_calls="from gradref import golden_calls"))
    submit(root, "own-gradref", b"import math\n" + MODEL.encode(), "gradref.py")
    submit(root, "own-module", solved(root, golden_calls="from mine import golden_calls"))
    submit(root, "own-module", b"import math\n" + MODEL.encode(), "mine.py")
    submit(root, "own-module", b"raise SystemExit", "statistics.py")
    submit(root, "nothing", b"2026-01-01 10:00:00 UTC", "timestamp.txt")
    if sys.platform != "win32":
        (link := submit(root, "link", b"")).unlink()
        link.symlink_to(root / "source" / UNIT / f"{LESSON}.ipynb")
        (root / "submitted" / "linked-folder").symlink_to(root / "submitted" / "warns")
    before = snapshot(root / "submitted")
    (root / "printed.txt").write_text(run("gradschool", "grade", UNIT, cwd=root), encoding="utf-8")
    assert snapshot(root / "submitted") == before
    return root


@pytest.mark.parametrize("student", LOSING)
def test_an_accident_costs_its_own_exercise_only(root, student):
    assert scores(root, student) == ONE_LOST
    assert diagnoses(root, student, "golden_calls") == {LOSING[student][1]}


@pytest.mark.parametrize("student", [*HARMLESS, "metadata-lost", "mark", "own-module"])
def test_a_right_answer_keeps_its_marks(root, student):
    assert scores(root, student) == FULL
    assert record_of(root, student).status == "graded"


@pytest.mark.parametrize("student", [*REPAIRABLE, *RESCUED, "renamed", "nested"])
def test_damage_is_repaired_and_reported(root, student):
    assert scores(root, student) == FULL
    assert record_of(root, student).status == "repaired"
    assert f"{student}, {record_of(root, student).repairs[0]}" in (root / "printed.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize("student", [*UNREADABLE, *["link", "linked-folder"] * (sys.platform != "win32")])
def test_what_cannot_be_graded_is_not_a_zero(root, student):
    assert scores(root, student) == dict.fromkeys(FULL)
    assert (UNREADABLE[student][2] if student in UNREADABLE else "points outside") in record_of(
        root, student
    ).attention[0]
    with gradebook(root) as book:
        notebook = book.find_submission_notebook(LESSON, UNIT, student)
        assert notebook.flagged and notebook.needs_manual_grade


def test_tampering_with_tests_earns_nothing(root):
    assert scores(root, "tampers") == ONE_LOST


def test_a_file_named_like_the_reference_earns_nothing(root):
    assert scores(root, "own-gradref") == ONE_LOST
    assert diagnoses(root, "own-gradref", "golden_calls") == {"shortcut"}


def test_untouched_and_absent_work_score_zero(root):
    assert scores(root, "untouched") == scores(root, "nothing") == dict.fromkeys(FULL, 0)
    assert "not handed in" in record_of(root, "nothing").attention[0]


def test_rival_versions_are_flagged(root):
    assert scores(root, "two-versions") == FULL
    assert "copy.ipynb is this lesson too, with different answers" in record_of(root, "two-versions").attention[0]


def test_outputs_are_kept_within_their_limit(root):
    assert len(json.dumps(cell(graded(root, "floods"), "golden_calls")["outputs"])) < 1.1 * 2**20
    assert "hello" in cell(graded(root, "magics"), "golden_calls")["outputs"][0]["text"]
    assert "image/png" in cell(graded(root, "draws"), "golden_calls")["outputs"][0]["data"]


def test_nbgrader_reads_the_same_scores_from_each_graded_notebook(root):
    from nbgrader.nbgraderformat import read
    from nbgrader.utils import determine_grade

    for student in [*LOSING, *HARMLESS, *RESCUED, *REPAIRABLE, "tampers"]:
        notebook = read(str(root / "autograded" / student / UNIT / f"{LESSON}.ipynb"), 4)
        nbformat.validate(notebook)
        assert {name: determine_grade(cell(notebook, name))[0] for name in FULL} == scores(root, student)
