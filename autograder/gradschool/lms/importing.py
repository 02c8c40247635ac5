"""`gradschool import`: from an LMS's download to submitted/."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.course.people import Handin, some
from gradschool.course.roster import known_students
from gradschool.errors import UserError
from gradschool.lms import archive, identify, layouts, times
from gradschool.lms.attempts import Filing, Imported, Job
from gradschool.lms.carry import Lessons
from gradschool.lms.systems import SYSTEMS
from gradschool.lms.systems.base import Clues, Download, GradeSheet, Sender


@dataclass(frozen=True)
class Answers:
    """The instructor's word on what a download leaves open."""

    layout: str | None = None
    depth: int | None = None
    who: Sequence[str] = ()
    date_order: str | None = None
    zip_encoding: str | None = None


def _refuse_another_unit(download: Download, unit: str, lessons: Mapping[str, list[str]]) -> None:
    """A slip in the unit's name would replace a whole class's work."""
    named: set[str] = set()
    for sender in download.senders.values():
        with contextlib.suppress(archive.Refused, *archive.DAMAGE):
            files = archive.unzipped([file for attempt in sender.attempts.values() for file in attempt.files])
            names = " ".join(file.name for file in files)
            named |= {other for other, own in lessons.items() if any(name in names for name in own)}
        if unit in named:
            return
    if named:
        raise UserError(f"These are lessons of {min(named)}, not of {unit}. Name that unit; nothing was imported.")


def _refuse_garbled_names(download: Download) -> None:
    for sender in download.senders.values():
        files = (file for attempt in sender.attempts.values() for file in attempt.files)
        if not sender.label.isascii() and any(file.garbled for file in files):
            raise UserError(
                f"The zip does not say how its names are encoded, and one reads {sender.label!r}. "
                "Pass --roster, whose names settle it, or --zip-encoding with a name such as cp866, gbk or shift_jis."
            )


def _read_times(senders: Sequence[Sender], order: str | None) -> list[datetime | None]:
    """Give each attempt the roster's time, and return each sender's extension."""
    statuses = [sender.status for sender in senders if sender.status]
    read = times.read({text for status in statuses for text in (status.submitted, *status.extensions) if text}, order)
    for sender in senders:
        if sender.status and (time := read.get(sender.status.submitted)):
            for attempt in sender.attempts.values():
                attempt.time, attempt.order = time, time.isoformat()
    return [max((read[text] for text in s.status.extensions), default=None) if s.status else None for s in senders]


def _summary(
    job: Job, students: dict[str, Sender], matching: identify.Matching, roster: bool, remembered: bool
) -> list[str]:
    """Enough to make a misreading obvious."""
    teams = [student for student, sender in students.items() if "team" in sender.identity.keys]
    singles, notebooks = sorted(students.keys() - set(teams)), job.result.notebooks
    lines = [f"Students: {len(singles)} ({some(singles)})."] * bool(singles)
    members = sum(len(sender.members) for sender in students.values())
    lines += [f"Teams: {len(teams)} ({some(teams)}){f', with {members} members' * bool(members)}."] * bool(teams)
    counts = [f"{notebooks[lesson]} of {lesson}" for lesson in job.lessons.names]
    counts += [f"{notebooks['']} with other names"] * bool(notebooks[""])
    lines.append(f"Notebooks: {', '.join(counts)}.")
    if known := sorted(job.utc(a.time) for s in students.values() for a in s.attempts.values() if a.time):
        zoned = all(a.time.tzinfo for s in students.values() for a in s.attempts.values() if a.time)
        clock = f", read as {job.zone or f'the time of this machine, {known[0].replace(tzinfo=UTC).astimezone():%Z}'}"
        clock += ", which an earlier import was given" * remembered
        clock += " (--timezone names another)" * (remembered or not job.zone)
        lines.append(f"Times: {known[0]:%Y-%m-%d %H:%M} to {known[-1]:%Y-%m-%d %H:%M} UTC{clock * (not zoned)}.")
    for title, chosen in (
        ("Late, by the LMS's word", [s for s in students if matching.stored[s].units[job.lessons.unit].late]),
        ("With an extension", [s for s in students if matching.stored[s].units[job.lessons.unit].extension]),
    ):
        lines += [f"{title}: {len(chosen)} ({some(sorted(chosen), 10)})."] * bool(chosen)
    if roster:
        strangers = [student for student, sender in students.items() if sender in matching.strangers]
        lines.append(
            f"Not on the roster: {', '.join(strangers) or 'nobody'}. On it, with no work: {len(matching.absent)}."
        )
    return lines


def _import(
    course: Course, unit: str, path: Path, roster: GradeSheet | None, zone: ZoneInfo | None, answers: Answers
) -> Imported:
    stored, lessons = people.load(course.root), course.lessons()
    notes = [*roster.sheet.notes, *roster.system.correct(stored, roster)] if roster else []
    remembered = "" if zone else people.timezone(course.root)
    zone = times.zone(remembered) if remembered else zone
    known = known_students(course) | stored
    entries = roster.entries if roster else []
    everyone = {f"/{n}": entry.identity for n, entry in enumerate(entries)}
    handles = {*people.handles(known), *people.handles(everyone)}
    teams = {entry.team for entry in entries} | {person.keys.get("team", "") for person in known.values()}
    title = path.resolve().name.removesuffix(".zip")
    persons = [*known.values(), *everyone.values()]
    clues = Clues(unit, lessons, handles, teams - {""}, title, answers.depth, answers.date_order, persons)
    names = [who.name for who in persons]
    with archive.opened(path, answers.zip_encoding, names) as members, open_gradebook(course.gradebook) as gradebook:
        download = layouts.recognise(members, clues, answers.layout)
        if not download.senders:
            systems = ", ".join(name for name in SYSTEMS if name != "folders")
            raise archive.Refused(
                f"is not laid out as {answers.layout or systems} would, nor with a folder per student"
            )
        _refuse_garbled_names(download)
        _refuse_another_unit(download, unit, lessons)
        matching = identify.Matching(download, unit, stored, known)
        matching.link(answers.who, roster)
        download.system.find_teams(download, roster, unit, known)
        if roster:
            matching.join(roster)
        students = dict(sorted(matching.identify().items()))
        extensions = _read_times(list(students.values()), answers.date_order)

        result = Imported(download.system.name, unplaced=download.unplaced, notes=notes + download.notes)
        job = Job(course, gradebook, Lessons(course, unit, lessons[unit]), lessons, zone, result)
        # Before any folder exists, so that a second try finds the same ids.
        people.save(course.root, stored, zone.key if zone else "")
        try:
            for (student, sender), extension in zip(students.items(), extensions):
                Filing(job, student, stored[student].units.setdefault(unit, Handin()), sender).store_all(extension)
        finally:
            people.save(course.root, stored)
        gradebook.enrol({s: (p.name, p.keys.get("email", "")) for s, p in stored.items() if unit in p.units})
    result.summary = _summary(job, students, matching, bool(roster), bool(remembered))
    return result


def import_download(
    course: Course,
    unit: str,
    path: Path,
    roster: GradeSheet | None = None,
    zone: ZoneInfo | None = None,
    answers: Answers | None = None,
) -> Imported:
    """`zone` is that of the LMS's clock; by default the last one given, or this machine's.

    A refused import changes nothing.
    """
    if path.resolve() in (course.root, *course.root.parents) or path.resolve().is_relative_to(
        course.folder("submitted")
    ):
        raise UserError(
            f"{path} overlaps the course's own submissions. Name the zip or the folder that you downloaded."
        )
    try:
        with course.lock():
            return _import(course, unit, path, roster, zone, answers or Answers())
    except archive.Refused as error:
        raise UserError(f"{path} {error}. Nothing was imported; correct it or download it again.") from None
