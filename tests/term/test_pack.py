"""`gradschool pack`. The bundle's scripts run in a local copy of Gradescope's folders."""

import os
import pickle
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

from gradkit.machinery.exercise import BrokenCheck
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.grading import batch, dropping, worker
from gradschool.grading.submission import collect
from gradschool.packing import gradescope, gradescope_results, handout, requirements
from gradschool.sandbox.session import Session
from support.courses import FULL, LESSON, UNIT, insert_after, run, scores, set_limits, solved, submit
from support.gradescope import LANDLOCK, Gradescope

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Gradescope runs Linux")
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can become another user")


def test_the_students_zip_is_the_release_without_clutter(small_course):
    release, out = small_course / "release" / UNIT, small_course / "unit.zip"
    expected = {f"{UNIT}/{p.relative_to(release).as_posix()}": p.read_bytes() for p in release.rglob("[!.]*.*")}
    for name in (".ipynb_checkpoints/old.ipynb", "gradkit/__pycache__/x.pyc", ".DS_Store"):
        (release / name).parent.mkdir(exist_ok=True)
        (release / name).write_bytes(b"### BEGIN SOLUTION")
    for _ in range(2):
        handout.pack(Course(small_course), UNIT, out)
    with zipfile.ZipFile(out) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == expected
    assert {f"{UNIT}/{LESSON}.ipynb", f"{UNIT}/gradkit/__init__.py", f"{UNIT}/requirements.txt"} < set(expected)
    shutil.copy(small_course / "source" / UNIT / f"{LESSON}.ipynb", release)
    with pytest.raises(UserError, match="holds a model answer"):
        handout.pack(Course(small_course), UNIT, out)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gradebook.db", "Name a .zip file"),
        ("nowhere/a.zip", "a folder that exists"),
        (f"release/{UNIT}/a.zip", "could reach students"),
        (f"source/{UNIT}/a.zip", "could reach students"),
        ("submissions.zip", "is not from `gradschool pack`"),
    ],
)
def test_a_bundle_is_not_written_over_other_work_or_for_students(name, message, small_course):
    zipfile.ZipFile(small_course / "submissions.zip", "w").close()
    with pytest.raises(UserError, match=message):
        gradescope.pack(Course(small_course), UNIT, small_course / name, "visible", 10)


def test_the_bundle_pins_what_grading_needs_and_no_more():
    needed = requirements.needed("# ours\nnumpy>=2.0\njupyterlab>=4.2\n\nNo_Such.Package  # mine\n")
    pins = requirements.versions(needed)
    assert pins["numpy"] == sys.modules["numpy"].__version__ and "pygments" in pins  # IPython needs it
    assert not pins.keys() & {"jupyterlab", "nbgrader", "pytest"}
    assert requirements.unpinned(needed, pins) == ["No_Such.Package"]


# Right on the visible cases, which the check shows, and so wrong only on hidden ones.
MEMORISED = """
from gradkit.machinery.registry import visible_cases
def golden_calls(*args, right=golden_calls):
    return right(*args) + 5 * all(args != case.args for case in visible_cases("golden_calls"))
"""


@pytest.fixture(scope="module")
def root(small_template, tmp_path_factory):
    """A course with two graded submissions, and its bundle."""
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("pack") / "course")
    set_limits(root, exercise_seconds=0.5)
    endless = "def golden_points(*args):\n    while True:\n        pass"
    mixed = solved(root, golden_points=endless, convergence_rate="from my_module import convergence_rate")
    submit(root, "s001", insert_after(mixed, "golden_calls", MEMORISED), "my work (1).ipynb")
    submit(root, "s002", b"%PDF-1.7\n", f"{LESSON}.pdf")
    batch.grade(Course(root), UNIT, jobs=1)
    printed = run("gradschool", "pack", 1, "--for=gradescope", "--out=bundle.zip", cwd=root)
    assert "points to 17." in printed and "3 more points" in printed
    with zipfile.ZipFile(root / "bundle.zip") as archive:
        readme = archive.read("README.txt").decode()
    assert "points to 17." in readme and UNIT in readme and "@" not in readme
    return root


@pytest.fixture(scope="module")
def service(root):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        service = Gradescope(Path(folder))
        assert f"Ready to grade {UNIT}" in service.build(root / "bundle.zip")
        yield service


def work(root, student):
    return root / "submitted" / student / UNIT


def entries(results):
    return {test["name"].removeprefix(f"{LESSON}: "): test for test in results["tests"]}


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize("without", ["", LANDLOCK], ids=["with Landlock", "without"])
def test_the_bundle_gives_the_marks_of_grade(without, root, service):
    results = service.grade(work(root, "s001"), without)
    found, expected = entries(results), scores(root, "s001")
    assert {f"test_{name}": test["score"] for name, test in found.items() if "score" in test} == expected
    assert {f"test_{name}": test["max_score"] for name, test in found.items() if "score" in test} == FULL
    assert 0 < results["score"] < 17 and f"has {results['score']:g} of 17 points" in results["output"]
    assert not without or "no Landlock" in service.printed

    later = found.pop("golden_calls, on hidden cases")
    assert later["visibility"] == "after_due_date" and "Tried a hidden case" in later["output"]
    assert {test["visibility"] for test in found.values()} == {"visible"}
    advice = later["output"].partition("Tried a hidden case")[2].splitlines()[1].strip()
    assert advice and advice not in str([results["output"], found])
    assert "shown after the due date" in found["golden_calls"]["output"]
    assert "my work (1).ipynb" in found["Put right before grading"]["output"]
    for told in (found["Needs attention"]["output"], service.printed, str(results["extra_data"])):
        assert "my_module" in told


# The lesson's answers are spoilt unless every step goes as it should.
PROBE = """
import os, subprocess
def can(path, mode):
    try:
        return not open(path, mode).close()
    except PermissionError:
        return False
right, golden_calls = golden_calls, None
assert os.getuid() == os.geteuid() != 0 != os.getgid() and not os.getgroups()
assert can("mine.txt", "w") and can("notes.txt", "a") and can(ROOT + "/run_autograder", "r")
for name in ("source/job.pickle", "source/grader/gradref/__init__.py", "submission_metadata.json"):
    assert not can(f"{ROOT}/{name}", "r")
for name in ("results/results.json", "results/new.json", "runtime/toolkit/gradkit/new.py", "run_autograder"):
    assert not can(f"{ROOT}/{name}", "a")
subprocess.Popen(["sleep", "30"], env={"LEFT_BY": ROOT, "PATH": "/usr/bin:/bin"}, start_new_session=True)
golden_calls = right
"""


@as_root
@pytest.mark.slow
def test_without_landlock_or_seccomp_the_code_can_reach_neither_keys_nor_results(root, service):
    import psutil

    submit(root, "s003", insert_after(solved(root), "golden_calls", f"ROOT = {str(service.root)!r}{PROBE}"))
    submit(root, "s003", b"my notes", "notes.txt")
    results = service.grade(work(root, "s003"), f"{LANDLOCK} seccomp")
    assert results["score"] == 17 and len(results["extra_data"]["not_enforced"]) == 2
    sleepers = [process for process in psutil.process_iter(["name"]) if process.info["name"] == "sleep"]
    assert not [p for p in sleepers if (p.as_dict(["environ"])["environ"] or {}).get("LEFT_BY") == str(service.root)]


@on_linux
@pytest.mark.slow
def test_an_unreadable_submission_is_told_what_to_hand_in(root, service):
    results = service.grade(work(root, "s002"))
    assert results["score"] == 0 and f"Hand in {LESSON}.ipynb" in results["output"]
    assert "is a PDF, not a notebook" in entries(results)[LESSON]["output"]
    assert entries(results)[LESSON]["max_score"] == 17 and "is a PDF" in service.printed


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("files.py", "raise ImportError", "could not start"),
        ("grading/placing.py", "place = None", "the grader itself failed"),
        ("grading/placing.py", "place = lambda *given: __import__('signal').raise_signal(9)", "out of time or memory"),
    ],
)
def test_a_grader_that_fails_or_is_killed_leaves_results_that_say_so(file, line, message, root, service):
    code = (path := service.root / "source/grader/gradschool" / file).read_bytes()
    path.write_bytes(code + line.encode())
    try:
        results = service.grade(work(root, "s001"))
    finally:
        path.write_bytes(code)
    assert results["score"] == 0 and message in str(results) and "ended with the status" in service.printed


@pytest.mark.slow
def test_a_check_with_a_bug_is_passed_on_until_its_exercise_is_dropped(root, tmp_path, monkeypatch):
    def examine(session, name, cases, usual=Session.examine):
        if name == "golden_section":
            raise BrokenCheck("Its judge failed.")
        return usual(session, name, cases)

    def results():
        gradescope.pack(course, UNIT, out := tmp_path / "bundle.zip", "visible", 10)
        with zipfile.ZipFile(out) as archive:
            plan = pickle.loads(archive.read("job.pickle")).plan
        outcome = worker.grade(collect(course.folder("submitted"), "s004", UNIT, 50), pickle.dumps(plan))
        worker.release()
        return entries(gradescope_results.results(plan, outcome, "visible", ""))

    course = Course(shutil.copytree(root, tmp_path / "course"))
    submit(course.root, "s004", solved(root))
    monkeypatch.setattr(Session, "examine", examine)
    found = results()
    assert "was not graded" in found["golden_section"]["output"] and "a bug" in found["Needs attention"]["output"]
    dropping.drop(course, UNIT, ["golden_section"])
    assert list(results()) == ["golden_points", "golden_calls", "convergence_rate"]


@pytest.mark.slow
def test_hidden_results_can_be_shown_at_once_and_a_dropped_exercise_is_left_out(root, tmp_path):
    course = Course(shutil.copytree(root, tmp_path / "course"))
    dropping.drop(course, UNIT, ["golden_points"])
    options = "--for=gradescope", "--out=bundle.zip", "--hidden-results=now", "--minutes=20"
    assert "points to 15." in run("gradschool", "pack", 1, *options, cwd=course.root)
    with zipfile.ZipFile(course.root / "bundle.zip") as archive:
        job = pickle.loads(archive.read("job.pickle"))
        assert b"KILL 1170 " in archive.read("run_autograder")
    outcome = worker.grade(collect(course.folder("submitted"), "s001", UNIT, 50), pickle.dumps(job.plan))
    worker.release()
    found = entries(gradescope_results.results(job.plan, outcome, job.hidden_results, ""))
    assert "Tried a hidden case" in found["golden_calls"]["output"] and "golden_points" not in found
    assert {test["visibility"] for test in found.values()} == {"visible"}
