"""File a student's attempts: the latest in submitted/, and every other one in attempts/."""

import hashlib
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import count
from pathlib import Path

from gradschool.course.folder import Course
from gradschool.course.people import Handin, Person
from gradschool.files import remove_tree, write_files
from gradschool.lms import archive, upload
from gradschool.lms.layouts import Attempt, Sender

_STAMP = "timestamp.txt"


@dataclass
class Imported:
    layout: str
    new: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _digest(files: dict[str, bytes]) -> str:
    hashes = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in files.items())
    return hashlib.sha256(ascii(hashes).encode()).hexdigest()


@dataclass
class Filing:
    """One student's work on one unit. `person` remembers what has been filed, and `result` collects the news."""

    course: Course
    unit: str
    student: str
    person: Person
    zone: tzinfo | None
    result: Imported

    @property
    def submitted(self) -> Path:
        return self.course.folder("submitted") / self.student / self.unit

    @property
    def handin(self) -> Handin:
        return self.person.units.setdefault(self.unit, Handin())

    def store_all(self, sender: Sender) -> None:
        if not sender.attempts:
            self.result.unplaced.append(f"The attempt of {self.student} has no file")
        for order, attempt in sorted(sender.attempts.items()):
            if files := self._read(attempt):
                self._store(attempt, files, latest=order == max(sender.attempts))
            else:
                self.result.unplaced.append(f"The upload of {self.student} has no file for {self.unit}")

    def _note(self, text: str) -> None:
        self.result.notes.append(f"{self.student}: {text}")

    def _read(self, attempt: Attempt) -> dict[str, bytes]:
        try:
            files = upload.unpack(attempt.files, self.unit, self.course.lessons())
        except (archive.Refused, *archive.DAMAGE) as error:
            why = str(error) if isinstance(error, archive.Refused) else f"cannot be unpacked ({error})"
            names = ", ".join(member.name for member in attempt.files[:5])
            self.result.unplaced.append(f"{names} of {self.student}: the upload {why}")
            files = upload.salvage(attempt.files)
        if self.result.layout != "folders":
            files.pop(_STAMP, None)  # a student does not choose their own time
        return files

    def _store(self, attempt: Attempt, files: dict[str, bytes], latest: bool) -> None:
        handin, digest, present = self.handin, _digest(files), self.submitted.exists()
        if attempt.time:
            time = attempt.time.replace(tzinfo=self.zone).astimezone(UTC)
            files[_STAMP] = f"{time:%Y-%m-%d %H:%M:%S.%f} UTC".encode()
        current = latest and (not present or not attempt.order or attempt.order >= handin.order)
        newer = bool(handin.order) and attempt.order > handin.order
        if present and handin.digests[-1:] == [digest]:
            if latest:
                self.result.unchanged.append(self.student)
                self._retime(attempt, files, newer)
        elif digest in handin.digests and not (current and (newer or not present)):
            if latest:
                self.result.unchanged.append(self.student)
                self._note("this is an earlier attempt, so the later one stays.")
        elif current:
            self._submit(attempt, files)
            handin.digests, handin.order, handin.late = [*handin.digests, digest], attempt.order, attempt.late
        else:
            place = self._shelve(self._draft(files))
            handin.digests.insert(0, digest)
            self._note(f"an earlier attempt is in {place.relative_to(self.course.root)}.")

    def _retime(self, attempt: Attempt, files: dict[str, bytes], newer: bool) -> None:
        """The same files again may come with a roster's time, or with a corrected time zone."""
        if newer:
            self._note("the same files with a later time. The earlier time stays.")
            return
        handin, stamp = self.handin, self.submitted / _STAMP
        handin.order, handin.late = attempt.order or handin.order, attempt.late or handin.late
        if attempt.time and not stamp.exists():
            stamp.write_bytes(files[_STAMP])
        elif attempt.time and self.zone and stamp.read_bytes() != files[_STAMP]:
            stamp.write_bytes(files[_STAMP])
            self._note(f"the time of submission is now {files[_STAMP].decode()}.")

    def _submit(self, attempt: Attempt, files: dict[str, bytes]) -> None:
        draft = self._draft(files)
        if self.submitted.exists():
            if attempt.time and attempt.order == self.handin.order:
                self._note("new files with the old time. Is the roster as recent as the zip?")
            if sum(name.endswith(".ipynb") for name in files) < len(list(self.submitted.rglob("*.ipynb"))):
                self._note("fewer notebooks than before. Copy back any that should still count.")
            self._shelve(self.submitted)
            self.result.replaced.append(self.student)
        else:
            self.result.new.append(self.student)
        self.submitted.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(self.submitted)

    def _draft(self, files: dict[str, bytes]) -> Path:
        """Files are written aside and then moved, so that an interruption leaves no half of an attempt."""
        draft = self.course.root / ".import.part"
        remove_tree(draft)
        write_files(draft, files)
        return draft

    def _shelve(self, folder: Path) -> Path:
        shelf = self.course.root / "attempts" / self.student / self.unit
        shelf.mkdir(parents=True, exist_ok=True)
        return folder.rename(next(path for n in count(1) if not (path := shelf / str(n)).exists()))
