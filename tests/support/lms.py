"""Downloads and sheets in each LMS's format, for three simulated students. The first two share a name."""

import io
import json
import zipfile

from gradschool.keys import catalogue
from support.courses import LESSON, UNIT, solved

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
}
# The first student has 17 of 20 points and the second 14.
MARKS = ("8.5", "7", "")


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
    }
    return zipped(entries[lms] | {"stray.docx": ""})
