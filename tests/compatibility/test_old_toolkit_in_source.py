"""A course's source/ keeps the gradkit that it was made with, while its hidden tests come from the installed one."""

import json

import pytest

from gradschool.notebooks import cells
from support.courses import run


@pytest.mark.slow
@pytest.mark.parametrize("number", ["03", "13", "17"])  # the last two import given code
def test_an_old_source_notebook_passes_its_hidden_tests(number, old_course):
    (path,) = old_course.glob(f"source/*/{number}-*.ipynb")
    skip = "--ExecutePreprocessor.skip_cells_with_tag=figure"
    run("nbconvert", "--execute", "--inplace", skip, path.name, cwd=path.parent)
    reports = [cells.report_in(cell) for cell in cells.load(path)["cells"] if cells.is_test(cell)]
    assert len(reports) >= 4 and all(verdict["met"] for report in reports for verdict in report["verdicts"])
    assert "gradschool upgrade" in json.dumps(cells.load(path))
