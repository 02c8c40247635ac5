"""Read back the code behind an answer, so that changed copies of it can run apart from the student's variables."""

import __future__

import ast
import copy
import functools
import inspect
import linecache
import types
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# Changed code must not reach a file or a process, so an answer that uses anything else is not read.
_HARMLESS = """numpy scipy autograd gradkit math cmath builtins functools _functools itertools operator _operator
    collections copy typing dataclasses fractions decimal numbers heapq _heapq bisect _bisect warnings sys""".split()  # noqa: SIM905
_WRITES = {"open", "exec", "eval", "__import__", "get_ipython", "globals", "save", "savez", "savetxt", "tofile", "dump"}
_PLAIN = (int, float, complex, str, bytes, type(None), np.generic, np.ufunc, range)


class Unreadable(Exception):
    """The answer cannot be copied safely."""


@dataclass(eq=False)
class Definition:
    """One top-level statement of a cell."""

    tree: ast.stmt
    lines: list[str]  # of the whole cell

    def quote(self, node: ast.AST) -> str:
        return self.lines[getattr(node, "lineno", 1) - 1].strip()[:200]


@dataclass
class Source:
    name: str
    definitions: list[Definition] = field(default_factory=list)  # each after those that it uses
    borrowed: dict[str, Any] = field(default_factory=dict)  # the other names that they read

    def namespace(self) -> dict[str, Any]:
        """The borrowed names, with copies of all that code could change."""
        copies = {name: copy.deepcopy(v) for name, v in self.borrowed.items() if not isinstance(v, types.ModuleType)}
        return {"__name__": "__main__"} | self.borrowed | copies


def as_code(statement: ast.stmt) -> types.CodeType:
    """As in a lesson, annotations are not evaluated."""
    return compile(ast.Module([statement], []), "<changed answer>", "exec", __future__.annotations.compiler_flag)


def names_in(tree: ast.AST) -> list[str]:
    return list(dict.fromkeys(node.id for node in ast.walk(tree) if isinstance(node, ast.Name)))


def _free_names(statement: ast.stmt) -> list[str]:
    """The names that a statement may look up in the notebook."""
    waiting, found = [as_code(statement)], set[str]()
    while waiting:
        code = waiting.pop()
        found.update(code.co_names)
        waiting += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return [name for name in names_in(statement) if name in found]


def _own_functions(value: Any, namespace: dict[str, Any]) -> list[types.FunctionType]:
    """The student's functions in a value, which may be one itself, or a class, or a table of them."""
    if isinstance(value, type) or isinstance(value, dict):  # noqa: SIM101
        members = list((vars(value) if isinstance(value, type) else value).values())
    else:
        members = list(value) if isinstance(value, list | tuple) else [value]
    inner = (inspect.unwrap(member) for member in members if callable(member))
    return [f for f in inner if isinstance(f, types.FunctionType) and f.__globals__ is namespace]


def _is_harmless(value: Any, namespace: dict[str, Any]) -> bool:
    if isinstance(value, dict | list | tuple | set | frozenset):
        return all(_is_harmless(item, namespace) for item in (value.values() if isinstance(value, dict) else value))
    if isinstance(value, _PLAIN) or (isinstance(value, np.ndarray) and value.size <= 10_000):
        return True
    if _own_functions(value, namespace):  # it would run among the student's variables
        return False
    home = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
    return str(home).partition(".")[0] in _HARMLESS or (isinstance(value, type) and home == "__main__")


def _assigns(statement: ast.stmt, name: str) -> bool:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return statement.name == name
    return isinstance(statement, ast.Assign) and any(name in names_in(target) for target in statement.targets)


def _check(statement: ast.stmt) -> None:
    for node in ast.walk(statement):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module or ""] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            if any(module.partition(".")[0] not in _HARMLESS for module in modules):
                raise Unreadable
        if getattr(node, "id", None) in _WRITES or getattr(node, "attr", None) in _WRITES:
            raise Unreadable


def read(name: str, namespace: dict[str, Any]) -> Source:
    """The definition of `name`, with the student's helpers and the constants that stand in the same cells."""
    source, met = Source(name), set[str]()

    @functools.cache
    def cell(file: str) -> list[Definition]:
        lines = linecache.getlines(file)
        return [Definition(statement, lines) for statement in ast.parse("".join(lines)).body]

    def visit(name: str, beside: list[Definition]) -> None:
        if name in met or name not in namespace:
            return
        met.add(name)
        if functions := _own_functions(namespace[name], namespace):
            beside = cell(functions[0].__code__.co_filename)
        found = [definition for definition in beside if _assigns(definition.tree, name)]
        if not functions and not (len(found) == 1 and isinstance(namespace[name], (*_PLAIN, type))):
            found = []
        if not found:
            if not _is_harmless(namespace[name], namespace):
                raise Unreadable
            source.borrowed[name] = namespace[name]
        for definition in found:
            _check(definition.tree)
            for other in _free_names(definition.tree):
                visit(other, beside)
            if definition not in source.definitions:
                source.definitions.append(definition)

    visit(name, [])
    if not source.definitions:
        raise Unreadable
    return source
