"""Whatever the names, ids, teams, attempts and folders: each mark lands on its own student, or the command stops."""

import random
from dataclasses import dataclass, field

import pytest

from gradschool.errors import UserError
from support.lms import FIFTH, SIXTH, UNIT_2, Week, canvas_takes, moodle_takes, table, worksheet

FIRST = ["Test", "Other", "Tëst", "Anne-Test", "学生", "Студент", "Team"]
LAST = ["Student", "Élève", "O'Student", "van Student", "Red", "Student_B", "Late"]
TEAMS = ["Team Red", "Team_1", "R&D", "Team 1 - B", "7", "Группа"]
AROUND = ["", "", "Homework 2/", "Homework 2/submissions/", "HW_2026_03_02_all/HW (1)/"]


@dataclass
class Student:
    first: str
    last: str
    login: str
    number: int
    team: str = ""
    scores: dict = field(default_factory=dict)  # by lesson, of the work that should count

    @property
    def name(self):
        return f"{self.first} {self.last}"


def canvas(who, number, day, serial, file):
    label = "".join(c for c in (who.team or who.last + who.first).lower() if c.isalnum() or c == "_")
    return f"{label}_{who.number}_{serial}_{file}"


def moodle(who, number, day, serial, file):
    label = (who.team or who.name).replace("_", " ").replace("'", "").replace("&", "")
    return f"{label}_{number if who.team else who.number}_assignsubmission_file/{file}"


PATHS = {
    "Canvas": canvas,
    "Moodle": moodle,
    "Blackboard": lambda who, _, day, serial, file: f"HW_2_{who.login}_attempt_2026-03-{day:02}-10-05-00_{file}",
    "Brightspace": lambda who, _, day, serial, file: f"{who.number}-9 - {who.name} - Mar {day}, 2026 905 AM/{file}",
    "Sakai": lambda who, _, day, serial, file: f"{who.last}, {who.first}({who.login})/Submission attachment(s)/{file}",
    "folders": lambda who, _, day, serial, file: f"{who.login}/{UNIT_2}/{file}",
}


def sheets(lms, students):
    """The roster, and the sheet to fill."""
    if lms == "Moodle":
        rows = [{"n": s.number, "name": s.name, "email": f"{s.login}@example.org", "team": s.team} for s in students]
        return (worksheet(*rows, teams=bool(students[0].team)),) * 2
    if lms in ("Brightspace", "Blackboard"):
        title = "Unit 2 Points Grade <Numeric MaxPoints:52>" if lms == "Brightspace" else "Unit 2 [Total Pts: 52] |1"
        rows = [[s.last, s.first, "#" * (lms == "Brightspace") + s.login, ""] for s in students]
        return (table([["Last Name", "First Name", "Username", title], *rows]),) * 2
    rows = [[f"{s.last}, {s.first}", s.number, s.login, s.team] for s in students]
    sheet = [
        ["Student", "ID", "SIS Login ID", "Unit 2 (1)"],
        ["Points Possible", "", "", 52],
        *([*r[:3], ""] for r in rows),
    ]
    groups = [["name", "canvas_user_id", "login_id", "group_name"], *rows]
    return table(groups if students[0].team else sheet), table(sheet)


def run(week, lms, rng):
    """Checks every mark and page. A `UserError` passes through, unless it changed the course."""
    size, teamed = rng.randint(2, 6), lms in ("Canvas", "Moodle") and rng.random() < 0.5
    numbers, teams, around = rng.sample(range(1, 9), size), rng.sample(TEAMS, 3), rng.choice(AROUND)
    students = [
        Student(rng.choice(FIRST), rng.choice(LAST), rng.choice(["s00{}", "s_00{}", "s-{}"]).format(n), number)
        for n, number in enumerate(numbers, 1)
    ]
    if rng.random() < 0.3:
        students[1].first, students[1].last = students[0].first, students[0].last
    groups = {}
    for student in students:
        student.team = rng.choice(teams) * teamed
        groups.setdefault(student.team or student.login, []).append(student)
    ids, serial, entries = rng.sample(range(1, 9), len(groups)), 100, {}  # groups' ids overlap students' numbers
    rng.shuffle(students)
    roster, sheet = sheets(lms, students)
    with_roster = rng.random() < 0.7 or (teamed and lms == "Canvas")
    for day in range(1, rng.randint(2, 4)):
        for number, (key, members) in zip(ids, groups.items()):
            if rng.random() < 0.3 and entries:
                continue
            if lms not in ("Blackboard", "Brightspace"):  # the others' zips hold only the latest attempt
                entries = {path: was for path, was in entries.items() if was[0] != key}
            for lesson in rng.sample([FIFTH, SIXTH], rng.randint(1, 2)):
                score, serial = round(rng.uniform(1, 20), 2), serial + 1
                file = rng.choice([f"{lesson}.ipynb", f"{lesson} (1).ipynb", f"{lesson[:2]}_mine.ipynb"])
                entries[around + PATHS[lms](members[0], number, day, serial, file)] = key, week.work(score, lesson)
                for member in members:
                    member.scores[lesson] = score
        answered = lms == "Brightspace" and with_roster and rng.random() < 0.7
        who = [f"{student.number}={student.login}" for student in students if student.scores and answered]
        before = week.files()
        try:
            shuffled = rng.sample(sorted(entries), len(entries))
            week.bring({path: entries[path][1] for path in shuffled}, roster if with_roster else None, who=who)
        except UserError:
            assert week.files() == before
            raise
    marks, notes = week.export(sheet)
    totals = [f"{round(sum(student.scores.values()), 2):g}" * bool(student.scores) for student in students]
    for line, (mark, total) in enumerate(zip(marks, totals, strict=True), 2):
        assert mark == total or (lms == "Brightspace" and not mark and f"(line {line}) may be" in notes)
    if lms in ("Canvas", "Moodle") and (with_roster or not teamed):
        expected = {str(student.number): total for student, total in zip(students, totals)}
        pages = week.feedback()[0]
        for path, page in pages.items():
            assert f"In all: <b>{expected[canvas_takes(path)[0] if lms == 'Canvas' else moodle_takes(path)]} of" in page
        assert len(pages) == len({s.team if teamed and lms == "Canvas" else s.login for s in students if s.scores})


@pytest.mark.parametrize("lms", PATHS)
@pytest.mark.slow
def test_each_mark_lands_on_its_own_student(lms, unit_2_template, tmp_path):
    seeds, stops = range(12), []
    for seed in seeds:
        try:
            run(Week(unit_2_template, tmp_path / str(seed)), lms, random.Random(f"{lms} {seed}"))
        except UserError as error:
            stops.append(str(error))
    assert all(any(option in stop for option in ("--who", "--depth", "--roster")) for stop in stops), stops
    assert len(stops) <= len(seeds) / 3, stops
