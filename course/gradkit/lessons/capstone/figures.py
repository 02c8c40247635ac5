"""Figures of lesson 18, the capstone."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.compare import array, number
from gradkit.machinery.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    canvas,
    choice,
    explore,
    log_slider,
    slider,
    still,
    whose,
)
from gradkit.machinery.exercise import Observation
from gradkit.machinery.formula import Formula
from gradkit.machinery.observe import replay
from gradkit.machinery.stored import stored
from gradkit.shared.digits import HELD_OUT, digits

Function = Callable[..., Any]

SIZES = (64, 32, 10)
STRIDE = 3  # steps between the iterates that are scored
SHOWN, COLUMNS = 18, 6  # held-out images beside the learning curves


def _gallery(ax: Any, images: np.ndarray, captions: list[str], colours: list[str], columns: int) -> None:
    for k, (image, caption, colour) in enumerate(zip(images, captions, colours)):
        left, top = 10 * (k % columns), -13 * (k // columns)
        ax.imshow(image.reshape(8, 8), cmap="gray_r", vmin=0, vmax=1, extent=(left, left + 8, top - 8, top))
        ax.text(left + 4, top - 10, caption, ha="center", va="center", color=colour)
    ax.set(xlim=(-1, 10 * columns - 1), ylim=(-13 * np.ceil(len(images) / columns), 0.5))
    ax.set_axis_off()


@still
def some_digits() -> Picture:
    figure, ax = canvas(height=1.7)
    images, labels = (part[-28:] for part in digits())
    _gallery(ax, images, [str(label) for label in labels], [INK] * 28, 14)
    return Picture(figure, "Twenty-eight handwritten digits of 8 by 8 pixels, each with its label.")


def _credit(name: str, seen: Observation) -> str:
    """Like `whose`, for a run that joins several answers, where it helps to know which line failed."""
    if seen.trouble == mistakes.UNWRITTEN.name:
        return "This is a worked run. Once you have written the exercises above, run this cell again to see your own."
    return " ".join(filter(None, [whose(name, seen), seen.error and f"{seen.error}: {seen.message}", seen.line]))


def valley(train: Function, lbfgs_direction: Function, strong_wolfe: Function) -> None:
    """The student's loop in Rosenbrock's valley, with their directions and with steepest descent."""
    from scipy.optimize import minimize, rosen, rosen_der

    start, steps = np.array([-1.0, 0.6]), 60

    def run(direction: Function, memory: int) -> Observation:
        return replay(train, lambda own: own(rosen, rosen_der, start.copy(), direction, strong_wolfe, steps, memory))

    steepest = run(lambda g, pairs: -g, 1)

    def draw(memory: int) -> Picture:
        seen = run(lbfgs_direction, memory)
        found = seen.value
        if seen.trouble:
            found = [start]
            minimize(rosen, start, jac=rosen_der, method="L-BFGS-B", callback=found.append, options={"maxcor": memory})
        figure, (plane, curve) = canvas(2)
        grid = np.meshgrid(np.linspace(-1.6, 1.6, 120), np.linspace(-0.6, 1.7, 120))
        plane.contour(*grid, rosen(np.array(grid)), np.geomspace(0.3, 500, 8), colors="#CCCCCC", linewidths=0.8)
        runs = [("L-BFGS", found, BLUE)] + [("steepest descent", steepest.value, ORANGE)] * (not steepest.trouble)
        for name, iterates, colour in runs:
            path = array(iterates)
            plane.plot(*path.T, ".-", color=colour, lw=1, ms=4)
            curve.semilogy(np.maximum(rosen(path.T), 1e-14), color=colour, label=name)
        plane.plot(1, 1, "*", color=RED, ms=11)
        plane.set(xlabel="$w_1$", ylabel="$w_2$", xlim=(-1.6, 1.6), ylim=(-0.6, 1.7))
        curve.set(xlabel="step", ylabel="f(w)", xlim=(0, steps), ylim=(1e-14, 100))
        curve.legend(loc="lower left")
        alt = "L-BFGS follows a curved valley to its lowest point, while steepest descent creeps along it."
        return Picture(figure, alt, f"L-BFGS took {len(found) - 1} steps. {_credit('train', seen)}")

    explore(draw, memory=slider("memory", 1, 10, 5))


def train_on_digits(fit: Function, digit_logits: Function, grad: Function, strong_wolfe: Function) -> dict[str, Any]:
    """Fit on all but the held-out images, and score every few iterates on both parts."""
    images, labels = digits()
    gradients = 0

    def counting(f: Function) -> Function:
        gradient = grad(f)

        def counted(w: np.ndarray) -> Any:
            nonlocal gradients
            gradients += 1
            return gradient(w)

        return counted

    path = fit(counting, strong_wolfe, images[HELD_OUT:].copy(), labels[HELD_OUT:].copy(), SIZES)
    steps = sorted({*range(0, len(path), STRIDE), len(path) - 1})
    guesses = np.array([np.argmax(digit_logits(path[step], images, SIZES), axis=1) for step in steps])
    hard = np.flatnonzero(guesses[-1, :HELD_OUT] != labels[:HELD_OUT])[:COLUMNS].tolist()
    shown = [k for k in range(SHOWN) if k not in hard][: SHOWN - len(hard)] + hard
    return {
        "steps": steps,
        "shown": shown,
        "gradients": gradients,
        "held-out errors": np.sum(guesses[:, :HELD_OUT] != labels[:HELD_OUT], axis=1),
        "training errors": np.sum(guesses[:, HELD_OUT:] != labels[HELD_OUT:], axis=1),
        "guesses": ["".join(map(str, row[shown])) for row in guesses],
    }


def training(fit: Function, digit_logits: Function, grad: Function, strong_wolfe: Function) -> None:
    """The whole course at work: learning curves, and what the classifier makes of images it has not seen."""
    images, labels = digits()
    seen = replay(fit, lambda own: train_on_digits(own, digit_logits, grad, strong_wolfe), seconds=45)
    run = stored("capstone") if seen.trouble else seen.value
    accuracy = {
        "training": 100 - 100 * np.array(run["training errors"]) / (len(labels) - HELD_OUT),
        "held-out": 100 - 100 * np.array(run["held-out errors"]) / HELD_OUT,
    }

    def draw(step: int) -> Picture:
        at = int(np.searchsorted(run["steps"], step))
        figure, (curve, gallery) = canvas(2)
        for (name, scores), colour, style in zip(accuracy.items(), (ORANGE, BLUE), ("--", "-")):
            curve.plot(run["steps"], scores, style, color=colour, label=f"{name}: {scores[at]:.1f}%")
        curve.axhline(95, color=GREY, ls=":", label="95%")
        curve.axvline(run["steps"][at], color=INK, lw=0.8)
        curve.set(xlabel="step", ylabel="images classified rightly (%)", ylim=(0, 102))
        curve.legend(loc="lower right")
        right = [guess == str(label) for guess, label in zip(run["guesses"][at], labels[run["shown"]])]
        captions = [guess if ok else f"{guess} ✗" for guess, ok in zip(run["guesses"][at], right)]
        _gallery(gallery, images[run["shown"]], captions, [INK if ok else RED for ok in right], COLUMNS)
        gallery.set_title(f"Held-out images at step {run['steps'][at]}")
        total = f"{run['steps'][-1]} steps took {run['gradients']} gradients"
        note = f"{total}, and reached {accuracy['held-out'][-1]:.1f}% on the {HELD_OUT} held-out images."
        note += " The last few pictured are chosen from those that it ends up getting wrong."
        alt = "Accuracy rises from chance as training goes on. Beside it are held-out digits with their predictions."
        return Picture(figure, alt, f"{note} {_credit('classifier', seen)}")

    explore(draw, step=slider("step", 0, run["steps"][-1], run["steps"][-1], STRIDE))


class _Finished(Exception):
    """Ends a library's run from inside the objective."""


_GRADIENT_PRICE, _PATIENCE = 5, 12_000


@functools.cache
def _bill(method: str, exact: bool, n: int) -> float:
    """The values of f that SciPy's method spends to divide a turned quadratic by a million; NaN if it gives up."""
    from scipy.optimize import minimize

    turn, _ = np.linalg.qr(np.random.default_rng(n).normal(size=(n, n)))
    curvatures, spent = np.geomspace(1, 100, n), 0

    def f(w: np.ndarray) -> Any:
        nonlocal spent
        spent += _GRADIENT_PRICE if exact else 1
        z = turn @ w - 1
        value = curvatures @ z**2
        if value < 1e-6 * curvatures.sum() or spent > _PATIENCE:
            raise _Finished
        return (value, 2 * (curvatures * z) @ turn) if exact else value

    options = {"initial_simplex": np.eye(n + 1, n), "maxfev": 10**6, "fatol": 0} if method == "Nelder-Mead" else {}
    try:
        minimize(f, np.zeros(n), jac=exact or None, method=method, options=options)
    except _Finished:
        return spent if spent <= _PATIENCE else np.nan
    return np.nan


@still
def as_dimension_grows() -> Picture:
    figure, ax = canvas()
    sizes = [2, 4, 8, 16, 32, 64, 128]
    for name, method, exact, colour, marker in (
        ("Nelder–Mead: values only", "Nelder-Mead", False, PURPLE, "^"),
        ("Powell: values only", "Powell", False, GREEN, "D"),
        ("L-BFGS, forward differences", "L-BFGS-B", False, ORANGE, "s"),
        ("L-BFGS, exact gradients", "L-BFGS-B", True, BLUE, "o"),
    ):
        bills: list[float] = []
        for n in sizes:
            bills.append(np.nan if bills and np.isnan(bills[-1]) else _bill(method, exact, n))
        ax.loglog(sizes, bills, marker=marker, color=colour, label=name)
    ax.set(xlabel="number of unknowns n", ylabel="cost, in values of f", ylim=(10, 3e4))
    ax.set_xticks(sizes, map(str, sizes))
    ax.xaxis.minorticks_off()
    ax.legend(loc="upper left")
    note = f"A value with its gradient is charged as {_GRADIENT_PRICE} values. Runs give up at {_PATIENCE:,}."
    return Picture(figure, "With exact gradients the cost levels off as n grows; for the others it keeps rising.", note)


_LINES = {
    "kinked": ("abs(x - 0.7)", "where(x < 0.7, -1.0, 1.0)"),
    "smooth": ("(x - 0.7)**2 / 1.4", "(x - 0.7) / 0.7"),
}


def rough_line(strong_wolfe: Function) -> None:
    """The trials of a strong Wolfe search on a smooth line and on one with a kink."""

    def draw(line: str) -> Picture:
        phi, dphi = map(Formula, _LINES[line])
        seen = replay(strong_wolfe, phi=phi, dphi=dphi, alpha0=1.9, c1=1e-4, c2=0.9, seconds=0.5)
        trials = np.array([alpha for alpha in dict.fromkeys(seen.calls.get("phi", [])) if alpha])
        figure, (values, slopes) = canvas(2, height=2.8)
        grid = np.linspace(0, 2, 401)
        slopes.axhspan(-0.9, 0.9, color=SKY, alpha=0.3, label="meets the strong\ncurvature condition")
        slopes.plot(grid, dphi(grid), ".", color=BLUE, ms=2)
        values.plot(grid, phi(grid), color=BLUE)
        for ax, function, name in ((values, phi, "φ(α)"), (slopes, dphi, "φ′(α)")):
            ax.plot(trials, function(trials), "o", mfc="none", color=RED, label="trial steps")
            ax.set(xlabel="α", ylabel=name, xlim=(0, 2))
        slopes.legend(loc="center right")
        ending = "gave up"
        if not seen.trouble and seen.value is not None:
            alpha = number(seen.value)
            ending = f"returned α = {alpha:.6g}, where the slope is {dphi(alpha):.3g}"
        elif seen.trouble == mistakes.ENDLESS.name:
            ending = "never finished, and had to be stopped"
        alt = "A function of the step and its slope, with the band of acceptable slopes and the steps tried."
        return Picture(figure, alt, f"The search {ending}.")

    explore(draw, line=choice("line", _LINES))


def noise() -> None:
    """Minimise a mean of which each run shows one random sample: by differences, and by the sample's own gradient."""
    n, runs = 10, 4400
    samples = np.random.default_rng(0).normal(0, 0.3, (runs, n))

    def distances(estimate: Callable[[np.ndarray, np.ndarray], np.ndarray], per_step: int) -> tuple[Any, Any]:
        w, found = np.ones(n), []
        for k, batch in enumerate(samples.reshape(-1, per_step, n)):
            w = w - estimate(w, batch) / (k + 4)
            found.append(np.linalg.norm(w))
        return per_step * np.arange(1, len(found) + 1), found

    stochastic = distances(lambda w, batch: w - batch[0], 1)

    def draw(h: float) -> Picture:
        def differences(w: np.ndarray, batch: np.ndarray) -> np.ndarray:
            values = np.sum((w + h * np.eye(n + 1, n) - batch) ** 2, axis=1) / 2
            return (values[:n] - values[n]) / h

        figure, ax = canvas(height=3.0)
        spent, errors = distances(differences, n + 1)
        ax.loglog(spent, errors, color=ORANGE, label="differences of noisy values")
        ax.loglog(*stochastic, color=BLUE, label="stochastic gradient")
        ax.set(xlabel="runs of the simulation", ylabel="distance from the minimiser", ylim=(3e-3, 1e3))
        ax.legend(loc="upper left")
        ended = f"{errors[-1]:.2g} away" if errors[-1] < 1e3 else "off the chart"
        note = f"Differences with h = {h:.2g} end {ended}; the stochastic gradient ends {stochastic[1][-1]:.2g} away."
        return Picture(figure, "The stochastic gradient approaches the minimiser, and differences stay far off.", note)

    explore(draw, h=log_slider("h", 0.01, 10.0, 1.0, 0.25))
