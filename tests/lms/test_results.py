"""Marks that are exported must be those of the work, the points and the late policy as they now stand."""

import shutil
from datetime import datetime

import pytest

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.grading import batch, lateness, results
from gradschool.notebooks import cells
from support.courses import LESSON, UNIT, cell, configure, gradebook, insert_after, run, solved, submit


def result(root, student="s001"):
    return results.load(Course(root), UNIT)[student]


@pytest.fixture(scope="module")
def late(small_template, tmp_path_factory):
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("late") / "course")
    submit(root, "s001", solved(root))
    submit(root, "s001", b"2026-01-02 00:00:00 UTC", "timestamp.txt")
    run("gradschool", "grade", "1", cwd=root)
    with gradebook(root) as book:
        book.update_or_create_assignment(UNIT, duedate="2026-01-01 00:00:00 UTC")
        written = book.find_grade("explain_calls", LESSON, UNIT, "s001")
        written.manual_score, written.needs_manual_grade = 2, False
    return root


@pytest.fixture
def root(late, tmp_path):
    return shutil.copytree(late, tmp_path / "course")


def test_a_penalty_follows_manual_marks_and_the_due_date(root):
    configure(root, "c.LateSubmissionPlugin.penalty_method = 'zero'")
    assert result(root).score == 0
    assert "Points taken off for lateness: s001 (19)." in results.caveats({"s001": result(root)})
    with gradebook(root) as book:
        book.update_or_create_assignment(UNIT, duedate="2026-02-01 00:00:00 UTC")
    assert result(root).score == 19


def test_the_penalty_goes_with_the_policy(root):
    config = (root / "nbgrader_config.py").read_bytes()
    configure(root, "c.LateSubmissionPlugin.penalty_method = 'zero'")
    assert result(root).score == 0
    (root / "nbgrader_config.py").write_bytes(config)
    assert (result(root).score, result(root).late) == (19, True)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("20260302114400", datetime(2026, 3, 2, 11, 44)),
        ("202603021144002", datetime(2026, 3, 2, 11, 44, 0, 200_000)),
        ("20260302201500123", datetime(2026, 3, 2, 20, 15, 0, 123_000)),
        ("2026-03-02T20:15:00Z", datetime(2026, 3, 2, 20, 15)),
    ],
)
def test_sakais_times(text, time):
    assert lateness.parse_timestamp(text.encode()) == time


def test_nobody_is_told_to_grade_an_excluded_student(root):
    submit(root, "s002", solved(root))
    configure(root, "c.CourseDirectory.student_id_exclude = 's002'")
    assert result(root, "s002").obstacle == "is excluded from grading by CourseDirectory.student_id_exclude"


def test_an_instructors_own_plugin_is_found_and_a_broken_policy_explained(root):
    (root / "half_off.py").write_text(
        "from nbgrader.plugins import BasePlugin\n"
        "class Half(BasePlugin):\n    def late_submission_penalty(self, student, score, late): return score / 2\n",
        encoding="utf-8",
    )
    configure(root, "c.AssignLatePenalties.plugin_class = 'half_off.Half'")
    assert result(root).score == 9.5
    configure(root, "c.AssignLatePenalties.plugin_class = 'nowhere.Half'")
    with pytest.raises(UserError, match="The late policy fails"):
        result(root)


def set_points(root, cell_id, points):
    source = root / "source" / UNIT / f"{LESSON}.ipynb"
    notebook = cells.load(source)
    cell(notebook, cell_id)["metadata"]["nbgrader"]["points"] = points
    source.write_text(cells.dumps(notebook), encoding="utf-8")
    run("nbgrader", "generate_assignment", UNIT, "--force", cwd=root)


@pytest.mark.slow
def test_marks_on_the_old_points_are_not_exported(root):
    set_points(root, "test_golden_section", 1)
    assert "gradschool grade" in result(root).obstacle
    assert "Manual marks" not in run("gradschool", "grade", "1", cwd=root)
    assert result(root).score == 12
    shutil.rmtree(root / "submitted" / "s001")
    assert result(root).obstacle == ""
    set_points(root, "test_golden_section", 2)
    assert "gradschool grade" in result(root).obstacle


def test_a_manual_mark_on_the_old_points_is_put_up_for_review(root):
    set_points(root, "explain_calls", 1)
    assert "Manual marks to confirm" in run("gradschool", "grade", "1", cwd=root)
    assert "above the points of explain_calls" in result(root).obstacle


def test_the_plain_export_replaces_its_own_file(root):
    submit(root, "s002", solved(root))
    run("gradschool", "grade", "1", cwd=root)
    for _ in range(2):
        assert "Wrote marks.csv" in run("gradschool", "export", "--out", "marks.csv", cwd=root)


def test_a_lost_release_is_explained(root):
    shutil.rmtree(root / "release" / UNIT)
    with pytest.raises(UserError, match=f"generate_assignment {UNIT}"):
        Course(root).unit("1")


@pytest.mark.parametrize(
    ("resubmitted", "due"),
    [
        (lambda root: solved(root, explain_calls="A better answer."), {"explain_calls"}),
        (lambda root: insert_after(solved(root), "explain_calls", "And more.", "markdown"), {"explain_calls"}),
        (lambda root: solved(root, golden_calls="def golden_calls(): ..."), {"test_golden_calls"}),
        (lambda root: solved(root, convergence_rate="def convergence_rate(): ..."), set()),
        (lambda root: b"%PDF-1.7", {"explain_calls", "test_golden_calls"}),
    ],
)
def test_only_manual_marks_on_changed_answers_are_up_for_review(root, resubmitted, due):
    with gradebook(root) as book:
        overridden = book.find_grade("test_golden_calls", LESSON, UNIT, "s001")
        overridden.manual_score, overridden.needs_manual_grade = 1, False
    submit(root, "s001", resubmitted(root))
    assert batch.grade(Course(root), UNIT).reviews == ["s001"] * bool(due)
    with gradebook(root) as book:
        grades = book.find_submission_notebook(LESSON, UNIT, "s001").grades
        assert {grade.name for grade in grades if grade.manual_score and grade.needs_manual_grade} == due
    assert any("up for review" in note for note in results.caveats({"s001": result(root)})) == bool(due)


def test_a_released_file_handed_back_is_not_taken_for_a_missing_lesson(small_course):
    root = small_course
    for step in ("source", "release"):
        (root / step / UNIT / "handout.pdf").write_bytes(b"%PDF-1.7")
    submit(root, "s001", b"%PDF-1.7", "handout.pdf")
    submit(root, "s002", b"%PDF-1.7", "answers.pdf")
    with gradebook(root) as book:  # what `nbgrader autograde` stores for a lesson that is missing
        for student in ("s001", "s002"):
            book.add_student(student)
            for grade in book.add_submission(UNIT, student).notebooks[0].grades:
                grade.auto_score, grade.needs_manual_grade = 0, False
    assert (result(root).obstacle, result(root).score) == ("", 0)
    assert result(root, "s002").obstacle


@pytest.mark.slow
def test_what_stock_nbgrader_passed_over_is_not_exported(small_course):
    root = small_course
    submit(root, "s001", solved(root))
    run("nbgrader", "autograde", UNIT, cwd=root)
    assert (result(root).obstacle, result(root).score) == ("", 17)
    submit(root, "s001", solved(root, golden_calls="def golden_calls(): ..."))
    assert result(root).obstacle
