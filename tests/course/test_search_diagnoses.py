"""What the cards of the line-search lessons say, where the name of one diagnosis is not enough."""

import dataclasses

from gradkit.machinery import card
from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade

MISTYPED_RATIO = """
def golden_section(f, a, b, eps):
    near, far = 0.382, 0.68
    while abs(b - a) / 2 > eps:
        u, v = a + near * (b - a), a + far * (b - a)
        if f(u) > f(v):
            a = u
        else:
            b = v
    return (a + b) / 2
"""


def edited(name, old, new):
    model = catalogue.model(name)
    assert model.code.count(old) == 1
    return dataclasses.replace(model, code=model.code.replace(old, new))


def test_a_mistyped_ratio_is_shown_at_its_first_point():
    report = grade(catalogue.Answer("golden_section", "", MISTYPED_RATIO), graded_cases("golden_section", "0"))
    assert (report.earned, report.mistakes) == (4, ["first-points", "waits-for-eps"])
    assert "Call 2 is at 0.68." in card.as_text(report)


def test_a_miss_far_from_zero_has_digits_enough_to_show_it():
    answer = edited("golden_section", "b - a > eps and", "b - a > max(eps, 1e-9 * int(a)) and")
    assert "It returned 1000000000.5, which is 0.25 from the minimiser 1000000000.25." in card.as_text(grade(answer))


def test_the_size_of_the_numbers_is_blamed_only_if_ordinary_ones_pass():
    assert grade(edited("armijo_holds", "* slope", "* slope + 1e-12")).mistakes == ["fixed-scale"]
    assert grade(edited("armijo_holds", "* slope", "* slope + 0.1")).mistakes == ["any-decrease"]


def test_a_search_is_shown_the_first_trial_after_which_it_goes_the_wrong_way():
    answer = edited("goldstein_search", "2 * short if", "short / 2 if")
    assert "The trial 0.4 is too short (r = 0.8), and the next is 0.2." in card.as_text(grade(answer))
