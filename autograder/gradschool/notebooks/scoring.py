"""What a test cell's outputs look like, and what they are worth. Both graders go through here."""

import contextlib
from typing import Any

from gradkit.machinery import card
from gradkit.machinery.judge import Report
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell

Output = dict[str, Any]


def report_data(report: Report) -> dict[str, Any]:
    return {
        "text/plain": card.as_text(report),
        "text/html": card.as_html(report),
        cells.REPORT: report.to_json(),
    }


def report_output(report: Report) -> Output:
    return {"output_type": "display_data", "metadata": {}, "data": report_data(report)}


def error_output(name: str, message: str) -> Output:
    return {"output_type": "error", "ename": name, "evalue": message, "traceback": [f"{name}: {message}"]}


def _result_output(score: float) -> Output:
    return {
        "output_type": "execute_result",
        "execution_count": None,
        "metadata": {},
        "data": {"text/plain": repr(score)},
    }


def settle(cell: Cell, ran: bool) -> None:
    """Rewrite a test cell's outputs so that nbgrader's rule gives the score that its evidence supports.

    Left alone, nbgrader gives full marks to a cell that never ran, and none to one that printed a warning.
    """
    errors = [output for output in cell["outputs"] if output["output_type"] == "error"]
    report = cells.report_in(cell)
    if not cells.marked_exercise(cell):
        cell["outputs"] = [output for output in cell["outputs"] if output.get("name") != "stderr"]
    elif report and not errors:
        judged = Report.from_json(report)
        points = float(cells.grading(cell)["points"])  # the instructor may have changed what the cell is worth
        earned = points if judged.passed else points * judged.earned / judged.points
        cell["outputs"] = [report_output(judged), _result_output(earned)]
    else:
        cell["outputs"], ran = errors, False
    if not ran and not errors:
        cell["outputs"] = [error_output("NotRun", "This test did not run to its end, so it scores nothing.")]


def score(cell: Cell) -> float:
    """nbgrader's rule for a test cell: an error scores 0, a number is partial credit, anything else passes."""
    points = float(cells.grading(cell)["points"])
    for output in cell["outputs"]:
        if output["output_type"] == "error":
            return 0.0
        if output["output_type"] == "execute_result":
            with contextlib.suppress(ValueError):
                if 0 <= (partial := float(output["data"].get("text/plain", ""))) <= points:
                    return partial
            break
    return points
