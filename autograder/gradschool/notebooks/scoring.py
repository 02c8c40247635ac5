"""What a test cell's outputs look like, and what they are worth. Both graders go through here."""

import contextlib
import re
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


def failure(cell: Cell) -> str:
    """The error that ended a cell, and the student's line. Its text could repeat a hidden case, so it is left out."""
    error = next((output for output in cell.get("outputs", []) if output["output_type"] == "error"), None)
    if not error or not re.fullmatch(r"[A-Za-z]{1,40}Error|CellStopped", error["ename"]):
        return ""
    quoted = {re.sub(r"^line \d+: ", "", line).strip() for line in error["traceback"]}
    lines = [line.strip() for line in cell["source"].splitlines() if line.strip() and line.strip() in quoted]
    return f"{error['ename']}, at `{lines[-1][:200]}`" if lines else error["ename"]


def _result_output(score: float) -> Output:
    return {
        "output_type": "execute_result",
        "execution_count": None,
        "metadata": {},
        "data": {"text/plain": repr(score)},
    }


def _plain_score(output: Output, cell: Cell) -> Output:
    """nbgrader gives full marks for False, NaN, a negative and any NumPy number, and stops at one too large."""
    if output["output_type"] != "execute_result":
        return output
    text = re.sub(r"^np\.\w+\((.*)\)$", r"\1", output["data"].get("text/plain", ""))
    try:
        value = -1 if text in ("False", "np.False_") else float(text)
    except ValueError:
        return output
    if 0 <= value <= cells.grading(cell)["points"]:
        return _result_output(value)
    return error_output("NotAScore", f"The test ended in {text[:20]}, not in a score from 0 to the cell's points.")


def settle(cell: Cell, ran: bool) -> None:
    """Rewrite a test cell's outputs so that nbgrader's rule gives the score that its evidence supports.

    Left alone, nbgrader gives full marks to a cell that never ran, and none to one that printed a warning.
    """
    errors = [output for output in cell["outputs"] if output["output_type"] == "error"]
    report = cells.report_in(cell)
    if not cells.marked_exercise(cell):
        cell["outputs"] = [_plain_score(output, cell) for output in cell["outputs"] if output.get("name") != "stderr"]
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
    """nbgrader's rule for a settled cell: an error scores 0, a number is partial credit, anything else passes."""
    points = float(cells.grading(cell)["points"])
    for output in cell["outputs"]:
        if output["output_type"] == "error":
            return 0.0
        if output["output_type"] == "execute_result":
            with contextlib.suppress(ValueError):
                return float(output["data"].get("text/plain", ""))
            break
    return points
