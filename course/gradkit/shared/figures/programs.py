"""Draw a straight-line program."""

import re
from typing import Any

from gradkit.shared.figures.graphs import draw_graph
from gradkit.shared.programs import OPERATIONS, Program, slot


def _typeset(name: Any) -> str:
    """A letter with digits becomes a subscripted symbol."""
    text = str(name).replace("$", "")
    return re.sub(r"^([A-Za-z])(\d*)$", lambda m: f"${m[1]}_{{{m[2]}}}$" if m[2] else f"${m[1]}$", text)


def _right_side(operation: Any, operands: list[str]) -> str:
    if operation == "add":
        return " + ".join(operands) or "0"
    return OPERATIONS[operation].spelling.format(*operands) if operation in OPERATIONS else f"{operation:g}"


def arcs_of(program: Program) -> list[tuple[str, str]]:
    return [(operand, name) for name, _, operands in program for operand in operands]


def draw_program(ax: Any, program: Program, *, terse: bool = False, **options: Any) -> None:
    """A `terse` node shows its name above its operation, and leaves the operands to the arcs."""
    labels = {name: _typeset(name) for name in sorted({a for a, _ in arcs_of(program)} - {n for n, _, _ in program})}
    for name, operation, operands in program:
        if terse or slot(operation) is not None:
            labels[name] = f"{_typeset(name)}\n{operation}"
        else:
            labels[name] = f"{_typeset(name)} = {_right_side(operation, [_typeset(a) for a in operands])}"
    draw_graph(ax, labels, arcs_of(program), **options)
