"""The worked runs, results and signatures that gradkit stores are what the model answers give today."""

import pytest

from gradkit.machinery import registry
from gradkit.machinery.stored import path_of, stored
from gradschool.keys.stored import compute, lessons, recipe


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, (*path, key)).items()}


def test_all_stored_data_has_a_recipe():
    assert lessons() == [lesson for lesson in registry.lessons() if path_of(lesson).exists()]


@pytest.mark.parametrize("lesson", lessons())
def test_the_stored_data_is_current(lesson):
    advice, fresh = f"Run python -m gradschool.keys.stored {lesson}", compute(lesson)
    assert leaves(stored(lesson)).keys() == leaves(fresh).keys(), advice
    for name, value in fresh.items():
        # A recipe gives (relative, absolute) for what differs between machines, or None if only its form is stable.
        if tolerance := getattr(recipe(lesson), "TOLERANCES", {}).get(name, (1e-9, 1e-10)):
            near = {at: x if isinstance(x, str) else pytest.approx(x, *tolerance) for at, x in leaves(value).items()}
            assert leaves(stored(lesson)[name]) == near, advice
