"""Contour maps, arrows and surfaces for functions of two variables, and the derivative to draw on them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array
from gradkit.machinery.drawing import INK, whose
from gradkit.machinery.observe import replay


def own_or_worked(
    answer: Callable[..., Any], name: str, operator: str, f: Callable[..., Any], **args: np.ndarray
) -> tuple[np.ndarray, str]:
    """The student's derivative, and a note that says whose it is.

    If their code fails, autograd's `operator` is applied to `f(variable, lib)` at the last of the arguments.
    """
    seen = replay(answer, **args)  # type: ignore[arg-type]
    if not seen.trouble:
        return array(seen.value), whose(name, seen)
    import autograd

    return getattr(autograd, operator)(f)([*args.values()][-1], autograd.numpy), whose(name, seen)


def circle(angles: np.ndarray) -> np.ndarray:
    """Unit vectors, one to a column."""
    return np.array([np.cos(angles), np.sin(angles)])


def contour_map(
    ax: Any, f: Callable[..., Any], across: tuple[float, float], up: tuple[float, float], through: Any = None
) -> np.ndarray:
    """Shade f on equal axes, so that right angles look right, and mark the contour `through` a point.

    The first axis of f's argument holds the two coordinates. Returns the grid.
    """
    grid = np.array(np.meshgrid(np.linspace(*across, 120), np.linspace(*up, 120)))
    values = f(grid)
    ax.contourf(*grid, values, 14, alpha=0.35)
    ax.contour(*grid, values, 14, linewidths=0.6)
    if through is not None:
        ax.contour(*grid, values, [f(through)], colors=INK, linewidths=1.4, linestyles="solid")
        ax.plot(*through, "o", color=INK, ms=5, zorder=5)
    ax.set(xlabel="$x_1$", ylabel="$x_2$", xlim=across, ylim=up, aspect="equal")
    return grid


def arrow(ax: Any, start: np.ndarray, vector: np.ndarray, colour: str, label: str = "") -> None:
    """A vector in the units of the axes, with an entry in the legend if it has a label."""
    ax.quiver(
        *start, *vector, color=colour, angles="xy", scale_units="xy", scale=1, units="inches", width=0.03, zorder=4
    )
    if label:
        ax.plot([], [], color=colour, lw=2.5, label=label)


def surface_axes(flat: Any, xlabel: str, ylabel: str, zlabel: str) -> Any:
    """Three-dimensional axes in place of `flat`. What is drawn later lies on top."""
    figure, place = flat.figure, flat.get_subplotspec()
    flat.remove()
    ax = figure.add_subplot(place, projection="3d", computed_zorder=False)
    ax.set(xlabel=xlabel, ylabel=ylabel, zlabel=zlabel)
    ax.set_box_aspect(None, zoom=0.88)
    return ax
