"""Make the student's version of a lesson without a gradebook."""

import re
from pathlib import Path

from gradschool.notebooks import cells, pictures
from gradschool.notebooks.cells import Notebook

_SOLUTION = re.compile(r"(?ms)^( *)### BEGIN SOLUTION.*?### END SOLUTION")
_HIDDEN = re.compile(r"(?s)\n### BEGIN HIDDEN TESTS.*?### END HIDDEN TESTS")


def with_stubs(source: Path) -> Notebook:
    """A lesson with the code of `student_version`, for when importing nbgrader would take too long."""
    notebook = cells.load(source)
    for cell in notebook["cells"]:
        stub = _SOLUTION.sub(r"\1# YOUR CODE HERE\n\1raise NotImplementedError()", cell["source"])
        cell["source"] = _HIDDEN.sub("", stub)
    return notebook


def student_version(source: Path) -> str:
    """The notebook's text, from nbgrader's own preprocessors."""
    import nbformat
    from nbgrader import preprocessors as steps

    notebook = nbformat.read(source, as_version=4)
    for step in (
        steps.LockCells(),
        steps.ClearSolutions(),
        steps.ClearOutput(),
        steps.ClearHiddenTests(),
        steps.ClearMarkScheme(enforce_metadata=False, check_attachment_leakage=False),
        steps.ComputeChecksums(),
    ):
        notebook, _ = step.preprocess(notebook, {})
    pictures.drop_unused(notebook)
    return nbformat.writes(notebook) + "\n"
