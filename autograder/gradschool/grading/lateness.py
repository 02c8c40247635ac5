"""Submission times and late penalties, by nbgrader's rules. nbgrader is imported only if a rule needs it."""

import contextlib
import functools
import sys
from datetime import datetime, timedelta
from typing import Any

from gradschool.course.folder import Course
from gradschool.course.gradebook import Penalty
from gradschool.errors import UserError


def parse_timestamp(data: bytes) -> datetime:
    """The UTC time in a `timestamp.txt`. Raises `ValueError` if there is none."""
    text = data.decode("utf-8-sig").strip()
    with contextlib.suppress(ValueError):
        time = datetime.fromisoformat(text.removesuffix(" UTC"))
        return time.replace(tzinfo=None) - (time.utcoffset() or timedelta())
    from nbgrader.utils import parse_utc

    return parse_utc(text)  # it knows the names of time zones


def has_policy(course: Course) -> bool:
    return bool(course.config.AssignLatePenalties or course.config.LateSubmissionPlugin)


def penalty(course: Course) -> Penalty:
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
