import doctest
from pathlib import Path


def test_the_examples_in_the_reference_page_run():
    page = Path(__file__).parents[3] / "docs" / "gradref-search.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed
