"""`autograded/STUDENT/UNIT/gradschool.json`: what grading did with a submission, apart from the marks."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

FILE = "gradschool.json"
FORMAT = 1


@dataclass
class LessonRecord:
    state: str  # "graded"; "missing", which scores 0; or "not graded", where some or all marks are left empty
    file: str = ""
    repairs: list[str] = field(default_factory=list)
    attention: list[str] = field(default_factory=list)


@dataclass
class Record:
    lessons: dict[str, LessonRecord]
    # What the marks rest on: two digests, and each cell's points by lesson. Empty if grading should be tried again.
    work: str = ""
    points: dict[str, dict[str, float]] = field(default_factory=dict)
    checks: str = ""
    changes: list[str] = field(default_factory=list)  # stored marks that this grading changed, of the same work

    @property
    def attention(self) -> list[str]:
        return [f"{name}: {line}" for name, lesson in self.lessons.items() for line in lesson.attention]

    @property
    def repairs(self) -> list[str]:
        return [f"{name}: {line}" for name, lesson in self.lessons.items() for line in lesson.repairs]

    @property
    def status(self) -> str:
        return "needs attention" if self.attention else "repaired" if self.repairs else "graded"

    def dumps(self) -> str:
        return json.dumps({"format": FORMAT} | asdict(self), indent=1) + "\n"


def read(folder: Path) -> Record | None:
    """None if there is no usable record: the folder is new, or stock nbgrader graded it."""
    try:
        data = json.loads((folder / FILE).read_bytes())
        lessons = {name: LessonRecord(**lesson) for name, lesson in data["lessons"].items()}
        found = Record(lessons, data["work"], data["points"], data["checks"], data.get("changes", []))
        return found if data["format"] == FORMAT else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
