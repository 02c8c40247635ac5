"""What the lessons on straight-line programs share: examples, a reader for students' programs, and a meter.

The checks must run the programs that students write. So the exercises that this reader would solve rule it out.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.compare import brief
from gradkit.machinery.exercise import Fault, Mistake
from gradkit.machinery.mistakes import NO_RETURN

Program = Sequence[tuple[str, Any, Sequence[str]]]

LOG_AND_ROOT: Program = [
    ("v1", "log", ["w1"]),
    ("v2", "mul", ["w2", "v1"]),
    ("v3", "sqrt", ["v2"]),
    ("L", "add", ["v2", "v3"]),
]
SQUARED_COSINE: Program = [
    ("s", "mul", ["x2", "x2"]),
    ("t", "mul", ["s", "x2"]),
    ("u", "add", ["x1", "t"]),
    ("c", "cos", ["u"]),
    ("f", "mul", ["c", "c"]),
]
LOG_OF_MAXIMUM: Program = [
    ("p", "mul", ["a", "b"]),
    ("two", 2.0, []),
    ("m", "max", ["a", "two"]),
    ("s", "add", ["p", "m"]),
    ("f", "log", ["s"]),
]


@dataclass(frozen=True)
class Operation:
    arity: int | None  # None for any number of operands
    spelling: str
    value: Callable[..., Any]


OPERATIONS = {
    "add": Operation(None, "", lambda *terms: np.sum(terms)),
    "sub": Operation(2, "{} − {}", np.subtract),
    "mul": Operation(2, "{} · {}", np.multiply),
    "div": Operation(2, "{} / {}", np.divide),
    "max": Operation(2, "max({}, {})", np.maximum),
    "neg": Operation(1, "−{}", np.negative),
    "exp": Operation(1, "exp {}", np.exp),
    "log": Operation(1, "ln {}", np.log),
    "sqrt": Operation(1, "√{}", np.sqrt),
    "sin": Operation(1, "sin {}", np.sin),
    "cos": Operation(1, "cos {}", np.cos),
    "tanh": Operation(1, "tanh {}", np.tanh),
}
_STEP = 2.0**-200

NOT_A_PROGRAM = Mistake(
    "not-a-program",
    "A program is a list of lines (name, operation, operands), and the operands are a list of names, "
    "even if there is only one.",
)
UNKNOWN_OPERATION = Mistake(
    "unknown-operation",
    "A line uses an operation that our programs do not have. Compare it with the lesson's list. If the line is a "
    "constant, it needs a number in that place.",
)
OPERAND_COUNT = Mistake(
    "operand-count",
    "A line has the wrong number of operands. Only `add` takes any number, and a constant takes none.",
)
PARTIAL_OPERANDS = Mistake(
    "operand-count", "A partial derivative takes one operand: the name of the line that it differentiates."
)
NUMBER_AS_OPERAND = Mistake("number-as-operand", "Operands are names. A constant needs a line of its own.")
NO_SUCH_NODE = Mistake(
    "no-such-node",
    "It uses a name that is neither an input nor a line of the program returned. The name may be spelt in two ways, "
    "or its line may be missing.",
    vague=True,
)
TOO_EARLY = Mistake(
    "read-too-early",
    "A line reads a node that is not computed yet. The lines may be in the wrong order, or this one may name the "
    "wrong operand.",
)
REASSIGNED = Mistake("reassigned", "Two nodes have the same name. A straight-line program assigns each name once.")
NO_SUCH_PARTIAL = Mistake(
    "no-such-partial",
    "A partial derivative is asked of a node that has no such operand. The partial reads the line that the arc "
    "enters, and operands are numbered from 0.",
)
TOO_DEEP = Mistake("too-deep", "The program is hundreds of operations deep, far more than this task needs.")


def slot(operation: Any) -> int | None:
    """The k of an operation "partial<k>"."""
    digits = str(operation).removeprefix("partial")
    return int(digits) if digits != str(operation) and digits.isdecimal() else None


@dataclass(eq=False)
class Quantity:
    """An input or a line of a program, linked to its operands and worked out on demand."""

    operation: Any
    parents: Sequence["Quantity"] = ()

    @functools.cached_property
    def number(self) -> np.float64:
        if (k := slot(self.operation)) is not None:
            return self.parents[0].partial(k)
        if self.operation in OPERATIONS:
            return np.float64(OPERATIONS[self.operation].value(*[parent.number for parent in self.parents]))
        return np.float64(self.operation)

    def partial(self, k: int) -> np.float64:
        """By a complex step, so that there is no table of derivatives here to copy."""
        moved = [complex(parent.number, _STEP * (i == k)) for i, parent in enumerate(self.parents)]
        return np.float64(OPERATIONS[self.operation].value(*moved).imag / _STEP)


def _is_name(name: Any) -> bool:
    return all(map(_is_name, name)) if isinstance(name, tuple) else isinstance(name, str | int | float)


def _check_operation(node: Quantity, where: str, partials: bool) -> None:
    k = slot(node.operation)
    arity: int | None
    if type(node.operation) is float or (type(node.operation) is int and abs(node.operation) < 1e308):
        arity = 0
    elif partials and k is not None:
        arity = 1
    elif isinstance(node.operation, str) and node.operation in OPERATIONS:
        arity = OPERATIONS[node.operation].arity
    else:
        raise Fault(UNKNOWN_OPERATION, where)
    if arity not in (None, len(node.parents)):
        raise Fault(OPERAND_COUNT if k is None else PARTIAL_OPERANDS, where)
    if k is not None and (node.parents[0].operation not in OPERATIONS or k >= len(node.parents[0].parents)):
        raise Fault(NO_SUCH_PARTIAL, where)


def link(program: Any, point: Mapping[str, float], *, partials: bool = False) -> dict[str, Quantity]:
    """Join a program's nodes into a graph, or raise the `Fault` that says why it is no program."""
    if program is None:
        raise Fault(NO_RETURN)
    if not isinstance(program, list | tuple) or not program:
        raise Fault(NOT_A_PROGRAM, f"It gave {brief(program)}.")
    for line in program:
        shaped = isinstance(line, list | tuple) and len(line) == 3 and isinstance(line[2], list | tuple)
        if not shaped or not _is_name((line[0], *line[2])):
            raise Fault(NOT_A_PROGRAM, f"It has the line {brief(line)}.")
    graph = {name: Quantity(value) for name, value in point.items()}
    for line in program:
        where = f"See the line {brief(line)}."
        if strangers := [operand for operand in line[2] if operand not in graph]:
            if any(strangers[0] == other[0] for other in program):
                raise Fault(TOO_EARLY, where)
            if isinstance(strangers[0], int | float):
                raise Fault(NUMBER_AS_OPERAND, where)
            raise Fault(NO_SUCH_NODE, f"There is no node {brief(strangers[0])}. {where}")
        if line[0] in graph:
            raise Fault(REASSIGNED, f"The name {brief(line[0])} is taken already. {where}")
        graph[line[0]] = Quantity(line[1], [graph[operand] for operand in line[2]])
        _check_operation(graph[line[0]], where, partials)
    return graph


def read(graph: Mapping[str, Quantity], name: str) -> float:
    if not _is_name(name) or name not in graph:
        raise Fault(NO_SUCH_NODE, f"There is no node {brief(name)}.")
    try:
        return float(graph[name].number)
    except RecursionError:
        raise Fault(TOO_DEEP) from None


def size(program: Program) -> int:
    return sum(len(line[2]) for line in program)


class _OverBudget(BaseException):
    """Ends an answer whose work would take years."""


def metered(kind: type, most: int, run: Callable[[type], Any]) -> dict[str, Any]:
    """Call `run` with a kind of number that counts its multiplications, and stop it after `most` of them."""
    products = 0

    def multiply(self: Any, other: Any) -> Any:
        nonlocal products
        products += 1
        if products > most:
            raise _OverBudget
        return kind(self) * (kind(other) if type(other) is type(self) else other)

    try:
        result = run(type(kind.__name__, (kind,), {"__mul__": multiply, "__rmul__": multiply}))
    except _OverBudget:
        return {"result": None, "products": products, "stopped": True}
    return {"result": result, "products": products, "stopped": False}
