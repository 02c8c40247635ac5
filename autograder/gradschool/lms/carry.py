"""What a new attempt takes over from an earlier one: the lessons that it lacks."""

import functools
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count

from gradschool.course.folder import Course
from gradschool.grading import placing, plan
from gradschool.grading.submission import Submission
from gradschool.notebooks import master
from gradschool.notebooks.cells import Notebook

_OF_THE_ATTEMPT = ("timestamp.txt", "submission_secret.txt")


@dataclass
class Lessons:
    """Tells lessons by their content, as grading does."""

    course: Course
    unit: str
    names: list[str]

    @functools.cached_property
    def _masters(self) -> dict[str, Notebook]:
        return {lesson: master.of_lesson(self.course, self.unit, lesson) for lesson in self.names}

    @functools.cached_property
    def _provided(self) -> Collection[str]:
        return plan.provided_files(self.course, self.unit).files

    def held(self, files: dict[str, bytes]) -> dict[str, str]:
        """The file of each lesson that has an answer, or that cannot be read and is named after it."""
        placement = placing.place(Submission("", files), self._masters, self._provided)
        unread = {lesson: name for name in placement.problems for lesson in self.names if lesson in name}
        return unread | {
            lesson: name
            for lesson, (name, repaired) in placement.lessons.items()
            if placing.answers_in(repaired, self._masters[lesson])
        }

    def carry(self, earlier: dict[str, bytes], files: dict[str, bytes], outdated: Collection[str] = ()) -> list[str]:
        """Add to `files` the lessons that only `earlier` has, with its modules and data, and return their names.

        The lessons in `outdated` are replaced as well.
        """
        have = self.held(files)
        if have.keys() - outdated == set(self.names):
            return []
        had = self.held(earlier)
        taken = {lesson: name for lesson, name in had.items() if lesson not in have or lesson in outdated}
        for name in {have[lesson] for lesson in taken if lesson in have}:
            del files[name]
        for name in set(taken.values()):
            file = name.rpartition("/")[2]
            # A copy without answers may have the name. Grading chooses the file with the answers.
            choices = (f"earlier-{n}-{file}" if n else name for n in count())
            files[next(choice for choice in choices if _is_free(choice, files))] = earlier[name]
        for name, data in earlier.items():
            aside = not name.endswith(".ipynb") and name not in (*_OF_THE_ATTEMPT, *had.values())
            if taken and aside and _is_free(name, files):
                files[name] = data
        return sorted(taken)


def _is_free(name: str, files: Collection[str]) -> bool:
    mine = f"{name.casefold()}/"
    return not any(mine.startswith(other) or other.startswith(mine) for other in (f"{f.casefold()}/" for f in files))
