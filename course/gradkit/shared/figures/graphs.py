"""Draw a computational graph, in layers from left to right.

    figure, ax = canvas()
    draw_graph(ax, {"x": "$x$", "y": "$y = x x$"}, [("x", "y"), ("x", "y")], notes={"x": ["3"], "y": ["9"]})

Lengths are in inches. The text shrinks until the boxes fit, and stays legible up to about 15 nodes.
"""

import graphlib
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from gradkit.machinery.drawing import BLUE, GREEN, GREY, INK, ORANGE, RED

Name = TypeVar("Name", bound=Hashable)

_NOTE_COLOURS = (BLUE, RED, GREEN)
_LARGEST_FONT = 10.5
_PADDING = 0.06
_LINE = 1.4 / 72  # a line's height for each point of the font's size
_SWEEPS = 6


def _columns(nodes: Collection[Any], arcs: Sequence[tuple[Any, Any]]) -> dict[Any, int]:
    sorter = graphlib.TopologicalSorter({node: [a for a, b in arcs if b == node] for node in nodes})
    sorter.prepare()
    column: dict[Any, int] = {}
    while ready := sorter.get_ready():
        column |= dict.fromkeys(ready, max(column.values(), default=-1) + 1)
        sorter.done(*ready)
    return {node: column[node] for node in nodes}


def _spread(wanted: Sequence[float], sizes: Sequence[float]) -> np.ndarray:
    """The centres nearest to `wanted` at which things of these sizes keep their order and do not overlap."""
    offsets = np.cumsum(sizes) - np.divide(sizes, 2)
    blocks: list[list[float]] = []
    for shift in wanted - offsets:
        blocks.append([shift])
        while len(blocks) > 1 and np.mean(blocks[-2]) > np.mean(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    return offsets + [np.mean(block) for block in blocks for _ in block]


def _rows(column: Mapping[Any, int], links: Sequence[tuple[Any, Any]], size: Mapping[Any, float]) -> dict[Any, float]:
    """Move each thing towards the mean row of its neighbours, which untangles the arcs (Sugiyama's heuristic)."""
    layers = [[item for item in column if column[item] == k] for k in range(max(column.values()) + 1)]
    row = {item: float(i) for layer in layers for i, item in enumerate(layer)}
    before = {item: [a for a, b in links if b == item] for item in column}
    after = {item: [b for a, b in links if a == item] for item in column}
    both = {item: before[item] + after[item] for item in column}
    for near, order in [(before, layers), (after, layers[::-1])] * _SWEEPS + [(both, layers)] * 2:
        for layer in order:
            wanted = {item: float(np.mean([row[other] for other in near[item] or [item]])) for item in layer}
            if layer is not layers[0]:  # the inputs stay in the order given
                layer.sort(key=lambda item: round(wanted[item], 6))
            row |= zip(layer, _spread([wanted[item] for item in layer], [size[item] for item in layer]))
    return row


def _text_width(text: str) -> float:
    """In inches for each point of the font's size."""
    font = FontProperties(size=10)
    return text_to_path.get_text_width_height_descent(text, font, ismath=text.count("$") > 1)[0] / 720 if text else 0


def _room(ax: Any) -> tuple[float, float]:
    """About how large the axes will be once the layout has removed the margins."""
    box, (width, height) = ax.get_position(), ax.figure.get_size_inches()
    return box.width * width / 0.79, box.height * height / 0.79 - 0.25 * bool(ax.get_title())


def _curve(points: Sequence[tuple[float, float]]) -> Path:
    """A smooth path that is level at each of the points."""
    vertices = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        vertices += [(x0 + (x1 - x0) / 3, y0), (x1 - (x1 - x0) / 3, y1), (x1, y1)]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))


def draw_graph(
    ax: Any,
    labels: Mapping[Name, str],
    arcs: Sequence[tuple[Name, Name]],
    *,
    notes: Mapping[Name, Sequence[str]] | None = None,
    arc_labels: Mapping[int, str] | None = None,
    lit_nodes: Collection[Name] = (),
    lit_arcs: Collection[int] = (),
    dim_nodes: Collection[Name] = (),
    backwards: bool = False,
) -> None:
    """Draw the nodes of `labels` and the arcs, each from an operand to its result. Set a title first.

    An arc may be listed twice, so `arc_labels` and `lit_arcs` name arcs by their positions in `arcs`.
    A node's notes are lines below its label: the first blue, the second red, the third green. To keep the
    boxes still while a slider moves, give every node all its lines, with "" for those not yet known.
    Labels and notes may hold $mathtext$. `backwards` turns the lit arcs round, for a reverse sweep.
    """
    notes, arc_labels = notes or {}, arc_labels or {}
    column: dict[Any, int] = _columns(labels, arcs)
    routes: list[list[Any]] = []
    for k, (a, b) in enumerate(arcs):  # a long arc gets a bend of its own in each column that it crosses
        crossings = {("bend", k, c): c for c in range(column[a] + 1, column[b])}
        column |= crossings
        routes.append([a, *crossings, b])
    size = {item: 1.0 if item in labels else 0.45 for item in column}
    row = _rows(column, [link for route in routes for link in pairwise(route)], size)

    width, height = _room(ax)
    lines = {node: [*label.split("\n"), *notes.get(node, ())] for node, label in labels.items()}
    most_lines = max(map(len, lines.values()))
    widths = np.full(max(column.values()) + 1, 0.018)
    for node, texts in lines.items():
        widths[column[node]] = max(widths[column[node]], *map(_text_width, texts))
    gaps = max(len(widths) - 1, 1)
    label_width = 0.85 * max(map(_text_width, arc_labels.values()), default=0)
    top, bottom = min(row[i] - size[i] / 2 for i in row), max(row[i] + size[i] / 2 for i in row)
    pitch = min(height / (bottom - top), 0.65 + most_lines * _LINE * _LARGEST_FONT)
    spare = width - 2 * _PADDING * len(widths) - 0.2 * gaps
    font = min(_LARGEST_FONT, spare / (widths.sum() + label_width * gaps), (pitch - 0.14) / (most_lines * _LINE))
    font = max(font, 4.0)
    widths = widths * font + 2 * _PADDING
    gap = min((width - widths.sum()) / gaps, 1.3)
    centres = np.cumsum(widths + gap) - widths / 2 - gap
    x = {item: centres[c] - (centres[-1] + widths[-1] / 2) / 2 for item, c in column.items()}
    y = {item: ((top + bottom) / 2 - row[item]) * pitch for item in column}
    half = {item: widths[c] / 2 for item, c in column.items()}
    tall = {node: len(texts) * _LINE * font + 0.08 for node, texts in lines.items()}

    looks: dict[str, Any]
    for node, texts in lines.items():
        lit, alpha = node in lit_nodes, 0.45 if node in dim_nodes else 1.0
        face = "#FFF0CC" if lit else "#E3F1FA" if column[node] == 0 else "#F6F6F6"
        corner = (x[node] - half[node], y[node] - tall[node] / 2)
        looks = {"fc": face, "ec": ORANGE if lit else GREY, "lw": 2 if lit else 1, "alpha": alpha, "clip_on": False}
        ax.add_patch(FancyBboxPatch(corner, 2 * half[node], tall[node], "round,pad=0,rounding_size=0.07", **looks))
        colours = [INK] * (labels[node].count("\n") + 1) + [*_NOTE_COLOURS] * len(texts)
        for i, (text, colour) in enumerate(zip(texts, colours)):
            level = y[node] + ((len(texts) - 1) / 2 - i - 0.22) * _LINE * font
            ax.text(x[node], level, text, ha="center", va="baseline", size=font, color=colour, alpha=alpha)

    ports: dict[tuple[int, int], float] = {}  # where an arc leaves (end 0) and arrives (end -1), fanned out
    for end, neighbour in ((0, 1), (-1, -2)):
        sharing = defaultdict(list)
        for k in sorted(range(len(arcs)), key=lambda k: -y[routes[k][neighbour]]):
            sharing[routes[k][end]].append(k)
        for node, ks in sharing.items():
            ports |= {(k, end): y[node] + tall[node] * (0.5 - (i + 0.5) / len(ks)) for i, k in enumerate(ks)}

    for k, (a, *bends, b) in enumerate(routes):
        flats = [(x[bend] + side * half[bend], y[bend]) for bend in bends for side in (-0.7, 0.7)]
        points = [(x[a] + half[a], ports[k, 0]), *flats, (x[b] - half[b], ports[k, -1])]
        lit, alpha = k in lit_arcs, 0.45 if b in dim_nodes else 1.0
        looks = {"color": ORANGE if lit else GREY, "lw": 2.2 if lit else 1.1, "alpha": alpha, "zorder": 1.5 + lit / 4}
        style = "<|-" if lit and backwards else "-|>"
        ax.add_patch(FancyArrowPatch(path=_curve(points), arrowstyle=style, mutation_scale=9, **looks))
        if arc_labels.get(k):
            crossed = not bends and any(
                column[c] == column[a] and len(rest) == 1 and (y[c] - y[a]) * (y[rest[0]] - y[b]) < 0
                for c, *rest in routes
            )
            t = 0.25 if crossed else 0.46  # arcs that cross do so in the middle
            start, stop = points[len(points) // 2 - 1 : len(points) // 2 + 1]
            at = (start[0] + t * (stop[0] - start[0]), start[1] + t * t * (3 - 2 * t) * (stop[1] - start[1]))
            paper = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none"}
            ax.text(*at, arc_labels[k], ha="center", va="center", size=0.85 * font, color=INK, bbox=paper)

    ax.set(xlim=(-width / 2 - 0.03, width / 2 + 0.03), ylim=(-height / 2, height / 2))
    ax.set_axis_off()
