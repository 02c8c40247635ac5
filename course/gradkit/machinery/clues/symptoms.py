"""The first line of a run at which a number, a shape or the bracket has gone wrong."""

import ast
import re
from typing import Any

import numpy as np

from gradkit.machinery.clues.watching import Event
from gradkit.machinery.judge import Clue


def _holds(value: Any, test: np.ufunc) -> bool:
    return isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind in "fc" and bool(test(value).any())


def not_finite(events: list[Event]) -> Clue | None:
    computed = [event for event in events if any(isinstance(node, ast.Name) for node in _operands(event.node))]
    for test, word in ((np.isnan, "NaN"), (np.isinf, "infinite value")):
        for event in computed:
            if _holds(event.made, test):
                return Clue(f"The first {word} of this run comes from `{ast.unparse(event.node)}`.", [event.line])
    return None


def _operands(node: ast.AST) -> list[ast.AST]:
    """The parts of an operation. Without a variable among them it is deliberate, as `float("inf")` is."""
    parts = node.args if isinstance(node, ast.Call) else [node] * isinstance(node, ast.BinOp)
    return [inner for part in parts for inner in ast.walk(part)]


def wrong_shape(events: list[Event], result: Any, args: tuple[Any, ...]) -> Clue | None:
    if not isinstance(result, np.ndarray) or any(getattr(arg, "shape", None) == result.shape for arg in args):
        return None
    for event in events:
        if isinstance(event.node, ast.expr) and getattr(event.made, "shape", None) == result.shape:
            return Clue(f"The shape {result.shape} first appears in `{ast.unparse(event.node)}`.", [event.line])
    return None


def lost_bracket(events: list[Event], a: float, b: float, minimiser: float) -> Clue | None:
    """The bracket's ends are the variables that start as copies of `a` and `b`, whatever the student calls them."""
    steps = [event for event in events if event.numbers]
    first = dict(steps[0].numbers) if steps else {}
    for before, after in zip(steps, steps[1:]):
        if isinstance(before.node, ast.Assign) and re.fullmatch(r"[(a-zA-Z_][\w(), ]*", ast.unparse(before.node.value)):
            first = {name: value for name, value in after.numbers.items() if name not in before.numbers} | first
    for before, after in zip(steps, steps[1:]):
        for name, new in after.numbers.items():
            old = before.numbers.get(name, new) if isinstance(before.node, ast.Assign | ast.AugAssign) else new
            if (first.get(name) == a and old <= minimiser < new) or (first.get(name) == b and new < minimiser <= old):
                if abs(new - minimiser) < 1e-6 * (b - a):  # rounding may decide so near the minimiser
                    return None
                text = f"The bracket loses the minimiser {minimiser:.9g} where this line moves `{name}` to {new:.9g}."
                return Clue(
                    f"{text} The cause may lie earlier: in the test, or in a value that it reads.", [before.line]
                )
    return None
