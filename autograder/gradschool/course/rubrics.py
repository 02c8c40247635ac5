"""Rubrics, and the ticks behind each mark, in tables of our own inside `gradebook.db`.

A mark and its ticks are therefore written in one transaction, and a copy of the gradebook holds both. nbgrader
leaves these tables alone. Their rows go by names, not by nbgrader's ids, which a new release of a unit replaces.
"""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from gradschool.course.gradebook import Gradebook
from gradschool.errors import UserError

FORMAT = 1
_QUESTION = "unit TEXT, lesson TEXT, question TEXT"
_TABLES = {
    "rubric": f"{_QUESTION}, items TEXT, scheme TEXT, PRIMARY KEY (unit, lesson, question)",
    "decision": f"{_QUESTION}, student TEXT, decision TEXT, PRIMARY KEY (unit, lesson, question, student)",
    "comment": f"{_QUESTION}, text TEXT, UNIQUE (unit, lesson, question, text)",
    "settled": "unit TEXT, lesson TEXT, student TEXT, grounds TEXT, PRIMARY KEY (unit, lesson, student)",
    "reader": "marker TEXT PRIMARY KEY, grade TEXT, until REAL",  # who has which answer open
}
OF_QUESTION = "unit = ? AND lesson = ? AND question = ?"
_SENTENCE = re.compile(r"(?s)(?:\$[^$]*\$|`[^`]*`|.)+?(?:[.!?][\"”)]?(?:\s+|$)|$)")
_ON_MARKING = re.compile(
    r"(?i)\bearns?\b|\b(?:half|full|no|partial) (?:credit|marks)\b"
    r"|^(?:markers?:|half (?:for|if|without|a point|of (?:this|the) point|of this (?:if|for|without))\b)"
)


class Key(NamedTuple):
    unit: str
    lesson: str
    question: str


@dataclass(frozen=True)
class Item:
    id: str
    points: float  # a deduction is negative
    text: str

    def split(self) -> tuple[str, str]:
        """What a student who met the item reads, and the later sentences that tell a marker what earns how much."""
        sentences = _SENTENCE.findall(self.text)
        private = [sentence for sentence in sentences[1:] if _ON_MARKING.search(sentence)]
        told = "".join(sentences[:1] + [sentence for sentence in sentences[1:] if sentence not in private])
        return told.replace(" (half)", "").strip(), "".join(private).strip()


@dataclass(frozen=True)
class Decision:
    """How a person came to a mark. It explains the gradebook's mark only for as long as that equals `score`."""

    score: float
    answer: str  # the digest of the answer that was read; "" once that is known to have changed
    ticks: dict[str, float] = field(default_factory=dict)  # by item: 1 if it was met, or 0.5 if half
    typed: bool = False  # the score was typed, and is not the sum of the ticks


def exist(gradebook: Gradebook) -> bool:
    """Whether the tables are there. They appear when `gradschool mark` is first run."""
    if not gradebook.rows("SELECT 1 FROM sqlite_master WHERE name = 'gradschool_format'"):
        return False
    if gradebook.rows("SELECT format FROM gradschool_format") != [(FORMAT,)]:
        raise UserError("The rubrics in gradebook.db are from a newer gradschool. Install that version.")
    return True


@contextlib.contextmanager
def writing(gradebook: Gradebook) -> Iterator[None]:
    """A transaction that nobody else can write during, so that what it reads stays true."""
    with gradebook.db:
        gradebook.rows("BEGIN IMMEDIATE")
        if not exist(gradebook):
            gradebook.rows(f"CREATE TABLE gradschool_format AS SELECT {FORMAT} AS format")
            for name, columns in _TABLES.items():
                gradebook.rows(f"CREATE TABLE gradschool_{name} ({columns})")
        yield


def rubric(gradebook: Gradebook, key: Key) -> tuple[list[Item], str] | None:
    """The stored items, and the text of the mark scheme when they were stored."""
    found = gradebook.rows(f"SELECT items, scheme FROM gradschool_rubric WHERE {OF_QUESTION}", *key)
    return ([Item(**item) for item in json.loads(found[0][0])], found[0][1]) if found else None


def save_rubric(gradebook: Gradebook, key: Key, items: list[Item], scheme: str) -> None:
    text = json.dumps([asdict(item) for item in items])
    gradebook.rows("REPLACE INTO gradschool_rubric VALUES (?, ?, ?, ?, ?)", *key, text, scheme)


def parse_decision(text: str | None) -> Decision | None:
    return Decision(**json.loads(text)) if text else None


def save_decision(gradebook: Gradebook, key: Key, student: str, decision: Decision | None) -> None:
    text = json.dumps(asdict(decision)) if decision else None
    gradebook.rows("REPLACE INTO gradschool_decision VALUES (?, ?, ?, ?, ?)", *key, student, text)


def decisions(gradebook: Gradebook, unit: str) -> dict[tuple[str, str, str], tuple[Decision, list[Item]]]:
    """By student, lesson and question, each with its question's rubric."""
    query = "SELECT student, lesson, question, decision FROM gradschool_decision WHERE unit = ?"
    found, items = {}, {}
    for student, lesson, question, text in gradebook.rows(query, unit) if exist(gradebook) else []:
        if (key := Key(unit, lesson, question)) not in items:
            items[key] = (rubric(gradebook, key) or ([], ""))[0]
        if decision := parse_decision(text):
            found[student, lesson, question] = decision, items[key]
    return found


def fingerprint(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def settled(gradebook: Gradebook, unit: str) -> dict[tuple[str, str], str]:
    """By student and lesson: the `fingerprint` of the work and its causes, when a person last dealt with them."""
    query = "SELECT student, lesson, grounds FROM gradschool_settled WHERE unit = ?"
    rows = gradebook.rows(query, unit) if exist(gradebook) else []
    return {(student, lesson): grounds for student, lesson, grounds in rows}
