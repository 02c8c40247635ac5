"""Ordinary slips of Python and NumPy that give a wrong result without an error. They are the same in every exercise."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.clues.edits import LOOPS, Edit, Tree
from gradkit.machinery.clues.mutations import changed
from gradkit.machinery.clues.source import Source, names_in
from gradkit.machinery.clues.watching import Event
from gradkit.machinery.exercise import Exercise

RETURN_IN_LOOP = "This `return` is inside the loop, so the loop ends in its first pass. Look at its indentation."
MATRIX_CLASS = "An `np.matrix` always has two axes, so a vector becomes a row, and `*` changes its meaning. Use arrays."


@dataclass
class Slip:
    advice: str
    line: str
    cure: Edit | None = None
    certain: bool = True  # otherwise it is mentioned only if its cure helps


def _stored(*trees: ast.AST) -> set[str]:
    """The names that some code assigns, or takes as parameters."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return assigned | {node.arg for node in nodes if isinstance(node, ast.arg)}


def _is_integer_array(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iub"


def _has_fraction(value: object) -> bool:
    return (
        isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f" and bool(np.any(np.mod(value, 1)))
    )


def _shapes(event: Event) -> str:
    assert isinstance(event.node, ast.BinOp)
    left, right = (ast.unparse(side) for side in (event.node.left, event.node.right))
    return f"`{left}` has shape {np.shape(event.given[0])} and `{right}` has shape {np.shape(event.given[1])}"


def _integer_array(trees: list[Tree], event: Event) -> Slip:
    """Its cure converts the array just before the statement that writes into it."""
    tree = next(tree for tree in trees if tree.definition is event.definition)
    name = ast.unparse(next(node for node in ast.walk(event.node) if isinstance(node, ast.Subscript)).value)
    conversion = ast.parse(f"{name} = _np.asarray({name}, float)").body[0]
    cure = tree.edit(event.node, tree.put(event.node, conversion, event.node))
    return Slip(f"Here `{name}` holds integers. {mistakes.INTEGER_ARRAY}", event.line, cure)


def in_run(trees: list[Tree], events: list[Event], wrong_shape: bool) -> Iterator[Slip]:
    """What the operations of a failing run were seen to do."""
    for event in events:
        node, arrays = event.node, [value for value in event.given if isinstance(value, np.ndarray)]
        if isinstance(event.made, np.matrix):
            yield Slip(MATRIX_CLASS, event.line)
        if (
            isinstance(node, ast.stmt)
            and event.given
            and _is_integer_array(event.given[0])
            and _has_fraction(event.made)
        ):
            yield _integer_array(trees, event)
        if not isinstance(node, ast.BinOp) or not event.given:
            continue
        if isinstance(node.op, ast.BitXor) and not all(np.asarray(value).dtype == bool for value in event.given):
            yield Slip(mistakes.CARET, event.line)
        elif len(arrays) == 2 and isinstance(event.made, ValueError):
            yield Slip(f"Here {_shapes(event)}. Which shape should each of them have?", event.line)
        elif len(arrays) == 2 and isinstance(node.op, ast.Add | ast.Sub | (ast.Mult if wrong_shape else ast.Sub)):
            count = arrays[0].size
            if count > 1 and {array.shape for array in arrays} == {(count,), (count, 1)}:
                advice = "A column and a vector broadcast to a whole matrix. To work entry by entry, keep both flat."
                yield Slip(f"Here {_shapes(event)}. {advice}", event.line)


def _parameter_order(tree: Tree, exercise: Exercise) -> Iterator[Slip]:
    node = tree.definition.tree
    if isinstance(node, ast.FunctionDef) and node.name == exercise.name:
        by_name = {parameter.arg: parameter for parameter in node.args.args}
        if set(by_name) == set(exercise.parameters) and tuple(by_name) != exercise.parameters:
            cure = tree.edit(node, (node.args, "args", [by_name[name] for name in exercise.parameters]))
            advice = f"Arguments are passed by position, in the exercise's order: `{', '.join(exercise.parameters)}`."
            yield Slip(f"The parameters are in another order. {advice}", cure.line, cure, certain=False)


def _outside_names(tree: Tree, source: Source) -> Iterator[Slip]:
    outside = {name for name, value in source.borrowed.items() if not hasattr(value, "__name__")}
    for node in (definition.tree for definition in source.definitions):
        outside |= {node.name} if isinstance(node, ast.FunctionDef) else _stored(*getattr(node, "targets", []))
    function = tree.definition.tree
    if not isinstance(function, ast.FunctionDef):
        return
    for name in sorted(outside - {function.name} - _stored(function)):
        uses = [n for n in tree.above if isinstance(n, ast.Name) and n.id == name]
        for parameter in function.args.args if uses else ():
            cure = tree.edit(uses[0], *((use, "id", parameter.arg) for use in uses))
            advice = f"`{name}` is not a parameter of `{function.name}`, so it comes from elsewhere in the notebook."
            yield Slip(f"{advice} The check passes its own data, in the arguments.", cure.line, cure, certain=False)


def _late_binding(tree: Tree, node: ast.Lambda | ast.FunctionDef) -> Iterator[Slip]:
    loop = next((up for up in tree.ancestors(node) if isinstance(up, (*LOOPS, ast.ListComp, ast.GeneratorExp))), None)
    used = names_in(ast.Module(node.body, []) if isinstance(node.body, list) else node.body)
    if late := [name for name in used if loop and name in _stored(loop) - _stored(node)]:
        bound = changed(
            node.args,
            kwonlyargs=[*node.args.kwonlyargs, *map(ast.arg, late)],
            kw_defaults=[*node.args.kw_defaults, *(ast.Name(name, ast.Load()) for name in late)],
        )
        advice = (
            f"A function that is made in a loop looks up `{'` and `'.join(late)}` when it is called, and then finds "
            f"the value from the last pass. A default argument, such as `{late[0]}={late[0]}`, keeps the current one."
        )
        yield Slip(advice, tree.definition.quote(node), tree.edit(node, (node, "args", bound)), certain=False)


def in_code(trees: list[Tree], source: Source, exercise: Exercise, reached: set[ast.AST]) -> Iterator[Slip]:
    """What the code of a failing answer suggests."""
    for tree in trees:
        yield from _parameter_order(tree, exercise)
        yield from _outside_names(tree, source)
        for node, (parent, field) in tree.above.items():
            if isinstance(node, ast.Lambda | ast.FunctionDef):
                yield from _late_binding(tree, node)
            if isinstance(node, ast.Return) and isinstance(parent, LOOPS) and field == "body" and node in reached:
                goes_on = any(isinstance(other, ast.Continue) for other in ast.walk(parent))
                yield Slip(RETURN_IN_LOOP, tree.definition.quote(node), tree.dedented(node), certain=not goes_on)
