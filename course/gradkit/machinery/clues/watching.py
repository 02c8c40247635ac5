"""Run a copy of an answer in which every operation reports what it is given and what it makes."""

import ast
import copy
import operator
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

import numpy as np

from gradkit.machinery.clues.mutations import ARRAY, FUNCTION, NUMBER, OTHER
from gradkit.machinery.clues.source import Definition
from gradkit.machinery.clues.trials import compiled

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.MatMult: operator.matmul,
    ast.BitXor: operator.xor,
}
MOST_EVENTS = 5000


@dataclass
class Event:
    definition: Definition
    node: ast.AST
    given: tuple[Any, ...] = ()  # an operator's operands, or the array that an assignment writes into
    made: Any = None  # the result, or the exception
    numbers: dict[str, float] = field(default_factory=dict)  # before a statement: the variables that hold one

    @property
    def line(self) -> str:
        return self.definition.quote(self.node)


def _kept(value: Any) -> Any:
    """A value as it is now, since an array may change later."""
    return value.copy() if isinstance(value, np.ndarray) and value.size < 1000 else value


def _sort(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return ARRAY if value.ndim else NUMBER
    return NUMBER if isinstance(value, int | float | complex | np.number) else FUNCTION if callable(value) else OTHER


class Watcher(ast.NodeTransformer):
    def __init__(self, definitions: list[Definition]) -> None:
        self.events: list[Event] = []
        self.reached: set[ast.AST] = set()
        self.sorts = defaultdict[ast.AST, set[str]](set)  # of each expression's values
        self.variables = defaultdict[ast.AST, dict[str, set[str]]](dict)  # the sorts of each, by statement
        self._places: list[tuple[Definition, ast.AST]] = []
        self._roots = [definition.tree for definition in definitions]
        self.codes: list[CodeType] = []
        for definition in definitions:
            twin = copy.deepcopy(definition.tree)
            self._numbers = {}
            for original, node in zip(ast.walk(definition.tree), ast.walk(twin)):
                self._numbers[node] = len(self._places)
                self._places.append((definition, original))
            self.codes.append(compiled(self.generic_visit(twin)))  # type: ignore[arg-type]

    def start(self) -> None:
        """Begin a new run. The sorts of values are kept."""
        self.events, self.reached = [], set(self._roots)

    def _report(self, method: str, node: ast.AST, *args: ast.expr) -> ast.Call:
        function = ast.Attribute(ast.Name("_watcher", ast.Load()), method, ast.Load())
        return ast.Call(function, [ast.Constant(self._numbers[node]), *args], [])

    def visit(self, node: ast.AST) -> Any:
        target = (getattr(node, "targets", None) or [getattr(node, "target", None)])[0]
        array = target.value if isinstance(target, ast.Subscript) else None
        self.generic_visit(node)
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return self._report("operate", node, node.left, node.right)
        if isinstance(node, ast.BinOp | ast.Call | ast.Compare) or (
            isinstance(node, ast.Name | ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Load)
        ):
            return node if getattr(node, "id", "") == "super" else self._report("note", node, node)
        if isinstance(node, ast.Assign | ast.AugAssign) and isinstance(array, ast.Name):
            node.value = self._report("note", node, node.value, ast.Name(array.id, ast.Load()))
        return [ast.Expr(self._report("reach", node)), node] if isinstance(node, ast.stmt) else node

    def note(self, number: int, made: Any, *given: Any) -> Any:
        definition, node = self._places[number]
        self.sorts[node].add(_sort(made))
        if len(self.events) < MOST_EVENTS and isinstance(node, ast.BinOp | ast.Call | ast.stmt):
            self.events.append(Event(definition, node, tuple(map(_kept, given)), _kept(made)))
        return made

    def operate(self, number: int, left: Any, right: Any) -> Any:
        try:
            return self.note(number, _OPERATORS[type(self._places[number][1].op)](left, right), left, right)  # type: ignore[attr-defined]
        except Exception as error:
            self.note(number, error, left, right)
            raise

    def variables_at(self, statement: ast.AST) -> dict[str, set[str]]:
        """Those before a statement, those of its lambdas and comprehensions, and the constants that it reads."""
        nodes = () if hasattr(statement, "body") else ast.walk(statement)
        names = (node for node in nodes if isinstance(node, ast.Name))
        inner = {name.id: self.sorts[name] for name in names if self.sorts[name] & {NUMBER, ARRAY}}
        return inner | self.variables[statement]

    def reach(self, number: int) -> None:
        self.reached.add(self._places[number][1])
        if len(self.events) < MOST_EVENTS:
            variables = sys._getframe(1).f_locals.items()
            for name, value in variables:
                self.variables[self._places[number][1]].setdefault(name, set()).add(_sort(value))
            numbers = {name: value for name, value in variables if isinstance(value, int | float)}
            self.events.append(Event(*self._places[number], numbers=numbers))
