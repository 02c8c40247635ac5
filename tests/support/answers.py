"""Grade catalogued answers in this process."""

from gradkit.machinery import mistakes, registry
from gradkit.machinery.check import examine
from gradkit.machinery.observe import observe, to_observation
from gradschool.course import bundle
from gradschool.keys import catalogue

LESSONS = [registry.module_name(path.stem) for path in bundle.notebooks()]


def exercises(lessons=LESSONS):
    return [name for lesson in lessons for name in registry.exercises_of(lesson)]


def seconds_for(answer):
    return 0.3 if answer.mistake == "endless" else 20


def grade(answer, cases=None):
    """The report on an answer: on the visible cases, unless others are given."""
    return examine(answer.exercise, catalogue.define(answer), cases, seconds_for(answer))


def remembering(answer):
    """An observer that runs the answer on each case only once."""
    exercise, namespace, seen = registry.find(answer.exercise), catalogue.define(answer), {}

    def observer(inputs):
        for args in inputs:
            if id(args) not in seen:
                seen[id(args)] = args, to_observation(observe(exercise, namespace, [args], seconds_for(answer))[0])
            yield seen[id(args)][1]
            if seen[id(args)][1].trouble in mistakes.STOPS:
                return

    return lambda inputs: list(observer(inputs))
