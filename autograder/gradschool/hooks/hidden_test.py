"""The hidden test, as a notebook's own kernel runs it: under stock nbgrader, under nbval, or in source/."""

import functools
import os
import sys
from pathlib import Path

from gradkit.machinery import registry
from gradkit.machinery.check import examine
from gradschool.authoring.own_exercise import cases_for_kernel
from gradschool.course import settings
from gradschool.keys.cases import graded_cases
from gradschool.notebooks.scoring import report_data

_START = Path.cwd()


@functools.cache
def _settings() -> settings.Settings:
    # The kernel starts in source/UNIT or autograded/STUDENT/UNIT, and a student can put files in the latter.
    for folder in Path.cwd().parents:
        if (folder / settings.FILE).is_file():
            return settings.read(folder)
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        raise RuntimeError(f"No {settings.FILE} above {Path.cwd()}. Grade in a course made by `gradschool init`.")
    return settings.Settings("no course", settings.Limits())


def prepare_kernel() -> None:
    """Run before a submission's first cell, while its folder cannot yet shadow an installed package."""
    from IPython.core.interactiveshell import InteractiveShell

    import gradref  # noqa: F401
    from gradschool.sandbox.tolerance import tolerate

    _settings()
    sys.path.append(os.getcwd())
    tolerate(InteractiveShell.instance())


def mark(name: str) -> float:
    """Judge the answer on the visible and the hidden cases, show why any point was lost, and return the score."""
    from IPython.display import display

    course = _settings()
    cases = graded_cases(name, course.seed) if registry.is_shipped(name) else cases_for_kernel(_START, name)
    report = examine(name, sys._getframe(1).f_globals, cases, course.limits.exercise_seconds)
    display(report_data(report), raw=True)
    return float(report.earned)
