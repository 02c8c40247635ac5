"""Every version opens, runs, grades and exports what version 0.1.0 made, with the same marks."""

import ast
import json
import shutil

import pytest

from gradschool.course import bundle
from gradschool.files import remove_tree
from gradschool.notebooks import cells
from gradschool.study import workspace
from support.courses import LESSON, UNIT, gradebook, marks, run

LATER = ["2-inexact-line-search", "3-matrix-calculus", "4-automatic-differentiation", "5-autodiff-in-practice"]


def assert_same_marks(root, unit, first_release):
    expected = json.loads((first_release / "expected/marks.json").read_bytes())[unit]
    assert expected and expected == {
        f"{student}/{lesson}/{name}": list(grade[:2])
        for (student, lesson), stored in marks(root, unit).items()
        for name, grade in stored["grades"].items()
    }


def assert_same_exports(root, first_release):
    sheet = first_release / "downloads/canvas.csv"
    run("gradschool", "export", "1", "--into", sheet, "--out", "upload.csv", cwd=root)
    run("gradschool", "export", "--out", "marks.csv", cwd=root)
    for name in ("upload.csv", "marks.csv"):
        assert (root / name).read_bytes() == (first_release / "expected" / name).read_bytes()


def forget_automatic_marks(root):
    """So that a grader which does nothing cannot pass."""
    remove_tree(root / "autograded")
    with gradebook(root) as book:
        for submission in book.assignment_submissions(UNIT):
            for grade in (grade for notebook in submission.notebooks for grade in notebook.grades):
                grade.auto_score = None


def test_its_marks_are_exported_and_fed_back_without_grading_again(old_course, first_release):
    assert_same_exports(old_course, first_release)
    run("gradschool", "feedback", "1", cwd=old_course)
    run("gradschool", "report", "1", cwd=old_course)
    page = old_course / "feedback/s001-101" / UNIT / f"{LESSON}.html"
    assert "Say why the ratio stays the same." in page.read_text(encoding="utf-8")


def test_its_students_are_recognised_and_get_the_same_marks(old_course, first_release):
    download, sheet = (first_release / "downloads" / name for name in ("unit-1.zip", "canvas.csv"))
    printed = run("gradschool", "import", "1", download, "--roster", sheet, cwd=old_course)
    assert "0 new, 0 replaced, 2 unchanged" in printed
    assert "Manual marks to confirm" not in run("gradschool", "grade", "1", cwd=old_course)
    assert_same_marks(old_course, UNIT, first_release)
    forget_automatic_marks(old_course)
    run("gradschool", "grade", "1", cwd=old_course)
    assert_same_marks(old_course, UNIT, first_release)
    assert_same_exports(old_course, first_release)


@pytest.mark.slow
def test_stock_nbgrader_gives_the_same_marks(old_course, first_release):
    forget_automatic_marks(old_course)
    run("nbgrader", "autograde", UNIT, cwd=old_course)
    run("nbgrader", "generate_feedback", UNIT, "--student=s002-102", cwd=old_course)
    assert_same_marks(old_course, UNIT, first_release)
    assert_same_exports(old_course, first_release)


@pytest.mark.slow
@pytest.mark.parametrize("unit", LATER)
def test_its_later_units_get_the_same_marks(unit, old_course, first_release):
    shutil.copytree(first_release / "later", old_course / "submitted", dirs_exist_ok=True)
    run("gradschool", "grade", unit, cwd=old_course)
    assert_same_marks(old_course, unit, first_release)


@pytest.mark.slow
def test_its_workspace_opens_and_runs(old_workspace):
    lesson = old_workspace / UNIT / f"{LESSON}.ipynb"
    before = lesson.read_bytes()
    workspace.prepare(old_workspace)
    assert lesson.read_bytes() == before
    assert "4 of 4 exercises right" in run("gradschool", "check", lesson, cwd=old_workspace)
    ran = run("nbconvert", "--execute", "--to", "notebook", "--stdout", lesson.name, cwd=lesson.parent)
    assert ran.count('data-state=\\"right\\"') == 4


def uses(path):
    """A notebook's imports, and each `name.attribute` that it takes from one of ours."""
    code = [cell["source"] for cell in cells.load(path)["cells"] if cell["cell_type"] == "code"]
    nodes = list(ast.walk(ast.parse("\n".join(code))))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    attributes = [ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)]
    return imports + [text for text in attributes if text.startswith(("gradkit.", "gradschool.", "figures."))]


def test_all_that_its_notebooks_import_is_still_there(first_release):
    notebooks = sorted(first_release.glob("course/source/*/*.ipynb"))
    assert len(notebooks) == 18
    for path in notebooks:
        lines = uses(path)
        assert "gradschool.hidden.mark" in lines and any(line.startswith("figures.") for line in lines)
        exec("\n".join(lines), {})


@pytest.mark.parametrize("unit", [UNIT, *LATER])
@pytest.mark.slow
def test_a_units_new_toolkit_has_all_that_its_old_notebooks_import(unit, first_release, tmp_path):
    folder = tmp_path / unit
    shutil.copytree(first_release / "workspace" / unit, folder, ignore=shutil.ignore_patterns("gradkit"))
    bundle.equip(folder)
    lines = [line for path in sorted(folder.glob("*.ipynb")) for line in uses(path)]
    (folder / "imports.py").write_text("\n".join([*lines, "print(gradkit.__file__)"]), encoding="utf-8")
    assert str(folder.resolve()) in run("imports", cwd=folder)
