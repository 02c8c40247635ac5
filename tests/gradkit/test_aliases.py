"""The import paths that the notebooks of the first release use."""

import importlib

import pytest

from gradkit.machinery import registry


@pytest.mark.parametrize("lesson", registry.lessons())
@pytest.mark.parametrize("part", ["figures", "exercises"])
def test_an_old_path_gives_the_same_module(part, lesson):
    names = {}
    exec(f"from gradkit.{part} import {lesson} as one\nimport gradkit.{part}.{lesson} as other", names)
    assert names["one"] is names["other"] is importlib.import_module(f"gradkit.lessons.{lesson}.{part}")


def test_the_given_code_is_found_where_it_was():
    from gradkit.exercises.hessian_vector_products import grad, jvp
    from gradkit.exercises.reverse_mode import Node, spare, value_of

    assert grad(lambda x: x * x)(3.0) == 6 and jvp(lambda x: x * x, 3.0, 2.0) == (9, 12)
    assert value_of(Node(2.0)) == 2 and spare.unbroadcast([1.0, 2.0], (2,)) == [1, 2]


def test_a_lesson_that_never_existed_is_an_import_error():
    with pytest.raises(ImportError):
        importlib.import_module("gradkit.figures.nothing")
