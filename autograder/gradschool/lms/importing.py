"""`gradschool import`: from an LMS's download to submitted/."""

import contextlib
import hashlib
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from itertools import count
from pathlib import Path

from gradschool.course import Course
from gradschool.errors import UserError
from gradschool.files import remove_tree
from gradschool.gradebook import open_gradebook
from gradschool.lms import archive, gradesheet, layouts, people
from gradschool.lms.archive import Member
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


def _safe(part: str) -> str:
    """A file name that Windows accepts too."""
    part = re.sub(r'[<>:"|?*\\\x00-\x1f\ud800-\udfff]', "_", part).strip(". ") or "_"
    part = f"_{part}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", part) else part
    return part.encode()[-150:].decode(errors="ignore")


def _files(members: list[Member], unit: str, units: list[str]) -> dict[str, bytes]:
    """One attempt's files, without the folders that only wrap them, and without other units' folders."""
    members = [m for m in archive.unzipped(members) if unit in m.parts or not set(units) & set(m.parts[:-1])]
    paths = [m.parts[m.parts.index(unit) + 1 :] if unit in m.parts[:-1] else m.parts for m in members]
    while paths and all(len(parts) > 1 and parts[0] == paths[0][0] for parts in paths):
        paths = [parts[1:] for parts in paths]
    files: dict[str, bytes] = {}
    taken = {"/".join(map(_safe, parts[:end])).casefold() for parts in paths for end in range(1, len(parts))}
    for member, parts in zip(members, paths):
        folder, name = "".join(f"{_safe(part)}/" for part in parts[:-1]), _safe(parts[-1])
        choices = (folder + (name if n == 1 else f"{n}-{name}") for n in count(1))
        path = next(choice for choice in choices if choice.casefold() not in taken)
        taken.add(path.casefold())
        files[path] = member.read()
    return files


class _Import:
    def __init__(self, course: Course, unit: str, download: Download, zone: tzinfo | None) -> None:
        self.course, self.unit, self.download, self.zone = course, unit, download, zone
        self.people = people.load(course.root)
        self.result = Imported(download.layout, unplaced=download.unplaced)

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
            person.name = sender.identity.name or person.name
            person.keys |= sender.identity.keys
            students[student] = sender
        return students

    def read(self, student: str, attempt: Attempt) -> dict[str, bytes]:
        try:
            return _files(attempt.files, self.unit, self.course.units())
        except (archive.Refused, *archive.DAMAGE) as error:
            why = str(error) if isinstance(error, archive.Refused) else f"cannot be unpacked ({error})"
        # Keep what can be read, so that one bad upload costs no other file, and grading shows the rest.
        self.result.unplaced.append(f"{', '.join(m.name for m in attempt.files[:5])} of {student}: the upload {why}")
        files = {}
        with contextlib.suppress(archive.Refused):
            for member in archive.within(attempt.files, archive.MOST_UPLOAD_MB, archive.MOST_UPLOAD_FILES):
                with contextlib.suppress(*archive.DAMAGE):
                    files[_safe(member.name.replace("/", "_"))] = member.read()
        return files

    def shelf(self, student: str) -> Path:
        """A new place for an attempt that is not the one to grade."""
        folder = self.course.root / "attempts" / student / self.unit
        folder.mkdir(parents=True, exist_ok=True)
        return next(path for n in count(1) if not (path := folder / str(n)).exists())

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
        newer = bool(handin.order) and attempt.order > handin.order
        current = latest and (not target.exists() or not attempt.order or attempt.order >= handin.order)
        if digest in handin.digests and not (current and (newer or not target.exists())):
            if current and digest == handin.digests[-1]:  # a roster may have brought the time since
                handin.order, handin.late = attempt.order or handin.order, attempt.late or handin.late
                if attempt.time and not (target / "timestamp.txt").exists():
                    (target / "timestamp.txt").write_bytes(files["timestamp.txt"])
            elif latest:
                self.result.notes.append(f"{student}: this is an earlier attempt, so the later one stays.")
            self.result.unchanged += [student] * latest
            return

        draft = self.course.root / ".import.part"
        remove_tree(draft)
        for name, data in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)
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
    lessons = [notebook.stem for notebook in (course.folder("release") / unit).glob("*.ipynb")]
    usernames = [entry.identity.keys.get("user", "") for entry in roster.entries] if roster else []
    if path.resolve() in (course.root, *course.root.parents) or path.resolve().is_relative_to(
        course.folder("submitted")
    ):
        raise UserError(
            f"{path} overlaps the course's own submissions. Name the zip or the folder that you downloaded."
        )
    try:
        with course.lock(), archive.opened(path) as members:
            download = layouts.recognise(members, unit, course.units(), lessons, usernames)
            if not download.senders:
                raise archive.Refused(
                    "is not laid out as Canvas, Moodle or Blackboard do it, nor with a folder per student"
                )
            job = _Import(course, unit, download, zone)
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
