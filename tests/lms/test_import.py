"""Who each file belongs to, which attempt counts, and what is refused."""

import shutil
import zipfile
from zoneinfo import ZoneInfo

import pytest

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.errors import UserError
from gradschool.lms import archive, gradesheet
from gradschool.lms.importing import Answers, import_download
from support.courses import UNIT
from support.lms import FILE, SHEETS, WHO, blank, download, zipped


@pytest.fixture
def bring(small_course, tmp_path):
    (small_course / "release" / "2-next").mkdir()
    shutil.copyfile(small_course / "release" / UNIT / FILE, small_course / "release" / "2-next" / "05-next.ipynb")

    def run(entries, roster=None, unit=UNIT, zone=None, **answers):
        (tmp_path / "in.zip").write_bytes(entries if isinstance(entries, bytes) else zipped(entries))
        (tmp_path / "roster.csv").write_text(roster or "", encoding="utf-8")
        sheet = gradesheet.read(tmp_path / "roster.csv") if roster else None
        course, zone = Course(small_course), zone and ZoneInfo(zone)
        return import_download(course, unit, tmp_path / "in.zip", sheet, zone, Answers(**answers))

    return run


def tree(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "timestamp.txt")
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


@pytest.mark.parametrize("lms", SHEETS)
def test_namesakes_stay_two_and_importing_twice_is_harmless(lms, bring, small_course):
    first = bring(download(lms, small_course))
    before = tree(small_course / "submitted"), tree(small_course / "attempts")
    assert sorted(before[0]) == sorted(f"{student}/{UNIT}/{FILE}" for student in first.new) and len(before[0]) == 2
    assert len(before[1]) == (lms in ("Blackboard", "Brightspace"))
    again = bring(download(lms, small_course), blank(lms), who=WHO.get(lms, ()))
    assert (again.new, again.replaced, again.unchanged) == ([], [], first.new)
    assert (tree(small_course / "submitted"), tree(small_course / "attempts")) == before


def test_the_latest_attempt_is_graded_and_the_others_are_kept(bring, small_course):
    for serial, text in ((20, "second"), (30, "third"), (10, "first"), (20, "second")):
        bring({f"s001_101_{serial}_{FILE}": text})
    assert list(tree(small_course / "submitted").values()) == ["third"]
    assert sorted(tree(small_course / "attempts").values()) == ["first", "second"]


def test_a_file_mended_by_the_instructor_survives_the_same_import(bring, small_course):
    (student,) = bring({f"s001_101_1_{FILE}": "broken"}).new
    (small_course / "submitted" / student / UNIT / FILE).write_text("mended", encoding="utf-8")
    bring({f"s001_101_1_{FILE}": "broken"})
    assert list(tree(small_course / "submitted").values()) == ["mended"]


def test_a_moodle_student_stays_one_across_assignments(bring, small_course):
    def entries(*numbers):
        names = ("Test Élève", "Test Élève", "Other Élève")
        return {
            f"{name}_{n}_assignsubmission_file/work.ipynb": str(i) for i, (name, n) in enumerate(zip(names, numbers))
        }

    bring(entries(11, 12, 13), blank("Moodle"))
    # In the next assignment Moodle numbers them differently, and reuses a number.
    roster = blank("Moodle").replace("nt 11", "nt 22").replace("nt 12", "nt 11").replace("nt 13", "nt 23")
    bring(entries(22, 11, 23), roster, "2-next")
    files = tree(small_course / "submitted")
    assert len(files) == 6
    assert all(files[name.replace("2-next", UNIT)] == text for name, text in files.items())


def test_without_a_roster_only_a_unique_name_links_moodle_students(bring):
    bring({f"{who}_assignsubmission_file/work.ipynb": "" for who in ("Twin_1", "Twin_2", "Single_3")})
    second = bring({f"{who}_assignsubmission_file/work.ipynb": "" for who in ("Twin_4", "Single_5")}, unit="2-next")
    assert second.new == ["Single", "Twin-3"] and "Twin-3 is a new student" in second.notes[-1]


@pytest.mark.parametrize("prefix", ["", "class/", "submitted/"])
def test_a_folder_per_student(prefix, bring, small_course):
    entries = {
        f"s001/{FILE}": "a",
        f"s002/{UNIT}/{FILE}": "b",
        "s002/2-next/other.ipynb": "",
        "s003.zip": zipped({f"work/{FILE}": "c"}),
    }
    imported = bring({prefix + name: content for name, content in entries.items()} | {f"{prefix}notes.txt": ""})
    assert tree(small_course / "submitted") == {f"s00{n}/{UNIT}/{FILE}": text for n, text in enumerate("abc", 1)}
    assert imported.unplaced == [f"{prefix}notes.txt: it is not in a student's folder"]


def test_an_unpacked_download_is_read_too(small_course, tmp_path):
    (tmp_path / "in.zip").write_bytes(download("Moodle", small_course))
    shutil.unpack_archive(tmp_path / "in.zip", tmp_path / "in")
    assert len(import_download(Course(small_course), UNIT, tmp_path / "in").new) == 2


def test_names_stay_text_in_paths(bring, small_course):
    names = ["<b>$(x)*", "CON", "学生", "a+b [c]"]
    entries = {f"{name}_{n}_assignsubmission_file/a:b?.ipynb": "" for n, name in enumerate(names)}
    bring(entries | {"CON_1_assignsubmission_file/timestamp.txt": "2000-01-01"})
    assert {person.name for person in people.load(small_course).values()} == set(names)
    assert sorted(tree(small_course / "submitted")) == [
        f"{s}/{UNIT}/a_b_.ipynb" for s in ("CON-2", "a-b-c", "b-x", "student")
    ]
    assert not list(small_course.rglob("timestamp.txt"))


def link():
    info = zipfile.ZipInfo("s001/link")
    info.external_attr = 0o120777 << 16
    return {info: "../elsewhere"}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"s001/../../outside": ""}, "points outside"),
        ({"s001\\..\\..\\outside": ""}, "points outside"),
        ({"/outside": ""}, "points outside"),
        (link(), "has a link"),
        ({"s001/big": bytes(2**21)}, "more than 1 MB"),
        ({f"s001/{n}": "" for n in range(11)}, "more than 10 files"),
        ({FILE: ""}, "not laid out"),
        (zipped({f"s001/{FILE}": "x" * 99})[:-30], "not a folder or a whole zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_refused_whole(entries, message, bring, small_course, monkeypatch):
    monkeypatch.setattr(archive, "MOST_MB", 1)
    monkeypatch.setattr(archive, "MOST_FILES", 10)
    with pytest.raises(UserError, match=message):
        bring(entries)
    assert not (small_course / "submitted").exists()


@pytest.mark.parametrize(
    ("upload", "message"),
    [
        (zipped({"../outside": ""}), "points outside"),
        (zipped({"big": bytes(2**21)}), "more than 1 MB"),
        (zipped({"a.zip": zipped({"b.zip": zipped({FILE: ""})})}), "nested more than 2"),
        (b"not a zip", "cannot be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_upload_costs_nobody_else(upload, message, bring, small_course, monkeypatch):
    monkeypatch.setattr(archive, "MOST_UPLOAD_MB", 1)
    imported = bring({"s001/work.zip": upload, f"s002/{FILE}": "fine"})
    assert message in imported.unplaced[0] and imported.new == ["s001", "s002"]
    assert (small_course / "submitted/s001" / UNIT / "work.zip").read_bytes() == upload


def test_another_units_download_is_refused(bring, small_course):
    with pytest.raises(UserError, match="lessons of 2-next"):
        bring({"s001_101_1_work.zip": zipped({"05-next.ipynb": ""})})
    assert not (small_course / "submitted").exists()


def test_a_lesson_saved_in_another_units_folder_is_kept(bring, small_course):
    bring({"s001.zip": zipped({f"2-next/{FILE}": "mine", "2-next/05-next.ipynb": ""})})
    assert list(tree(small_course / "submitted").values()) == ["mine"]


def test_dates_in_names_are_not_canvas(bring):
    assert len(bring({f"s00{n}_2026_10_0{n}.zip": zipped({FILE: ""}) for n in (1, 2, 3)}).new) == 3


@pytest.mark.parametrize("folder", ["s001-101", "S001", "late/s001"])
def test_late_work_in_a_folder_goes_to_the_known_student(folder, bring, small_course):
    bring({f"s001_101_1_{FILE}": "first"}, blank("Canvas"))
    assert bring({f"{folder}/{FILE}": "second"}).replaced == ["s001-101"]
    assert people.load(small_course)["s001-101"].name == "Élève, Test"


def test_a_corrected_time_zone_takes_effect(bring, small_course):
    for zone, hour in (("UTC", 23), ("Europe/Paris", 22), (None, 22)):
        bring({f"HW_s001_attempt_2026-03-02-23-30-00_{FILE}": ""}, zone=zone)
        assert next(small_course.rglob("timestamp.txt")).read_text(encoding="utf-8").startswith(f"2026-03-02 {hour}:30")


def test_the_time_zone_is_remembered_for_later_imports(bring, small_course):
    bring({f"HW_s001_attempt_2026-03-02-23-30-00_{FILE}": ""}, zone="Asia/Tokyo")
    people.save(small_course, people.load(small_course))  # as an export may
    later = bring({f"HW_s002_attempt_2026-03-03-23-30-00_{FILE}": ""})
    assert "read as Asia/Tokyo, which an earlier import was given" in " ".join(later.summary)
    assert "03-03 14:30" in (small_course / "submitted/s002" / UNIT / "timestamp.txt").read_text(encoding="utf-8")
    with pytest.raises(UserError):
        bring(b"no zip", zone="UTC")
    assert people.timezone(small_course) == "Asia/Tokyo"


def test_a_worksheet_that_does_not_belong_to_the_zip_is_pointed_out(bring, small_course):
    name, roster = f"Test Élève_11_assignsubmission_file/{FILE}", blank("Moodle")
    bring({name: "first"}, roster, zone="UTC")
    later = bring({name: "first"}, roster.replace("2:05 PM", "9:05 PM"), zone="UTC")
    assert "The earlier time stays" in later.notes[0]
    assert " 14:05" in next(small_course.rglob("timestamp.txt")).read_text(encoding="utf-8")
    assert "new files with the old time" in bring({name: "second"}, roster).notes[0]


def test_canvas_gives_back_the_name_of_a_module_that_it_renumbered(bring, small_course):
    bring({f"a_101_7_{FILE}": "x", "a_101_5_helpers.py": "old", "a_101_8_helpers-1.py": "new", "a_101_9_run-1.csv": ""})
    assert tree(small_course / "submitted/a-101" / UNIT) == {FILE: "x", "helpers.py": "new", "run-1.csv": ""}
