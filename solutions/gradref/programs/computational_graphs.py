"""Straight-line programs as plain data: running them, ordering them, and summing over their paths.

A program is a list of lines `(name, operation, operands)`. The operands are names of inputs or of earlier
lines. The operation is one of three things:

- a key of `OPERATIONS`;
- a number, which makes the line a constant with no operands;
- "partial0", "partial1", ..., whose one operand is a line: its derivative by that line's operand 0, 1, ...
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

Line = tuple[str, str | float, Sequence[str]]
Program = Sequence[Line]
Arc = tuple[str, str, float]  # parent, child, and the child's partial derivative by that use of the parent


class Operation(NamedTuple):
    arity: int | None  # None for any number of operands
    value: Callable[..., float]
    partials: Callable[..., Sequence[float]]


OPERATIONS = {
    "add": Operation(None, lambda *terms: sum(terms), lambda *terms: [1.0] * len(terms)),
    "sub": Operation(2, np.subtract, lambda a, b: (1.0, -1.0)),
    "mul": Operation(2, np.multiply, lambda a, b: (b, a)),
    "div": Operation(2, np.divide, lambda a, b: (np.divide(1, b), np.divide(-a, b * b))),
    # At a tie the maximum has no derivative, and the operands share equally, as in `gradref.autodiff`.
    "max": Operation(2, np.maximum, lambda a, b: (np.heaviside(a - b, 0.5), np.heaviside(b - a, 0.5))),
    "neg": Operation(1, np.negative, lambda a: (-1.0,)),
    "exp": Operation(1, np.exp, lambda a: (np.exp(a),)),
    "log": Operation(1, np.log, lambda a: (np.divide(1, a),)),
    "sqrt": Operation(1, np.sqrt, lambda a: (0.5 / np.sqrt(a),)),
    "sin": Operation(1, np.sin, lambda a: (np.cos(a),)),
    "cos": Operation(1, np.cos, lambda a: (-np.sin(a),)),
    "tanh": Operation(1, np.tanh, lambda a: (1 - np.tanh(a) ** 2,)),
}


def count_arcs(program: Program) -> int:
    """Return the size of a program: one arc for each use of an operand."""
    return sum(len(operands) for _, _, operands in program)


def _operation(name: str, operation: str, count: int) -> Operation:
    if operation not in OPERATIONS:
        raise ValueError(f"Line {name!r} has the operation {operation!r}; use one of {', '.join(OPERATIONS)}.")
    rule = OPERATIONS[operation]
    if rule.arity not in (None, count):
        raise ValueError(f"Line {name!r} gives {operation} {count} operands; give it {rule.arity}.")
    return rule


def evaluate_program(program: Program, inputs: Mapping[str, float]) -> dict[str, float]:
    """Return the value of every input and every line."""
    values = {name: float(value) for name, value in inputs.items()}
    applied: dict[str, tuple[Operation, list[float]]] = {}
    for name, operation, operands in program:
        if name in values:
            raise ValueError(f"{name!r} is assigned twice; give each line a name of its own.")
        if unknown := [operand for operand in operands if operand not in values]:
            raise ValueError(f"Line {name!r} reads {unknown[0]!r}; make that an input or an earlier line.")
        if not isinstance(operation, str):
            values[name] = float(operation)
        elif (slot := operation.removeprefix("partial")).isdigit():
            if len(operands) != 1 or operands[0] not in applied or int(slot) >= len(applied[operands[0]][1]):
                raise ValueError(f"Line {name!r} asks for {operation}; give it one line that has such an operand.")
            rule, arguments = applied[operands[0]]
            values[name] = float(rule.partials(*arguments)[int(slot)])
        else:
            rule, arguments = _operation(name, operation, len(operands)), [values[a] for a in operands]
            values[name], applied[name] = float(rule.value(*arguments)), (rule, arguments)
    return values


def weighted_arcs(program: Program, inputs: Mapping[str, float]) -> list[Arc]:
    """Return the arcs in the order of the lines, each with its local partial derivative at `inputs`."""
    values = evaluate_program(program, inputs)
    arcs: list[Arc] = []
    for name, operation, operands in program:
        if isinstance(operation, str):
            partials = _operation(name, operation, len(operands)).partials(*(values[a] for a in operands))
            arcs += [(operand, name, float(partial)) for operand, partial in zip(operands, partials)]
    return arcs


def topological_order(lines: Program) -> list[str]:
    """Return the names of the lines, each after its operands, in time linear in the arcs (Kahn's algorithm)."""
    waiting = {name: 0 for name, _, _ in lines}  # arcs from lines that are not placed yet
    children = defaultdict(list)
    for name, _, operands in lines:
        for operand in operands:
            waiting[name] += operand in waiting
            children[operand].append(name)
    order = [name for name, count in waiting.items() if count == 0]
    for name in order:  # The list grows as it is read, and so serves as the queue.
        for child in children[name]:
            waiting[child] -= 1
            if waiting[child] == 0:
                order.append(child)
    if stuck := [name for name, count in waiting.items() if count]:
        raise ValueError(f"The lines {', '.join(stuck)} wait on a cycle; no value may depend on itself.")
    return order


def path_sum(arcs: Sequence[Arc], source: str, target: str) -> float:
    """Return the sum, over all paths from source to target, of the product of the weights.

    Grouping the paths by their last arc takes one multiplication for each arc, however many paths there are.
    """
    sums = defaultdict(float, {source: 1.0})
    used = set()
    for parent, child, weight in arcs:
        used.add(parent)
        if child in used:
            raise ValueError(f"An arc enters {child!r} after one has left it; list the arcs in topological order.")
        sums[child] += sums[parent] * weight
    return sums[target]


def formula_program() -> list[Line]:
    """Return (sin(x/y) + x/y - exp(y)) / (1 + (x/y - exp(y))**2) in 14 arcs, computing nothing twice."""
    return [
        ("one", 1.0, []),
        ("growth", "exp", ["y"]),
        ("ratio", "div", ["x", "y"]),
        ("gap", "sub", ["ratio", "growth"]),
        ("square", "mul", ["gap", "gap"]),
        ("denominator", "add", ["one", "square"]),
        ("wave", "sin", ["ratio"]),
        ("numerator", "add", ["wave", "gap"]),
        ("quotient", "div", ["numerator", "denominator"]),
    ]
