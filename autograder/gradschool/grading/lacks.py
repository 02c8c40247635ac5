"""Notice when points may have been lost to something that the student's machine has and the grader lacks."""

import re
from collections.abc import Mapping

from gradschool.notebooks import cells
from gradschool.notebooks.cells import Notebook

_LACKS = {
    "ModuleNotFoundError": "imports a module that the grader does not have",
    "FileNotFoundError": "reads a file that was not handed in",
    "EOFError": "waits for input()",
}


def doubts(notebook: Notebook, scores: Mapping[str, float]) -> list[str]:
    """For a notebook that has run. A failed cell matters only if a later test lost points."""
    found: list[str] = []
    pending: list[str] = []
    for cell in notebook["cells"]:
        errors = [(out["ename"], out["evalue"]) for out in cell.get("outputs", []) if out["output_type"] == "error"]
        report = cells.report_in(cell) or {"verdicts": []}
        errors += [verdict["evidence"].partition(": ")[::2] for verdict in report["verdicts"]]
        for kind, text in errors:
            if kind in _LACKS:
                # The note is shown in feedback, so it quotes nothing but the student's own code.
                module = re.search(r"No module named '(\w+)", text)
                quoted = module and any(module[1] in other["source"] for other in notebook["cells"])
                pending.append(_LACKS[kind] + (f" ({module[1]})" if module and quoted else ""))
        if (name := cells.grade_id(cell)) in scores and scores[name] < cells.grading(cell)["points"]:
            found += [f"Its code {lack}, which may have cost points in {name}." for lack in dict.fromkeys(pending)]
            pending = []
    return found
