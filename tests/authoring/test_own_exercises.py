"""An instructor adds exercises in their own course folder, as docs/authoring.md tells them to."""

import json
import shutil
import subprocess
import sys
import sysconfig

import nbformat
import pytest

from gradkit.machinery import added
from gradkit.machinery.check import examine
from gradschool.authoring import scaffold
from gradschool.authoring.own_exercise import graded_cases
from gradschool.authoring.verify import verify_course
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.grading import batch
from gradschool.notebooks import cells
from support import guide
from support.courses import LESSON, UNIT, cell, diagnoses, gradebook, run, scores
from support.guide import ANSWERS, NAME

TEST = f"test_{NAME}"
CHECK, KEY, NOTEBOOK = f"source/{UNIT}/checks/{NAME}.py", f"keys/{NAME}.py", f"source/{UNIT}/{LESSON}.ipynb"


@pytest.fixture(autouse=True)
def no_unit_stays_chosen():
    yield
    added.use({})


@pytest.fixture(scope="module")
def authored(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("authored") / "course")
    guide.follow(root, lambda *command: run(*command, cwd=root))
    for student, (code, _, _) in ANSWERS.items():
        guide.hand_in(root, student, code)
    return root


@pytest.fixture
def root(authored, tmp_path):
    return shutil.copytree(authored, tmp_path / "course")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def verified(root):
    lines = []
    return verify_course(Course(root), lines.append), "\n".join(lines)


def assert_marks(root, students=ANSWERS):
    for student in students:
        assert (scores(root, student)[TEST], diagnoses(root, student, NAME)) == ANSWERS[student][1:]


def test_the_guides_exercise_is_short():
    assert len((guide.CHECK + guide.KEY).splitlines()) <= 30


def test_titles_and_points_reach_the_released_notebook(authored):
    notebook = cells.load(authored / "release" / UNIT / f"{LESSON}.ipynb")
    assert cell(notebook, f"state_{NAME}")["source"].endswith("midpoint | 3 |\n| Calls f at most n - 1 times | 2 |")
    assert cells.grading(cell(notebook, TEST))["points"] == 5


def test_the_release_has_neither_the_model_answer_nor_the_key(authored):
    released = b"".join(path.read_bytes() for path in (authored / "release").rglob("*") if path.is_file())
    hidden = [case for case in graded_cases(Course(authored), UNIT, NAME) if case.hidden]
    secrets = ["low + F[k - 2]", "abs(x - m)**1.5", *(repr(x)[:12] for c in hidden for x in (c.want, c.args[1]))]
    assert len(hidden) == 3 and b"returns-value" in released
    assert [secret for secret in secrets if secret.encode() in released] == []


def test_a_student_checks_and_recalls_it_with_the_released_folder_alone(authored, tmp_path):
    folder = shutil.copytree(authored / "release" / UNIT, tmp_path / UNIT)
    shutil.copy(authored / "submitted/s001" / UNIT / f"{LESSON}.ipynb", folder)
    script = f"import sys; sys.path += ['', sys.argv[1]]\nimport gradkit\ngradkit.recall('{NAME}')\n"
    script += f"{ANSWERS['s002'][0]}\ngradkit.check('{NAME}')"
    command = [sys.executable, "-I", "-S", "-X", "utf8", "-c", script, sysconfig.get_path("purelib")]
    printed = subprocess.check_output(command, cwd=folder, encoding="utf-8")
    for text in (f"Using your own {NAME}", "Return the point itself", "Count positions in whole steps"):
        assert text in printed


@pytest.mark.slow
def test_gradschool_grades_it_and_grades_again_when_the_key_changes(root):
    run("gradschool", "grade", "1", "--jobs", "1", cwd=root)
    assert_marks(root)
    assert "4 unchanged" in run("gradschool", "grade", "1", cwd=root)
    edit(root / KEY, "(3, 8, 15)", "(6, 11)")
    run("gradschool", "grade", "1", "--student", "s004", cwd=root)
    assert scores(root, "s004")[TEST] == 5


@pytest.mark.slow
def test_stock_nbgrader_grades_it(root):
    run("nbgrader", "autograde", UNIT, cwd=root)
    assert_marks(root)


@pytest.mark.slow
def test_a_dask_worker_grades_it(root):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        run("gradschool", "grade", "1", "--scheduler", cluster.scheduler_address, cwd=root)
    assert_marks(root)


@pytest.mark.parametrize("grader", [("gradschool", "grade"), ("nbgrader", "autograde")])
@pytest.mark.slow
def test_a_bug_in_a_judge_is_reported_and_is_no_mark(grader, root):
    rare = "lambda case, seen: within_calls('f', 99)(case, seen) or 1 / (len(seen.calls['f']) != 8)"
    edit(root / CHECK, 'within_calls("f"))', f"{rare})")
    guide.hand_in(root, "s003", guide.RIGHT.replace("    return", "    f(a), f(a), f(a)\n    return"))
    for student in ("s002", "s004"):
        shutil.rmtree(root / "submitted" / student)
    assert verified(root)[0]
    run("nbgrader", "generate_assignment", UNIT, "--force", cwd=root)
    printed = run(*grader, UNIT, cwd=root, expect=1)
    assert f"ZeroDivisionError: division by zero (checks/{NAME}.py, line 10)" in printed
    assert (scores(root, "s001")[TEST], scores(root, "s003")[TEST]) == (5, None)
    if "gradschool" in grader:  # stock nbgrader gives up on the whole submission
        assert scores(root, "s003")["test_golden_points"] is not None


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (CHECK, "Count positions", "Count places", "The release lacks the latest"),
        (NOTEBOOK, "a + (low + 1) * step", "a + low * step", "The model answer of fibonacci_search loses points"),
        (KEY, "rng.uniform(2, 5)", "rng.unifrm(2, 5)", rf"AttributeError.*keys/{NAME}.py, line 8"),
    ],
)
def test_nobody_is_graded_after_an_edit_that_was_not_verified(file, old, new, message, root):
    edit(root / file, old, new)
    with pytest.raises(UserError, match=message):
        batch.grade(Course(root), UNIT)
    assert not (root / "autograded").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (CHECK, "exercise = Exercise(", "exercise = Exercise((", "SyntaxError"),
        (CHECK, f'name="{NAME}"', 'name="other"', "must define `exercise"),
        (CHECK, "f(want)", "f(wnt)", f"NameError: name 'wnt' is not defined (checks/{NAME}.py, line 9)"),
        (CHECK, "f(want)", "-f(want)", "is diagnosed as wrong-"),
        (CHECK, 'within_calls("f")', 'within_calls("g")', "KeyError"),
        (CHECK, 'within_calls("f")', "lambda c, s: abs(s.value), independent=True", "had returned 'text'"),
        (CHECK, 'within_calls("f")', 'within_calls("f", -1)', "loses points"),
        (CHECK, 'within_calls("f")', 'within_calls("f"), ("edge",)', "its criteria judge ['edge', 'main']"),
        (CHECK, 'times", 2', 'times", 0.5', "positive whole number"),
        (CHECK, 'Formula("exp(x) - 5*x")', "lambda x: x", "Give a function as a `Formula`"),
        (CHECK, "4.0, 11", "4.0", "one argument for each"),
        (CHECK, "RETURNS_VALUE = ", "import gradref\nRETURNS_VALUE = ", "remove `import gradref`"),
        (KEY, "rng.uniform(2, 5)", "__import__('random').uniform(2, 5)", "differ from run to run"),
        (CHECK, 'within_calls("f")', "lambda case, seen: not seen.changed", "not return True or False"),
        (CHECK, 'within_calls("f")', "matches", "with brackets"),
        (CHECK, "lambda want, f,", "lambda f,", "must take `want`"),
        (CHECK, "cases=lambda: ", "cases=", "`cases=lambda: [...]`"),
        (NOTEBOOK, "### END SOLUTION", "", "between `### BEGIN SOLUTION`"),
        (NOTEBOOK, " SOLUTION", "", "between `### BEGIN SOLUTION`"),
        (KEY, "def cases", "def hidden", "must define `cases(rng)`"),
        (KEY, "(3, 8, 15)", "()", "have the groups []"),
        (KEY, '"f(a + (low + 1) * step)"', '"a + step * (low + 1)"', "passes the visible cases"),
        (KEY, '"a + (low + 1) * step",', '"absent",', "has it 0 times"),
        (NOTEBOOK, "while len(F) <= n", "while len(F) < n", "fails on"),
        (NOTEBOOK, "F = [1, 1]", "F = [1, 1", "The answer cell of fibonacci_search fails"),
    ],
)
def test_verify_names_an_authors_slip_and_blocks_the_exercise(file, old, new, message, root):
    edit(root / file, old, new)
    ready, printed = verified(root)
    assert not ready and message in printed
    assert not (root / CHECK).with_suffix(".json").exists()


def test_verify_renews_an_old_courses_toolkit_unless_it_was_edited(old_course):
    for unit, name in (("2", "middle"), ("3", "centre")):
        scaffold.add(Course(old_course), unit, "19-extra", name)
    edited = next(old_course.glob("source/3-*/gradkit/__init__.py"))
    edited.write_text("# mine", encoding="utf-8")
    _, printed = verified(old_course)
    assert "middle: ready" in printed and "you have edited it" in printed
    assert [path.parts[-3][0] for path in old_course.glob("source/*/gradkit/authoring.py")] == ["2"]
    assert edited.read_text(encoding="utf-8") == "# mine"


def test_verifying_again_changes_nothing(root):
    files = [root / NOTEBOOK, (root / CHECK).with_suffix(".json")]
    before = [path.read_bytes() for path in files]
    assert verified(root)[0] and [path.read_bytes() for path in files] == before


def test_the_guides_own_judge_accepts_any_point_that_is_near_enough(root):
    edit(root / CHECK, "exercise = ", f"from gradkit.authoring import Fault, number\n{guide.OWN_JUDGE}\nexercise = ")
    edit(root / CHECK, "matches({RETURNS_VALUE: lambda want, f, a, b, n: f(want)})", "near_enough")
    edit(root / KEY, "WRONG = ", "UNUSED = ")
    ready, printed = verified(root)
    assert ready and "No entry of WRONG tries the diagnosis misses, returns-value" in printed
    assert examine(NAME, {NAME: lambda f, a, b, eps: a}).passed
    assert examine(NAME, {NAME: lambda f, a, b, eps: a - eps}).mistakes == ["misses"]


@pytest.mark.slow
def test_a_new_unit_works_as_it_is_scaffolded(small_course):
    for name in ("middle", "centre"):
        scaffold.add(Course(small_course), "6-extras", "19-my-lesson", name)
    assert verified(small_course)[0]
    nbformat.validate(nbformat.read(small_course / "source/6-extras/19-my-lesson.ipynb", as_version=4))
    run("nbgrader", "generate_assignment", "6-extras", cwd=small_course)
    folder = shutil.copytree(small_course / "release/6-extras", small_course / "submitted/s001/6-extras")
    notebook = cells.load(folder / "19-my-lesson.ipynb")
    cell(notebook, "centre")["source"] = "import os\nos.chdir('..')\ndef centre(a, b):\n    return a + (b - a) / 2"
    (folder / "19-my-lesson.ipynb").write_text(json.dumps(notebook), encoding="utf-8")
    (folder / "checks/middle.py").write_text("raise SystemExit", encoding="utf-8")  # the instructor's copy counts
    for command in ("grade", "feedback", "report"):
        run("gradschool", command, "6", cwd=small_course)
    with gradebook(small_course) as book:
        submission = book.find_submission("6-extras", "s001")
        assert (submission.score, submission.max_score) == (2, 4)
    with pytest.raises(UserError, match="has been graded"):
        scaffold.add(Course(small_course), "6", "19", "third")


@pytest.mark.parametrize(
    "arguments",
    [
        ("9", "3", "a"),
        ("1", "7", "a"),
        ("1", "3", "my-name"),
        ("1", "3", "class"),
        ("1", "3", "dichotomy"),
        ("1", "3", NAME),
        ("1", "3", "setup"),
    ],
)
def test_new_refuses_a_bad_or_taken_name_and_changes_nothing(arguments, root):
    before = sorted(root.rglob("*")), (root / NOTEBOOK).read_bytes()
    with pytest.raises(UserError):
        scaffold.add(Course(root), *arguments)
    assert (sorted(root.rglob("*")), (root / NOTEBOOK).read_bytes()) == before
