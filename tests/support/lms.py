"""Downloads and sheets in each LMS's format, for three simulated students. The first two share a name."""

import csv
import io
import json
import shutil
import zipfile
from pathlib import Path
from zoneinfo import ZoneInfo

from gradschool.course.folder import Course
from gradschool.course.gradebook import Marks, open_gradebook, points_of
from gradschool.grading import lateness, record
from gradschool.grading.submission import collect
from gradschool.keys import catalogue
from gradschool.lms import exporting, gradesheet, importing, returning
from gradschool.notebooks import cells
from support.courses import LESSON, UNIT, configure, solved

FILE = f"{LESSON}.ipynb"
SHEETS = {
    "Canvas": (
        f"Student,ID,SIS User ID,SIS Login ID,Section,Quiz (7),{UNIT} (8),Current Score\n"
        ",,,,,,Manual Posting,\n"
        "    Points Possible,,,,,5.00,10.00,(read only)\n"
        '"Élève, Test",101,0001,s001,"Lab A, Mon",4.50,{},90.00\n'
        '"Élève, Test",102,0002,s002,"Lab A, Mon",EX,{},\n'
        '"Élève, Other",103,0003,s_003,Lab B,3.00,{},60.00\n'
    ),
    "Moodle": (
        'Identifier,"Full name","Email address",Status,Grade,"Maximum Grade","Grade can be changed",'
        '"Last modified (submission)","Last modified (grade)","Feedback comments"\n'
        '"Participant 11","Test Élève",s001@example.org,"Submitted for grading",{},10.00,Yes,'
        '"Monday, 2 March 2026, 2:05 PM",-,"Two\nlines"\n'
        '"Participant 12","Test Élève",s002@example.org,"Submitted for grading - 1 hour late",{},10.00,Yes,'
        '"Monday, 2 March 2026, 3:05 PM",-,\n'
        '"Participant 13","Other Élève",s003@example.org,"No submission",{},10.00,Yes,-,-,\n'
    ),
    "Blackboard": (
        '\ufeff"Last Name","First Name","Username","Student ID","Total [Total Pts: up to 15 Score] |1",'
        '"HW: Exact line search [Total Pts: 10 Score] |534283"\r\n'
        '"Élève","Test","s001","0001","4.5","{}"\r\n'
        '"Élève","Test","s_002","0002","","{}"\r\n'
        '"Élève","Other","s003","0003","3","{}"\r\n'
    ),
    "Brightspace": (
        "OrgDefinedId,Username,Last Name,First Name,Email,"
        "Exact line search Points Grade <Numeric MaxPoints:10 Weight:10>,End-of-Line Indicator\r\n"
        "#0001,#s001,Élève,Test,s001@example.org,{},#\r\n"
        "#0002,#s002,Élève,Test,s002@example.org,{},#\r\n"
        "#0003,#s003,Élève,Other,s003@example.org,{},#\r\n"
    ),
}
# The first student has 17 of 20 points and the second 14.
MARKS = ("8.5", "7", "")
WHO = {"Brightspace": ("10001=s001", "10002=s002")}  # its files do not tell namesakes apart


def blank(lms):
    return SHEETS[lms].format("", "", "")


def zipped(entries):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return data.getvalue()


def download(lms, root):
    right = json.dumps(solved(root))
    wrong = json.dumps(solved(root, golden_calls=catalogue.wrong("golden_calls")[0].code))
    # The second student zips their folder, as a Mac does it.
    upload = zipped(
        {
            f"{UNIT}/{FILE}": wrong,
            f"{UNIT}/.ipynb_checkpoints/{LESSON}-checkpoint.ipynb": right,
            f"{UNIT}/gradkit/__init__.py": "",
            f"__MACOSX/{UNIT}/._{FILE}": "",
        }
    )
    entries = {
        "Canvas": {f"élèvetest_101_5001_{LESSON}-1.ipynb": right, "élèvetest_LATE_102_5002_my_work.zip": upload},
        "Moodle": {
            f"Test Élève_11_assignsubmission_file/{FILE}": right,
            "Test Élève_12_assignsubmission_file_my_work.zip": upload,
        },
        "Blackboard": {
            f"HW_1_s001_attempt_2026-03-02-14-05-00_{FILE}": right,
            f"HW_1_s001_attempt_2026-03-01-09-00-00_{FILE}": wrong,
            "HW_1_s001_attempt_2026-03-02-14-05-00.txt": "Name: Test Élève (s001)\n",
            "HW_1_s_002_attempt_2026-03-02-15-05-00_my_work.zip": upload,
        },
        "Brightspace": {
            "index.html": "",
            f"10001-500001 - Test Élève - Mar 2, 2026 205 PM/{FILE}": right,
            f"10001-500001 - Test Élève - Mar 2, 2026 905 AM/{FILE}": wrong,
            "10002-500001 - Test Élève - Mar 2, 2026 305 PM - my_work.zip": upload,
        },
    }
    return zipped(entries[lms] | {"stray.docx": ""})


def canvas_takes(path):
    """The user's and the file's id that Canvas's `infer_comment_context_from_filename` reads in a name."""
    name = path.rpartition("/")[2]
    fields = name.split("_")
    numbers = [field for field in fields if field.isdigit()][:2]
    return None if fields[-1].startswith("link") or name.startswith("._") else tuple(numbers)


def moodle_takes(path):
    """The participant that Moodle's `is_valid_filename_for_import` reads in a path."""
    if path.rpartition("/")[2].startswith((".", "~")):
        return None
    for fields in (part.split("_", 4) for part in path.split("/")):
        if len(fields) >= 4 and fields[1].isdigit() and fields[2:4] == ["assignsubmission", "file"]:
            return fields[1]
    return None


UNIT_2, FIFTH, SIXTH = "2-inexact-line-search", "05-armijo-goldstein", "06-wolfe-conditions"
WORKSHEET = [
    *("Identifier", "Full name", "Email address", "Status", "Grade", "Maximum Grade", "Grade can be changed"),
    *("Last modified (submission)", "Last modified (grade)"),
]
ON_TIME, TOO_LATE = "Monday, 2 March 2026, 10:05 AM", "Tuesday, 3 March 2026, 10:05 AM"


def table(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def worksheet(*students, header=WORKSHEET, teams=False):
    """Moodle's, for unit 2. Each student is a dictionary with at least `n`, the participant's number."""
    rows = [[*header[:4], *["Group"] * teams, *header[4:]]]
    for given in students:
        n = given["n"]
        s = {"name": f"Student s{n:03}", "email": f"s{n:03}@example.org", "status": "Submitted for grading"} | given
        who = [f"Participant {n}", s["name"], s["email"], s["status"], *[s.get("team")] * teams]
        rows.append([*who, s.get("grade", ""), "52.00", s.get("open", "Yes"), s.get("time", ON_TIME), "-"])
    return table(rows)


def gradebook_sheet(*cells_by_student, columns=("Inexact line search (8)",), points=("52",)):
    """Canvas's, for unit 2 and the students s001, s002, ... with the ids 101, 102, ..."""
    rows = [["Student", "ID", "SIS Login ID", "Section", *columns], ["Points Possible", "", "", "", *points]]
    for n, given in enumerate(cells_by_student, 1):
        rows.append([f"s{n:03}", 100 + n, f"s{n:03}", "A", *([given] if isinstance(given, str) else given)])
    return table(rows)


class Week:
    """Unit 2, from download to upload. In place of grading, each notebook gets the score that is written in it."""

    def __init__(self, template, folder):
        self.root, self.folder = Path(shutil.copytree(template, folder / "course")), folder

    def work(self, score, lesson=FIFTH):
        released = cells.load(self.root / "release" / UNIT_2 / f"{lesson}.ipynb")
        answer = next(filter(cells.is_answer, released["cells"])) | {"source": f"score = {score}"}
        return json.dumps(released | {"cells": [answer]})

    def bring(self, entries, roster=None, zone="UTC", name="in.zip", **answers):
        (self.folder / name).write_bytes(entries if isinstance(entries, bytes) else zipped(entries))
        (self.folder / "roster.csv").write_text(roster or "", encoding="utf-8", newline="")
        sheet = gradesheet.read(self.folder / "roster.csv") if roster else None
        course, answers = Course(self.root), importing.Answers(**answers)
        return importing.import_download(course, UNIT_2, self.folder / name, sheet, ZoneInfo(zone), answers)

    def grade(self):
        course = Course(self.root)
        with open_gradebook(course.gradebook) as book:
            points = points_of(book.stored_cells(UNIT_2))
            for student in course.students("submitted", UNIT_2):
                work = collect(course.folder("submitted"), student, UNIT_2, 50)
                marks = {lesson: Marks(dict.fromkeys(named, 0.0)) for lesson, named in points.items()}
                for name in (name for name in work.files if name.endswith(".ipynb")):
                    (answer,) = json.loads(work.files[name])["cells"]
                    test = f"test_{cells.grade_id(answer)}"
                    for scores in (lesson.scores for lesson in marks.values() if test in lesson.scores):
                        scores[test] += float(answer["source"].partition("=")[2])
                stamp = work.files.get("timestamp.txt")
                book.save(UNIT_2, student, marks, stamp and lateness.parse_timestamp(stamp))
                (folder := course.folder("autograded") / student / UNIT_2).mkdir(parents=True, exist_ok=True)
                (folder / record.FILE).write_text(record.Record({}, work.digest(), points).dumps(), encoding="utf-8")

    def due(self, policy="zero"):
        """At noon on 2 March 2026."""
        configure(self.root, f"c.LateSubmissionPlugin.penalty_method = {policy!r}")
        with open_gradebook(self.root / "gradebook.db") as book, book.db:
            book.rows("UPDATE assignment SET duedate = '2026-03-02 12:00:00.000000'")

    def export(self, sheet, column_number=None, **options):
        """The cells of the grade column, and the notes."""
        self.grade()
        into, out = self.folder / "sheet.csv", self.folder / "out.csv"
        into.write_text(sheet, encoding="utf-8", newline="")
        notes = exporting.export(Course(self.root), UNIT_2, out, into, **options)
        found = gradesheet.read(out)
        return [entry.row[found.columns[column_number or 0].index] for entry in found.entries], "\n".join(notes)

    def feedback(self):
        """The pages by their path, and the notes."""
        self.grade()
        notes = returning.write_zip(Course(self.root), UNIT_2, self.folder / "feedback.zip")
        with zipfile.ZipFile(self.folder / "feedback.zip") as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}, "\n".join(notes)

    def as_format_1(self):
        stored = json.loads((self.root / "lms.json").read_bytes())
        for person in stored["students"].values():
            person["units"] = {UNIT_2: {key: person["units"][UNIT_2][key] for key in ("digests", "order", "late")}}
        (self.root / "lms.json").write_text(json.dumps(stored | {"format": 1}), encoding="utf-8")

    def files(self):
        return {path: path.read_bytes() for path in self.root.rglob("*") if path.is_file() and "lock" not in path.name}
