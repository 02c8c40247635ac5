"""Submission times and late penalties, by nbgrader's rules. nbgrader is imported only if a rule needs it."""

import contextlib
import dataclasses
import functools
import re
import sys
from datetime import datetime, timedelta
from typing import Any

from gradschool.course import people
from gradschool.course.folder import Course
from gradschool.course.gradebook import Gradebook, Penalty, Times
from gradschool.course.people import Handin
from gradschool.errors import UserError


def parse_timestamp(data: bytes) -> datetime:
    """The UTC time in a `timestamp.txt`. Raises `ValueError` if there is none."""
    text = data.decode("utf-8-sig").strip()
    if digits := re.fullmatch(r"(\d{14})(\d{0,6})", text):  # Sakai's, which `fromisoformat` takes and misreads
        return datetime.strptime(f"{digits[1]}.{digits[2] or 0}", "%Y%m%d%H%M%S.%f")
    with contextlib.suppress(ValueError):
        time = datetime.fromisoformat(text.removesuffix(" UTC"))
        return time.replace(tzinfo=None) - (time.utcoffset() or timedelta())
    from nbgrader.utils import parse_utc

    return parse_utc(text)  # it knows the names of time zones


def has_policy(course: Course) -> bool:
    return bool(course.config.AssignLatePenalties or course.config.LateSubmissionPlugin)


def how_to_date(course: Course, unit: str, gradebook: Gradebook) -> str:
    """nbgrader makes an empty assignment of any name that it is given, so the due date may have gone to one."""
    query = """SELECT name, duedate FROM assignment a WHERE duedate IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM notebook WHERE assignment_id = a.id) ORDER BY name"""
    units = {path.name for path in course.folder("source").glob("*")}
    strays = [
        f'The gradebook has a stray assignment "{name}", which is no unit and is due on {due[:16]} UTC. '
        for name, due in gradebook.rows(query)
        if name not in units
    ]
    command = f'nbgrader db assignment add {unit} --duedate "YYYY-MM-DD HH:MM ZONE"'
    return f"{''.join(strays)}Set the date with `{command}`; nbgrader needs the unit's full name."


def undated(course: Course, unit: str, gradebook: Gradebook) -> list[str]:
    """A warning, if a late policy or an extension has no due date to count from."""
    extended = any(times.extension for times in gradebook.times(unit).values())
    idle = ["the late policy"] * has_policy(course) + ["an extension"] * extended
    if not idle or gradebook.due(unit):
        return []
    return [
        f"Warning: {unit} has no due date for {' or '.join(idle)} to count from, so no work is late by its time. "
        + how_to_date(course, unit, gradebook)
    ]


def _penalty(course: Course) -> Penalty:
    @functools.cache
    def plugin() -> Any:
        from nbgrader.preprocessors import AssignLatePenalties

        sys.path.append(str(course.root))  # an instructor's own plugin is a module in the course folder
        try:
            step = AssignLatePenalties(config=course.config)
            step.init_plugin()
            return step.plugin_inst
        finally:
            sys.path.remove(str(course.root))

    def apply(student: str, score: float, seconds_late: float) -> float | None:
        try:
            return plugin().late_submission_penalty(student, score, seconds_late) if has_policy(course) else None
        except Exception as error:
            raise UserError(
                f"The late policy fails: {error} Correct it in nbgrader_config.py; marks are kept."
            ) from None

    return apply


def _seconds_late(times: Times, handin: Handin) -> float | None:
    if times.handed_in and times.due:
        granted = datetime.fromisoformat(handin.extension) if handin.extension else datetime.min
        deadline = max(times.due + times.extension, granted)
        return max(0.0, (times.handed_in - deadline).total_seconds())
    if handin.late and handin.hours_late is not None:
        return max(0.0, 3600 * handin.hours_late - times.extension.total_seconds())
    return None


def settle(course: Course, unit: str, gradebook: Gradebook) -> dict[str, float | None]:
    """Store the penalties that are now due. Returns each student's seconds late, or None where a time is missing."""
    handins = {student: person.units.get(unit) for student, person in people.load(course.root).items()}
    times = gradebook.times(unit)
    for member, handin in handins.items():  # an extension may have been granted before the team was known
        if handin and member in times and (team := times.get(handin.team)):
            times[handin.team] = dataclasses.replace(team, extension=max(team.extension, times[member].extension))
    seconds = {student: _seconds_late(times[student], handins.get(student) or Handin()) for student in times}
    gradebook.apply_penalties(unit, _penalty(course), seconds)
    return seconds
