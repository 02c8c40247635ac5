"""Decide which submitted file is which lesson, by content."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from gradschool.grading.submission import Submission
from gradschool.notebooks import cells, matching, reading
from gradschool.notebooks.cells import Notebook
from gradschool.notebooks.repair import Repaired, repair

# Beside lessons that could be read, these are taken for notes, code and data, not for another lesson.
_ASIDE = (".txt", ".md", ".py", ".csv", ".json", ".toml", ".npy", ".npz", ".png", ".jpg", ".jpeg", ".svg")
_NO_LESSON = "is a notebook, but not a lesson of this unit"
_ROUTINE = ("timestamp.txt", "submission_secret.txt", "requirements.txt")


@dataclass
class Placement:
    names: list[str]  # of the unit's lessons
    lessons: dict[str, tuple[str, Repaired]] = field(default_factory=dict)  # the file, and its rebuilt notebook
    problems: dict[str, str] = field(default_factory=dict)  # files that may hold work and are no lesson: why
    others: dict[str, bytes] = field(default_factory=dict)  # all that is not a notebook

    def suspects(self, lesson: str) -> dict[str, str]:
        """The files that could not be read and may be this lesson, with the reasons."""
        named = {name: why for name, why in self.problems.items() if lesson in name}
        return named or {
            name: why
            for name, why in self.problems.items()
            if not any(other in name for other in self.names)
            and not (self.lessons and (why == _NO_LESSON or name.lower().endswith(_ASIDE)))
        }


def _answers(repaired: Repaired, master: Notebook) -> frozenset[tuple[str, str]]:
    stubs = {cells.grade_id(cell): cell["source"] for cell in master["cells"]}
    given = ((cells.grade_id(cell), cell["source"]) for cell in repaired.notebook["cells"] if cells.is_answer(cell))
    return frozenset((name, source) for name, source in given if source != stubs[name])


def _choose(lesson: str, candidates: dict[str, Repaired], master: Notebook) -> tuple[str, Repaired]:
    """The file with the most answers; among equals, the one with the lesson's own name."""
    answers = {name: _answers(repaired, master) for name, repaired in candidates.items()}
    best = max(candidates, key=lambda name: (len(answers[name]), name == f"{lesson}.ipynb"))
    chosen = candidates[best]
    if best != f"{lesson}.ipynb":
        chosen.repairs.insert(0, f"It was recognised in the file {best}.")
    for name in sorted(candidates.keys() - {best}):
        if answers[name] <= answers[best]:
            chosen.repairs.append(f"The file {name} is this lesson too, and has no other answers.")
        else:
            chosen.doubts.append(f"The file {name} is this lesson too, with different answers. {best} was graded.")
    return best, chosen


def place(submission: Submission, masters: Mapping[str, Notebook]) -> Placement:
    placement = Placement(list(masters), problems=dict(submission.refused))
    candidates: dict[str, dict[str, Repaired]] = {}
    for name, data in submission.files.items():
        path = PurePosixPath(name)
        try:
            submitted, repairs = reading.read(data)
        except reading.Unreadable as error:
            if path.suffix != ".ipynb":
                placement.others[name] = data
            if path.name not in _ROUTINE:
                placement.problems[name] = str(error)
            continue
        likeness = {lesson: matching.likeness(submitted, master) for lesson, master in masters.items()}
        lesson = max(masters, key=lambda lesson: (likeness[lesson], lesson == path.stem))
        if likeness[lesson]:
            repaired = repair(submitted, masters[lesson])
            repaired.repairs[:0] = repairs
            candidates.setdefault(lesson, {})[name] = repaired
        else:
            placement.problems[name] = _NO_LESSON
    placement.lessons = {lesson: _choose(lesson, files, masters[lesson]) for lesson, files in candidates.items()}
    return placement
