"""The Taylor test as a picture: what is left of f after a claimed derivative is taken away."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gradkit.machinery.drawing import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Picture, canvas

STEPS = np.logspace(-6, -1, 16)
_LOOKS = [(BLUE, "o"), (RED, "s"), (ORANGE, "^"), (GREEN, "D"), (PURPLE, "v")]


def remainders(f: Callable[..., Any], x: Any, dx: Any, df: Any, d2f: Any = 0.0, steps: Any = STEPS) -> np.ndarray:
    """The norm of f(x + t dx) − f(x) − t df − t² d2f / 2 for each step t. The value of f may be an array."""
    return np.array([np.linalg.norm(f(x + t * dx) - f(x) - t * df - t**2 * d2f / 2) for t in steps])


def order(errors: np.ndarray, steps: Any = STEPS, floor: float = 1e-13) -> float:
    """The slope on logarithmic axes at the smallest steps whose errors are above rounding; NaN if there are none."""
    kept = np.flatnonzero(errors > floor)[:4]
    return float(np.polyfit(np.log(steps[kept]), np.log(errors[kept]), 1)[0]) if len(kept) > 1 else np.nan


def draw_remainders(
    ax: Any, curves: Mapping[str, np.ndarray], steps: Any = STEPS, guides: tuple[int, ...] = (1, 2)
) -> None:
    """Each labelled curve of remainders with its measured slope, over dotted lines of the slopes `guides`."""
    for (label, errors), (colour, marker) in zip(curves.items(), _LOOKS):
        slope = order(errors, steps)
        measured = "only rounding is left" if np.isnan(slope) else f"slope {slope:.1f}"
        ax.loglog(steps, np.maximum(errors, 1e-17), marker=marker, color=colour, ms=4, label=f"{label}: {measured}")
    for power in guides:
        ax.loglog(steps, steps**power, ":", color=GREY, lw=1.2, zorder=0)
        label = "$t$" if power == 1 else f"$t^{power}$"
        ax.annotate(label, (steps[0], steps[0] ** power), (-5, -3), textcoords="offset points", ha="right", color=GREY)
    ax.set(xlabel="step t", ylabel="size of the remainder")
    ax.legend(loc="lower right")


def taylor_test(
    f: Callable[..., Any], x: Any, dx: Any, claims: Mapping[str, Any], title: str = "", note: str = ""
) -> Picture:
    """The picture for up to five claims, each the value of a supposed differential of f at x along dx."""
    figure, ax = canvas(height=3.6)
    draw_remainders(ax, {label: remainders(f, x, dx, df) for label, df in claims.items()})
    ax.set_title(title)
    alt = "Remainders against the step on logarithmic axes: slope 2 for a right derivative, slope 1 for a wrong one."
    return Picture(figure, alt, note)
