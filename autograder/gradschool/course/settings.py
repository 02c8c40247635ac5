"""`gradschool.toml`: a course's secret seed, its syllabus and its limits on students' code."""

import json
import secrets
import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path

from gradschool.course.syllabus import Syllabus
from gradschool.errors import UserError

FILE = "gradschool.toml"
FORMAT = 1


def _limit(default: float, meaning: str) -> float:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Limits:
    exercise_seconds: float = _limit(5, "for each group of an exercise's cases; heavy exercises get a multiple")
    cell_seconds: float = _limit(10, "for any other cell")
    notebook_seconds: float = _limit(600, "after this, the rest of a notebook is left ungraded")
    memory_mb: float = _limit(2048, "that a process may add to what Python itself needs")
    output_kb: float = _limit(1024, "kept from one cell; the rest is dropped")
    processes: float = _limit(8, "that a notebook may have running at once")
    file_mb: float = _limit(50, "for any one file that a notebook writes")
    notebook_mb: float = _limit(50, "for a submitted notebook, and for a submission's other files together")


@dataclass(frozen=True)
class Settings:
    seed: str
    limits: Limits
    syllabus: Syllabus = Syllabus()


def write_new(root: Path, syllabus: Syllabus) -> None:
    limits = [f"{limit.name} = {limit.default}  # {limit.metadata['meaning']}" for limit in fields(Limits)]
    lines = [
        f"format = {FORMAT}",
        "",
        "# The hidden cases are drawn from this seed. Keep it from students, and keep it for the whole course.",
        f'seed = "{secrets.token_hex(16)}"',
        "",
        "# What `gradschool upgrade` puts into the course. To set more lessons, add their numbers and run it.",
        "[syllabus]",
        *(f"{name} = {json.dumps(value)}" for name, value in vars(syllabus).items()),
        "",
        "[limits]",
        *limits,
    ]
    (root / FILE).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _syllabus(path: Path, table: object) -> Syllabus:
    usual = vars(Syllabus())
    if not isinstance(table, dict) or any(type(table[name]) is not type(usual.get(name)) for name in table):
        raise UserError(
            f'In {path}, [syllabus] takes lessons in quotes, such as "1-6,11", '
            "and by_lesson and ungraded_questions, each true or false. Correct it."
        )
    return Syllabus(**table)


def read(root: Path) -> Settings:
    path = root / FILE
    try:
        data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise UserError(
            f"{root} is not a course folder: it has no {FILE}. "
            "Go to one, name one with --course, or make one with `gradschool init DIR`."
        ) from None
    except ValueError as error:
        raise UserError(f"{path} cannot be read: {error}. Correct it, and save it as UTF-8.") from None
    if data.get("format") != FORMAT:
        raise UserError(
            f"{path} has format {data.get('format')!r}, and this version reads {FORMAT}. Upgrade gradschool."
        )
    if not data.get("seed"):
        raise UserError(f'{path} has no seed. Restore the line seed = "...", or the hidden cases will change.')
    known = [limit.name for limit in fields(Limits)]
    limits = data.get("limits", {})
    for name, value in limits.items():
        if name not in known:
            raise UserError(f"{path} has an unknown limit {name!r}. The limits are {', '.join(known)}.")
        if type(value) not in (int, float) or not 0 < value < 1e9:
            raise UserError(f"In {path}, {name} is {value!r}. It must be a positive number.")
    return Settings(str(data["seed"]), Limits(**limits), _syllabus(path, data.get("syllabus", {})))
