"""Each system's download gives the right students, or stops with what to pass."""

import json
import struct

import pytest

from gradschool.course import people
from gradschool.errors import UserError
from support.lms import FIFTH, SIXTH, UNIT_2, gradebook_sheet, table, worksheet, zipped

FILE = f"{FIFTH}.ipynb"
CANVAS = gradebook_sheet("", "")


@pytest.mark.parametrize(
    ("path", "layout"),
    [
        ("Homework 2/submissions/{s}/{f}", "folders"),
        ("Homework 2/Week 5/{s}/" + UNIT_2 + "/{f}", "folders"),
        ("Homework 2/Abgaben/Student_Test_{s}_{n}/{f}", "ILIAS"),
        ("Homework 2/Student, Test({s})/Submission attachment(s)/{f}", "Sakai"),
        ("hw2-submissions/hw2-{s}/{f}", "GitHub Classroom"),
        ("line-search-2-submissions/line-search-2-{s}/{f}", "GitHub Classroom"),
        ("HW2_{s}_poging_2026-03-02-10-05-00_{f}", "Blackboard"),
        ("HW 2_{s}_попытка_2026-03-02-10-05-00_{f}", "Blackboard"),
        ("{s}/my_hw_final_2026-03-02-10-05-00_{f}", "folders"),
        ("{s}/hw_2_1_{f}", "folders"),
    ],
)
def test_two_students_are_two(week, path, layout):
    entries = {path.format(s=f"s00{n}", n=70 + n, f=FILE): week.work(10 * n) for n in (1, 2)}
    imported = week.bring(entries | {f"{path.partition('/')[0] * ('Home' in path)}/readme.txt".lstrip("/"): ""})
    assert (imported.layout, imported.new) == (layout, ["s001", "s002"])
    assert week.export(CANVAS)[0] == ["10", "20"]
    pages = week.feedback()[0]
    assert "10 of 52" in pages["s001.html"] and "20 of 52" in pages["s002.html"]


@pytest.mark.parametrize("path", ["s001/", f"s001/{UNIT_2}/", "Homework 2/submissions/s001/", "submissions/s001/work/"])
def test_one_student_is_one(week, path):
    assert week.bring({path + FILE: "", f"{path}{SIXTH}.ipynb": "", f"{path}data/a.csv": ""}).new == ["s001"]


@pytest.mark.parametrize(
    ("paths", "depth", "students"),
    [
        ([f"Section {'AB'[n // 3]}/s00{n}/{FILE}" for n in (1, 2, 3, 4)], 2, 4),
        ([f"Section A/s001/{FILE}", f"Section A/s002/{FILE}", f"Section B/s003/{FILE}"], 2, 3),
        ([f"Homework 2/s001/{FILE}"], 2, 1),
        ([f"s001/five/{FILE}", f"s001/six/{SIXTH}.ipynb"], 1, 1),
        ([f"class/s001/{FILE}", f"class/s002/{FILE}", f"class/{FILE}"], 2, 2),
    ],
)
def test_folders_that_can_be_read_in_two_ways_stop_the_import(week, paths, depth, students):
    before = week.files()
    with pytest.raises(UserError, match=f"--depth {depth} for 's00"):
        week.bring(dict.fromkeys(paths, ""))
    assert week.files() == before
    assert week.bring(dict.fromkeys(paths, ""), depth=depth).new == [f"s00{n + 1}" for n in range(students)]


def test_one_students_file_does_not_decide_the_layout(week):
    entries = {f"s00{n}/{FILE}": "" for n in (1, 2, 3)} | {f"s001/Me_5_assignsubmission_file/{SIXTH}.ipynb": ""}
    with pytest.raises(UserError, match="--layout moodle, or --layout folders"):
        week.bring(entries)
    assert week.bring(entries, layout="folders").new == ["s001", "s002", "s003"]


def test_sakais_times_are_in_utc_and_its_own_files_are_left_out(week):
    week.due()
    entries = {"HW/grades.csv": ""}
    for n, stamp in ((1, "202603021144002"), (2, "20260302201500123")):
        own = {"timestamp.txt": stamp, "comments.txt": "", f"Feedback Attachment(s)/{FILE}": week.work(1)}
        own |= {
            f"Submission attachment(s)/{FILE}": week.work(46),
            "Submission attachment(s)/timestamp.txt": "2001-01-01",
        }
        entries |= {f"HW/Student, Test(s00{n})/{name}": data for name, data in own.items()}
    assert week.bring(entries, zone="America/New_York").unplaced == []
    assert week.export(CANVAS)[0] == ["46", "0"]


def test_an_ilias_team_shares_its_files(week):
    week.bring(
        {
            f"HW/Abgaben/Team 7/Student_A_s001_71/{FILE}": week.work(10),
            f"HW/Abgaben/Team 7/Student_B_s002_72/{SIXTH}.ipynb": week.work(5, SIXTH),
        }
    )
    assert week.export(CANVAS)[0] == ["15", "15"]
    assert sorted(week.feedback()[0]) == ["s001.html", "s002.html"]


def test_a_classroom_student_is_the_same_in_each_assignment(week):
    roster = "identifier,github_username,github_id,name\ns001,octo-cat,1,\ns002,s001,2,\ns003,,,\n"
    for assignment, score in (("hw1", 1), ("hw2", 10)):
        entries = {f"{assignment}-octo-cat/{FILE}": week.work(score), f"{assignment}-s001/{FILE}": week.work(2 * score)}
        imported = week.bring(entries, roster, name=f"{assignment}-submissions.zip" if score == 1 else "in.zip")
    assert (imported.new, len(imported.replaced)) == ([], 2)
    assert week.export(CANVAS)[0] == ["10", "20"]


@pytest.mark.parametrize("name", [f"anon_aB3dE_5001_{FILE}", f"LATE_anon_12345_5001_{FILE}"])
def test_canvass_anonymous_zip_is_explained(week, name):
    with pytest.raises(UserError, match="anonymous grading.*download the submissions again"):
        week.bring({name: ""})


def test_moodles_anonymous_marking(week):
    sheet = "Identifier,Status,Grade,Maximum Grade\nParticipant 11,Submitted,,52\nParticipant 12,Submitted,,52\n"
    week.bring({f"Participant_{n}_assignsubmission_file/{FILE}": week.work(n) for n in (11, 12)}, sheet)
    assert week.export(sheet)[0] == week.export(worksheet({"n": 11}, {"n": 12}))[0] == ["11", "12"]


def in_code_page(names, code_page, content):
    """A zip whose names are in a code page, without the flag for UTF-8."""
    raw = [name.encode(code_page) for name in names]
    stand_ins = [struct.pack("B", 65 + n) * len(name) for n, name in enumerate(raw)]
    data = zipped({name.decode(): content(n) for n, name in enumerate(stand_ins)})
    for stand_in, name in zip(stand_ins, raw):
        data = data.replace(stand_in, name)
    return data


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp866", ["Студент Один", "Студент Два"]),
        ("gbk", ["学生 甲", "学生 乙"]),
        ("shift_jis", ["学生 表", "学生 十"]),
    ],
)
def test_the_roster_settles_the_encoding_of_a_zips_names(week, code_page, names):
    paths = [f"{name}_{n}_assignsubmission_file/{FILE}" for n, name in enumerate(names, 1)]
    data = in_code_page(paths, code_page, lambda n: week.work(10 + n))
    sheet = worksheet(*({"n": n, "name": name} for n, name in enumerate(names, 1)))
    with pytest.raises(UserError, match="--roster.*--zip-encoding"):
        week.bring(data)
    assert week.bring(data, sheet).new == ["s001@example.org", "s002@example.org"]
    assert len(week.bring(data, zip_encoding=code_page).unchanged) == 2
    assert week.export(sheet)[0] == ["10", "11"]


def test_western_names_need_no_roster(week):
    assert week.bring(in_code_page([f"Test Élève/{FILE}"], "cp437", str)).new == ["test-eleve"]


def brightspace(*names):
    header = ["OrgDefinedId", "Username", "Last Name", "First Name", "HW 2 Points Grade <Numeric MaxPoints:52>"]
    rows = [[f"#00{n}", f"#s00{n}", *name.split()[::-1], "", "#"] for n, name in enumerate(names, 1)]
    return table([[*header, "End-of-Line Indicator"], *rows])


def test_brightspaces_namesakes_are_never_guessed(week):
    sheet = brightspace("Test Twin", "Test Twin", "Test Single")
    entries = {
        f"10002-500001 - Test Twin - 2 mars 2026 09 h 05/{FILE}": week.work(20),
        f"10003-500001 - Test Single - Mar 2, 2026 1205 AM - {FILE}": week.work(1),
        f"10003-500001 - Test Single - Mar 2, 2026 1105 AM - {FILE}": week.work(30),
    }
    before = week.files()
    with pytest.raises(UserError, match="--who 10002=s001 or --who 10002=s002"):
        week.bring(entries, sheet)
    assert week.files() == before
    week.bring(entries)
    marks, notes = week.export(sheet)
    assert marks == ["", "", "30"] and "may be test-twin" in notes
    week.bring(entries, sheet, who=["10002=s001"])
    week.bring(entries, sheet, who=["10002=s002"])  # a slip can be put right
    week.bring(entries, sheet)  # and the answer is remembered
    assert week.export(sheet)[0] == ["", "20", "30"]


def test_who_is_not_on_the_roster_is_named(week):
    imported = week.bring({f"s00{n}_10{n}_{n}_{FILE}": "" for n in (1, 9)} | {"s001_101_2_mine.ipynb": ""}, CANVAS)
    assert imported.summary == [
        "Students: 2 (s001-101, s009-109).",
        f"Notebooks: 2 of {FIFTH}, 0 of {SIXTH}, 1 with other names.",
        "Not on the roster: s009-109. On it, with no work: 1.",
    ]


def test_a_student_whom_format_1_named_after_a_sakai_folder_stays_one(week):
    was = {"name": "Student, Test(s001)", "keys": {"folder": "student, test(s001)"}, "units": {}}
    (week.root / "lms.json").write_text(json.dumps({"format": 1, "students": {"old": was}}), encoding="utf-8")
    assert week.bring({f"Student, Test(s001)/Submission attachment(s)/{FILE}": ""}).new == ["old"]
    assert people.load(week.root)["old"].keys["user"] == "s001"
