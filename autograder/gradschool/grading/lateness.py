"""Submission times and late penalties, by nbgrader's rules. nbgrader is imported only if a rule needs it."""

import contextlib
from datetime import datetime, timedelta

from traitlets.config import Config

from gradschool.gradebook import Penalty


def parse_timestamp(data: bytes) -> datetime:
    """The UTC time in a `timestamp.txt`. Raises `ValueError` if there is none."""
    text = data.decode("utf-8-sig").strip()
    with contextlib.suppress(ValueError):
        time = datetime.fromisoformat(text.removesuffix(" UTC"))
        return time.replace(tzinfo=None) - (time.utcoffset() or timedelta())
    from nbgrader.utils import parse_utc

    return parse_utc(text)  # it knows the names of time zones


def rules(config: Config) -> str:
    """The settings on which a penalty depends, as text."""
    return repr([dict(config.AssignLatePenalties), dict(config.LateSubmissionPlugin)])


def penalty(config: Config) -> Penalty:
    def apply(student: str, score: float, seconds_late: float) -> float | None:
        if not config.AssignLatePenalties and not config.LateSubmissionPlugin:
            return None
        from nbgrader.preprocessors import AssignLatePenalties

        step = AssignLatePenalties(config=config)
        step.init_plugin()
        return step.plugin_inst.late_submission_penalty(student, score, seconds_late)

    return apply
