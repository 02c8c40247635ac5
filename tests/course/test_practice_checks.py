"""Answers to lessons 15 to 18 that have several diagnoses, or must not be given a cause."""

import pytest

from gradkit.machinery import card
from gradschool.keys import catalogue
from gradschool.keys.cases import hidden_cases
from support.answers import grade

DIFFERENCES = """
def D(f, x):
    x, out = np.array(x, dtype=float), np.zeros(np.shape(x))
    for i in np.ndindex(x.shape):
        step = np.zeros(x.shape)
        step[i] = 1e-6
        out[i] = (f(x + step) - f(x - step)) / 2e-6
    return out


def backprop_through_time(A, C, h0, inputs, target):
    def loss(A, C, h=np.array(h0)):
        for u in np.array(inputs):
            h = np.tanh(A @ h + C @ u)
        return np.sum((h - target) ** 2) / 2

    return D(lambda A: loss(A, C), A), D(lambda C: loss(A, C), C)
"""


def edited(name, *edits):
    code = catalogue.model(name).code
    for old, new in zip(edits[::2], edits[1::2]):
        assert code.count(old) == 1
        code = code.replace(old, new)
    return catalogue.Answer(name, "", code)


def test_differences_through_time_are_told_their_cost():
    answer = catalogue.Answer("backprop_through_time", "", DIFFERENCES)
    assert grade(answer).mistakes == ["too-much-work"]
    assert not grade(answer, hidden_cases(answer.exercise, "0")).passed


@pytest.mark.parametrize(
    "edit",
    [
        ("backprop_through_time", "range(len(inputs))", "range(max(0, len(inputs) - 100), len(inputs))"),
        ("backprop_through_time", "return A_bar, C_bar", "return A_bar.clip(-5, 5), C_bar.clip(-5, 5)"),
        ("fewest_steps", "m + work", "2 * m + work"),
        ("cross_entropy", "keepdims=True", "keepdims=False", "np.arange(len(labels)), labels", ":, labels"),
        ("lbfgs_direction", "v, weights = g, []", "v, weights, pairs = g, [], pairs[-20:]"),
    ],
)
def test_an_unforeseen_mistake_loses_points_and_is_given_no_cause(edit):
    report = grade(answer := edited(*edit))
    assert not report.passed and all(v.vague or v.mistake == "raises" for v in report.verdicts if v.mistake), (
        card.as_text(report)
    )
    assert not grade(answer, hidden_cases(answer.exercise, "0")).passed


@pytest.mark.parametrize(
    ("edit", "says"),
    [
        (("adversarial_example", ", 0, 1)", ", None, 1)"), "lower limit is missing"),
        (("adversarial_example", ", 0, 1)", ", 0, None)"), "upper limit is missing"),
        (("adversarial_example", ", 0, 1)", ", -9, 9)"), "at both ends"),
        (("store_nothing", "step(j, x)", "step(0, x)"), "a later one"),
        (("store_nothing", "x = step(j, x)", "step(j, x)"), "an earlier one"),
        (("diagonal_curvatures", "bar[-1] = 1", "bar[-1] = h[-1] = 1", "first**2", "first"), "own entry is 1"),
        (("diagonal_curvatures", "first**2", "first**3"), "last wrong entry"),
    ],
)
def test_a_message_says_in_which_way_the_result_is_wrong(edit, says):
    assert says in card.as_text(grade(edited(*edit)))
