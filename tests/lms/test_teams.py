"""A team's mark and feedback reach each of its members, and nobody else."""

import csv

import pytest

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.lms import exporting
from support.lms import FIFTH, TOO_LATE, UNIT_2, canvas_takes, gradebook_sheet, moodle_takes, table, worksheet

# Team Red's id is 12, and participant 12 is in Team Blue.
MEMBERS = [{"n": n, "team": f"Team {team}"} for n, team in enumerate(["Red", "Blue", "Red", "Blue", "Green"], 11)]
SHEET = worksheet(*MEMBERS, teams=True)


def moodle_zip(week):
    return {
        f"Team Red_12_assignsubmission_file/{FIFTH}.ipynb": week.work(46),
        f"Team Blue_7_assignsubmission_file/{FIFTH}.ipynb": week.work(20),
    }


@pytest.mark.parametrize("rosters", [[SHEET], [None], [None, SHEET], [SHEET, None]], ids=lambda r: str([*map(bool, r)]))
def test_each_member_of_a_moodle_group_gets_its_mark(week, rosters):
    for roster in rosters:
        week.bring(moodle_zip(week), roster)
    assert week.export(SHEET)[0] == ["46", "20", "46", "20", ""]
    assert Course(week.root).students("submitted", UNIT_2) == ["team-blue", "team-red"]  # each is marked once
    if any(rosters):
        pages = {moodle_takes(name): page for name, page in week.feedback()[0].items()}
        assert {n: "46 of 52" in page for n, page in pages.items()} == {
            "11": True,
            "12": False,
            "13": True,
            "14": False,
        }
    else:
        with pytest.raises(UserError, match="with --roster for teams"):
            week.feedback()


def test_the_plain_export_has_a_row_for_each_member(week):
    assert "Teams: 2 (team-blue, team-red), with 4 members." in week.bring(moodle_zip(week), SHEET).summary
    week.grade()
    exporting.export(Course(week.root), UNIT_2, week.folder / "plain.csv")
    with (week.folder / "plain.csv").open(encoding="utf-8-sig") as file:
        rows = {row["email"][:4]: row["score"] for row in csv.DictReader(file)}
    assert rows == {"s011": "46", "s012": "20", "s013": "46", "s014": "20"}


def test_a_member_who_changes_team_changes_mark(week):
    week.bring(moodle_zip(week), SHEET)
    moved = worksheet(MEMBERS[0] | {"team": "Team Green"}, *MEMBERS[1:], teams=True)
    assert week.export(moved)[0] == ["", "20", "46", "20", ""]
    week.bring(moodle_zip(week), moved)
    assert sorted(map(moodle_takes, week.feedback()[0])) == ["12", "13", "14"]


def test_a_members_own_work_counts_in_place_of_the_teams(week):
    week.bring(moodle_zip(week), SHEET)
    assert "in place of team-red's" in week.bring({f"s011@example.org/{FIFTH}.ipynb": week.work(30)}).notes[0]
    assert week.export(SHEET)[0] == ["30", "20", "46", "20", ""]
    assert [moodle_takes(name) for name, page in week.feedback()[0].items() if "30 of 52" in page] == ["11"]


def test_the_older_zip_with_a_copy_for_each_member_and_the_default_group(week):
    sheet = worksheet(*MEMBERS[:3], {"n": 14, "team": "Default group"}, teams=True)
    entries = {f"Team Red-Student s0{n}_{n}_assignsubmission_file_/{FIFTH}.ipynb": week.work(46) for n in (11, 13)}
    week.bring(entries | {f"Default group_assignsubmission_file_/{FIFTH}.ipynb": week.work(9)}, sheet)
    assert week.export(sheet)[0] == ["46", "", "46", "9"]
    assert all("_assignsubmission_file_/" in name for name in week.feedback()[0])  # that Moodle needs the last _


def test_a_translated_worksheet_has_its_groups_after_the_status(week):
    sheet = (
        SHEET.replace("Identifier", "ID").replace("Group", "Gruppe").replace("Grade,Maximum Grade", "Note,Bestwertung")
    )
    week.bring(moodle_zip(week), sheet.replace("Full name", "Name"))
    assert week.export(sheet.replace("Status", "Olek"))[0] == ["46", "20", "46", "20", ""]


def test_one_members_extension_holds_for_the_team(week):
    week.due()
    status = "Submitted for grading - Extension granted until: Friday, 6 March 2026, 12:00 PM"
    late = [member | {"time": TOO_LATE} for member in MEMBERS]
    sheet = worksheet(*late[:2], late[2] | {"status": status}, *late[3:], teams=True)
    assert "extensions differ" in week.bring(moodle_zip(week), sheet).notes[0]
    assert week.export(sheet)[0] == ["46", "0", "46", "0", ""]


def test_a_number_that_is_somebody_elses_stops_import_and_export(week):
    individuals, before = worksheet({"n": 12}, {"n": 7}), week.files()
    with pytest.raises(UserError, match="Number 12 is Team Red in the zip, and Student s012 on the worksheet"):
        week.bring(moodle_zip(week), individuals)
    with pytest.raises(UserError, match="Two groups are named Team Red"):
        week.bring(moodle_zip(week) | {"Team Red_13_assignsubmission_file/a.ipynb": ""}, SHEET)
    assert week.files() == before
    week.bring(moodle_zip(week))
    with pytest.raises(UserError, match="Number 12 is Student s012 .* and was Team Red"):
        week.export(individuals)


def test_a_team_that_format_1_gave_to_another_student_is_not_exported(week):
    week.bring({f"Student s012_12_assignsubmission_file/{FIFTH}.ipynb": week.work(46)}, worksheet({"n": 12}))
    week.as_format_1()
    marks, notes = week.export(SHEET)
    assert marks == [""] * 5 and "before teams were known" in notes
    assert "perhaps not that of Student s012" in week.bring(moodle_zip(week), SHEET).notes[0]
    assert week.export(SHEET)[0] == ["46", "20", "46", "20", ""]


GROUPS = table(
    [["name", "canvas_user_id", "user_id", "login_id", "sections", "group_name", "canvas_group_id", "group_id"]]
    + [[f"s00{n}", 100 + n, "", f"s00{n}", "A", "Project Group 1" * (n < 3), 55, ""] for n in (1, 2, 3)]
)
CANVAS = gradebook_sheet("", "", "")


def canvas_zip(week):
    return {f"projectgroup1_101_5001_{FIFTH}.ipynb": week.work(46), f"s003_103_5002_{FIFTH}.ipynb": week.work(20)}


@pytest.mark.parametrize("rosters", [[GROUPS], [CANVAS, GROUPS], [GROUPS, CANVAS], [GROUPS, None]], ids=range(4))
def test_each_member_of_a_canvas_group_gets_its_mark(week, rosters):
    for roster in rosters:
        imported = week.bring(canvas_zip(week), roster)
    marks, notes = week.export(CANVAS)
    assert marks == ["46", "46", "20"] and "If that is a group" not in notes + str(imported.notes)
    assert len(Course(week.root).students("submitted", UNIT_2)) == 2
    assert sorted(map(canvas_takes, week.feedback()[0])) == [("101", "5001"), ("103", "5002")]


def test_a_canvas_group_without_its_list_is_pointed_out(week):
    (note,) = week.bring(canvas_zip(week), CANVAS).notes
    marks, notes = week.export(CANVAS)
    assert "are named projectgroup1" in note and note in notes
    assert marks == ["46", "", "20"] and "no submission: s002" in notes


def test_a_canvas_group_whose_name_ends_in_a_number(week):
    week.bring({f"team_102_101_5001_{FIFTH}.ipynb": week.work(46)}, GROUPS.replace("Project Group 1", "Team_102"))
    assert week.export(CANVAS)[0] == ["46", "46", ""]
    assert list(map(canvas_takes, week.feedback()[0])) == [("101", "5001")]
