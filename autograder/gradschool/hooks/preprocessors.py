"""Preprocessors that a course's `nbgrader_config.py` adds to stock nbgrader."""

import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.coursedir import CourseDirectory

from gradkit.machinery.exercise import BrokenCheck
from gradschool.notebooks import cells, master, reading, repair, scoring

Resources = dict[str, Any]


class Repair(preprocessors.NbGraderPreprocessor):
    """Rebuild a submission on the released notebook, as `gradschool grade` does."""

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        course, about = CourseDirectory(config=self.config), resources["nbgrader"]
        release, source = (
            Path(course.format_path(step, ".", about["assignment"])) / f"{about['notebook']}.ipynb"
            for step in (course.release_directory, course.source_directory)
        )
        repaired = repair.repair(reading.cells_of(nb), master.load(release, source))
        for line in repaired.doubts + repaired.repairs:
            self.log.warning("%s, %s: %s", about["student"], about["notebook"], line)
        repair.add_note(repaired.notebook, repaired.doubts + repaired.repairs)
        return nbformat.from_dict(repaired.notebook), resources


class Execute(preprocessors.Execute):
    """Skip figures, keep a submission's files from shadowing packages, and score tests only on evidence."""

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        self.skip_cells_with_tag = cells.FIGURE
        self.extra_arguments = [
            "--HistoryManager.hist_file=:memory:",
            "--InteractiveShellApp.ignore_cwd=True",
            "--InteractiveShellApp.exec_lines=import gradschool.hooks.hidden_test as _; _.prepare_kernel()",
        ]
        nb, resources = super().preprocess(nb, resources)
        for cell in filter(cells.is_test, nb.cells):
            scoring.settle(cell, ran=cell.execution_count is not None)
            for output in cell.outputs:
                if output.get("ename") == BrokenCheck.__name__:  # nbgrader then leaves the submission ungraded
                    raise BrokenCheck(output["evalue"])
            cell.outputs = nbformat.from_dict(cell.outputs)
        return nb, resources


class HideSecrets(preprocessors.NbGraderPreprocessor):
    """Keep hidden tests, hidden cases, rubrics and model answers out of feedback."""

    _SECRET = re.compile(r"(?ms)^[^\n]*BEGIN (HIDDEN TESTS|MARK SCHEME).*?END \1[^\n]*\n?")

    def preprocess(self, nb: NotebookNode, resources: Resources) -> tuple[NotebookNode, Resources]:
        nb.cells = [cell for cell in nb.cells if not cells.has_tag(cell, cells.INSTRUCTOR_ONLY)]
        tested = False
        for cell in nb.cells:
            if cells.grade_id(cell) and not cells.is_answer(cell):
                cell.source = self._SECRET.sub("", cell.source).rstrip()
            tested = tested or cells.is_test(cell)
            marked_by_hand = cells.is_answer(cell) and cells.grading(cell).get("grade")
            if tested and cell.cell_type == "code" and not marked_by_hand:
                cell.outputs = nbformat.from_dict(self._safe_outputs(cell))
        return nb, resources

    @staticmethod
    def _safe_outputs(cell: NotebookNode) -> list[scoring.Output]:
        """Once a hidden test has run, any output could repeat its inputs, and a traceback could quote it."""
        safe = [output for output in cell.outputs if cells.is_test(cell) and cells.REPORT in output.get("data", {})]
        for error in (output for output in cell.outputs if output.output_type == "error"):
            safe.append(
                scoring.error_output(error.ename, "the details are left out, since they may show a hidden test")
            )
        return safe
