"""Small changes to an answer's code, the likeliest kinds first."""

import ast
import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gradkit.machinery.clues import mutations
from gradkit.machinery.clues.source import Definition, names_in

Patch = tuple[ast.AST, str, Any]  # a node, one of its fields, and the field's new value
LOOPS = (ast.For, ast.While)


@dataclass
class Edit:
    definition: Definition
    node: ast.AST  # the place to point to
    patches: Sequence[Patch]

    @property
    def line(self) -> str:
        return self.definition.quote(self.node)


@contextlib.contextmanager
def patched(patches: Iterable[Patch]) -> Iterator[None]:
    """Change a tree in place for a moment, which is far quicker than copying it."""
    undo = []
    try:
        for node, field, value in patches:
            undo.append((node, field, getattr(node, field)))
            setattr(node, field, value)
        yield
    finally:
        for node, field, value in reversed(undo):
            setattr(node, field, value)


def _is_read(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) or isinstance(getattr(node, "ctx", None), ast.Load)


class Tree:
    """One definition, with the way up from each node."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.above: dict[ast.AST, tuple[ast.AST, str]] = {}
        self._index(definition.tree)
        strings = [n.value for n in self.above if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        members = [n.attr for n in self.above if isinstance(n, ast.Attribute) and not self._is_called(n)]
        self.words = list(dict.fromkeys(word for word in strings + members if len(word) < 20))
        self._texts: dict[ast.AST, str] = {node: ast.dump(node) for node in self.above if isinstance(node, ast.expr)}
        self._by_text = defaultdict[str, list[ast.AST]](list)
        for node, text in self._texts.items():
            self._by_text[text].append(node)

    def _index(self, parent: ast.AST) -> None:
        for field, value in ast.iter_fields(parent):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and field not in ("annotation", "returns", "ctx", "op", "ops"):
                    self.above[child] = parent, field
                    self._index(child)

    def _is_called(self, node: ast.AST) -> bool:
        return self.above[node][1] == "func"

    def ancestors(self, node: ast.AST) -> Iterator[ast.AST]:
        while node in self.above:
            node = self.above[node][0]
            yield node

    def statement(self, node: ast.AST) -> ast.AST:
        return next(n for n in (node, *self.ancestors(node)) if isinstance(n, ast.stmt))

    def put(self, old: ast.AST, *new: ast.AST) -> Patch:
        """The patch that puts `new` in the place of `old`. A statement may give way to several, or to none."""
        parent, field = self.above[old]
        if not isinstance(siblings := getattr(parent, field), list):
            return parent, field, new[0]
        at = siblings.index(old)
        return parent, field, [*siblings[:at], *new, *siblings[at + 1 :]] or [ast.Pass()]

    def edit(self, node: ast.AST, *patches: Patch) -> Edit:
        return Edit(self.definition, node, patches)

    def dedented(self, statement: ast.AST) -> Edit:
        block = self.above[statement][0]
        return self.edit(statement, self.put(statement), self.put(block, block, statement))

    def moves(self, node: ast.AST) -> Iterator[Edit]:
        """A statement at another indentation, or in another order with its neighbours."""
        parent, field = self.above[node]
        siblings = getattr(parent, field)
        at = siblings.index(node)
        if isinstance(parent, (*LOOPS, ast.If)):
            if at == len(siblings) - 1:
                yield self.dedented(node)
            yield self.edit(node, self.put(node), self.put(parent, node, parent))
        for neighbour, first in ((siblings[at - 1] if at else None, False), *((s, True) for s in siblings[at + 1 :])):
            if isinstance(neighbour, (*LOOPS, ast.If)):
                block = "orelse" if neighbour.orelse and not first else "body"
                inside = getattr(neighbour, block)
                moved = (neighbour, block, [node, *inside] if first else [*inside, node])
                yield self.edit(node, self.put(node), moved)
        rest = [*siblings[:at], *siblings[at + 1 :]]
        for to in range(max(0, at - 3), min(len(siblings), at + 4)):
            if to not in (at, at - 1):  # the statement above has tried that order
                yield self.edit(node, (parent, field, [*rest[:to], node, *rest[to:]]))

    def exchanges(self, node: ast.AST) -> Iterator[Edit]:
        """A name, a number or an entry swapped with a like one that follows on the same line or the next two."""
        for other in self.above:
            if type(other) is type(node) and self._texts[other] != self._texts[node] and _is_read(other):
                here, there = ((n.lineno, n.col_offset) for n in (node, other))  # type: ignore[attr-defined]
                siblings = self.above[other][0] is self.above[node][0]  # other changes cover those
                if here < there < (here[0] + 3, 0) and not siblings and node not in self.ancestors(other):
                    yield self.edit(node, self.put(node, other), self.put(other, node))

    def twins(self, node: ast.AST) -> list[ast.AST]:
        """The same expression further on in the line, if this is the first there. A mistake is often made twice."""
        same = [other for other in self._by_text[self._texts[node]] if vars(other)["lineno"] == vars(node)["lineno"]]
        return same[1:] if same and same[0] is node else []


@dataclass
class Place:
    """A node, with the sorts of value that it and the variables around it had when the answer ran."""

    tree: Tree
    node: ast.AST
    sorts: set[str]
    variables: mutations.Sorts

    def replaced(self, others: Iterable[ast.AST]) -> Iterator[Edit]:
        tree, node = self.tree, self.node
        twins = tree.twins(node) if isinstance(node, ast.expr) else []
        for new in others:
            yield tree.edit(node, tree.put(node, new))
            if 0 < len(twins) <= 2 and not isinstance(node, ast.Name):
                yield tree.edit(node, tree.put(node, new), *(tree.put(twin, new) for twin in twins))

    def moved(self) -> Iterator[Edit]:
        if isinstance(self.node, ast.stmt):
            yield from self.tree.moves(self.node)

    def _stale(self) -> Iterator[Edit]:
        """Beside the last copy in a branch that moves a point, the value that should have moved with it."""
        branch, field = self.tree.above[self.node]
        statements = getattr(branch, field) if isinstance(branch, ast.If) and field != "test" else []
        copies = [s for s in statements if isinstance(s, ast.Assign) and isinstance(s.value, ast.Name | ast.Tuple)]
        if copies and copies[-1] is self.node:
            yield from (self._beside(f"{old} = {new}") for old, new in itertools.permutations(self.numbers, 2))

    def _beside(self, statement: str) -> Edit:
        return self.tree.edit(self.node, self.tree.put(self.node, ast.parse(statement).body[0], self.node))

    @property
    def numbers(self) -> list[str]:
        return [name for name, sorts in self.variables.items() if sorts == {mutations.NUMBER}]

    def altered(self) -> Iterator[Edit]:
        yield from self.replaced(mutations.replacements(self.node))
        yield from self.replaced(mutations.confusions(self.node, self.variables, self.tree.words))

    def completed(self) -> Iterator[Edit]:
        yield from self._stale()
        yield from self.replaced(mutations.omissions(self.node, self.sorts))
        if (
            isinstance(self.node, ast.Name | ast.Constant | ast.Subscript)
            and _is_read(self.node)
            and mutations.FUNCTION not in self.sorts
        ):
            yield from self.tree.exchanges(self.node)

    def extended(self) -> Iterator[Edit]:
        yield from self.replaced(mutations.omitted_variables(self.node, self.sorts, self.variables))
        if isinstance(self.node, ast.Assign):  # a running position or total that was not advanced
            read = [name for name in self.numbers if name in names_in(self.node.value)]
            yield from (self._beside(f"{name} += {step}") for name, step in itertools.product(read, self.numbers))
