"""A lesson's stored data: what right and wrong answers gave, so that gradkit need not hold their code."""

import functools
import json
from pathlib import Path
from typing import Any


def path_of(lesson: str) -> Path:
    return Path(__file__).resolve().parents[1] / "lessons" / lesson / "stored.json"


@functools.cache
def stored(lesson: str) -> dict[str, Any]:
    """`python -m gradschool.keys.stored` writes the file."""
    return json.loads(path_of(lesson).read_text(encoding="utf-8"))
