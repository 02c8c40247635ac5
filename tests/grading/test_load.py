"""The state of the grading machine, and other work on it, cost no student a point in silence."""

import contextlib
import subprocess
import sys
import time

import psutil
import pytest

from gradschool.keys import catalogue, simulate
from gradschool.notebooks import cells
from support.courses import (
    FULL,
    LESSON,
    UNIT,
    cell,
    gradebook,
    insert_after,
    marks,
    record_of,
    run,
    scores,
    set_limits,
    solved,
    submit,
    submit_class,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="stops and starts the sandbox's processes")
MODEL = catalogue.model("golden_calls").code


def grade_on_an_eighth_of_a_core(root, unit):
    grader = psutil.Popen([sys.executable, "-m", "gradschool", "grade", unit], cwd=root, stdout=subprocess.DEVNULL)
    while grader.poll() is None:
        with contextlib.suppress(psutil.Error), contextlib.ExitStack() as paused:
            for process in grader.children(recursive=True):
                if "gradschool.sandbox.warm_parent" in process.parent().cmdline():
                    process.suspend()
                    paused.callback(process.resume)
            time.sleep(0.07)
        time.sleep(0.01)
    assert grader.returncode == 0


@pytest.mark.slow
def test_a_slow_import_survives_a_starved_sandbox(full_course):
    root = full_course
    (lesson,) = root.glob("release/*/07-*.ipynb")
    work = simulate.fill_in(lesson, catalogue.model)
    answer = next(found for found in work["cells"] if cells.is_answer(found) and found["cell_type"] == "code")
    answer["source"] = "import sympy\n" + answer["source"]
    (folder := root / "submitted" / "s001" / lesson.parent.name).mkdir(parents=True)
    (folder / lesson.name).write_text(cells.dumps(work), encoding="utf-8")
    set_limits(root, cell_seconds=5)
    grade_on_an_eighth_of_a_core(root, lesson.parent.name)
    with gradebook(root) as book:
        graded = book.find_submission_notebook(lesson.stem, lesson.parent.name, "s001")
        assert graded.code_score == graded.max_code_score > 0 and not graded.flagged


@pytest.mark.slow
def test_a_class_gets_the_same_marks_beside_eight_busy_processes(full_course):
    submit_class(full_course, 6)
    run("gradschool", "grade", UNIT, cwd=full_course)
    quiet = marks(full_course)
    with contextlib.ExitStack() as busy:
        for _ in range(8):
            process = busy.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            busy.callback(process.kill)
        assert "0 needs attention" in run("gradschool", "grade", UNIT, "--force", cwd=full_course)
    assert marks(full_course) == quiet


@pytest.mark.slow
def test_a_given_cell_that_fails_on_this_machine_is_flagged(small_course):
    source = small_course / "source" / UNIT / f"{LESSON}.ipynb"
    notebook = cells.load(source)
    cell(notebook, "setup")["source"] = "import not_installed_here\n" + cell(notebook, "setup")["source"]
    source.write_text(cells.dumps(notebook), encoding="utf-8")
    run("nbgrader", "generate_assignment", UNIT, "--force", cwd=small_course)
    submit(small_course, "s001", solved(small_course))
    run("gradschool", "grade", UNIT, cwd=small_course)
    assert "at `import not_installed_here`" in record_of(small_course, "s001").attention[0]


@pytest.mark.slow
def test_a_stall_is_tried_again_and_is_never_final(small_course, tmp_path):
    root = small_course
    set_limits(root, exercise_seconds=0.3, cell_seconds=1)
    waiting = solved(root)
    cell(waiting, "golden_calls")["source"] = MODEL.replace("    if b - a", "    time.sleep(60)\n    if b - a")
    submit(root, "s001", insert_after(waiting, "setup", "import time"))
    # Without the sandbox, a file can tell the second try from the first.
    once = f"import os, time\nif not os.path.exists({str(tmp_path / 'ran')!r}):\n"
    once += f"    os.mkdir({str(tmp_path / 'ran')!r})\n    time.sleep(60)\nLIMIT = 0"
    submit(
        root, "s002", insert_after(solved(root, golden_calls=MODEL.replace("return 0", "return LIMIT")), "setup", once)
    )
    options = {"cwd": root, "env": {"GRADSCHOOL_NO_SANDBOX": "1"}}
    run("gradschool", "grade", UNIT, **options)
    assert scores(root, "s002") == FULL and not record_of(root, "s002").attention
    assert scores(root, "s001")["test_golden_calls"] == 0
    assert "a busy machine may explain (stalled)" in record_of(root, "s001").attention[0]
    assert "(1 unchanged" in run("gradschool", "grade", UNIT, **options)
