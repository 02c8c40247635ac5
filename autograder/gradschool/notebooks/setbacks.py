"""What went wrong in a cell that has run, read from its outputs, and whether this machine may be to blame."""

import re
from typing import NamedTuple

from gradkit.machinery import mistakes
from gradschool.notebooks import cells, scoring
from gradschool.notebooks.cells import Cell

_BUSY = "waits too long, which a busy machine may explain"
# Errors that the student's own machine need not give. Each pattern is matched against "Type: message".
_LOCAL_CAUSES = {
    rf"CellTimeoutError|(CellStopped: )?{re.escape(mistakes.STALLED.advice)}": _BUSY,
    r"CellStopped|KeyboardInterrupt|MemoryError": "passes a limit of the grader",
    r"(ModuleNotFound|Import|Usage)Error": "needs a module or a magic that the grader does not have",
    r"FileNotFoundError|\w+: File .* not found": "needs a file or folder that is not here under that name",
    r"(Permission|OS|BlockingIO|URL|Connection\w*|CalledProcess|Tcl)Error|gaierror|UnsupportedOperation": (
        "needs a file, a network or a screen that the grader does not allow"
    ),
    r"EOFError|StdinNotImplementedError|BdbQuit": "waits for the keyboard",
    r"Unicode\w+Error": "reads or writes text in another system's encoding",
}
# Of an error on a hidden case only the type is known.
_OTHER_VERSION = re.compile(
    r"AttributeError($|: [Mm]odule '|: .* was removed|: .* attribute '(ptp|itemset|newbyteorder|tostring)')"
    r"|ImportError: cannot import name"
    r"|TypeError: (.*unexpected keyword|only 0-dimensional arrays|data type .* not understood)"
    r"|ValueError: Unable to avoid copy"
)
# Quotes inside f-strings, type parameters and type aliases (3.12); t-strings and bare lists of exceptions (3.14).
_NEWER_SYNTAX = re.compile(r"""\b[rR]?[fFtT][rR]?["'].*\{|^(def|class) \w+\[|^type \w+|^except [\w.]+,""")
_NUMBERED_OUTPUT = re.compile(r"\bOut\[|\b_\d+\b")


class Setback(NamedTuple):
    error: str  # "Type: message". The message could repeat a hidden case, so it is never shown.
    line: str = ""  # the student's own
    mistake: str = ""  # the diagnosis, if a check gave one

    @property
    def lacks_a_name(self) -> bool:
        return self.mistake == mistakes.UNDEFINED.name or self.error.startswith("NameError")

    @property
    def is_a_stall(self) -> bool:
        return self.local_cause == _BUSY

    @property
    def local_cause(self) -> str:
        """Why the code may work on the student's machine, to follow "Its code ...". Empty for an ordinary mistake."""
        if self.error.startswith("SyntaxError") and _NEWER_SYNTAX.search(self.line):
            return "may use the syntax of a newer Python"
        if self.error.startswith(("KeyError", "NameError")) and _NUMBERED_OUTPUT.search(self.line):
            return "reads an earlier output by its number, which differs here"
        if _OTHER_VERSION.match(self.error):
            return "may be written for another version of Python or of a library"
        return next((cause for pattern, cause in _LOCAL_CAUSES.items() if re.match(pattern, self.error)), "")

    def __str__(self) -> str:
        what = self.mistake if self.mistake not in ("", mistakes.RAISES.name) else scoring.error_type(self.error)
        return f"{what}, at `{self.line}`" if self.line else what


def of(cell: Cell) -> list[Setback]:
    """The errors that a cell ended in, and those criteria of its check that were not met."""
    found = [
        Setback(f"{output['ename']}: {output['evalue'].removeprefix(output['ename'] + ': ')}", line)
        for output in cell.get("outputs", [])
        if output["output_type"] == "error"
        for line in [scoring.failing_line(cell, output)]
    ]
    for verdict in (cells.report_in(cell) or {"verdicts": []})["verdicts"]:
        if mistake := verdict["mistake"]:
            error = {mistakes.RAISES.name: verdict["evidence"], mistakes.STALLED.name: verdict["advice"]}
            found.append(Setback(error.get(mistake, ""), verdict["line"], mistake))
    return found
