"""Random straight-line programs that stay well away from every pole, kink and overflow."""

from collections.abc import Iterator
from string import ascii_lowercase

import numpy as np
from numpy.random import Generator

from gradref.programs.computational_graphs import OPERATIONS, Line


def fresh_names(rng: Generator) -> Iterator[str]:
    """Names whose spelling says nothing of their order."""
    return (f"{ascii_lowercase[k % 26]}{k // 26}" for k in rng.permutation(26 * 20))


def _is_tame(operation: str, arguments: list[float]) -> bool:
    rule = OPERATIONS[operation]
    with np.errstate(all="ignore"):
        value, partials = rule.value(*arguments), rule.partials(*arguments)
    apart = len(arguments) == 1 or abs(abs(arguments[0]) - abs(arguments[1])) > 0.05
    return apart and 0.1 < abs(value) < 10 and all(abs(partial) < 10 for partial in partials)


def random_program(rng: Generator, inputs: int, length: int) -> tuple[list[Line], dict[str, float]]:
    """A program and a point. No line repeats an operand, and every node reaches the last line.

    It begins with a quotient and a difference that share an input, so the order of operands always matters.
    """
    names = fresh_names(rng)
    point = {
        next(names): float(x) for x in rng.permutation(np.linspace(0.6, 1.8, inputs) + rng.uniform(0, 0.05, inputs))
    }
    (x, y, *_), quotient, difference = point, next(names), next(names)
    program: list[Line] = [(quotient, "div", [x, y]), (difference, "sub", [y, x])]
    values = point | {quotient: point[x] / point[y], difference: point[y] - point[x]}
    while len(program) < length:
        operation = str(rng.choice(list(OPERATIONS)))
        operands = rng.choice(list(values)[-max(inputs, 6) :], OPERATIONS[operation].arity or 2, replace=False).tolist()
        if _is_tame(operation, arguments := [values[name] for name in operands]):
            program.append((next(names), operation, operands))
            values[program[-1][0]] = float(OPERATIONS[operation].value(*arguments))
    read = {operand for _, _, operands in program for operand in operands}
    total, *others = [x, *(name for name in values if name not in read)]
    for other in others:
        program.append((next(names), "add", [total, other]))
        total = program[-1][0]
    return program, point


def with_special_lines(rng: Generator, program: list[Line]) -> list[Line]:
    """Append constants, a long sum and repeated operands. The new names are the only ones without a digit."""
    first, output = program[0][0], program[-1][0]
    return [
        *program,
        ("scale", float(rng.uniform(1.5, 3)), []),
        ("zero", 0, []),
        ("square", "mul", [first, first]),
        ("nothing", "sub", [output, output]),
        ("long", "add", [output, "square", "zero", output, "nothing"]),
        ("result", "mul", ["scale", "long"]),
    ]
