"""Every exercise against its catalogue of right and wrong answers."""

import dataclasses
import importlib
import pickle

import pytest

from gradkit.machinery import card, registry
from gradkit.machinery.judge import assess
from gradkit.machinery.observe import observe, to_observation
from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases, hidden_cases
from support.answers import LESSONS, exercises, grade, remembering
from support.odd_results import spoilt

each_exercise = pytest.mark.parametrize(
    "name", [pytest.param(name, id=f"{lesson}-{name}") for lesson in LESSONS for name in exercises([lesson])]
)
each_seed = pytest.mark.parametrize(
    "seeds",
    [pytest.param(range(1), id="quick"), pytest.param(range(1, 20), id="rest", marks=pytest.mark.slow)],
)


def test_exercise_names_are_unique():
    names = exercises()
    assert sorted(names) == sorted(set(names))


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_names_its_exercises(lesson):
    assert list(importlib.import_module(f"gradkit.lessons.{lesson}").EXERCISES) == exercises([lesson])


@each_exercise
def test_is_complete(name):
    exercise = registry.find(name)
    assert len(exercise.hints) >= 2
    assert len(catalogue.right(name)) >= 3
    assert len({answer.code for answer in catalogue.wrong(name)}) >= 3
    assert len({answer.mistake for answer in catalogue.wrong(name)} - {"", "wrong-value"}) >= 3
    groups = {group for criterion in exercise.criteria for group in criterion.groups}
    assert {case.group for case in registry.visible_cases(name)} == groups
    assert {case.group for case in hidden_cases(name, "0")} == groups


@each_exercise
def test_hidden_cases_depend_on_the_seed_alone_and_can_be_sent(name):
    def sent(seed):
        return pickle.dumps([case.args for case in hidden_cases(name, seed)])

    assert sent("a") == sent("a")
    assert sent("a") != sent("b") or not registry.find(name).parameters
    # The student's process can import neither of these.
    inputs = pickle.dumps([case.args for case in graded_cases(name, "a")])
    assert b"gradref" not in inputs and b"gradschool" not in inputs
    assert len(pickle.loads(pickle.dumps(graded_cases(name, "a")))) > 1


@each_exercise
def test_visible_check_passes_right_answers_and_names_each_mistake(name):
    for answer in catalogue.right(name) + catalogue.wrong(name):
        report = grade(answer)
        assert report.mistakes == [answer.mistake] * bool(answer.mistake), f"{answer.note}\n{card.as_text(report)}"
        assert report.passed == (not answer.mistake)


@each_exercise
@each_seed
def test_right_answers_earn_everything(name, seeds):
    for seed in seeds:
        cases = hidden_cases(name, str(seed))
        for answer in catalogue.right(name):
            report = grade(answer, cases)
            assert report.passed, f"seed {seed}, {answer.note}\n{card.as_text(report)}"


@pytest.mark.slow
@each_exercise
def test_wrong_answers_lose_points_with_their_own_diagnosis(name):
    exercise, seeds = registry.find(name), [hidden_cases(name, str(seed)) for seed in range(20)]
    for answer in catalogue.wrong(name):
        observer = remembering(answer)
        for seed, hidden in enumerate(seeds):
            assert not assess(exercise, hidden, observer).passed, f"seed {seed}: the hidden cases miss {answer.note}"
            report = assess(exercise, [*registry.visible_cases(name), *hidden], observer)
            assert report.mistakes == [answer.mistake], f"seed {seed}, {answer.note}\n{card.as_text(report)}"


@each_exercise
def test_no_result_is_too_odd_for_a_judge(name):
    """An error in a judge counts as our bug, so a judge must first read the result as the type that it expects."""
    exercise, model = registry.find(name), catalogue.define(catalogue.model(name))[name]
    for group, case in {case.group: case for case in reversed(registry.visible_cases(name))}.items():
        criteria = [
            dataclasses.replace(c, independent=True, groups=(group,)) for c in exercise.criteria if group in c.groups
        ]
        alone, results = dataclasses.replace(exercise, criteria=criteria), []

        def keep(*args, results=results, **options):
            results.append(model(*args, **options))
            return results[-1]

        observe(exercise, {name: keep}, [case.args], 20)
        for odd in spoilt(results[0] if results else None):
            records = observe(exercise, {name: lambda *args, odd=odd, **options: odd}, [case.args], 20)
            assess(alone, [case], lambda _, records=records: [to_observation(records[0])])  # raises no BrokenCheck


@each_exercise
def test_memorising_the_visible_cases_earns_nothing(name):
    exercise, namespace = registry.find(name), catalogue.define(catalogue.model(name))
    if not exercise.parameters:
        assert {case.args for case in graded_cases(name, "0")} == {()}  # there are no inputs to memorise
        return
    memory = {}
    for case in registry.visible_cases(name):
        memory[id(case.args)] = to_observation(observe(exercise, namespace, [case.args], 20)[0])

    def recite(inputs):  # on an input that it has not seen, it repeats the group's first result
        return [memory.get(id(args), memory[id(inputs[0])]) for args in inputs]

    report = assess(exercise, graded_cases(name, "0"), recite)
    assert not report.verdicts[0].met
    assert all(c.independent for c, verdict in zip(exercise.criteria, report.verdicts) if verdict.met)
