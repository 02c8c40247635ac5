"""Which column is filled, which cells are left, and what the LMS will drop."""

import base64

import pytest

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.lms import returning
from gradschool.notebooks import cells
from support.lms import FIFTH, UNIT_2, WORKSHEET, gradebook_sheet, table, worksheet


def hand_in(week, *scores):
    week.bring({f"s00{n}_10{n}_{score}_{FIFTH}.ipynb": week.work(score) for n, score in enumerate(scores, 1)})


@pytest.mark.parametrize(
    ("titles", "marks", "chosen"),
    [
        (["Reading quiz: Inexact line search", "Homework 2"], ["4", ""], None),
        (["Reading quiz: Inexact line search", "Homework 2"], ["", ""], None),
        (["Reading quiz: Inexact line search", "Notebooks"], ["", ""], None),
        (["Warm-up on inexact line search", "Notebooks"], ["4", ""], None),
        (["Warm-up on inexact line search", "HW2"], ["", ""], None),
        (["Reading quiz: Inexact line search", "HW: Inexact line search"], ["4", ""], 1),
        (["Exact line search", "Inexact line search, in Python"], ["4", ""], 1),
    ],
)
def test_a_column_is_filled_only_if_it_is_certain(week, titles, marks, chosen):
    hand_in(week, 46)
    sheet = gradebook_sheet(marks, columns=[f"{title} ({n})" for n, title in enumerate(titles)], points=["52", "52"])
    if chosen is None:
        with pytest.raises(UserError, match="--column"):
            week.export(sheet)
    assert week.export(sheet, 1, column=None if chosen else titles[1])[0] == ["46"]


def test_a_mark_corrected_in_the_lms_stays_until_ours_changes(week):
    hand_in(week, 46, 30)
    week.export(gradebook_sheet("", "", ""))
    hand_in(week, 46, 30, 20)
    for _ in range(2):
        marks, notes = week.export(gradebook_sheet("48.00", "30.00", ""))
        assert marks == ["48.00", "30", "20"] and "keeps 48.00, which was changed in the LMS" in notes
    hand_in(week, 47, 31)
    for _ in range(2):  # the second time, the sheet's marks are not taken for corrections
        marks, notes = week.export(gradebook_sheet("48.00", "30.00", "20"))
        assert marks == ["47", "31", "20"] and "had 48.00, and now has 47" in notes


def test_canvass_read_only_cells_and_columns(week):
    hand_in(week, 46, 30)
    columns = ["Homework (8)", "Current Score (2026)", "Aktuelle Punktzahl (2026)"]
    sheet = gradebook_sheet(["", "", ""], ["N/A", "", ""], columns=columns, points=["52", "(read only)", "(nur Lesen)"])
    marks, notes = week.export(sheet)
    assert marks == ["46", "N/A"] and "Canvas would drop the mark 30 of s002" in notes
    for column in columns[1:]:
        with pytest.raises(UserError, match="missing or read-only"):
            week.export(sheet, column=column)


def test_canvass_sheet_with_last_and_first_names(week):
    hand_in(week, 46)
    sheet = (
        "LastName,FirstName,ID,SIS Login ID,Section,Unit 2 (8)\n    Points Possible,,,,,52\nStudent,Test,101,s001,A,\n"
    )
    assert week.export(sheet)[0] == ["46"]


@pytest.mark.parametrize(("header", "no"), [(WORKSHEET, "No"), (["ID", "Nom", *WORKSHEET[2:4], *"ABCDE"], "Non")])
def test_the_marks_that_moodle_would_skip(week, header, no):
    def hand_in(*scores):
        names = (f"Student s00{n}_{n}_assignsubmission_file/{FIFTH}.ipynb" for n in (1, 2, 3))
        week.bring(dict(zip(names, map(week.work, scores))))

    sheet = worksheet({"n": 1}, {"n": 2, "open": no}, {"n": 3}, header=header)
    hand_in(53, 30, 20)
    marks, notes = week.export(sheet)
    assert marks == ["53", "", "20"] and "fresh worksheet" in notes and "is older" not in notes
    assert "s001 (line 2) has 53, and Moodle will skip it, since it is above the maximum of 52" in notes
    assert "Moodle would drop the mark 30 of Student s002" in notes
    hand_in(53, 30, 25)
    assert "s003 (line 4) has 25, and Moodle will skip it if the last export was uploaded" in week.export(sheet)[1]
    assert "is older" not in week.export(worksheet({"n": 3, "grade": "25.00"}, header=header))[1]


@pytest.mark.parametrize("header", [[*WORKSHEET[:5], "Scale", *WORKSHEET[6:]], ["ID", "Nom", *"ABCDEFG"]])
def test_a_worksheet_with_a_scale_is_a_roster_and_takes_no_points(week, header):
    sheet = worksheet({"n": 1}, header=header).replace("52.00", '"Fail\nPass"')
    assert "Times: 2026-03-02 10:05" in str(week.bring({"Student s001_1_assignsubmission_file/a": ""}, sheet).summary)
    with pytest.raises(UserError, match="in points, not on a scale"):
        week.export(sheet)


def test_brightspace_cuts_a_mark_above_the_maximum(week):
    week.bring({f"s001/{FIFTH}.ipynb": week.work(53)})
    sheet = table(
        [["Username", "Unit 2 Points Grade <Numeric MaxPoints:52>", "End-of-Line Indicator"], ["#s001", "", "#"]]
    )
    assert "will cut it to 52" in week.export(sheet)[1]


def test_the_download_is_not_overwritten_with_feedback(week):
    hand_in(week, 46)
    with pytest.raises(UserError, match="holds more than feedback"):
        returning.write_zip(Course(week.root), UNIT_2, week.folder / "in.zip")


def test_format_1_needs_the_zip_again_for_feedback_alone(week):
    hand_in(week, 46)
    week.as_format_1()
    assert week.export(gradebook_sheet(""))[0] == ["46"]
    with pytest.raises(UserError, match="Import Canvas's zip again"):
        week.feedback()
    hand_in(week, 46)
    assert list(week.feedback()[0]) == ["s_101_46_feedback.html"] and not (week.root / "attempts").exists()


def test_folders_named_by_address_fill_a_moodle_worksheet(week):
    week.bring({f"s00{n}@example.org/{FIFTH}.ipynb": week.work(n) for n in (1, 2)})
    assert week.export(worksheet({"n": 2, "name": "Test Élève"}, {"n": 1}))[0] == ["2", "1"]


def test_work_that_canvas_does_not_have_is_left_out_of_its_zip(week):
    hand_in(week, 46, 30)
    week.bring({f"s001-101/{FIFTH}.ipynb": week.work(47), f"s009/{FIFTH}.ipynb": week.work(9)})
    pages, notes = week.feedback()
    assert len(pages) == 2 and "47 of 52" in pages["s_101_46_feedback.html"] and "not on record: s009." in notes


def test_a_pasted_picture_is_within_the_page(week):
    hand_in(week, 46)
    week.grade()
    notebook, picture = cells.load(week.root / "release" / UNIT_2 / f"{FIFTH}.ipynb"), base64.b64encode(b"PNG").decode()
    written = next(cell for cell in notebook["cells"] if cells.is_answer(cell) and cell["cell_type"] == "code")
    written["attachments"] = {'"><b>': {"image/png": picture}, "b": {"image/svg+xml": "<svg/>"}}
    (week.root / "autograded/s001-101" / UNIT_2 / f"{FIFTH}.ipynb").write_text(cells.dumps(notebook), encoding="utf-8")
    page = week.feedback()[0].popitem()[1]
    assert page.count("<img") == 1 and f'src="data:image/png;base64,{picture}"' in page and '"><b>"' not in page
