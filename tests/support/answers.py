"""Grade catalogued answers in this process."""

from gradkit.machinery import registry
from gradkit.machinery.check import examine
from gradschool.course import bundle
from gradschool.keys import catalogue

LESSONS = [registry.module_name(path.stem) for path in bundle.notebooks()]


def exercises(lessons=LESSONS):
    return [name for lesson in lessons for name in registry.exercises_of(lesson)]


def grade(answer, cases=None):
    """The report on an answer: on the visible cases, unless others are given."""
    seconds = 0.3 if answer.mistake == "endless" else 20
    return examine(answer.exercise, catalogue.define(answer), cases, seconds)
