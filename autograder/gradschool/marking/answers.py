"""The class's answers, read from autograded/, and the order in which they are easiest to mark."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from gradschool.course.folder import Course
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell
from gradschool.notebooks.written import Work


@dataclass(frozen=True)
class Outline:
    """As much of an answer as grouping and ordering need. It holds no picture, so a whole class fits in memory."""

    digest: str
    words: str
    blank: bool
    ran: bool  # it is code with outputs, which depend on the rest of the notebook


def _version(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


@functools.lru_cache(maxsize=32)
def _released(path: Path, version: object) -> list[Cell]:
    return cells.load(path)["cells"] if version else []


class Answers:
    """A notebook is read again whenever its file has changed, so grading may go on beside marking."""

    def __init__(self, course: Course, unit: str) -> None:
        self._graded, self._release, self._unit = course.folder("autograded"), course.folder("release") / unit, unit
        self._outlines: dict[tuple[str, str], tuple[object, dict[str, Outline]]] = {}

    def _path(self, student: str, lesson: str) -> Path:
        return self._graded.joinpath(student, self._unit, f"{lesson}.ipynb")

    def work(self, student: str, lesson: str) -> Work:
        """It has no cells if the graded notebook is missing or damaged."""
        release = self._release / f"{lesson}.ipynb"
        try:
            graded = cells.load(self._path(student, lesson))["cells"]
        except (OSError, ValueError, LookupError):
            graded = []
        return Work(graded, _released(release, _version(release)))

    def outline(self, student: str, lesson: str, question: str) -> Outline | None:
        version = _version(self._path(student, lesson))
        known = self._outlines.get((student, lesson))
        if not known or known[0] != version:
            work, found = self.work(student, lesson), {}
            for cell in work.cells:
                name = cells.grade_id(cell)
                if "points" in cells.grading(cell) and not cells.is_test(cell) and (answer := work.answer(name)):
                    words = " ".join(re.findall(r"\w+(?:\.\d+)?", answer.text[:4000].casefold()))
                    ran = any(part.get("outputs") for part in answer.cells + answer.elsewhere)
                    found[name] = Outline(answer.digest, words, answer.blank, ran)
            known = self._outlines[student, lesson] = version, found
        return known[1].get(question)


@functools.lru_cache(maxsize=16)
def similar_together(texts: tuple[str, ...]) -> list[int]:
    """An order of the texts in which those that share rare words and phrases are neighbours."""
    if len(texts) < 3:
        return list(range(len(texts)))
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.metrics.pairwise import cosine_distances

    counter = TfidfVectorizer(token_pattern=r"\S+", ngram_range=(1, 2), sublinear_tf=True)
    distances = cosine_distances(counter.fit_transform(text or "-" for text in texts))
    return hierarchy.leaves_list(hierarchy.linkage(squareform(distances, checks=False), "average")).tolist()
