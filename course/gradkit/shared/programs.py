"""What the lessons on straight-line programs share: examples, a reader for students' programs, and a meter."""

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
    partial: Callable[..., Any]  # (k, *arguments) -> the derivative by argument k


OPERATIONS = {
    "add": Operation(None, "", lambda *terms: np.sum(terms), lambda k, *terms: 1.0),
    "sub": Operation(2, "{} − {}", np.subtract, lambda k, a, b: (1.0, -1.0)[k]),
    "mul": Operation(2, "{} · {}", np.multiply, lambda k, a, b: (b, a)[k]),
    "div": Operation(2, "{} / {}", np.divide, lambda k, a, b: (1 / b, -a / b**2)[k]),
    "max": Operation(2, "max({}, {})", np.maximum, lambda k, a, b: (a >= b, a < b)[k]),
    "neg": Operation(1, "−{}", np.negative, lambda k, a: -1.0),
    "exp": Operation(1, "exp {}", np.exp, lambda k, a: np.exp(a)),
    "log": Operation(1, "ln {}", np.log, lambda k, a: 1 / a),
    "sqrt": Operation(1, "√{}", np.sqrt, lambda k, a: 0.5 / np.sqrt(a)),
    "sin": Operation(1, "sin {}", np.sin, lambda k, a: np.cos(a)),
    "cos": Operation(1, "cos {}", np.cos, lambda k, a: -np.sin(a)),
    "tanh": Operation(1, "tanh {}", np.tanh, lambda k, a: np.cosh(a) ** -2),
}

NOT_A_PROGRAM = Mistake(
    "not-a-program",
    "A program is a list of lines (name, operation, operands), and the operands are a list, even if there is one.",
)
UNKNOWN_OPERATION = Mistake("unknown-operation", "A line uses an operation that our programs do not have.")
OPERAND_COUNT = Mistake(
    "operand-count",
    "A line has the wrong number of operands. Only `add` takes any number, and a constant takes none. "
    "A partial derivative takes one: the name of the line that it differentiates.",
)
NUMBER_AS_OPERAND = Mistake("number-as-operand", "Operands are names. A constant needs a line of its own.")
NO_SUCH_NODE = Mistake("no-such-node", "It uses a name that is neither an input nor a line of the program returned.")
TOO_EARLY = Mistake("read-too-early", "A line reads a node that is computed only later. Check the order of the lines.")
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
        return np.float64(OPERATIONS[self.operation].partial(k, *[parent.number for parent in self.parents]))


def _check_operation(node: Quantity, where: str, partials: bool) -> None:
    k = slot(node.operation)
    arity: int | None
    if type(node.operation) in (int, float):
        arity = 0
    elif partials and k is not None:
        arity = 1
    elif isinstance(node.operation, str) and node.operation in OPERATIONS:
        arity = OPERATIONS[node.operation].arity
    else:
        raise Fault(UNKNOWN_OPERATION, where)
    if arity not in (None, len(node.parents)):
        raise Fault(OPERAND_COUNT, where)
    if k is not None and (node.parents[0].operation not in OPERATIONS or k >= len(node.parents[0].parents)):
        raise Fault(NO_SUCH_PARTIAL, where)


def link(program: Any, point: Mapping[str, float], *, partials: bool = False) -> dict[str, Quantity]:
    """Join a program's nodes into a graph, or raise the `Fault` that says why it is no program."""
    if program is None:
        raise Fault(NO_RETURN)
    if not isinstance(program, list | tuple) or not program:
        raise Fault(NOT_A_PROGRAM, f"It gave {brief(program)}.")
    for line in program:
        if not isinstance(line, list | tuple) or len(line) != 3 or not isinstance(line[2], list | tuple):
            raise Fault(NOT_A_PROGRAM, f"It has the line {brief(line)}.")
    graph = {name: Quantity(value) for name, value in point.items()}
    for line in program:
        where = f"See the line {brief(line)}."
        if strangers := [operand for operand in line[2] if operand not in graph]:
            if any(strangers[0] == other[0] for other in program):
                raise Fault(TOO_EARLY, where)
            raise Fault(NUMBER_AS_OPERAND if isinstance(strangers[0], int | float) else NO_SUCH_NODE, where)
        if line[0] in graph:
            raise Fault(REASSIGNED, where)
        graph[line[0]] = Quantity(line[1], [graph[operand] for operand in line[2]])
        _check_operation(graph[line[0]], where, partials)
    return graph


def read(graph: Mapping[str, Quantity], name: str) -> float:
    if name not in graph:
        raise Fault(NO_SUCH_NODE, f"There is no node {name!r}.")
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
