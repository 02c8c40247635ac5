"""Figures of lesson 12, forward mode."""

import functools
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gradkit.lessons.forward_mode.library_dual import LibraryDual
from gradkit.machinery import mistakes
from gradkit.machinery.compare import array, brief, close
from gradkit.machinery.drawing import BLUE, GREY, INK, RED, Picture, canvas, choice, explore, slider, whose
from gradkit.machinery.observe import replay
from gradkit.shared.figures import traced_graphs

_YOURS = "Dual and elementary_rule"


def _own_or_worked(dual: Any, work: Callable[[Any], Any]) -> tuple[Any, str]:
    """What `work` makes of the student's class, or else of the stand-in, and a note that says which."""
    seen = replay(dual, work)
    if not seen.trouble:
        return seen.value, whose("Dual", seen)
    worked = replay(LibraryDual, work, seconds=20)
    if worked.trouble:
        raise ValueError(traced_graphs.why(worked))
    return worked.value, whose(_YOURS if seen.trouble == mistakes.UNWRITTEN.name else "Dual", seen)


def _pair(y: Any) -> tuple[float, float]:
    return float(getattr(y, "value", y)), float(getattr(y, "tangent", 0))


def run(dual: Any, f: Callable[..., Any], *pairs: tuple[float, float]) -> None:
    """Print what f gives on dual numbers with these values and tangents."""
    try:
        (value, tangent), note = _own_or_worked(dual, lambda kind: _pair(f(*[kind(*pair) for pair in pairs])))
        print(f"value {value:.12g}, tangent {tangent:.12g}", *textwrap.wrap(note, 88), sep="\n")
    except ValueError as error:
        print(f"This function does not run on dual numbers: {error}")


def _on_duals(lines: Sequence[traced_graphs.Line], seed: np.ndarray, kind: Any) -> list[tuple[float, float]]:
    nodes: list[Any] = [kind(line.value, float(tangent)) for line, tangent in zip(lines, seed)]
    for line in lines[len(seed) :]:
        nodes.append(line.apply([nodes[parent] for parent in line.parents]))
    return [_pair(node) for node in nodes]


def step_through(f: Callable[..., Any], point: Sequence[float], dual: Any = None) -> None:
    """The graph of f, with tangents flowing forward one node at a time: from the student's Dual, if one is given."""
    lines, n = traced_graphs.sketch(f, point), len(point)
    if not lines:
        return
    with np.errstate(all="ignore"):
        weights = traced_graphs.weights(lines)
    names, arcs = traced_graphs.names(lines), traced_graphs.arcs(lines)
    seeds = {brief(tuple(seed)): seed for seed in [*np.eye(n), np.ones(n), np.resize([2.0, -1.0], n)]}

    def draw(step: int, seed: str) -> Picture:
        work = functools.partial(_on_duals, lines, seeds[seed])
        right = work(LibraryDual)
        pairs, credit = _own_or_worked(dual, work) if dual else (right, "")
        node = n + step - 1
        if step == 0:
            note = f"The inputs start with the tangents {seed}."
        else:
            terms = [f"{w:.4g} × {pairs[parent][1]:.4g}" for w, parent in zip(weights[node], lines[node].parents)]
            note = f"Weight × tangent over the arcs into {names[node]}: {' + '.join(terms)}."
            note += f" Its tangent is {pairs[node][1]:.4g}."
        wrong = [i for i in range(node + 1) if np.isfinite(right[i]).all() and not close(pairs[i], right[i])]
        if wrong:
            note += f" The first wrong node is {names[wrong[0]]}, which should hold {brief(right[wrong[0]])}."

        figure, ax = canvas(height=2.7)
        ax.set_title("Values in blue, tangents in red, weights on the arcs")
        traced_graphs.draw(
            ax,
            lines,
            weights,
            notes={i: [f"{x + 0:.4g}" if i <= node else "" for x in pair] for i, pair in enumerate(pairs)},
            lit_nodes=[node] if step else range(n),
            lit_arcs=[at for at, (i, _) in enumerate(arcs) if i == node],
            dim_nodes=range(node + 1, len(lines)),
        )
        alt = "The function's graph, with tangents passing from the inputs on the left to the output on the right."
        return Picture(figure, alt, f"{note} {credit}".strip())

    explore(draw, step=slider("step", 0, len(lines) - n, min(2, len(lines) - n)), seed=choice("seed", seeds))


def throws(throw: Callable[..., Any], dual: Any) -> None:
    """The distance of a throw against its angle, and the tangent line that one run on dual numbers gives."""
    landings = {"interpolated": True, "last step": False}
    degrees = np.linspace(15, 65, 301)

    @functools.cache
    def distances(interpolate: bool) -> list[float]:
        return [throw(angle, interpolate) for angle in np.radians(degrees)]

    def draw(angle: int, landing: str) -> Picture:
        interpolate, radians = landings[landing], float(np.radians(angle))
        (distance, slope), note = _own_or_worked(dual, lambda kind: _pair(throw(kind(radians, 1.0), interpolate)))
        slope *= np.pi / 180
        figure, axes = canvas(2, height=3.0, width_ratios=(3, 2))
        for ax in axes:
            ax.plot(degrees, distances(interpolate), color=BLUE, label="throw")
            ax.plot(angle + np.array([-6, 6]), distance + slope * np.array([-6, 6]), "--", color=RED, label="tangent")
            ax.plot(angle, distance, "o", color=RED)
            ax.set_xlabel("angle (degrees)")
        axes[0].set(ylabel="distance (m)", xlim=(15, 65))
        axes[0].legend(loc="lower center")
        axes[1].set(xlim=(angle - 2.5, angle + 2.5), ylim=(distance - 1, distance + 1), title="Close up")
        alt = "The distance of a throw against the angle, with the tangent line at the chosen angle."
        return Picture(figure, alt, f"Distance {distance:.3f} m, slope {slope:+.3f} m per degree. {note}")

    explore(draw, angle=slider("angle", 20, 60, 28), landing=choice("landing", landings))


def _polar(x: Any) -> list[Any]:
    return [x[0] * np.cos(x[1]), x[0] * np.sin(x[1])]


def pushforward(jvp: Callable[..., Any], dual: Any) -> None:
    """A seed at a point of the plane, and the tangent that the polar map makes of it."""
    point = np.array([1.5, 0.8])

    def draw(degrees: int) -> Picture:
        v = 0.6 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        seen = replay(jvp, lambda own: own(_polar, point.copy(), v.copy(), dual))
        if seen.trouble:
            seen = replay(jvp, lambda own: own(_polar, point.copy(), v.copy(), LibraryDual), seconds=20)
        image = np.array(_polar(point))
        worked = image, (_polar(point + 1e-7 * v) - image) / 1e-7
        image, tangent = worked if seen.trouble else array(seen.value, (2, 2))

        figure, (left, right) = canvas(2, height=3.4)
        radii, angles = np.meshgrid(np.linspace(0.6, 2.4, 37), np.linspace(-0.1, 1.7, 37))
        line = point[:, None] + v[:, None] * np.linspace(-1.3, 1.3, 40)
        views: list[Any] = [(left, np.asarray, point, v, "$v$"), (right, _polar, image, tangent, "$Jv$")]
        for ax, mapped, start, arrow, name in views:
            across, up = mapped([radii, angles])
            ax.plot(across[::6].T, up[::6].T, across[:, ::6], up[:, ::6], color=GREY, lw=0.5)
            ax.plot(*mapped(line), color=BLUE, lw=1.5)
            ax.annotate("", start + arrow, start, arrowprops={"arrowstyle": "-|>", "color": RED, "lw": 2})
            ax.text(*(start + arrow + 0.05), name, color=RED, size=12)
            ax.plot(*start, "o", color=INK)
            ax.set_aspect("equal")
        left.set(xlabel="$x_1$", ylabel="$x_2$", title="The line $x + tv$")
        right.set(xlabel="$f_1$", ylabel="$f_2$", title="Its image $f(x + tv)$")
        alt = "A straight line with its direction v, and the curve that it is mapped to, with its velocity Jv."
        lengths = f"The seed is stretched by the factor {np.linalg.norm(tangent) / 0.6:.3g}."
        return Picture(figure, alt, f"{lengths} {whose('jvp', seen)}")

    explore(draw, degrees=slider("direction of v (degrees)", 0, 360, 60, 15))
