"""A small slip in an exercise on inexact line search costs one point, and not the exercise."""

import pytest

from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade

WITH_TIES = ["armijo_holds", "backtracking", "goldstein_verdict", "wolfe_holds", "gradient_descent"]


@pytest.mark.parametrize(
    ("name", "mistake"), [*((name, "strict-inequality") for name in WITH_TIES), ("gradient_descent", "omits-start")]
)
def test_a_small_slip_costs_one_point(name, mistake):
    reports = [grade(answer, graded_cases(name, "0")) for answer in catalogue.wrong(name) if answer.mistake == mistake]
    assert {report.points - report.earned for report in reports} == {1}
