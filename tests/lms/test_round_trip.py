"""From each LMS's zip to its grade sheet, with sheets saved in the ways that people save them."""

import csv
import io
import shutil
import zipfile
from datetime import datetime

import openpyxl
import pytest

from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.grading import results
from gradschool.lms import exporting, gradesheet, sheet
from support.courses import LESSON, UNIT, gradebook, run, solved, submit
from support.lms import MARKS, SHEETS, WHO, blank, canvas_takes, download, moodle_takes


@pytest.fixture(scope="module", params=SHEETS)
def graded(request, small_template, tmp_path_factory):
    lms, root = request.param, shutil.copytree(small_template, tmp_path_factory.mktemp("week") / "course")
    (root / "download.zip").write_bytes(download(lms, root))
    (root / "sheet.csv").write_bytes(blank(lms).encode())
    options = ["--roster=sheet.csv", "--timezone=Europe/Paris", *(f"--who={pair}" for pair in WHO.get(lms, ()))]
    printed = run("gradschool", "import", "1", "download.zip", *options, cwd=root)
    assert f"From {lms}: 2 new" in printed and "stray.docx" in printed and "index.html" not in printed
    assert "Students: 2" in printed and f"Notebooks: 2 of {LESSON}." in printed
    assert "Not on the roster: nobody. On it, with no work: 1." in printed
    assert "2 graded" in run("gradschool", "grade", "1", cwd=root)
    return lms, root


def exported(root, data, tmp_path, **options):
    (root / exporting.EXPORTED).unlink(missing_ok=True)
    (tmp_path / "in.csv").write_bytes(data)
    notes = exporting.export(Course(root), UNIT, tmp_path / "out.csv", tmp_path / "in.csv", **options)
    return (tmp_path / "out.csv").read_bytes(), "\n".join(notes)


@pytest.mark.slow
def test_zip_in_and_sheet_out(graded):
    lms, root = graded
    printed = run("gradschool", "export", "--into", "sheet.csv", "--out", "upload.csv", cwd=root)
    assert (root / "upload.csv").read_bytes() == SHEETS[lms].format(*MARKS).encode()
    assert "waiting for a mark: 4" in printed and "on the sheet, with no submission" in printed


TAKEN_BACK = {
    "Canvas": (canvas_takes, [("101", "5001"), ("102", "5002")]),
    "Moodle": (moodle_takes, ["11", "12"]),
    "Blackboard": (str, ["s001.html", "s_002.html"]),
    "Brightspace": (  # the latest attempt's name, as it was downloaded
        lambda path: path.removesuffix("feedback.html"),
        ["10001-500001 - Test Élève - Mar 2, 2026 205 PM/", "10002-500001 - Test Élève - Mar 2, 2026 305 PM - "],
    ),
}


def test_feedback_goes_back_under_the_names_that_the_lms_reads(graded):
    lms, root = graded
    assert "with 2 pages" in run("gradschool", "feedback", "1", "--zip", "feedback.zip", cwd=root)
    rule, (first, second) = TAKEN_BACK[lms]
    with zipfile.ZipFile(root / "feedback.zip") as archive:
        pages = {rule(name): archive.read(name).decode() for name in archive.namelist()}
    assert "17 of 20 points" in pages[first] and "14 of 20 points" in pages[second]
    assert not any(word in pages[second] for word in ("src=", "<link", "<script", "Model answer"))


def test_times_late_flags_and_names_are_kept(graded):
    lms, root = graded
    first, second = results.load(Course(root), UNIT).values()
    assert (first.late, second.late) == (False, lms in ("Canvas", "Moodle"))
    with gradebook(root) as book:
        submission = book.find_submission(UNIT, first.student)
        assert submission.timestamp == (None if lms == "Canvas" else datetime(2026, 3, 2, 13, 5))
        assert (submission.student.first_name, submission.student.last_name) == ("Test", "Élève")


def rewritten(text, delimiter, comma=False):
    rows = list(csv.reader(io.StringIO(text.lstrip("\ufeff"))))
    if comma:
        rows = [[c.replace(".", ",") if c.replace(".", "").isdigit() else c for c in row] for row in rows]
    csv.writer(out := io.StringIO(), delimiter=delimiter).writerows(rows)
    return out.getvalue()


SAVED = {
    "mark": lambda text: text.lstrip("\ufeff").encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: rewritten(text, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.lstrip("\ufeff").encode("utf-16-be"),
    "code page": lambda text: text.lstrip("\ufeff").encode("cp1252"),
    "semicolons and decimal commas": lambda text: ("sep=;\r\n" + rewritten(text, ";", comma=True)).encode(),
    "title and empty rows": lambda text: ("Marks, spring\n\n" + text.lstrip("\ufeff") + ",,,\n\n").encode(),
    "stray byte": lambda text: text.encode() + b"\xff\n",
    "no last line end": lambda text: text.rstrip("\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\r\n", "\n").replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_the_sheet_was_saved_only_the_marks_change(graded, how, tmp_path):
    lms, root = graded
    data, _ = exported(root, SAVED[how](blank(lms)), tmp_path)
    assert data == SAVED[how](SHEETS[lms].format(*MARKS))
    assert "Élève" in gradesheet.read(tmp_path / "in.csv").entries[0].identity.name


def cells_of(path):
    return {tab.title: [[(c.value, c.data_type, c.font.b) for c in row] for row in tab] for tab in openpyxl.open(path)}


def test_in_a_workbook_only_the_marks_change(graded, tmp_path):
    lms, root = graded
    for name, text in (("in", blank(lms)), ("right", SHEETS[lms].format(*MARKS))):
        book = openpyxl.Workbook()
        book.active.append(["Notes", "=1+1"])
        tab = book.create_sheet("Marks")
        for row in csv.reader(io.StringIO(text.lstrip("\ufeff"))):
            tab.append([float(c) if c.replace(".", "").isdigit() and c[0] != "0" else c or None for c in row])
        tab["A1"].font = openpyxl.styles.Font(bold=True)
        tab["A9"], tab["A9"].data_type = "=1+1", "s"
        book.save(tmp_path / f"{name}.xlsx")
    (root / exporting.EXPORTED).unlink(missing_ok=True)
    for out in ("out.xlsx", "out.csv"):
        exporting.export(Course(root), UNIT, tmp_path / out, tmp_path / "in.xlsx")
    assert cells_of(tmp_path / "out.xlsx") == cells_of(tmp_path / "right.xlsx")
    upload = gradesheet.read(tmp_path / "out.csv")
    assert tuple(entry.row[upload.columns[-1].index] for entry in upload.entries[:3]) == MARKS
    assert upload.sheet.rows[8][0] == "'=1+1"


def test_a_translated_moodle_worksheet(tmp_path):
    (tmp_path / "sheet.csv").write_text(
        "ID;Vollständiger Name;Matrikelnummer;E-Mail-Adresse;Status;Bewertung;Bestwertung;Änderbar\n"
        "Teilnehmer/in11;Test Schüler;7001;s001@example.org;Zur Bewertung abgegeben;;1.000,00;Ja\n"
        "Teilnehmer/in12;Other Schüler;7002;s002@example.org;Keine Abgabe;2,50;1.000,00;Ja\n",
        encoding="utf-8",
    )
    found = gradesheet.read(tmp_path / "sheet.csv")
    assert [(column.title, sheet.number(column.points)) for column in found.columns] == [("Bewertung", 1000)]
    first = found.entries[0]
    assert (first.participant, first.identity.name, first.identity.keys) == (
        "11",
        "Test Schüler",
        {"email": "s001@example.org"},
    )


CANVAS = "Student,ID,SIS Login ID,Section,{}\nPoints Possible,,,,{}\n{}\n"


@pytest.fixture(scope="module")
def collected(small_template, tmp_path_factory):
    """A class that came through nbgrader's exchange, so only its folder names say who is who."""
    root = shutil.copytree(small_template, tmp_path_factory.mktemp("collected") / "course")
    for student in ("s001", "s002", "s004", "s005"):
        submit(root, student, solved(root))
    submit(root, "s003", b"")
    run("gradschool", "grade", "1", cwd=root)
    submit(root, "s005", solved(root, golden_calls=""))
    with gradebook(root) as book:
        book.update_or_create_student("s001", first_name="=1+1", last_name='"Test", é')
        book.add_student("s006")
        grade = book.find_grade("explain_calls", LESSON, UNIT, "s001")
        grade.manual_score, grade.needs_manual_grade = 2, False  # as Formgrader saves it
    return root


def test_excused_ungraded_and_one_sided_students(collected, tmp_path):
    rows = "s001,1,S001,,{}\ns002,2,s002,,EX\ns003,3,s003,,\ns005,5,s005,,\ns009,9,s009,,1"
    data, notes = exported(collected, CANVAS.format("Unit 1 (1)", 100, rows.format(50)).encode(), tmp_path)
    assert data.decode() == CANVAS.format("Unit 1 (1)", 100, rows.format(95))
    for note in ("had 50, and now has 95", "excused: s002", "s003 has no marks", "not on the sheet: s004"):
        assert note in notes
    assert "s005 has work that is not graded" in notes and "no submission: s009" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CANVAS.format("A (1),B (2)", "5,5", "s001,1,s001,,,"), "--column. The sheet has 'A \\(1\\)', 'B"),
        (CANVAS.format("A (1)", '"1,000"', "s001,1,s001,,"), "whole number or a decimal"),
        (CANVAS.format("A (1)", 5, "s001,1,s001,,\ns001,1,s001,,"), "Lines 3 and 4"),
        (CANVAS.format("A (1)", 5, "s009,9,s009,,"), "Nobody on the sheet"),
        (CANVAS.format("A (1)", 5, "s001,1.2E+07,s001,,"), "Line 3 has the ID"),
        (CANVAS.format("A (1)", "about 10", "s001,1,s001,,"), "is worth 'about 10'"),
        ("Identifier,Full name,Grade,Maximum Grade\nParticipant 1,s001,,n/a\n", "not one number"),
        (CANVAS.format("Unit 1 Quiz (1),Homework 1 (2)", "5,5", "s001,1,s001,,,"), "Which column"),
        (CANVAS.format("Quiz (1)", 5, "s001,1,s001,,4.5"), "Which column"),
        ("Identifier,Full name,Email address,Status,Grade,Maximum Grade\n", "lists no students"),
        ("ID,Name,Note,Max\nTeilnehmer1,s001,,NaN\nTeilnehmer2,s002,,20\n", "not a grade sheet"),
        ("a,b,c\n1,2,3\n", "not a grade sheet"),
        ("PK\x03\x04", "save the workbook as CSV"),
    ],
)
def test_an_ambiguous_sheet_is_refused(collected, tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        exported(collected, text.encode(), tmp_path)
    assert not (tmp_path / "out.csv").exists()


def test_the_column_can_be_named_and_the_sheet_is_never_overwritten(collected, tmp_path):
    text = CANVAS.format("A (1),B (2)", "5,20", "s001,1,s001,,,{}")
    assert exported(collected, text.format("").encode(), tmp_path, column="b")[0].decode() == text.format(19)
    with pytest.raises(UserError, match="would overwrite"):
        exporting.export(Course(collected), UNIT, tmp_path / "in.csv", tmp_path / "in.csv")
    with pytest.raises(UserError, match="use --into"):
        exporting.export(Course(collected), UNIT, tmp_path / "in.csv")


def test_a_workbook_that_we_write_keeps_text_as_text(collected, tmp_path):
    exporting.export(Course(collected), None, tmp_path / "plain.xlsx")
    first = cells_of(tmp_path / "plain.xlsx")["Sheet"][1]
    assert (first[1][:2], first[4][:2]) == (('=1+1 "Test", é', "s"), (19, "n"))
    (tmp_path / "in.csv").write_text(CANVAS.format("Unit 1 (1)", 20, "=2+2,1,s001,007,"), encoding="utf-8")
    exporting.export(Course(collected), UNIT, tmp_path / "up.xlsx", tmp_path / "in.csv")
    row = [cell[:2] for cell in cells_of(tmp_path / "up.xlsx")["Sheet"][2]]
    assert row == [("=2+2", "s"), ("1", "s"), ("s001", "s"), ("007", "s"), (19, "n")]


def test_the_plain_export_is_quoted_inert_and_blank_without_a_mark(collected, tmp_path):
    (tmp_path / "out.csv").write_text("student,name,score,max_score\ns001,,17,20\n", encoding="utf-8")  # an earlier one
    exporting.export(Course(collected), None, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    assert (rows["s001"]["name"], rows["s001"]["score"], rows["s001"]["waiting"]) == ('\'=1+1 "Test", é', "19", "1")
    assert [(rows[s]["score"], rows[s]["status"]) for s in ("s003", "s006")] == [
        ("", "not graded"),
        ("", "no submission"),
    ]
