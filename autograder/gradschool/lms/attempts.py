"""File a student's attempts: the latest in submitted/, and every other one in attempts/."""

import hashlib
import re
import shutil
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from itertools import count
from pathlib import Path

from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook
from gradschool.course.people import Handin
from gradschool.files import remove_tree, write_files
from gradschool.grading.submission import collect
from gradschool.lms import archive, upload
from gradschool.lms.carry import Lessons
from gradschool.lms.systems.base import Attempt, Sender

_STAMP = "timestamp.txt"


@dataclass
class Imported:
    layout: str
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notebooks: Counter[str] = field(default_factory=Counter)  # by the lesson in their name, or by ""
    summary: list[str] = field(default_factory=list)


@dataclass
class Job:
    """What is the same for every student of an import."""

    course: Course
    gradebook: Gradebook
    lessons: Lessons
    every_lesson: dict[str, list[str]]  # by unit
    zone: tzinfo | None
    result: Imported  # collects the news

    def utc(self, time: datetime) -> datetime:
        return time.replace(tzinfo=time.tzinfo or self.zone).astimezone(UTC).replace(tzinfo=None)


def _digest(files: dict[str, bytes]) -> str:
    hashes = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in files.items())
    return hashlib.sha256(ascii(hashes).encode()).hexdigest()


def _swapped(order: str) -> str:
    """A time with its day and month exchanged."""
    return re.sub(r"^(\d{4})-(\d\d)-(\d\d)T", r"\1-\3-\2T", order)


@dataclass
class Filing:
    """One student's work on one unit. `handin` remembers what has been filed."""

    job: Job
    student: str
    handin: Handin
    sender: Sender
    misread: bool = False  # the stored time has its day and month exchanged

    @property
    def submitted(self) -> Path:
        return self.job.course.folder("submitted") / self.student / self.job.lessons.unit

    def store_all(self, extension: datetime | None) -> None:
        """Attempts are filed in their order, as if each had come in a download of its own."""
        result, handin, attempts = self.job.result, self.handin, self.sender.attempts
        present, kept, changes = self.submitted.exists(), dict(handin.kept), []
        if not attempts:
            result.unplaced.append(f"The attempt of {self.student} has no file")
        orders = {attempt.order for attempt in attempts.values()}
        if handin.order not in orders and _swapped(handin.order) in orders:
            handin.order, handin.repeated, self.misread = _swapped(handin.order), "", True
        for order, attempt in sorted(attempts.items()):
            if files := self._read(attempt):
                changes.append(self._store(attempt, files, latest=order == max(attempts)))
            else:
                result.unplaced.append(f"The upload of {self.student} has no file for {self.job.lessons.unit}")
        if not changes:
            return
        (result.new if not present else result.replaced if any(changes) else result.unchanged).append(self.student)
        if self.sender.status:
            handin.extension = self.job.utc(extension).isoformat() if extension else ""
        if handin.kept and (any(changes) or handin.kept != kept):
            self._note(f"kept from an earlier attempt, since the latest lacks it: {', '.join(sorted(handin.kept))}.")
        if handin.draft:
            self._note("it is a draft that was never submitted. It is graded like the others.")

    def _note(self, text: str) -> None:
        self.job.result.notes.append(f"{self.student}: {text}")

    def _read(self, attempt: Attempt) -> dict[str, bytes]:
        try:
            files = upload.unpack(attempt.files, self.job.lessons.unit, self.job.every_lesson)
        except (archive.Refused, *archive.DAMAGE) as error:
            why = str(error) if isinstance(error, archive.Refused) else f"cannot be unpacked ({error})"
            names = ", ".join(member.name for member in attempt.files[:5])
            self.job.result.unplaced.append(f"{names} of {self.student}: the upload {why}")
            files = upload.salvage(attempt.files)
        if self.job.result.layout != "folders":
            files.pop(_STAMP, None)  # a student does not choose their own time
        return files

    def _store(self, attempt: Attempt, files: dict[str, bytes], latest: bool) -> bool:
        """Whether this attempt took the place of the one in submitted/."""
        handin, digest, present = self.handin, _digest(files), self.submitted.exists()
        if latest:
            for name in (name for name in files if name.endswith(".ipynb")):
                self.job.result.notebooks[next((n for n in self.job.lessons.names if n in name), "")] += 1
        if attempt.time:
            files[_STAMP] = f"{self.job.utc(attempt.time):%Y-%m-%d %H:%M:%S.%f} UTC".encode()
        current = not present or not attempt.order or attempt.order >= handin.order
        newer = bool(handin.order) and attempt.order > handin.order
        if present and handin.digests[-1:] == [digest]:
            if latest:
                self._retime(attempt, files, newer)
        elif digest in handin.digests and not (current and (newer or not present)):
            if latest:
                self._note("this is an earlier attempt, so the later one stays.")
        elif current:
            self._submit(attempt, files)
            handin.digests, handin.order = [*handin.digests, digest], attempt.order
            handin.late, handin.draft, handin.hours_late = False, False, None
            self._record(attempt)
            return True
        else:
            place = self._shelve(self._draft(files))
            handin.digests.insert(0, digest)
            self._note(f"an earlier attempt is in {place.relative_to(self.job.course.root)}.")
            return self._complete(attempt, files)
        return False

    def _record(self, attempt: Attempt) -> None:
        """What the LMS now says of the work in submitted/. Work that comes by e-mail still goes back through it."""
        handin, status = self.handin, self.sender.status
        if attempt.reply or not handin.reply:
            handin.source, handin.label, handin.reply = self.job.result.layout, self.sender.label, attempt.reply
        handin.source = handin.source or self.job.result.layout
        if status:
            if handin.late and not status.late:
                self._note("it is no longer marked as late.")
            handin.late, handin.draft = status.late, status.draft

    def _retime(self, attempt: Attempt, files: dict[str, bytes], newer: bool) -> None:
        """The same files again may come with a roster's time, or with a corrected time zone."""
        handin, stamp, was = self.handin, self.submitted / _STAMP, (self.handin.late, self.handin.draft)
        if attempt.order and attempt.order < handin.order and not attempt.time:
            return
        self._record(attempt)
        unsure = was[1] or self.misread or (newer and handin.doubted)
        if newer and not unsure and (stamp.exists() or not attempt.time):
            handin.late, handin.repeated = handin.late and was[0], attempt.order
            remedy = f" To have the later one, delete their {_STAMP} and import again." * stamp.exists()
            self._note(f"the same files with a later time. The earlier time stays.{remedy}")
            return
        handin.doubted = handin.doubted and not newer
        handin.order = attempt.order or handin.order
        if attempt.time and not stamp.exists():
            stamp.write_bytes(files[_STAMP])
        elif attempt.time and (self.job.zone or unsure) and stamp.read_bytes() != files[_STAMP]:
            stamp.write_bytes(files[_STAMP])
            self._note(f"the time of submission is now {files[_STAMP].decode()}.")

    def _present(self) -> dict[str, bytes]:
        course = self.job.course
        most = course.settings.limits.notebook_mb
        return collect(course.folder("submitted"), self.student, self.job.lessons.unit, most).files

    def _submit(self, attempt: Attempt, files: dict[str, bytes]) -> None:
        handin, present = self.handin, self.submitted.exists()
        lacking = self.job.lessons.carry(self._present(), files) if present else []
        handin.kept = {lesson: handin.kept.get(lesson, handin.order) for lesson in lacking}
        draft = self._draft(files)
        handin.doubted = present and bool(attempt.time) and attempt.order in (handin.order, handin.repeated)
        handin.repeated = ""
        if present:
            if handin.doubted:
                self._note("new files with the old time. Is the roster as recent as the zip?")
            if _STAMP not in files and (self.submitted / _STAMP).exists():
                self._note("the new files have no time, so they cannot be late. Give --roster, or add a timestamp.txt.")
            self._shelve(self.submitted)
        if _STAMP not in files:
            self.job.gradebook.forget_time(self.job.lessons.unit, self.student)
        self.submitted.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(self.submitted)

    def _complete(self, attempt: Attempt, earlier: dict[str, bytes]) -> bool:
        """An earlier attempt that arrives afterwards may still hold the latest copy of a lesson."""
        before = self._present()
        files, outdated = dict(before), [lesson for lesson, order in self.handin.kept.items() if order < attempt.order]
        if not (lacking := self.job.lessons.carry(earlier, files, outdated)):
            return False
        shutil.copytree(self.submitted, draft := self._draft({}), symlinks=True)
        for name in before.keys() - files.keys():
            (draft / name).unlink()
        write_files(draft, {name: data for name, data in files.items() if before.get(name) != data})
        self._shelve(self.submitted)
        draft.rename(self.submitted)
        self.handin.kept |= dict.fromkeys(lacking, attempt.order)
        return True

    def _draft(self, files: dict[str, bytes]) -> Path:
        """Files are written aside and then moved, so that an interruption leaves no half of an attempt."""
        draft = self.job.course.root / ".import.part"
        remove_tree(draft)
        write_files(draft, files)
        return draft

    def _shelve(self, folder: Path) -> Path:
        shelf = self.job.course.root / "attempts" / self.student / self.job.lessons.unit
        shelf.mkdir(parents=True, exist_ok=True)
        return folder.rename(next(path for n in count(1) if not (path := shelf / str(n)).exists()))
