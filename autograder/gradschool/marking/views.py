"""What the page is sent. Every field named `html` has been sanitised; the page treats all others as text."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from gradkit.machinery import card
from gradschool.course.rubrics import Item
from gradschool.marking.attention import Case
from gradschool.marking.marks import Marks, Row
from gradschool.marking.questions import read_scheme
from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Cell
from gradschool.notebooks.written import Work
from gradschool.pages import markup
from gradschool.pages.common import report_of

View = dict[str, Any]


def _output(output: dict[str, Any]) -> Markup:
    data = output.get("data", {})
    if address := markup.picture_address(data):
        return Markup('<img src="{}" alt="The output of this cell">').format(address)
    error = f"{output['ename']}: {output['evalue']}" if output["output_type"] == "error" else ""
    text = "".join(error or output.get("text") or data.get("text/plain", ""))
    return Markup('<pre class="output">{}</pre>').format(re.sub(r"\x1b\[[\d;]*m", "", text)[:10_000])


def cell(shown: Cell) -> View:
    outputs = Markup().join(map(_output, shown.get("outputs", [])))
    return {"html": markup.cell(shown) + outputs, "source": shown["source"]}


@functools.lru_cache(maxsize=1024)
def _prose(text: str, comment: bool = False) -> Markup:
    return markup.markdown(text, comment=comment)


def _item(item: Item) -> Markup:
    """The marker sees which sentences the feedback leaves out."""
    told, private = item.split()
    return _prose(f"{told} *Not shown to the student:* {private}" if private else item.text)


def rubric(marks: Marks) -> View:
    question, warnings = marks.question, []
    rewritten = marks.scheme != question.scheme
    if rewritten:
        warnings.append("The lesson's mark scheme, shown below, has changed. Edit the rubric to match it.")
    if abs((most := sum(max(item.points, 0) for item in marks.items)) - question.points) > 1e-6:
        warnings.append(f"The items add up to {most:g}, and the question is worth {question.points:g}.")
    return {
        "version": marks.version,
        "points": question.points,
        "items": [vars(item) | {"html": _item(item)} for item in marks.items],
        "notes": {"html": _prose(question.scheme if rewritten else read_scheme(question.scheme)[1])},
        "warnings": warnings,
        "comments": [{"text": text, "html": _prose(text, comment=True)} for text in marks.comments()],
    }


def entry(rows: Sequence[Row]) -> View:
    """Answers that are marked as one."""
    return {"members": [row.id for row in rows], "status": rows[0].status, "score": rows[0].manual}


def _notes(row: Row, points: float) -> list[str]:
    notes = []
    if row.status == "review" and row.outdated:
        notes.append(f"The student has changed this answer. The earlier one got {row.manual:g}. Mark it again.")
    elif row.status == "review":
        notes.append(f"This got {row.manual:g}, but the work or the points may have changed since. Mark it again.")
    elif row.manual is not None and (not row.decision or row.outdated):
        notes.append(f"The mark of {row.manual:g} was entered in Formgrader or under Needs attention. It stands.")
    if (row.manual or 0) > points:
        notes.append(f"That is more than the question's {points:g} points.")
    return notes + [f"This student also has {row.extra:g} of extra credit here."] * bool(row.extra)


def answer(marks: Marks, rows: Sequence[Row], work: Work) -> View:
    row = rows[0]
    written = work.answer(marks.key.question)
    decision = row.decision if not row.outdated else None
    stands = decision.typed if decision else row.status == "marked"
    return entry(rows) | {
        "seen": row.seen,
        "digest": row.outline and row.outline.digest,
        "cells": [cell(shown) for shown in written.cells] if written else [],
        "elsewhere": [cell(shown) for shown in written.elsewhere] if written else [],
        "notes": _notes(row, marks.question.points) + ["Its graded notebook is missing."] * (not written),
        "ticks": decision.ticks if decision else {},
        "typed": row.manual if stands else None,
        "decided": bool(decision or stands),
        "comment": row.comment,
    }


def notebook(work: Work) -> list[View]:
    """All that the student wrote in a lesson."""
    return [cell(shown) | {"name": cells.grade_id(shown)} for shown in work.cells if work.is_own(shown)]


def case(shown: Case, work: Work, comments: dict[str, str]) -> View:
    """A part for each graded cell, with the student's cells that lead up to it."""
    grades, parts = {grade.name: grade for grade in shown.grades}, []
    own: list[Cell] = []
    commented = ""

    def close(name: str, result: str = "") -> None:
        grade = grades.pop(name)
        about = commented or name
        named = any(re.search(rf"\b{re.escape(it)}\b", cause) for it in (name, about) for cause in shown.causes)
        parts.append(
            vars(grade)
            | {"cells": list(map(cell, own)), "html": result, "named": named}
            | {"commented": about if about in comments else None, "comment": comments.get(about, "")}
        )

    for part in work.cells:
        name = cells.grade_id(part)
        own += [part] if work.is_own(part) else []
        commented = name if cells.is_answer(part) else commented
        if name in grades:
            report, failure = report_of(part), scoring.failure(part) if cells.is_test(part) else ""
            close(name, card.as_html(report) if report else failure and markup.as_typed(f"It ended in {failure}."))
            own, commented = [], ""
    rest, own = own, []
    for name in list(grades):
        close(name)
    return {
        "id": shown.id,
        "lesson": shown.lesson,
        "causes": shown.causes,
        "settled": shown.settled,
        "seen": shown.seen(comments),
        "parts": parts,
        "rest": list(map(cell, rest)),
    }
