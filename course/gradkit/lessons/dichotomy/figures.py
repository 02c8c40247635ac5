"""Figures of lesson 02, dichotomy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery.compare import array
from gradkit.machinery.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    Picture,
    canvas,
    explore,
    slider,
    still,
    whose,
)
from gradkit.machinery.formula import Formula
from gradkit.machinery.observe import replay
from gradkit.machinery.stored import stored
from gradkit.shared.figures.interval_searches import Problem, explore_search, known_brackets

_MINIMISERS = (np.arange(40) + 0.37) / 40


def one_halving() -> None:
    """The calls of one iteration, side by side, as the minimiser moves."""

    def draw(minimiser: float) -> Picture:
        problem = Problem(Formula("(x - m)**2", m=minimiser), 0.0, 1.0, minimiser)
        points, xs = [0.5, 0.25, 0.75], np.linspace(0, 1, 200)
        brackets = known_brackets(problem, points)[1:]
        needed = 2 if np.ptp(brackets[1]) == 0.5 else 3
        figure, axes = canvas(3, height=2.9, sharey=True)
        for i, (ax, title) in enumerate(zip(axes, ["Known: f(c)", "First call: f(y)", "Second call: f(z)"])):
            ax.plot(xs, problem.f(xs), color=INK if i < needed else "#CCCCCC")
            ax.set(xlabel="x", xticks=np.linspace(0, 1, 5), xticklabels=list("ayczb"))
            if i < needed:
                ax.axvspan(*brackets[i], color=SKY, alpha=0.3)
                ax.plot(points[:i], problem.f(np.array(points[:i])), "o", color=BLUE)
                ax.plot(points[i], problem.f(points[i]), "D", color=ORANGE, ms=8)
            ax.set_title(f"{title}; width {np.ptp(brackets[i]):g}" if i < needed else "No second call")
        axes[0].set_ylabel("f(x)")
        left, right = brackets[needed - 1]
        cost = "one new value" if needed == 2 else "two new values"
        alt = "The bracket shrinks to one half after a call at the left quarter point and perhaps one at the right."
        return Picture(figure, alt, f"This halving keeps [{left:g}, {right:g}] and costs {cost}.")

    explore(draw, minimiser=slider("minimiser", 0.0, 1.0, 0.55, 0.01))


def replay_search(dichotomy: Callable[..., Any]) -> None:
    explore_search(dichotomy, "dichotomy", stored("dichotomy")["points"])


def guarantee(dichotomy: Callable[..., Any], dichotomy_bounds: Callable[..., Any]) -> None:
    """The widths that the student's search reaches, against the student's bound."""
    calls = np.arange(1, 22)
    bounds = replay(dichotomy_bounds, lambda answer: [answer(0.0, 1.0, n) for n in calls.tolist()])

    def draw(minimiser: float) -> Picture:
        problem = Problem(Formula("(x - m)**2", m=minimiser), 0.0, 1.0, minimiser)
        seen = replay(dichotomy, f=problem.f, a=0.0, b=1.0, eps=1e-6)
        figure, ax = canvas()
        ax.semilogy(calls, 0.5 ** ((calls - 1) / 2), "--", color=ORANGE, label="0.707 per call")
        ax.semilogy(calls, 0.5 ** (calls - 1), ":", color=GREY, label="0.5 per call")
        notes = ["Your search and your bound appear here once they run."] if seen.trouble or bounds.trouble else []
        if not bounds.trouble:
            widths = array(bounds.value, (len(calls), 2))[:, 0]
            ax.step(calls, widths, where="post", color=GREEN, label="your bound on the width")
        if not seen.trouble:
            widths = np.diff(known_brackets(problem, seen.calls["f"][: len(calls)]))[1:, 0]
            ax.plot(calls[: len(widths)], widths, "o", color=BLUE, ms=4, label="your search, measured")
            notes.append(f"{whose('dichotomy', seen)} Each dot is the width that its values prove so far.")
        ax.set(xlabel="calls of f", ylabel="width of the bracket", xticks=calls[::2], ylim=(5e-7, 2))
        ax.set_title(f"f(x) = (x − {minimiser:.2f})² on [0, 1]")
        ax.legend(loc="lower left")
        alt = "On a log scale the width falls between two lines, of 0.5 and 0.707 per call."
        return Picture(figure, alt, " ".join(notes))

    explore(draw, minimiser=slider("minimiser", 0.0, 1.0, 0.3, 0.01))


def plain_costs(dichotomy: Callable[..., Any]) -> list[int]:
    return [_cost(dichotomy, lambda x, m: (x - m) ** 2, m) for m in _MINIMISERS]


def _cost(dichotomy: Callable[..., Any], f: Callable[..., Any], m: float) -> int:
    points = []

    def counted(x: float) -> Any:
        points.append(x)
        return f(x, m)

    dichotomy(counted, 0.0, 1.0, 1e-6)
    return len(points)


@still
def costs(dichotomy: Callable[..., Any], costly_valley: Callable[..., Any]) -> Picture:
    """What the student's search pays for parabolas, and for the student's own worst case."""
    right = _MINIMISERS[_MINIMISERS >= 0.5]
    plain = replay(dichotomy, plain_costs)
    costly = replay(dichotomy, lambda search: [_cost(search, costly_valley, m) for m in right.tolist()])
    figure, ax = canvas()
    ax.axhspan(21, 41, color=SKY, alpha=0.2, label="21 to 41 calls")
    ax.plot(
        _MINIMISERS,
        stored("dichotomy")["costs"] if plain.trouble else plain.value,
        "o",
        color=BLUE,
        ms=4,
        label="(x − m)²",
    )
    note = "Your costly_valley will appear here too."
    if not costly.trouble:
        ax.plot(right, costly.value, "D", color=ORANGE, ms=5, label="your costly_valley")
        note = f"On your costly_valley it makes at least {min(costly.value)} calls."
    ax.set(xlabel="minimiser m", ylabel="calls to reach a width of $10^{-6}$")
    ax.yaxis.get_major_locator().set_params(integer=True)
    ax.legend(loc="lower right")
    alt = "The number of calls against the position of the minimiser, between the best case of 21 and the worst of 41."
    return Picture(figure, alt, f"{whose('dichotomy', plain)} {note}")
