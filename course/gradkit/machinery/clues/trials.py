"""Try changed copies of an answer on the visible cases, about a thousand times a second."""

import ast
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.clues.edits import Edit, Patch, patched
from gradkit.machinery.clues.source import Source, as_code
from gradkit.machinery.exercise import BrokenCheck, Case, Criterion, Exercise, Fault, Observation
from gradkit.machinery.judge import fault_of
from gradkit.machinery.observe import observe_once

Test = tuple[Criterion, Case]
MOST_PASSES = 100_000  # of loops and calls, on one case
MOST_SECONDS = 0.15  # on one case
_NOWHERE: dict[str, Any] = {"lineno": 1, "end_lineno": 1, "col_offset": 0, "end_col_offset": 0}
_TICK, _EXPONENT = ast.parse("_tick()").body[0], ast.Name("_exponent", ast.Load(), **_NOWHERE)


class Spent(BaseException):
    """Ends a trial that loops for too long. The guard's watchdog would take a hundred times as long to notice."""


def _limits(nodes: Iterable[ast.AST]) -> Iterator[Patch]:
    for node in nodes:
        if isinstance(node, ast.While | ast.For | ast.FunctionDef):
            yield node, "body", [_TICK, *node.body]
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and not isinstance(node.right, ast.Constant):
            yield node, "right", ast.Call(_EXPONENT, [node.right], [], **_NOWHERE)


def _exponent(value: Any) -> Any:
    if isinstance(value, int) and value > 10_000:  # nothing can interrupt a huge power of integers
        raise Spent
    return value


def _located(roots: Iterable[Any], old: Container[ast.AST] = ()) -> list[ast.AST]:
    """The nodes below `roots`, down to the `old` ones. Each gets a position, without which it would not compile."""
    waiting, nodes = list(roots), []
    for item in waiting:
        if type(item) is list:
            waiting += item
        elif isinstance(item, ast.AST) and item not in old:
            nodes.append(item)
            waiting += vars(item).values()
            if "end_col_offset" not in vars(item):
                vars(item).update(_NOWHERE)
    return nodes


def compiled(tree: ast.stmt, nodes: Iterable[ast.AST] | None = None) -> CodeType:
    """The statement with limits on its loops, calls and powers. `nodes` saves looking for those."""
    with patched(_limits(_located([tree]) if nodes is None else nodes)):
        return as_code(tree)


class Trials:
    def __init__(self, exercise: Exercise, source: Source) -> None:
        self.exercise, self.source = exercise, source
        self.codes = [compiled(definition.tree) for definition in source.definitions]
        self.nodes = {node for definition in source.definitions for node in ast.walk(definition.tree)}
        self.limited = [patch[0] for patch in _limits(self.nodes)]
        self.passes = self.most_passes = 0
        self.deadline = 0.0

    def _tick(self) -> None:
        self.passes += 1
        if self.passes > self.most_passes or time.perf_counter() > self.deadline:
            raise Spent

    def observe(
        self, codes: Sequence[CodeType], case: Case, most_passes: int = MOST_PASSES, **names: Any
    ) -> Observation:
        self.passes, self.most_passes, self.deadline = 0, most_passes, time.perf_counter() + MOST_SECONDS
        namespace = self.source.namespace() | names | {"_tick": self._tick, "_exponent": _exponent, "_np": np}
        trace = sys.gettrace()
        try:
            for code in codes:
                exec(code, namespace)
            return observe_once(self.exercise, namespace[self.source.name], case.args)
        except (Exception, Spent, SystemExit):
            return Observation(trouble=mistakes.RAISES.name)
        finally:
            sys.settrace(trace)  # stopping an answer sets one

    def _fault(self, test: Test, seen: Observation) -> Fault | None:
        try:
            return fault_of(self.exercise, *test, seen)
        except BrokenCheck:
            return Fault(mistakes.WRONG_TYPE)

    def runner(self, edit: Edit | None = None) -> Callable[..., Fault | None]:
        """A function that gives the answer's fault on a test, if it has one after this edit."""
        codes = list(self.codes)
        try:
            if edit:
                new = _located((value for _, _, value in edit.patches), self.nodes)
                with patched(edit.patches):
                    at = self.source.definitions.index(edit.definition)
                    codes[at] = compiled(edit.definition.tree, self.limited + new)
        except (SyntaxError, ValueError, TypeError):  # such as a `break` that has left its loop
            return lambda *_: Fault(mistakes.RAISES)
        return lambda test, *limit: self._fault(test, self.observe(codes, test[1], *limit))
