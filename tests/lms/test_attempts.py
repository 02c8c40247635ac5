"""Times, extensions, drafts, and what a new attempt keeps."""

import itertools
from datetime import datetime

import pytest

from gradschool.errors import UserError
from gradschool.lms import times
from support.lms import FIFTH, SIXTH, TOO_LATE, UNIT_2, WORKSHEET, gradebook_sheet, worksheet

CANVAS = gradebook_sheet("")
GERMAN = [
    "ID",
    "Vollständiger Name",
    "E-Mail-Adresse",
    "Status",
    "Bewertung",
    "Bestwertung",
    "Änderbar",
    "Abgabe",
    "Note",
]


def moodle_zip(week, score=46):
    return {f"Student s001_1_assignsubmission_file/{FIFTH}.ipynb": week.work(score)}


@pytest.mark.parametrize(
    "text",
    [
        "Friday, 6 March 2026, 2:05 PM",
        "Friday, March 6, 2026, 2:05 PM",
        "Freitag, 6. März 2026, 14:05",
        "vendredi 6 mars 2026, 14:05",
        "viernes, 6 de marzo de 2026, 14:05",
        "sexta, 6 mar 2026, 14:05",
        "пятница, 6 марта 2026, 14:05",
        "perjantai 6. maaliskuuta 2026, 14.05",
        "2026. március 6., péntek, 14:05",
        "2026年03月6日 星期五 14:05",
        "2026年 03月 6日(金曜日) 14:05",
        "2026년 3월 6일 금요일 오후 2:05",
        "2026-03-06 14:05:00",
        "06.03.2026 14:05",
        "Extension granted until: Friday, 6 March 2026, 2:05 PM",
        "Prolongation accordée jusqu'au vendredi 6 mars 2026, 14:05",
        "Verlängerung bis Freitag, 6. März 2026, 14:05 gewährt",
    ],
)
def test_a_time_in_any_language(text):
    assert times.read([text]) == {text: datetime(2026, 3, 6, 14, 5)}


def test_a_time_that_is_not_certain_is_refused():
    with pytest.raises(UserError, match="--date-order"):
        times.read(["3/6/26 14:05"])
    assert times.read(["3/6/26 14:05"], "dmy")["3/6/26 14:05"] == datetime(2026, 6, 3, 14, 5)
    assert times.read(["3/6/26 2:05 PM", "3/13/26 9:00"])["3/6/26 2:05 PM"] == datetime(2026, 3, 6, 14, 5)
    for text in ("6 March 2026", "6 Xyzzy 2026, 14:05", "Xyzzy 6, 2026 9:05 AM", "46087.59", "31 February 2026, 14:05"):
        with pytest.raises(UserError, match="cannot be read as a date with a time"):
            times.read([text])


@pytest.mark.parametrize(
    ("header", "status", "time", "mark"),
    [
        (WORKSHEET, "Submitted for grading - Extension granted until: Friday, 6 March 2026, 12:00 PM", TOO_LATE, "46"),
        (WORKSHEET, "Submitted - 1 hour late - Extension granted until: Tuesday, 3 March 2026, 9:00 AM", TOO_LATE, "0"),
        (GERMAN, "Zur Bewertung abgegeben - 22 Stunden zu spät", "Dienstag, 3. März 2026, 10:05", "0"),
        (GERMAN, "Abgegeben – Verlängert bis: Freitag, 6. März 2026, 12:00", "Dienstag, 3. März 2026, 10:05", "46"),
        (GERMAN, "Zur Bewertung abgegeben", "Montag, 2. März 2026, 10:05", "46"),
    ],
)
@pytest.mark.slow
def test_the_worksheets_times_decide_the_penalty(week, header, status, time, mark):
    week.due()
    sheet = worksheet({"n": 1, "status": status, "time": time}, {"n": 2, "time": "-"}, header=header)
    week.bring(moodle_zip(week), sheet)
    assert week.export(sheet)[0] == [mark, ""]


def test_an_extension_that_is_granted_or_withdrawn_later_counts(week):
    week.due()
    for remark, mark in (("", "0"), (" - Extension granted until: Friday, 6 March 2026, 12:00 PM", "46"), ("", "0")):
        sheet = worksheet({"n": 1, "status": f"Submitted for grading{remark}", "time": TOO_LATE})
        week.bring(moodle_zip(week), sheet)
        assert week.export(sheet)[0] == [mark]


def test_a_time_that_cannot_be_read_changes_nothing(week):
    before = week.files()
    with pytest.raises(UserError, match="'3 Xyzzy 2026, 10:05' cannot be read"):
        week.bring(moodle_zip(week), worksheet({"n": 1, "time": "3 Xyzzy 2026, 10:05"}))
    assert week.files() == before


@pytest.mark.parametrize(
    ("header", "status"), [(WORKSHEET, "Draft (not submitted)"), (GERMAN, "Entwurf (nicht abgegeben)")]
)
def test_a_draft_is_listed_until_it_is_submitted(week, header, status):
    week.due()
    sheet = worksheet({"n": 1, "status": status}, header=header)
    assert "a draft" in week.bring(moodle_zip(week), sheet).notes[0]
    marks, notes = week.export(sheet)
    assert marks == ["46"] and "Drafts that were never submitted" in notes
    week.bring(moodle_zip(week), sheet := worksheet({"n": 1, "time": TOO_LATE}, header=header))
    marks, notes = week.export(sheet)
    assert marks == ["0"] and "Drafts" not in notes


def test_changed_work_without_a_roster_does_not_inherit_the_time(week):
    week.due()
    week.bring(moodle_zip(week), sheet := worksheet({"n": 1, "time": TOO_LATE}))
    assert week.export(sheet)[0] == ["0"]
    assert "the new files have no time" in week.bring(moodle_zip(week, 40)).notes[-1]
    assert week.export(sheet)[0] == ["40"]


def test_canvass_late_flag_is_listed_can_be_penalised_and_can_go(week):
    week.due()
    week.bring({f"s001_LATE_101_1_{FIFTH}.ipynb": week.work(46)})
    marks, notes = week.export(CANVAS)
    assert marks == ["46"] and "s001-101. To apply your late policy to them, add --late-hours" in notes
    assert week.export(CANVAS, late_hours=24)[0] == week.export(CANVAS)[0] == ["0"]
    assert "late penalty of 46" in week.feedback()[0].popitem()[1]
    assert "no longer marked as late" in week.bring({f"s001_101_1_{FIFTH}.ipynb": week.work(46)}).notes[0]
    marks, notes = week.export(CANVAS)
    assert marks == ["46"] and "Late" not in notes


def test_a_new_attempt_keeps_the_lessons_that_it_lacks(week):
    first = {"a_101_1_mine.ipynb": week.work(10), f"a_101_2_{SIXTH}.ipynb": week.work(1, SIXTH), "a_101_3_tools.py": ""}
    week.bring(first)
    for _ in range(2):
        week.bring({f"a_101_4_{SIXTH}.ipynb": week.work(20, SIXTH)})
        marks, notes = week.export(CANVAS)
        assert marks == ["30"] and f"kept from an earlier attempt: a-101 ({FIFTH})" in notes
    assert (week.root / "submitted/a-101" / UNIT_2 / "tools.py").exists()
    page = week.feedback()[0].popitem()[1]
    assert page.count("kept from an earlier attempt") == 1 and "In all: <b>30 of 52" in page
    week.bring({"a_101_5_mine.ipynb": week.work(5), f"a_101_6_{SIXTH}.ipynb": week.work(2, SIXTH)})
    marks, notes = week.export(CANVAS)
    assert marks == ["7"] and "kept" not in notes


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))), ids=str)
def test_the_order_of_the_imports_does_not_matter(week, order):
    attempts = [(FIFTH, 1), (FIFTH, 10), (SIXTH, 20)]
    for n in order:
        week.bring({f"a_101_{n + 1}_{attempts[n][0]}.ipynb": week.work(attempts[n][1], attempts[n][0])})
    assert week.export(CANVAS)[0] == ["30"]


def test_attempts_in_one_download_add_up(week):
    imported = week.bring(
        {
            f"HW_s001_attempt_2026-03-01-10-00-00_{FIFTH}.ipynb": week.work(10),
            f"HW_s001_attempt_2026-03-02-10-00-00_{SIXTH}.ipynb": week.work(20, SIXTH),
        }
    )
    assert imported.new == ["s001"] and FIFTH in imported.notes[0]
    assert week.export(CANVAS)[0] == ["30"]


def test_an_untouched_copy_replaces_no_answers_and_a_damaged_one_is_not_hidden(week):
    submitted = week.root / "submitted/s001" / UNIT_2
    week.bring({f"s001/{FIFTH}.ipynb": week.work(10), f"s001/{SIXTH}.ipynb": week.work(20, SIXTH)})
    untouched = (week.root / "release" / UNIT_2 / f"{FIFTH}.ipynb").read_bytes()
    week.bring({f"s001/{FIFTH}.ipynb": untouched, f"s001/{SIXTH}.ipynb": "{"})
    assert {path.name for path in submitted.iterdir()} == {
        f"{FIFTH}.ipynb",
        f"earlier-1-{FIFTH}.ipynb",
        f"{SIXTH}.ipynb",
    }
