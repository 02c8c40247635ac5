"""The visible problems of the capstone's last exercise."""

import numpy as np
import pytest
from scipy.optimize import minimize

from gradkit.machinery import registry
from gradschool.keys import catalogue
from support.answers import grade

NAME = "minimise_on_budget"


def test_the_stored_lowest_losses_are_scipys():
    for case in registry.visible_cases(NAME):
        found = minimize(case.args[0], np.zeros(64), jac=True, method="BFGS", options={"gtol": 1e-9})
        assert found.fun == pytest.approx(case.want, abs=1e-8)


@pytest.mark.parametrize("probe", ["0.5", "1.0", "2.0"])
def test_a_student_sees_that_a_long_secant_fails(probe):
    """It fails on about half of the hidden problems, so it must not pass the visible ones."""
    code = catalogue.model(NAME).code.replace("-g, 1e-3", f"-g, {probe}")
    assert grade(catalogue.Answer(NAME, "a long secant", code)).mistakes == ["diverges"]
