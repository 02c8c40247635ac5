"""A golden-section search whose points drift is told so, and not that it stops too soon."""

import dataclasses

import pytest

from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from support.answers import grade

EDITS = {
    "mirrors the survivor": [("y = b - r * (b - a)", "y = a + b - z"), ("  z = a + r * (b - a)", "  z = a + b - y")],
    "rounds the ratio": [("(math.sqrt(5) - 1) / 2", "0.618")],
}


@pytest.mark.parametrize("slip", EDITS)
def test_drifting_points_get_their_own_diagnosis(slip):
    answer = catalogue.model("golden_section")
    for old, new in EDITS[slip]:
        assert answer.code.count(old) == 1
        answer = dataclasses.replace(answer, code=answer.code.replace(old, new))
    assert grade(answer, graded_cases("golden_section", "0")).mistakes == ["drifts"]
