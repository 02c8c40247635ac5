"""The numbers that lesson 15 stores, so as to give no answer away, can all be recomputed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gradkit.lessons.backpropagation.signatures import SIGNATURES
from gradkit.machinery import registry
from gradref.practice import backpropagation as reference
from support.network_signatures import rows


def flat(value):
    return np.concatenate([flat(part) for part in value]) if isinstance(value, list | tuple) else np.ravel(value)


@pytest.mark.parametrize("name", registry.exercises_of("backpropagation"))
def test_backpropagation_stores_the_results_of_the_reference(name):
    for case in registry.visible_cases(name):
        assert_allclose(flat(case.want), flat(getattr(reference, name)(*case.args)), rtol=1e-10, atol=1e-11)


def test_backpropagation_stores_the_signatures_of_its_wrong_answers():
    fresh = [(row.result, row.mistake, pytest.approx(row.signature, rel=1e-9)) for row in rows()]
    assert fresh == SIGNATURES, "Run python tests/support/network_signatures.py"
