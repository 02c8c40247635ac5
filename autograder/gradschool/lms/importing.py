"""`gradschool import`: from an LMS's download to submitted/."""

import contextlib
import hashlib
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from itertools import count
from pathlib import Path

from gradschool.course import Course
from gradschool.errors import UserError
from gradschool.files import remove_tree, write_files
from gradschool.gradebook import open_gradebook
from gradschool.lms import archive, gradesheet, layouts, people, upload
from gradschool.lms.layouts import Attempt, Download, Sender
from gradschool.lms.people import Handin, Identity, Person
from gradschool.lms.roster import known_students

_MOODLE_TIMES = ("%A, %d %B %Y, %I:%M %p", "%A, %d %B %Y, %H:%M", "%A, %B %d, %Y, %I:%M %p")


@dataclass
class Imported:
    layout: str
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Import:
    def __init__(self, course: Course, unit: str, download: Download, zone: tzinfo | None) -> None:
        self.course, self.unit, self.download, self.zone = course, unit, download, zone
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

    def read(self, student: str, attempt: Attempt) -> dict[str, bytes]:
        try:
            return upload.unpack(attempt.files, self.unit, self.lessons)
        except (archive.Refused, *archive.DAMAGE) as error:
            why = str(error) if isinstance(error, archive.Refused) else f"cannot be unpacked ({error})"
        # Keep what can be read, so that one bad upload costs no other file, and grading shows the rest.
        self.result.unplaced.append(f"{', '.join(m.name for m in attempt.files[:5])} of {student}: the upload {why}")
        files = {}
        with contextlib.suppress(archive.Refused):
            for member in archive.within(attempt.files, archive.MOST_UPLOAD_MB, archive.MOST_UPLOAD_FILES):
                with contextlib.suppress(*archive.DAMAGE):
                    files[upload.safe_name(member.name.replace("/", "_"))] = member.read()
        return files

    def shelf(self, student: str) -> Path:
        """A new place for an attempt that is not the one to grade."""
        folder = self.course.root / "attempts" / student / self.unit
        folder.mkdir(parents=True, exist_ok=True)
        return next(path for n in count(1) if not (path := folder / str(n)).exists())

    def retime(self, student: str, attempt: Attempt, files: dict[str, bytes], newer: bool) -> None:
        """The same files again may come with a roster's time, or with a corrected time zone."""
        handin = self.people[student].units[self.unit]
        stamp = self.course.folder("submitted") / student / self.unit / "timestamp.txt"
        if newer:
            self.result.notes.append(f"{student}: the same files with a later time. The earlier time stays.")
            return
        handin.order, handin.late = attempt.order or handin.order, attempt.late or handin.late
        if attempt.time and not stamp.exists():
            stamp.write_bytes(files[stamp.name])
        elif attempt.time and self.zone and stamp.read_bytes() != files[stamp.name]:
            stamp.write_bytes(files[stamp.name])
            self.result.notes.append(f"{student}: the time of submission is now {files[stamp.name].decode()}.")

    def compare(self, student: str, attempt: Attempt, files: dict[str, bytes]) -> None:
        """Say what is odd about an attempt that is about to replace another."""
        old = self.course.folder("submitted") / student / self.unit
        if attempt.time and attempt.order == self.people[student].units[self.unit].order:
            self.result.notes.append(f"{student}: new files with the old time. Is the roster as recent as the zip?")
        if sum(name.endswith(".ipynb") for name in files) < len(list(old.rglob("*.ipynb"))):
            self.result.notes.append(f"{student}: fewer notebooks than before. Copy back any that should still count.")

    def store(self, student: str, attempt: Attempt, latest: bool) -> None:
        files = self.read(student, attempt)
        if self.download.layout != "folders":
            files.pop("timestamp.txt", None)  # a student does not choose their own time
        if not files:
            self.result.unplaced.append(f"The upload of {student} has no file for {self.unit}")
            return
        handin = self.people[student].units.setdefault(self.unit, Handin())
        target = self.course.folder("submitted") / student / self.unit
        hashes = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in files.items())
        digest = hashlib.sha256(ascii(hashes).encode()).hexdigest()
        if attempt.time:
            time = attempt.time.replace(tzinfo=self.zone).astimezone(UTC)
            files["timestamp.txt"] = f"{time:%Y-%m-%d %H:%M:%S.%f} UTC".encode()
        current = latest and (not target.exists() or not attempt.order or attempt.order >= handin.order)
        newer = bool(handin.order) and attempt.order > handin.order
        if target.exists() and handin.digests[-1:] == [digest]:
            if latest:
                self.result.unchanged.append(student)
                self.retime(student, attempt, files, newer)
            return
        if digest in handin.digests and not (current and (newer or not target.exists())):
            if latest:
                self.result.unchanged.append(student)
                self.result.notes.append(f"{student}: this is an earlier attempt, so the later one stays.")
            return
        if current and target.exists():
            self.compare(student, attempt, files)

        draft = self.course.root / ".import.part"
        remove_tree(draft)
        write_files(draft, files)
        if current:
            (self.result.replaced if target.exists() else self.result.new).append(student)
            if target.exists():
                target.rename(self.shelf(student))
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(target)
            handin.digests, handin.order, handin.late = [*handin.digests, digest], attempt.order, attempt.late
        else:
            draft.rename(place := self.shelf(student))
            handin.digests.insert(0, digest)
            self.result.notes.append(f"{student}: an earlier attempt is in {place.relative_to(self.course.root)}.")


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
            job = _Import(course, unit, download, zone)
            job.refuse_another_unit()
            students = job.identify(job.add_roster(roster) if roster else [])
            people.save(course.root, job.people)  # before any folder exists, so that a second try finds the same ids
            try:
                for student, sender in sorted(students.items()):
                    if not sender.attempts:
                        job.result.unplaced.append(f"The attempt of {student} has no file")
                    for order, attempt in sorted(sender.attempts.items()):
                        job.store(student, attempt, latest=order == max(sender.attempts))
            finally:
                people.save(course.root, job.people)
            with open_gradebook(course.gradebook) as gradebook:
                gradebook.enrol({s: (job.people[s].name, job.people[s].keys.get("email", "")) for s in students})
            return job.result
    except archive.Refused as error:
        raise UserError(f"{path} {error}. Nothing was imported; correct it or download it again.") from None
