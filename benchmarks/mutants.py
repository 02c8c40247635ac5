"""Make small mechanical changes to a model answer.

mutmut and Cosmic Ray mutate modules and run a test command for each mutant. An answer is a region of a notebook
cell, and the mistakes that matter here include swapped arguments and dropped transposes, so this uses `ast`.
"""

import ast
import copy
from collections import Counter
from collections.abc import Iterator

from gradschool.keys import catalogue

OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
}
COMPARISONS = {
    ast.Lt: [ast.LtE, ast.GtE],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.Gt: [ast.GtE, ast.LtE],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn],
    ast.NotIn: [ast.In],
}
DROPPABLE = (ast.Assign, ast.AugAssign, ast.Expr, ast.Return, ast.Break, ast.Continue, ast.Raise)


def changed(node: ast.AST, **fields: object) -> ast.AST:
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


def replacements(node: ast.AST) -> Iterator[ast.AST]:
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp):
        yield from (changed(node, op=op()) for op in OPERATORS.get(type(node.op), []))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub | ast.Div | ast.MatMult):
        yield changed(node, left=node.right, right=node.left)
    if isinstance(node, ast.AugAssign):
        yield ast.Assign([node.target], node.value, lineno=node.lineno)
    if isinstance(node, ast.Compare):
        for i, op in enumerate(node.ops):
            for other in COMPARISONS[type(op)]:
                yield changed(node, ops=[*node.ops[:i], other(), *node.ops[i + 1 :]])
    if isinstance(node, ast.UnaryOp):
        yield node.operand
    if isinstance(node, ast.Attribute) and node.attr == "T":
        yield node.value
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float | complex):
        yield ast.Constant(not node.value if isinstance(node.value, bool) else node.value + 1)
    if isinstance(node, ast.Call) and len(node.args) >= 2:
        yield changed(node, args=[node.args[1], node.args[0], *node.args[2:]])
    if isinstance(node, DROPPABLE):
        yield ast.Pass()


class Swap(ast.NodeTransformer):
    def __init__(self, old: ast.AST, new: ast.AST) -> None:
        self.old, self.new = old, new

    def visit(self, node: ast.AST) -> ast.AST:
        return self.new if node is self.old else self.generic_visit(node)


def mutants(exercise: str) -> Iterator[catalogue.Answer]:
    """Every mutant of the solution region. Its note is the line that it changes into."""
    source = catalogue.marked_model(exercise)
    inside, region = False, set()
    for number, line in enumerate(source.splitlines(), 1):
        inside = "BEGIN SOLUTION" in line or (inside and "END SOLUTION" not in line)
        region |= {number} if inside else set()
    original = ast.unparse(ast.parse(source))
    codes, notes = {original}, Counter[str]()
    for index, node in enumerate(ast.walk(ast.parse(source))):
        for new in replacements(node) if getattr(node, "lineno", 0) in region else ():
            tree = ast.parse(source)
            code = ast.unparse(Swap(list(ast.walk(tree))[index], new).visit(tree))
            if code not in codes:
                codes.add(code)
                before, after = next(
                    pair for pair in zip(original.splitlines(), code.splitlines()) if pair[0] != pair[1]
                )
                note = f"without {before.strip()}" if isinstance(new, ast.Pass) else after.strip()
                notes[note] += 1
                yield catalogue.Answer(exercise, note if notes[note] == 1 else f"{note} ({notes[note]})", code)
