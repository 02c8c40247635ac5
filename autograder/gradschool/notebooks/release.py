"""Make the student's version of a lesson without a gradebook, with nbgrader's own preprocessors."""

from pathlib import Path


def student_version(source: Path) -> str:
    import nbformat
    from nbgrader import preprocessors as steps

    notebook = nbformat.read(source, as_version=4)
    for step in (
        steps.LockCells(),
        steps.ClearSolutions(),
        steps.ClearOutput(),
        steps.ClearHiddenTests(),
        steps.ClearMarkScheme(enforce_metadata=False),
        steps.ComputeChecksums(),
    ):
        notebook, _ = step.preprocess(notebook, {})
    return nbformat.writes(notebook) + "\n"
