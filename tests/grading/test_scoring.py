"""What the last value of an instructor's own test is worth."""

import numpy as np
import pytest

from gradschool.notebooks import cells, scoring


def worth(value):
    test = cells.new("code", "...", "test", {"nbgrader": {"grade": True, "grade_id": "test_own", "points": 2}})
    test["outputs"] = [{"output_type": "execute_result", "data": {"text/plain": repr(value)}}]
    scoring.settle(test, ran=True)
    return scoring.score(test)


@pytest.mark.parametrize(
    "value",
    [
        *(False, np.False_, np.array(False), np.array([False, False]), np.eye(2) > 0, [True, False], (np.False_,)),
        *(np.array(0.0), np.array([0]), np.array(0, dtype=np.float32), np.zeros(2000) > 0, np.nan, -1, 3),
    ],
    ids=repr,
)
def test_a_failure_or_no_score_is_worth_nothing(value):
    assert worth(value) == 0


@pytest.mark.parametrize("value", [0.5, np.float64(0.5), np.array(0.5), np.array([0.5], dtype=np.float32)], ids=repr)
def test_a_number_is_partial_credit(value):
    assert worth(value) == 0.5


@pytest.mark.parametrize("value", [True, np.True_, np.array([True, True]), "All passed, none False"], ids=repr)
def test_anything_else_passes(value):
    assert worth(value) == 2
