"""The questions of a unit that a person must mark, each with the rubric that its mark scheme gives."""

import re
from dataclasses import dataclass
from typing import Any

from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook
from gradschool.course.rubrics import Item, Key
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell
from gradschool.pages.common import titles_of

_BY_HAND = """
    SELECT n.name, b.name, b.id, coalesce(g.max_score, t.max_score) AS points
    FROM assignment a JOIN notebook n ON n.assignment_id = a.id JOIN base_cell b ON b.notebook_id = n.id
    LEFT JOIN grade_cells g ON g.id = b.id LEFT JOIN task_cells t ON t.id = b.id
    WHERE a.name = ? AND points > 0 AND (t.id IS NOT NULL OR EXISTS (
        SELECT 1 FROM base_cell twin WHERE twin.notebook_id = n.id AND twin.name = b.name AND twin.id != b.id))"""
_SCHEME = re.compile(r"(?ms)^[^\n]*BEGIN MARK SCHEME[^\n]*\n(.*?)^[^\n]*END MARK SCHEME[^\n]*")
_WORTH = r"(?P<worth>half(?: a| of a)?|one|two|three|[-+−]?\d*[.,]?\d+) ?(?:point|pt|mark)s?"
_WORDS = {"hal": 0.5, "one": 1.0, "two": 2.0, "thr": 3.0}
_FORMS = [
    re.compile(rf"(?is)[*(\[]*{_WORTH}(?:[*)\]]*\s*[:.–—-]\**|[*)\]]+)\s+(?P<text>.+)"),
    re.compile(rf"(?is)(?P<text>.+?)\s*[(\[]{_WORTH}[)\]]\.?"),
]


@dataclass(frozen=True)
class Question:
    key: Key
    cell: str  # nbgrader's id of the graded cell
    points: float
    title: str
    lesson_title: str
    prompt: Cell
    model: Cell | None
    scheme: str

    @property
    def items(self) -> list[Item]:
        """The rubric, until a marker edits it."""
        return read_scheme(self.scheme)[0] or [Item("1", self.points, "A right answer.")]


def _item(number: int, entry: str) -> Item | None:
    for form in _FORMS:
        if match := form.fullmatch(" ".join(entry.split())):
            worth, text = match["worth"].lower(), match["text"]
            points = _WORDS.get(worth[:3]) or float(worth.replace(",", ".").replace("−", "-"))
            return Item(str(number), points, re.sub(r"^[a-z](?=[a-z]+[ ,.]| [a-z]{3})", lambda m: m[0].upper(), text))
    return None


def read_scheme(scheme: str) -> tuple[list[Item], str]:
    """The entries of a list that say what they are worth, and the rest of the text."""
    items: list[Item] = []

    def take(entry: re.Match[str]) -> str:
        item = _item(len(items) + 1, entry[1])
        items.extend([item] if item else [])
        return "" if item else entry[0]

    rest = re.sub(r"(?m)^(?:[-*+]|\d+[.)]) +(.*(?:\n+[ \t]+\S.*)*)\n?", take, scheme)
    return items, rest.strip()


def _asking(notebook: list[Cell], index: int) -> list[Cell]:
    """The text cells that ask a question: a task's own, or those above an answer as far as their heading."""
    if not cells.is_answer(notebook[index]):
        return [notebook[index]]
    found: list[Cell] = []
    for cell in reversed(notebook[:index]):
        if cell["cell_type"] != "markdown" or "points" in cells.grading(cell):
            break
        found.insert(0, cell)
        if cell["source"].lstrip().startswith("#"):
            break
    return found


def read(key: Key, cell_id: str, points: float, notebook: list[Cell], is_source: bool) -> Question:
    lesson_title, titles = titles_of(notebook)
    index = next((i for i, cell in enumerate(notebook) if cells.grade_id(cell) == key.question), None)
    asking = [] if index is None else _asking(notebook, index)
    model = notebook[index] if index is not None and is_source and cells.is_answer(notebook[index]) else None
    text = "\n\n".join(cell["source"] for cell in asking)
    scheme = "\n".join(_SCHEME.findall(f"{text}\n{model['source'] if model else ''}")).strip()
    pictures: dict[str, Any] = {name: it for cell in asking for name, it in cell.get("attachments", {}).items()}
    title = titles.get(key.question)
    text = re.sub(r"\A\s*#+ .*", "", text) if title else text
    prompt = cells.new("markdown", _SCHEME.sub("", text).strip(), "prompt") | {"attachments": pictures}
    model = model and model | {"source": _SCHEME.sub("", model["source"])}
    return Question(key, cell_id, points, title or key.question, lesson_title or key.lesson, prompt, model, scheme)


def load(course: Course, unit: str, gradebook: Gradebook) -> list[Question]:
    """In the order of the lessons. A question that is worth nothing needs no mark."""
    rows, found = gradebook.rows(_BY_HAND, unit), []
    for lesson in sorted({row[0] for row in rows}):
        source, release = (course.folder(step) / unit / f"{lesson}.ipynb" for step in ("source", "release"))
        notebook: list[Cell] = next((cells.load(path)["cells"] for path in (source, release) if path.is_file()), [])
        places = {cells.grade_id(cell): index for index, cell in enumerate(notebook)}
        for _, name, cell, points in sorted((r for r in rows if r[0] == lesson), key=lambda r: places.get(r[1], 0)):
            found.append(read(Key(unit, lesson, name), cell, points, notebook, source.is_file()))
    return found
