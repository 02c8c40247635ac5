"""A time, a student or a column that is in doubt is settled by evidence, listed, or asked about."""

import pytest

from gradschool.errors import UserError
from gradschool.lms import columns, gradesheet
from support.lms import FIFTH, TOO_LATE, UNIT_2, gradebook_sheet, table, worksheet

FILE = f"{FIFTH}.ipynb"


def moodle(week, *scores):
    return {f"Student s00{n}_{n}_assignsubmission_file/{FILE}": week.work(s) for n, s in enumerate(scores, 1)}


def canvas(*students):
    """Each student has a name, an id, a student number and a login."""
    header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Unit 2 (8)"]
    return table([header, ["Points Possible", "", "", "", "52"], *([*student, ""] for student in students)])


def refused(week, message, *arguments, **answers):
    before = week.files()
    with pytest.raises(UserError, match=message):
        week.bring(*arguments, **answers)
    assert week.files() == before


def test_the_times_of_a_stale_worksheet_yield_to_a_fresh_one(week):
    week.due()
    stale = worksheet({"n": 1}, {"n": 2, "status": "No submission", "time": "-"})
    week.bring(moodle(week, 10), stale)
    for _ in range(2):
        assert "s002 has files, and no time" in week.bring(moodle(week, 46, 30), stale).notes[0]
    assert "without a time, so perhaps late or out of date: Student s002 (line 3)." in week.export(stale)[1]
    fresh = worksheet(*({"n": n, "status": "Submitted - 22 hours late", "time": TOO_LATE} for n in (1, 2)))
    week.bring(moodle(week, 46, 30), fresh)
    marks, notes = week.export(fresh)
    assert marks == ["0", "0"] and "import again" not in notes


def test_a_worksheet_that_is_newer_than_the_work_is_listed_until_it_is_imported(week):
    week.due()
    week.bring(moodle(week, 46, 30), worksheet({"n": 1}, {"n": 2}))
    fresh = worksheet({"n": 1, "time": TOO_LATE}, {"n": 2})
    assert "than the work that was imported: Student s001 (line 2). Download" in week.export(fresh)[1]
    assert "delete their timestamp.txt" in week.bring(moodle(week, 46, 30), fresh).notes[0]
    marks, notes = week.export(fresh)
    assert marks == ["46", "30"] and "import again" not in notes
    next(week.root.glob("submitted/*s001/*/timestamp.txt")).unlink()
    week.bring(moodle(week, 46, 30), fresh)
    assert week.export(fresh)[0] == ["0", "30"]


def test_canvass_late_flag_does_not_reach_files_that_were_on_time(week):
    week.bring({f"s001_101_1_{FILE}": week.work(46)})
    week.bring({f"s001_LATE_101_2_{FILE}": week.work(46), f"s002_LATE_102_3_{FILE}": week.work(30)})
    assert "no late policy is set: s002-102." in week.export(gradebook_sheet("", ""))[1]


def test_a_wrong_date_order_is_corrected_either_way(week):
    week.due()
    sheet = worksheet({"n": 1, "time": "2/03/2026, 18:20"})
    for order, mark in (("MDY", "46"), ("DMY", "0"), ("MDY", "46")):
        week.bring(moodle(week, 46), sheet, date_order=order)
        marks, notes = week.export(sheet)
        assert marks == [mark] and "import again" not in notes


def test_an_ilias_login_is_never_guessed(week):
    entries = {f"HW/Mueller_Test_a_s001_71/{FILE}": week.work(10)}
    own, other = ("Müller, Test", 1, "", "a_s001"), ("Student, Other", 2, "", "s001")
    refused(week, "may be a_s001 or s001. Pass --roster", entries)
    refused(week, "--who 71=LOGIN", entries, canvas(other))
    refused(week, "Pass --roster", {f"HW/Team 1/Student_Test_a_s001_71/{FILE}": ""})
    assert week.bring(entries, canvas(own, other)).new == week.bring(entries).unchanged == ["a_s001"]
    entries = {f"HW/Student_Third_b_s001_72/{FILE}": week.work(20)}
    sheet = canvas(own, other, ("Renamed, Third", 3, "", "b_s001"))
    week.bring(entries, sheet, who=["72=b_s001"])
    assert len(week.bring(entries, sheet).unchanged) == 1
    assert week.export(sheet)[0] == ["10", "", "20"]


def test_a_match_by_name_alone_is_listed(week):
    entries = {f"HW/s001, Student(s001)/Submission attachment(s)/{FILE}": week.work(46)}
    week.bring(entries)
    marks, notes = week.export(sheet := worksheet({"n": 1, "email": "s009@example.org"}))
    assert marks == ["46"] and "Matched by name alone: Student s001 (s009@example.org) as s001." in notes
    assert "name alone" not in week.export(gradebook_sheet(""))[1]
    assert "s001 is taken for Student s001 (s009@example.org) by name alone." in week.bring(entries, sheet).notes


def test_a_folder_that_fits_two_students_needs_who(week):
    entries, sheet = {f"102/{FILE}": week.work(46)}, canvas(("A", 55, 102, "s001"), ("B", 102, 9002, "s002"))
    refused(week, r"fits A \(s001\) and B \(s002\).*--who 102=", entries, sheet)
    week.bring(entries)
    with pytest.raises(UserError, match="--who 102="):
        week.export(sheet)
    week.bring(entries, sheet, who=["102=s001"])
    assert week.bring(entries, sheet).unchanged == ["102"]
    assert week.export(sheet)[0] == ["46", ""]
    assert "was imported for 102 before" in week.bring(entries, sheet, who=["102=s002"]).notes[0]


@pytest.mark.parametrize(
    "sheet",
    [
        canvas(("A", 101, 9001, "s001"), ("B", 102, 9002, "s002")),
        "Last Name,Username,Student ID,Unit 2 [Total Pts: 52] |1\nA,s001,9001,\nB,s002,9002,\n",
    ],
    ids=["Canvas", "Blackboard"],
)
def test_folders_named_by_student_number(week, sheet):
    week.bring({f"9002/{FILE}": week.work(20)})
    assert week.export(sheet)[0] == ["", "20"]
    week.bring({f"9001/{FILE}": week.work(10)}, sheet)
    assert week.export(sheet)[0] == ["10", "20"]


def test_a_placeholder_for_a_student_number_links_nobody(week):
    sheet = canvas(("A", 101, "none", "s001"), ("B", 102, "none", "s002"))
    week.bring({f"a_101_1_{FILE}": week.work(10)}, sheet)
    assert week.export(sheet)[0] == ["10", ""]


def test_who_links_a_folder_that_was_imported_before(week):
    entries, sheet = {f"mine/{FILE}": week.work(46)}, worksheet({"n": 1})
    refused(week, r"download has mine; the roster has Student s001 \(s001@example.org\).*--who", entries, sheet)
    week.bring(entries)
    with pytest.raises(UserError, match=r"sheet has Student s001 \(s001@example.org\); the work is from mine.*--who"):
        week.export(sheet)
    assert week.bring(entries, sheet, who=["mine=s001@example.org"]).unchanged == ["mine"]
    marks, notes = week.export(sheet)
    assert marks == ["46"] and "1 mark in" in notes


def test_who_settles_a_name_that_moodle_spells_in_two_ways(week):
    entries = {f"Test Schueler_1_assignsubmission_file/{FILE}": week.work(46)}
    sheet = worksheet({"n": 1, "name": "Test Schüler"}, {"n": 2})
    refused(week, "--who 1=s001@example.org", entries, sheet)
    refused(week, "Number 1 is Test Schueler", entries, sheet, who=["1=s002@example.org"])
    assert week.bring(entries, sheet, who=["1=s001@example.org"]).new == week.bring(entries, sheet).unchanged
    assert week.export(sheet)[0] == ["46", ""]


@pytest.mark.parametrize(
    ("titles", "chosen"),
    [
        (["Unit 20", "Unit 2.1", "HW"], None),
        (["Unit 2, part 1"], None),
        (["Unit 1.2"], None),
        (["Unit 2: Exact line search"], None),
        (["Unit 1: Inexact line search", "HW"], None),
        (["Unit 20", "Unit 2: Inexact line search"], 1),
        (["Unit 1", "Unit 2"], 1),
    ],
)
def test_a_title_must_point_to_one_unit(tmp_path, titles, chosen):
    (path := tmp_path / "sheet.csv").write_text(
        gradebook_sheet([""] * len(titles), columns=titles, points=["52"] * len(titles)), encoding="utf-8"
    )
    arguments = gradesheet.read(path), UNIT_2, ["1-exact-line-search", UNIT_2], None, True, ()
    if chosen is None:
        with pytest.raises(UserError, match="--column"):
            columns.choose(*arguments)
    else:
        assert columns.choose(*arguments).title == titles[chosen]
