"""`gradschool import`: from an LMS's download to submitted/."""

import contextlib
from datetime import datetime, tzinfo
from pathlib import Path

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import open_gradebook
from gradschool.course.people import Identity, Person
from gradschool.course.roster import known_students
from gradschool.errors import UserError
from gradschool.lms import archive, gradesheet, layouts
from gradschool.lms.attempts import Filing, Imported
from gradschool.lms.layouts import Download, Sender

_MOODLE_TIMES = ("%A, %d %B %Y, %I:%M %p", "%A, %d %B %Y, %H:%M", "%A, %B %d, %Y, %I:%M %p")


class _Import:
    """Works out whose each part of a download is."""

    def __init__(self, course: Course, unit: str, download: Download) -> None:
        self.course, self.unit, self.download = course, unit, download
        self.people, self.lessons = people.load(course.root), course.lessons()
        self.result = Imported(download.layout, unplaced=download.unplaced)

    def refuse_another_unit(self) -> None:
        """A slip in the unit's name would replace a whole class's work."""
        named: set[str] = set()
        for sender in self.download.senders.values():
            with contextlib.suppress(archive.Refused, *archive.DAMAGE):
                files = archive.unzipped([file for attempt in sender.attempts.values() for file in attempt.files])
                names = " ".join(file.name for file in files)
                named |= {unit for unit, lessons in self.lessons.items() if any(name in names for name in lessons)}
            if self.unit in named:
                return
        if named:
            raise UserError(
                f"These are lessons of {min(named)}, not of {self.unit}. Name that unit; nothing was imported."
            )

    def add_roster(self, roster: gradesheet.GradeSheet) -> list[Identity]:
        """Add to each sender what the roster knows of them, and return the rows of those who sent nothing."""
        self.result.notes += roster.sheet.notes
        rows = [entry.in_unit(self.unit) for entry in roster.entries]
        absent, senders = [], self.download.senders
        keys = people.match(rows, {key: sender.identity for key, sender in senders.items()})
        for entry, row, key in zip(roster.entries, rows, keys):
            if key is None:
                absent.append(row)
                continue
            sender = senders[key]
            sender.identity = Identity(row.name or sender.identity.name, sender.identity.keys | row.keys)
            for attempt in sender.attempts.values():
                attempt.late |= entry.late
                for form in _MOODLE_TIMES:
                    with contextlib.suppress(ValueError):
                        attempt.time = datetime.strptime(entry.submitted, form)
                        attempt.order = attempt.time.isoformat()
        if len(absent) == len(rows):
            raise UserError("Nobody in the download is on that roster. Download the sheet of this same assignment.")
        self.result.notes += [
            f"{sender.wish} is not on the roster." for key, sender in senders.items() if key not in keys
        ]
        return absent

    def identify(self, absent: list[Identity]) -> dict[str, Sender]:
        """Give each sender a student id: the one they have, or a new one."""
        senders, known = list(self.download.senders.values()), known_students(self.course)
        # Those who sent nothing take part, so that a namesake among them is not mistaken for a sender.
        found = people.match([sender.identity for sender in senders] + absent, known)
        students: dict[str, Sender] = {}
        for sender, student in zip(senders, found):
            if not student or student in students:
                student = people.new_id(sender.wish, [*known, *students])
                name = people.words(sender.identity.name)
                twins = [
                    s for s, other in known.items() if name and people.words(other.name) == name and s not in found
                ]
                if twins and "email" not in sender.identity.keys and self.download.layout == "Moodle":
                    self.result.notes.append(
                        f"{student} is a new student, with the name of {' and '.join(twins)}. "
                        "Moodle's zip cannot tell namesakes apart; with --roster they are known by e-mail address."
                    )
            person = self.people.setdefault(student, Person())
            only_a_folder = sender.identity.keys.keys() == {"folder"}
            person.name = (person.name if only_a_folder else "") or sender.identity.name or person.name
            person.keys = (known[student].keys if student in known else {}) | sender.identity.keys
            students[student] = sender
        return students


def import_download(
    course: Course, unit: str, path: Path, roster: gradesheet.GradeSheet | None = None, zone: tzinfo | None = None
) -> Imported:
    """`zone` is that of the LMS's clock; by default, this machine's."""
    handles = set(people.handles(known_students(course)))
    handles |= (
        {entry.identity.keys["user"] for entry in roster.entries if "user" in entry.identity.keys} if roster else set()
    )
    if path.resolve() in (course.root, *course.root.parents) or path.resolve().is_relative_to(
        course.folder("submitted")
    ):
        raise UserError(
            f"{path} overlaps the course's own submissions. Name the zip or the folder that you downloaded."
        )
    try:
        with course.lock(), archive.opened(path) as members:
            download = layouts.recognise(members, unit, course.lessons(), handles)
            if not download.senders:
                raise archive.Refused(
                    "is not laid out as Canvas, Moodle or Blackboard do it, nor with a folder per student"
                )
            job = _Import(course, unit, download)
            job.refuse_another_unit()
            students = job.identify(job.add_roster(roster) if roster else [])
            people.save(course.root, job.people)  # before any folder exists, so that a second try finds the same ids
            try:
                for student, sender in sorted(students.items()):
                    Filing(course, unit, student, job.people[student], zone, job.result).store_all(sender)
            finally:
                people.save(course.root, job.people)
            with open_gradebook(course.gradebook) as gradebook:
                gradebook.enrol({s: (job.people[s].name, job.people[s].keys.get("email", "")) for s in students})
            return job.result
    except archive.Refused as error:
        raise UserError(f"{path} {error}. Nothing was imported; correct it or download it again.") from None
