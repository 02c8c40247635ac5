"""Running `gradschool grade` again, interrupting it, and running it elsewhere."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from gradschool.course.folder import Course
from gradschool.grading import batch, worker
from gradschool.keys import catalogue
from support import answers
from support.browser import free_port
from support.courses import (
    FULL,
    LESSON,
    UNIT,
    configure,
    gradebook,
    insert_after,
    marks,
    record_of,
    run,
    scores,
    set_limits,
    solved,
    submit,
)

WRONG = catalogue.wrong("golden_calls")[0].code
posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def grade(root, *options, **keywords):
    return run("gradschool", "grade", "1", *options, cwd=root, **keywords)


@pytest.mark.slow
def test_only_what_changed_is_graded_again(small_course):
    root = small_course
    for student in ("s001", "s002"):
        submit(root, student, solved(root))
    assert "unchanged" not in grade(root)
    assert "2 unchanged" in grade(root)
    submit(root, "s002", solved(root, golden_calls=WRONG))
    assert "1 unchanged" in grade(root)
    assert scores(root, "s002")["test_golden_calls"] == 0
    assert "1 submission:" in grade(root, "--force", "--student", "s001")
    set_limits(root, seed='"another"')
    assert "unchanged" not in grade(root)
    with gradebook(root) as book:
        book.remove_submission(UNIT, "s001")
    assert "1 unchanged" in grade(root)
    assert scores(root, "s001") == FULL


def test_a_stored_mark_that_changes_is_listed_with_its_reason(small_course):
    root, wrong = small_course, catalogue.wrong("golden_calls")[0]
    for student in ("s001", "s002"):
        submit(root, student, solved(root, golden_calls=wrong.code))
    assert "Changed marks" not in grade(root)
    with gradebook(root) as book:  # as a laxer check left it
        book.find_grade("test_golden_calls", LESSON, UNIT, "s001").auto_score = 3
    submit(root, "s002", solved(root))
    said = grade(root, "--force")
    advice = next(verdict.advice for verdict in answers.grade(wrong).verdicts if verdict.mistake)
    assert f"Changed marks\n  s001, {LESSON}: test_golden_calls went from 3 to 0. {advice}\n2 submissions" in said


def test_a_regrade_keeps_manual_work_and_shows_when_it_cannot_grade(small_course):
    root = small_course
    submit(root, "s001", solved(root))
    grade(root)
    with gradebook(root) as book:
        written = book.find_grade("explain_calls", LESSON, UNIT, "s001")
        written.manual_score, written.extra_credit, written.needs_manual_grade = 1.5, 0.25, False
        book.find_comment("explain_calls", LESSON, UNIT, "s001").manual_comment = "Nearly."
    before = marks(root)
    grade(root, "--force")
    assert marks(root) == before

    submit(root, "s001", b'{"cells": [')
    assert "1 needs attention" in grade(root)
    after = marks(root)["s001", LESSON]
    assert scores(root, "s001") == dict.fromkeys(FULL)
    assert after["grades"]["explain_calls"] == (None, 1.5, True) and after["comments"]["explain_calls"] == "Nearly."
    with gradebook(root) as book:
        assert book.find_submission(UNIT, "s001").score == 1.75


@pytest.mark.slow
def test_late_penalties_follow_the_due_date_and_extensions(small_course):
    import datetime

    root = small_course
    configure(root, "c.LateSubmissionPlugin.penalty_method = 'zero'")
    for student, stamp in (
        ("s001", "2026-03-01 13:30:00 +0200"),
        ("s002", "2026-03-01 12:30:00.000000 UTC"),
        ("s003", "?"),
    ):
        submit(root, student, solved(root))
        submit(root, student, stamp.encode(), "timestamp.txt")

    def penalties():
        grade(root)
        return [entry["times"][1] for _, entry in sorted(marks(root).items())]

    assert penalties() == [None, None, None]
    with gradebook(root) as book:
        book.update_or_create_assignment(UNIT, duedate="2026-03-01 12:00:00 UTC")
    assert penalties() == [None, 17, None]
    with gradebook(root) as book:
        book.find_submission(UNIT, "s002").extension = datetime.timedelta(hours=1)
    assert penalties() == [None, None, None]
    assert "holds no date" in record_of(root, "s003").attention[0]


def test_a_fault_of_the_grader_clears_old_marks_and_is_tried_again(small_course, monkeypatch):
    from concurrent.futures import ThreadPoolExecutor

    root = small_course
    submit(root, "s001", solved(root))
    grade(root)
    monkeypatch.setattr(worker, "_grade", lambda *_: 1 / 0)
    monkeypatch.setattr(batch.pools, "local", lambda jobs: contextlib.nullcontext((ThreadPoolExecutor(), 1)))
    assert batch.grade(Course(root), UNIT, force=True).failed == 1
    assert scores(root, "s001") == dict.fromkeys(FULL)
    assert "unchanged" not in grade(root)
    assert scores(root, "s001") == FULL


def test_without_fork_or_sandbox_it_grades_and_says_so(small_course):
    root = small_course
    submit(root, "s001", solved(root, golden_calls="import os\ndef golden_calls(a, b, eps): os._exit(1)"))
    assert "Not enforced on students' code: access to files" in grade(root, env={"GRADSCHOOL_NO_SANDBOX": "1"})
    assert scores(root, "s001") == FULL | {"test_golden_calls": 0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["9"], "no released unit '9'"),
        (["1"], "no submissions"),
        (["1", "--student", "s404"], "'s404' has no submission"),
        (["1", "--course", "release"], "is not a course folder"),
    ],
)
def test_wrong_arguments_name_the_fix(small_template, arguments, message):
    printed = run("gradschool", "grade", *arguments, cwd=small_template, expect=2)
    assert message in printed and "Traceback" not in printed


@pytest.fixture(scope="module")
def undisturbed(small_template, tmp_path_factory):
    """A class that takes a few seconds to grade, and its gradebook after an undisturbed run."""
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("class") / "ungraded")
    for number, answer in enumerate((catalogue.wrong("golden_calls") + catalogue.right("golden_calls")) * 2):
        work = insert_after(solved(root, golden_calls=answer.code), "setup", "import time\ntime.sleep(0.4)")
        submit(root, f"s{number:03}", work)
    grade(done := shutil.copytree(root, root.with_name("graded")))
    return root, marks(done)


@contextlib.contextmanager
def started(*arguments, cwd):
    # Tests that run as a background job ignore Ctrl-C, and a child would inherit that.
    listen = (lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None
    command = [sys.executable, "-m", *arguments]
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.DEVNULL, preexec_fn=listen) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_records(root, process):
    while len(finished := list(root.glob(f"autograded/*/{UNIT}/gradschool.json"))) < 3:
        assert process.poll() is None
        time.sleep(0.02)
    return len(finished)


@posix
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_an_interrupted_run_goes_on_to_the_same_gradebook(how, undisturbed, tmp_path):
    root = shutil.copytree(undisturbed[0], tmp_path / "course")
    with started("gradschool", "grade", "1", "--jobs", "2", cwd=root) as grader:
        finished = wait_for_records(root, grader)
        family = psutil.Process(grader.pid).children(recursive=True)
        grader.send_signal(getattr(signal, how))
        assert grader.wait(60) == (130 if how == "SIGINT" else -9)
    assert [p for p in psutil.wait_procs(family, 20)[1] if p.status() != psutil.STATUS_ZOMBIE] == []
    assert finished <= batch_skipped(grade(root)) < len(undisturbed[1])
    assert marks(root) == undisturbed[1]


def batch_skipped(printed):
    return int(printed.rpartition(" unchanged")[0].rpartition("(")[2])


@posix
@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_gradebook(undisturbed, tmp_path):
    from distributed import Client

    root, address = shutil.copytree(undisturbed[0], tmp_path / "course"), f"tcp://127.0.0.1:{free_port()}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", *local, "--port", address.rpartition(":")[2], cwd=tmp_path))
        options = ["dask", "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        workers = [stack.enter_context(started(*options, cwd=tmp_path)) for _ in range(2)]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        grader = stack.enter_context(started("gradschool", "grade", "1", "--scheduler", address, cwd=root))
        assert wait_for_records(root, grader) < len(undisturbed[1])
        workers[0].kill()
        assert grader.wait(300) == 0
    assert marks(root) == undisturbed[1]


@posix
def test_an_accented_name_is_graded_in_the_c_locale(small_course):
    submit(small_course, "sé01", solved(small_course), "leçon.ipynb")
    submit(small_course, "sé01", b"1", "données.txt")
    grade(small_course, env={"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"})
    assert scores(small_course, "sé01") == FULL
