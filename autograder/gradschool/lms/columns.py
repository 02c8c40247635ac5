"""Choose the column of a grade sheet that is for a unit, or ask."""

import re
from collections.abc import Collection

from gradschool.course.people import words
from gradschool.errors import UserError
from gradschool.lms.systems.base import Column, GradeSheet

_HOMEWORK = {"unit", "lesson", "hw", "homework", "assignment", "lab", "notebook", "notebooks", "problem", "set"}
_OTHER_WORK = {"quiz", "exam", "test", "midterm", "reading", "survey", "discussion", "attendance"}


def _is_about(column: Column, unit: str) -> bool:
    """Whether a title has the unit's name, as "HW: Exact line search" has, or its number, as "Lesson 3" has."""
    number, *name = words(unit)
    title = f" {' '.join(words(column.title))} "
    labels = [f" unit {number} "]
    if len(number) == 2:  # as a lesson's number has, and no shipped unit's
        labels += [f" lesson {number} ", f" lesson {number.lstrip('0')} "]
    whole = sum(map(str.isdigit, title.split())) == 1  # "Unit 1.2" is only a part
    numbered = whole and any(label in title for label in labels)
    return f" {' '.join(name or [number])} " in title or numbered


def _has_number(column: Column, unit: str) -> bool:
    numbers = (word.lstrip("abcdefghijklmnopqrstuvwxyz").lstrip("0") for word in words(column.title))
    return (words(unit)[0].lstrip("0") or "0") in numbers


def _certain(target: GradeSheet, unit: str, units: list[str], alone: bool, ours: Collection[str]) -> list[Column]:
    """The columns that may be the unit's. One alone is certain."""

    def is_safe(column: Column) -> bool:
        """Marks that are not ours, or a word such as "quiz", point to another assignment."""
        marked = any(char.isdigit() for entry in target.entries for char in entry.row[column.index])
        return column.header in ours or not (marked or _OTHER_WORK & set(words(column.title)))

    def is_plain(column: Column) -> bool:
        return all(word in _HOMEWORK or word in words(unit) or word.isdigit() for word in words(column.title))

    def is_shared(column: Column) -> bool:
        """The title points to another unit, whose name is not just a part of this one's."""
        others = (other for other in units if f"-{other.partition('-')[2]}-" not in f"{unit}-")
        return any(_is_about(column, other) for other in others)

    def is_anothers(column: Column) -> bool:
        """Such as "Week 3: Dichotomy", whose number is the week's."""
        return is_shared(column) and not _is_about(column, unit)

    columns = target.columns
    named = [column for column in columns if _is_about(column, unit) and not is_shared(column)]
    if not named:
        numbered = re.search(r"\b(unit|lesson) \d", " ".join(words(columns[0].title)))
        lone = alone and len(columns) == 1 and not (numbered or is_shared(columns[0]))
        return columns if lone and is_safe(columns[0]) else []
    full = [column for column in named if is_plain(column) and set(words(unit)[1:]) <= set(words(column.title))]
    if sure := [column for column in named if column.header in ours] or full:
        return sure
    rivals = [c for c in columns if c in named or (_has_number(c, unit) and not is_anothers(c))]
    if len(rivals) == 1 and not (is_plain(rivals[0]) or is_safe(rivals[0])):
        raise UserError(
            f"{rivals[0].header!r} has the name of {unit}, but may be another assignment. Name the unit, and its "
            f"column with --column. The sheet has {', '.join(repr(column.header) for column in columns)}."
        )
    return rivals


def choose(
    target: GradeSheet, unit: str, units: list[str], wanted: str | None, alone: bool, ours: Collection[str]
) -> Column | None:
    """`alone` says that no other unit is exported, and `ours` has the headers that earlier exports of it filled."""
    if not target.columns:
        raise UserError(
            f"This {target.system.name} sheet has no column that takes points. "
            "Have the assignment graded in points, not on a scale, and download the grade sheet again."
        )
    if wanted:
        columns = [c for c in target.columns if words(wanted) in (words(c.title), words(c.header))]
    else:
        columns = target.columns if target.system.one_assignment else _certain(target, unit, units, alone, ours)
    if len(columns) == 1 or not (columns or alone):
        return next(iter(columns), None)
    titles = ", ".join(repr(column.header) for column in columns or target.columns)
    if wanted and not columns:
        raise UserError(f"{wanted!r} is missing or read-only. The columns that --column can name are {titles}.")
    raise UserError(f"Which column is for {unit}? Name the unit, and the column with --column. The sheet has {titles}.")
