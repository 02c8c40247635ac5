"""A slip in one part of a matrix-calculus exercise leaves the marks for its other parts."""

from dataclasses import replace

import pytest

from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade


@pytest.mark.parametrize(
    ("name", "right", "slip", "mistakes", "earned"),
    [
        ("weighted_residual_gradients", "np.outer(g, s)", "g @ s.T", ["number-for-outer", "raises"], 4),
        ("weighted_residual_gradients", "A.T @ g", "A @ g", ["only-symmetric", "raises"], 4),
        ("best_central_step", " + delta / h", "", ["one-error"], 2),
    ],
)
def test_the_other_parts_keep_their_marks(name, right, slip, mistakes, earned):
    model = catalogue.model(name)
    report = grade(replace(model, code=model.code.replace(right, slip)), graded_cases(name, "0"))
    assert (report.mistakes, report.earned) == (mistakes, earned)
