"""Steepest descent in the plane under several step rules, compared at equal cost.

A point of the plane is one complex number here, which keeps thousands of calls quick enough for a slider.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gradkit.machinery.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Picture,
    canvas,
    choice,
    explore,
    log_slider,
    slider,
)
from gradkit.machinery.observe import replay

Rule = Callable[[Callable[[float], float], Callable[[float], float], float], float]  # (phi, dphi, alpha0) -> step
MOST_CALLS = 1500
_DIVERGED = 1e12
_LOOKS: dict[str, dict[str, Any]] = {  # the rules often agree, so each line must show through the next
    "fixed": {"color": GREY, "ls": "--"},
    "exact": {"color": PURPLE, "ls": "-."},
    "Armijo": {"color": BLUE, "lw": 4},
    "Goldstein": {"color": ORANGE},
    "strong Wolfe": {"color": GREEN, "ls": ":", "lw": 2.5},
}
_FIRST_TRIALS = {
    "always 1": lambda last: 1.0,
    "always 0.0001": lambda last: 1e-4,
    "twice the last step": lambda last: 2 * last,
}


@dataclass(frozen=True)
class Landscape:
    """A function whose lowest value is 0."""

    f: Callable[[Any], Any]
    gradient: Callable[[complex], complex]
    start: complex
    minimiser: complex
    window: tuple[float, float, float, float]


LANDSCAPES = {
    "narrow quadratic": Landscape(
        lambda z: (z.real**2 + 50 * z.imag**2) / 2,
        lambda z: complex(z.real, 50 * z.imag),
        10 + 0.7j,
        0j,
        (-1, 11, -1.2, 1.2),
    ),
    "Rosenbrock": Landscape(
        lambda z: (1 - z.real) ** 2 + 100 * (z.imag - z.real**2) ** 2,
        lambda z: 2 * (z.real - 1) + 200 * (z.imag - z.real**2) * complex(-2 * z.real, 1),
        -1.2 + 1j,
        1 + 1j,
        (-1.5, 1.6, -0.4, 1.9),
    ),
}


def contours(ax: Any, f: Callable[[Any], Any], window: tuple[float, float, float, float]) -> None:
    z = np.linspace(*window[:2], 120) + 1j * np.linspace(*window[2:], 120)[:, None]
    ax.contour(z.real, z.imag, f(z), f(z).max() * np.linspace(0.04, 0.9, 9) ** 2.5, colors="#CCCCCC", linewidths=0.8)
    ax.set(xlim=window[:2], ylim=window[2:])


def _walk(rule: Rule, land: Landscape, first_trial: Callable[[float], float]) -> list[tuple[complex, int]]:
    """Each point reached, with the calls spent by then. A value or a gradient that is known already is free."""
    f, gradient = functools.cache(land.f), functools.cache(land.gradient)

    def advance(z: complex, last: float) -> tuple[complex, float]:
        g = gradient(z)
        step = rule(lambda t: f(z - t * g), lambda t: -(gradient(z - t * g) * g.conjugate()).real, first_trial(last))
        return z - step * g, step

    visits, step = [(land.start, 0)], 0.5
    while max(visits[-1][1], len(visits)) < MOST_CALLS and 1e-12 < land.f(visits[-1][0]) < _DIVERGED:
        z, step = advance(visits[-1][0], step)
        visits.append((z, f.cache_info().currsize + gradient.cache_info().currsize))
    return visits


def explore_descent(rules: Mapping[str, tuple[str, Rule]]) -> None:
    """`rules` gives, under each rule's label, the exercise behind it and the rule. A fixed step is added."""

    @functools.cache
    def runs(problem: str, first: str) -> dict[str, np.ndarray]:
        land = LANDSCAPES[problem]
        seen = {
            label: replay(rule, _walk, seconds=10, land=land, first_trial=_FIRST_TRIALS[first])
            for label, (_, rule) in rules.items()
        }
        return {label: np.array(run.value).T for label, run in seen.items() if not run.trouble}

    def draw(problem: str, first: str, fixed: float, calls: int) -> Picture:
        land = LANDSCAPES[problem]
        walks = {"fixed": np.array(_walk(lambda *_: fixed, land, float)).T} | runs(problem, first)
        names = ["fixed", *rules]
        figure, _ = canvas(height=5.2)
        figure.clear()
        layout: Any = [names, ["cost"] * len(names)]
        axes = figure.subplot_mosaic(layout, height_ratios=(1, 1.15))
        cost, results = axes["cost"], []
        for label in names:
            ax = axes[label]
            contours(ax, land.f, land.window)
            ax.plot(land.minimiser.real, land.minimiser.imag, "*", color=RED, ms=9, zorder=3)
            ax.set(title=label, xlabel="$x_1$", ylabel="$x_2$" if label == "fixed" else "")
            ax.tick_params(labelleft=label == "fixed")
            if label not in walks:
                ax.text(0.5, 0.85, "not yet", transform=ax.transAxes, ha="center", color=INK)
                continue
            z, spent = walks[label][0], walks[label][1].real
            shown = z[spent <= calls]
            ax.plot(shown.real, shown.imag, ".-", color=_LOOKS[label]["color"], lw=0.7, ms=2.5)
            cost.semilogy(spent, land.f(z), label=label, **_LOOKS[label])
            value = land.f(shown[-1])
            results.append(
                f"{label} {value:.2g} in {len(shown) - 1} steps" if value < _DIVERGED else f"{label} diverges"
            )
        cost.axvline(calls, color=INK, ls=":", lw=1)
        cost.set(xlabel="calls of f and of its gradient", ylabel="f(x)", xlim=(0, MOST_CALLS))
        cost.set_ylim(np.clip(cost.get_ylim()[0], 1e-12, 0.1), 300)
        cost.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        waiting = "".join(f" {label} needs your {rules[label][0]}." for label in names if label not in walks)
        alt = f"Descent paths on the {problem} function under each step rule, and f against the calls spent."
        return Picture(figure, alt, f"f after {calls} calls: {'; '.join(results)}.{waiting}")

    explore(
        draw,
        problem=choice("function", LANDSCAPES),
        first=choice("first trial", _FIRST_TRIALS),
        fixed=log_slider("fixed step", 1e-4, 0.1, 1e-3, 0.1),
        calls=slider("calls", 20, MOST_CALLS, 600, 20),
    )


def armijo_rule(backtracking: Callable[..., Any]) -> tuple[str, Rule]:
    return "backtracking", lambda phi, dphi, alpha0: backtracking(phi, dphi(0.0), alpha0, 0.5, 1e-4)


def goldstein_rule(goldstein_search: Callable[..., Any]) -> tuple[str, Rule]:
    return "goldstein_search", lambda phi, dphi, alpha0: goldstein_search(phi, dphi(0.0), alpha0, 0.25)
