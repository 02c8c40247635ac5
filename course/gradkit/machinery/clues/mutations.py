"""What one node of a syntax tree could be in place of what it is."""

import ast
import copy
import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

OPERATORS: dict[type, list[type]] = {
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
COMPARISONS: dict[type, list[type]] = {  # its strict or loose twin, if it has one, and then its negation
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
_SIGNS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.MatMult: "@",
    ast.FloorDiv: "//",
}
_CONFUSED = [
    family.split()
    for family in (
        "sin cos tan",
        "tanh cosh sinh",
        "exp log log2 log10 sqrt",
        "min max sum mean",
        "minimum maximum",
        "argmin argmax",
        "any all",
        "floor ceil round",
        "round int",
        "zeros ones eye",
        "zeros_like ones_like",
        "dot outer multiply",
        "hstack vstack column_stack",
        "inv det",
        "convolve correlate",
        "asarray array",
        "append extend",
        "isnan isinf",
    )
]
NUMBER, ARRAY, FUNCTION, OTHER = "number", "array", "function", "other"  # the sorts of value
_NUMERIC = {NUMBER, ARRAY}
Sorts = Mapping[str, set[str]]  # of each variable

# Things that are left out, by the sort of the expression E that lacks them. V stands for a variable.
_ANY_SIZE = "-E; E * 2; E / 2; E + 1; E - 1; abs(E); E ** 2; E ** 0.5; 1 / E; 1 - E; _np.log(E); _np.exp(E)"
_FORGOTTEN = {
    NUMBER: f"{_ANY_SIZE}; max(E, 0); max(E, 1); int(_np.ceil(E))",
    ARRAY: f"""E.T; _np.array(E, float); {_ANY_SIZE}; E[::-1]; _np.diag(E); _np.sum(E); _np.sum(E, 0); E[:, None];
        _np.ravel(E); _np.sign(E); _np.tanh(E); _np.linalg.inv(E); _np.argsort(E);
        _np.linalg.norm(E); E[1:]; E[:-1]; E + E.T;
        E * _np.linalg.norm(E); E / _np.linalg.norm(E)""",
    OTHER: "E.copy(); list(E)[::-1]; E[1:]; E[:-1]; E.value; -E; not E",
}
_ARITHMETIC_WITH = "E * V; E / V; E + V; E - V"
_FORGOTTEN_VARIABLE = {
    (NUMBER, NUMBER): f"{_ARITHMETIC_WITH}; min(E, V); max(E, V)",
    (NUMBER, ARRAY): "E * V; E / len(V); E * _np.linalg.norm(V); E * _np.eye(len(V))",
    (ARRAY, NUMBER): _ARITHMETIC_WITH,
    (ARRAY, ARRAY): f"{_ARITHMETIC_WITH}; E / len(V); V @ E; E @ V; V.T @ E; E @ V.T; E * (1 - V**2); E * (1 - V)",
}


def changed(node: ast.AST, **fields: object) -> ast.AST:
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


def replacements(node: ast.AST) -> Iterator[ast.AST]:
    """The classical mutations. `benchmarks/mutation.py` makes them in the model answers."""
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


@functools.cache
def _parsed(templates: str) -> list[ast.AST]:
    return [ast.parse(template.strip(), mode="eval").body for template in templates.split(";") if template]


def _filled(templates: str, **parts: ast.AST) -> Iterator[ast.AST]:
    def fill(item: Any) -> Any:
        if isinstance(item, ast.Name):
            return parts.get(item.id, item)
        if isinstance(item, ast.AST):
            return type(item)(**{field: fill(value) for field, value in ast.iter_fields(item)})
        return list(map(fill, item)) if isinstance(item, list) else item

    return map(fill, _parsed(templates))


def _can_stand_for(sorts: set[str], others: set[str]) -> bool:
    """Another sort of value may be a node or a dual number that stands for an array."""
    return bool(sorts & others or (sorts & _NUMERIC and others & _NUMERIC) or (ARRAY in sorts and OTHER in others))


def _chain(node: ast.AST) -> list[Any]:
    """The operands of some arithmetic with the operators between them, as if it had no brackets."""
    if isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
        return [*_chain(node.left), _SIGNS[type(node.op)], *_chain(node.right)]
    return [node]


def _other_brackets(node: ast.BinOp) -> Iterator[ast.AST]:
    chain = _chain(node)
    operands = {f"x{i}": part for i, part in enumerate(chain) if i % 2 == 0}
    words = [part if i % 2 else f"x{i}" for i, part in enumerate(chain)]
    for i, j in itertools.combinations(range(0, len(chain), 2), 2) if 3 < len(chain) < 12 else ():
        yield from _filled(" ".join([*words[:i], "(", *words[i : j + 1], ")", *words[j + 1 :]]), **operands)
    if isinstance(inner := node.left, ast.BinOp):  # one pair moves, and the others stay
        yield ast.BinOp(inner.left, inner.op, ast.BinOp(inner.right, node.op, node.right))
    if isinstance(inner := node.right, ast.BinOp):
        yield ast.BinOp(ast.BinOp(node.left, node.op, inner.left), inner.op, inner.right)


def _other_operators(node: ast.AST) -> Iterator[ast.AST]:
    if isinstance(node, ast.BinOp | ast.AugAssign):
        tried = (type(node.op), *OPERATORS.get(type(node.op), []))
        yield from (changed(node, op=op()) for op in _SIGNS if op not in tried)
    if isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
        yield from _filled("_np.outer(L, R)", L=node.left, R=node.right)
        if isinstance(node.op, ast.Pow | ast.Div):  # `A ** -1` and `1 / A`, for a matrix
            yield from _filled("_np.linalg.inv(E)", E=node.left if isinstance(node.op, ast.Pow) else node.right)
        yield from _other_brackets(node)
    if isinstance(node, ast.BoolOp):
        yield from node.values
    if isinstance(node, ast.Compare) and len(node.ops) == 1:
        for op in {ast.Lt, ast.LtE, ast.Gt, ast.GtE} - {type(node.ops[0]), *COMPARISONS[type(node.ops[0])]}:
            yield changed(node, ops=[op()])
        # The same test, except on NaN.
        yield ast.UnaryOp(ast.Not(), ast.Compare(node.left, [COMPARISONS[type(node.ops[0])][-1]()], node.comparators))


def _other_calls(node: ast.Call) -> Iterator[ast.AST]:
    yield from node.args[:1]
    if isinstance(node.func, ast.Attribute):
        yield node.func.value
        for option, value in (("axis", 0), ("axis", 1), ("keepdims", True), ("dtype", "float")):
            others = [keyword for keyword in node.keywords if keyword.arg != option]
            yield changed(node, keywords=[*others, ast.keyword(option, ast.Constant(value))])
    if node.keywords:
        yield changed(node, keywords=[])
    if isinstance(node.func, ast.Name) and node.func.id in ("int", "round") and node.args:
        yield from _filled("int(_np.ceil(E))", E=node.args[0])
    for i in range(1, len(node.args) - 1):
        yield changed(node, args=[*node.args[:i], node.args[i + 1], node.args[i], *node.args[i + 2 :]])


def confusions(node: ast.AST, variables: Sorts, words: Sequence[str]) -> Iterator[ast.AST]:
    """One thing written for another. `words` are the attributes and strings that occur in the answer."""
    yield from _other_operators(node)
    if isinstance(node, ast.Name):
        sorts = variables.get(node.id, {NUMBER, ARRAY, OTHER} if isinstance(node.ctx, ast.Store) else set())
        alike = [name for name, others in variables.items() if name != node.id and _can_stand_for(sorts, others)]
        yield from (changed(node, id=name) for name in alike)
        yield from (ast.Constant(number) for number in (0, 1) if NUMBER in sorts and isinstance(node.ctx, ast.Load))
    if isinstance(node, ast.Name | ast.Attribute):
        field, word = ("id", node.id) if isinstance(node, ast.Name) else ("attr", node.attr)
        others = [other for family in _CONFUSED if word in family for other in family]
        others += words if word in words and field == "attr" else []
        yield from (changed(node, **{field: other}) for other in others if other != word)
    if isinstance(node, ast.Constant) and isinstance(value := node.value, str):
        yield from (ast.Constant(word) for word in words if word != value)
    if isinstance(node, ast.Constant) and isinstance(value := node.value, int | float):
        numbers = {value - 1, -value, 2 * value, value / 2, 0, 1, 2, float(value), float("inf")}
        yield from (ast.Constant(number) for number in sorted(numbers - {value, value + 1}))
        yield from (ast.Name(name, ast.Load()) for name, sorts in variables.items() if sorts & _NUMERIC)
    if isinstance(node, ast.Call):
        yield from _other_calls(node)
    if isinstance(node, ast.Tuple | ast.List):
        for i in range(len(node.elts) - 1):
            yield changed(node, elts=[*node.elts[:i], node.elts[i + 1], node.elts[i], *node.elts[i + 2 :]])
    if isinstance(node, ast.List) and not node.elts:
        yield from (changed(node, elts=[ast.Name(name, ast.Load())]) for name in variables)
    if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load):
        yield node.value
    if isinstance(node, ast.If):
        yield ast.Pass()
        yield from [ast.While(node.test, node.body, [])] * (not node.orelse)
    if isinstance(node, ast.Break | ast.Continue):
        yield ast.Continue() if isinstance(node, ast.Break) else ast.Break()
    if isinstance(node, ast.AugAssign | ast.Assign):
        yield from _other_assignments(node)


def _other_assignments(node: ast.AugAssign | ast.Assign) -> Iterator[ast.AST]:
    target = node.target if isinstance(node, ast.AugAssign) else node.targets[0]
    if not isinstance(target, ast.Name | ast.Subscript | ast.Attribute):
        return
    old = changed(target, ctx=ast.Load())
    if isinstance(node, ast.AugAssign):  # the same, but not in place
        yield ast.Assign([target], ast.BinOp(old, node.op, node.value), lineno=node.lineno)  # type: ignore[arg-type]
        return
    sums = list(_filled("T + E; T * E", T=old, E=node.value))
    if isinstance(target, ast.Subscript):
        sums += _filled("D.get(K, 0) + E", D=target.value, K=target.slice, E=node.value)
    yield from (changed(node, value=value) for value in sums)


def omissions(node: ast.AST, sorts: set[str]) -> Iterator[ast.AST]:
    """The expression with a sign, a number, a transpose or a function that it lacks."""
    for sort in sorted(sorts):
        yield from _filled(_FORGOTTEN.get(sort, ""), E=node)


def omitted_variables(node: ast.AST, sorts: set[str], variables: Sorts) -> Iterator[ast.AST]:
    """The expression with a factor or a term that it lacks."""
    for name, others in variables.items():
        pair = min(sorts, default=""), min(others)  # an array, if it ever is one
        yield from _filled(_FORGOTTEN_VARIABLE.get(pair, ""), E=node, V=ast.Name(name, ast.Load()))
