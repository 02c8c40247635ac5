"""Turn a student's scalar function into a graph that can be drawn, with autograd supplying the derivatives."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.drawing import Picture, canvas, still
from gradkit.machinery.exercise import Observation
from gradkit.machinery.observe import replay
from gradkit.shared import autograd_adapter
from gradkit.shared.figures.graphs import draw_graph
from gradkit.shared.tracing import Traced

MOST_NODES = 14
_SIGNS = {"add": "{} + {}", "sub": "{} - {}", "mul": r"{} \cdot {}", "truediv": "{} / {}", "pow": "{}^{{{}}}"}
_FUNCTIONS = {name: rf"\{name}\,{{}}" for name in ("exp", "tanh", "sin", "cos")}
_FUNCTIONS |= {"log": r"\ln\,{}", "sqrt": r"\sqrt{{{}}}", "negative": "-{}"}


class Line(NamedTuple):
    """One node. An operand is the position of an earlier line if it is an int, and a constant if it is a float."""

    operation: str  # empty for an input
    operands: Sequence[int | float]
    value: float

    @property
    def parents(self) -> list[int]:
        return [operand for operand in self.operands if isinstance(operand, int)]

    def apply(self, parents: Sequence[Any]) -> Any:
        given = iter(parents)
        function = getattr(operator if self.operation in _SIGNS else np, self.operation)
        return function(*[next(given) if isinstance(operand, int) else operand for operand in self.operands])


def _records(operation: str, reflected: bool = False) -> Callable[..., "_Pen"]:
    def method(self: "_Pen", *others: Any) -> "_Pen":
        given = [self, *others][:: -1 if reflected else 1]
        line = Line(operation, [x.position if isinstance(x, _Pen) else float(x) for x in given], 0.0)
        value = line.apply([x._contents for x in given if isinstance(x, _Pen)])
        return _Pen(self.lines, line._replace(value=value))

    return method


class _Pen(Traced):
    """A number that writes down what is done to it."""

    def __init__(self, lines: list[Line], line: Line) -> None:
        if len(lines) >= MOST_NODES:
            raise ValueError(f"there is room to draw {MOST_NODES} nodes, so choose a shorter function")
        self.lines, self.position, self._contents = lines, len(lines), np.float64(line.value)
        lines.append(line)

    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_records, _SIGNS)
    __radd__, __rsub__, __rmul__, __rtruediv__ = (_records(name, True) for name in ("add", "sub", "mul", "truediv"))
    exp, tanh, sin, cos, log, sqrt, __neg__ = map(_records, _FUNCTIONS)


def _record(f: Callable[..., Any], point: Sequence[float]) -> list[Line]:
    """The lines that f carries out at this point, up to its result."""
    lines: list[Line] = []
    result = f(tuple(_Pen(lines, Line("", [], float(x))) for x in point))
    if not isinstance(result, _Pen) or result.position < len(point):
        raise TypeError("the function must compute one number from the entries of its argument")
    return lines[: result.position + 1]


def why(seen: Observation) -> str:
    return seen.message or mistakes.TROUBLE[seen.trouble].advice


@still
def _apology(seen: Observation) -> Picture:
    figure, ax = canvas(height=0.4)
    ax.set_axis_off()
    alt = "The graph of the function could not be drawn."
    return Picture(figure, alt, f"This function cannot be drawn: {why(seen)}")


def sketch(f: Callable[..., Any], point: Sequence[float]) -> list[Line]:
    """The lines of f at this point. If it cannot be followed there are none, and the reason is shown."""
    seen = replay(f, _record, point=point)
    if seen.trouble:
        _apology(seen)
        return []
    return [Line(*line) for line in seen.value]


def arcs(lines: Sequence[Line]) -> list[tuple[int, int]]:
    """Each arc, as the line that it enters and its place among that line's parents."""
    return [(i, k) for i, line in enumerate(lines) for k in range(len(line.parents))]


def draw(ax: Any, lines: Sequence[Line], weights: Sequence[Sequence[float]], **options: Any) -> None:
    """The graph, with its weights on the arcs. The options are those of `draw_graph`."""
    ends = [(lines[i].parents[k], i) for i, k in arcs(lines)]
    arc_labels = {at: f"{weights[i][k]:.3g}" for at, (i, k) in enumerate(arcs(lines))}
    draw_graph(ax, dict(enumerate(_labels(lines))), ends, arc_labels=arc_labels, **options)


def names(lines: Sequence[Line]) -> list[str]:
    inputs = sum(not line.operation for line in lines)
    return [*(f"x{i + 1}" for i in range(inputs)), *(f"v{i + 1}" for i in range(len(lines) - inputs - 1)), "y"]


def _labels(lines: Sequence[Line]) -> list[str]:
    symbols = [f"{name[0]}_{{{name[1:]}}}" if name[1:] else name for name in names(lines)]

    def label(symbol: str, line: Line) -> str:
        operands = [symbols[x] if isinstance(x, int) else f"{x:.3g}" for x in line.operands]
        return f"{symbol} = {(_SIGNS | _FUNCTIONS)[line.operation].format(*operands)}" if operands else symbol

    return [f"${label(symbol, line)}$" for symbol, line in zip(symbols, lines)]


def weights(lines: Sequence[Line]) -> list[list[float]]:
    """The weight of each arc, listed by the line that owns it."""
    return [
        autograd_adapter.grad(line.apply)([lines[parent].value for parent in line.parents]).tolist()
        if line.operands
        else []
        for line in lines
    ]


def adjoints(lines: Sequence[Line]) -> np.ndarray:
    """Each node's adjoint, from the definition: add a little to the node, and ask how the output responds."""

    def nudged(nudges: Any) -> Any:
        values: list[Any] = []
        for i, line in enumerate(lines):
            value = line.apply([values[parent] for parent in line.parents]) if line.operands else line.value
            values.append(value + nudges[i])
        return values[-1]

    return autograd_adapter.grad(nudged)(np.zeros(len(lines)))
