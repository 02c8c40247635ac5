"""A seeded sample of the mutants that `benchmarks/mutation.py` grades in full."""

import random

import pytest

from gradschool.keys import catalogue
from mutants import mutants
from mutation import grade
from support.answers import LESSONS, exercises


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS)
def test_a_mutant_loses_a_point_unless_it_is_listed_with_a_reason(lesson):
    for name in exercises([lesson]):
        every, listed = list(mutants(name)), catalogue.survivors(name)
        assert grade(catalogue.model(name), 30).passed
        assert set(listed) <= {mutant.note for mutant in every}
        assert all(reason.startswith(("equivalent: ", "accepted: ")) for reason in listed.values())
        for mutant in random.Random(name).sample(every, min(8, len(every))):
            assert mutant.note in listed or not grade(mutant).passed, f"{name}: {mutant.note}"
