"""Figures of lesson 07, gradient, Jacobian and Hessian. A worked run gets its derivatives from autograd."""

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
    PURPLE,
    RED,
    Picture,
    canvas,
    choice,
    explore,
    log_slider,
    slider,
    still,
    whose,
)
from gradkit.machinery.formula import Formula, VectorFormula
from gradkit.machinery.observe import replay
from gradkit.shared.figures.planes import arrow, circle, contour_map, own_or_worked, surface_axes
from gradkit.shared.figures.taylor_test import draw_remainders, remainders

_CURVES = {
    "sin(x²) at π/2": (Formula("sin(x**2)"), np.pi / 2, -2.45424954115),
    "|x| at 0": (Formula("abs(x)"), 0.0, None),
}


def _wave(x: Any, lib: Any = np) -> Any:
    return lib.sum(x[:-1] ** 2 * lib.sin(x[1:]), axis=0)


def _joints(angles: Any, lengths: np.ndarray, lib: Any = np) -> Any:
    """The far end of each link, one to a column."""
    headings = lib.cumsum(angles)
    return lib.cumsum(lengths * lib.stack([lib.cos(headings), lib.sin(headings)]), axis=1)


def zoom() -> None:
    """A graph magnified around a point, with the chords to either side."""

    def draw(curve: str, h: float) -> Picture:
        f, x, slope = _CURVES[curve]
        figure, ax = canvas()
        d = np.linspace(-1.25 * h, 1.25 * h, 301)
        ax.plot(d, f(x + d) - f(x), color=BLUE, lw=2.5, label="f")
        if slope:
            ax.plot(d, slope * d, ":", color=INK, label=f"tangent: slope {slope:.3f}")
        for step, colour, side in ((-h, ORANGE, "left"), (h, RED, "right")):
            rise = f(x + step) - f(x)
            ax.plot([0, step], [0, rise], "o--", color=colour, lw=1.3, label=f"{side} chord: slope {rise / step:.3f}")
        ax.set(xlabel="distance from the point", ylabel="change in f")
        ax.legend()
        return Picture(figure, "A graph near a point, with the chords from it to a point on either side.")

    explore(draw, curve=choice("function", _CURVES), h=log_slider("h", 1e-3, 1.0, 10**-0.25, 0.25))


def contours(wave_gradient: Callable[..., Any]) -> None:
    """The student's gradient on the contour map, and the plane that it gives on the surface."""

    def draw(x1: float, x2: float) -> Picture:
        x = np.array([x1, x2])
        g, note = own_or_worked(wave_gradient, "wave_gradient", "grad", _wave, x=x)
        figure, (flat, spare) = canvas(2, height=3.9)
        grid = contour_map(flat, _wave, (-2.4, 2.4), (-2.4, 2.4), through=x)
        arrow(flat, x, g / 3, RED, "gradient, one third of its length")
        flat.legend(loc="lower center")
        ax = surface_axes(spare, "$x_1$", "$x_2$", "f")
        ax.plot_surface(*grid, _wave(grid), cmap="cividis", alpha=0.75, rcount=24, ccount=24)
        patch = np.array(np.meshgrid([-0.8, 0.8], [-0.8, 0.8]))
        ax.plot_surface(*(x[:, None, None] + patch), _wave(x) + np.tensordot(g, patch, 1), color=RED, alpha=0.6)
        ax.plot(*x, _wave(x), "o", color=INK)
        alt = "Contours of x1² sin x2 with the gradient at a point, and the surface with its tangent plane there."
        return Picture(figure, alt, f"{note} The gradient is ({g[0]:.2f}, {g[1]:.2f}), of length {np.hypot(*g):.2f}.")

    explore(draw, x1=slider("x₁", -1.8, 1.8, 1.2, 0.1), x2=slider("x₂", -1.8, 1.8, 0.6, 0.1))


def compass(directional_derivative: Callable[..., Any]) -> None:
    """A line through a point, the function along it, and the student's derivative as the slope of a line."""
    f, grad, x = VectorFormula("x[0] * x[1]"), VectorFormula("x[::-1].copy()"), np.array([1.0, 0.0])

    def draw(degrees: int, length: float) -> Picture:
        p = length * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        seen = replay(directional_derivative, grad=grad, x=x, p=p)
        rate, slope = (p[1], p[1] / length) if seen.trouble else array(seen.value, (2,))
        figure, (flat, along) = canvas(2, height=3.7)
        contour_map(flat, f, (-1.1, 3.1), (-2.1, 2.1), through=x)
        arrow(flat, x, grad(x), RED, "gradient")
        arrow(flat, x, p, BLUE, "p")
        flat.legend(loc="upper left")
        alpha = np.linspace(-1, 1, 101)
        along.plot(alpha, f(x[:, None] + np.outer(p, alpha)), color=BLUE, label="φ(α) = f(x + αp)")
        along.plot(alpha, rate * alpha, "--", color=INK, lw=1.3, label=f"line of slope {rate:.3f}")
        along.set(xlabel="α", ylabel="φ(α)", ylim=(-2.5, 2.5))
        along.legend(loc="lower center")
        alt = "A direction on the contour map of x1 x2, and the function along that direction with its tangent."
        note = f"Per unit of α: {rate:.3f}. Per unit of distance: {slope:.3f}."
        return Picture(figure, alt, f"{whose('directional_derivative', seen)} {note}")

    explore(draw, degrees=slider("angle of p", 0, 360, 225, 15), length=slider("length of p", 0.2, 2.0, 1.4, 0.1))


def arm(arm_jacobian: Callable[..., Any]) -> None:
    """The columns of the student's Jacobian at the tip, against the arcs on which each joint swings it."""
    lengths = np.array([1.2, 1.0, 0.7])

    def draw(**degrees: int) -> Picture:
        angles = np.radians(list(degrees.values()))
        J, note = own_or_worked(
            arm_jacobian,
            "arm_jacobian",
            "jacobian",
            lambda angles, lib: _joints(angles, lengths, lib)[:, -1],
            lengths=lengths,
            angles=angles,
        )
        figure, ax = canvas(height=4.0)
        joints = np.insert(_joints(angles, lengths), 0, 0, axis=1)
        ax.plot(*joints, color=GREY, lw=5, solid_capstyle="round")
        for j, colour in enumerate((BLUE, ORANGE, PURPLE)):
            turned = [angles + turn * np.eye(3)[j] for turn in np.linspace(-0.6, 0.6, 25)]
            ax.plot(*np.transpose([_joints(a, lengths)[:, -1] for a in turned]), ":", color=colour, lw=1.5)
            ax.plot(*joints[:, j], "o", color=colour, ms=11)
            ax.annotate(str(j + 1), joints[:, j], ha="center", va="center", color="white", size=8, weight="bold")
            arrow(ax, joints[:, -1], J[:, j] / 2, colour, f"column {j + 1}, halved")
        ax.set(xlabel="horizontal position", ylabel="height", xlim=(-3.4, 4.8), ylim=(-1.3, 3.3), aspect="equal")
        ax.legend(loc="upper right")
        alt = "A three-link arm. At its tip, each column of the Jacobian touches the arc of one joint."
        return Picture(figure, alt, f"{note} The Jacobian has rank {np.linalg.matrix_rank(J, 1e-9)}.")

    explore(
        draw,
        first=slider("θ₁ in degrees", 0, 120, 20, 10),
        second=slider("θ₂ in degrees", -30, 90, 50, 10),
        third=slider("θ₃ in degrees", -90, 120, 70, 10),
    )


@still
def models(wave_gradient: Callable[..., Any], wave_hessian: Callable[..., Any]) -> Picture:
    """How fast the errors of the constant, linear and quadratic models fall."""
    x, p, steps = np.array([1.0, 2.0, -1.0, 0.5]), np.array([0.6, -0.8, 0.5, 0.9]), np.logspace(-4, -0.5, 12)
    g, first = own_or_worked(wave_gradient, "wave_gradient", "grad", _wave, x=x)
    H, second = own_or_worked(wave_hessian, "wave_hessian", "hessian", _wave, x=x)
    terms = {"value alone": (0, 0), "with the gradient": (g @ p, 0), "with the Hessian too": (g @ p, p @ H @ p)}
    figure, ax = canvas(height=3.6)
    draw_remainders(ax, {k: remainders(_wave, x, p, *both, steps) for k, both in terms.items()}, steps, (1, 2, 3))
    alt = "Errors of three models against the step on logarithmic axes: straight lines of slopes 1, 2 and 3."
    return Picture(figure, alt, f"{first} {second}")


@still
def counterexample() -> Picture:
    """The surface of the counterexample to Schwarz's theorem, and its mixed partial round the origin."""
    figure, (spare, ax) = canvas(2, height=3.8, width_ratios=(1.2, 1))
    radius, angle = np.meshgrid(np.linspace(0, 1, 13), np.linspace(0, 2 * np.pi, 97))
    surface = surface_axes(spare, "x", "y", "f")
    height = radius**2 * np.sin(4 * angle) / 4
    surface.plot_surface(radius * np.cos(angle), radius * np.sin(angle), height, cmap="cividis", rcount=97)
    surface.set(title="f looks harmless", xticks=(-1, 0, 1), yticks=(-1, 0, 1), zticks=(-0.3, 0, 0.3), zlim=(-0.4, 0.4))
    x, y = np.meshgrid(*[np.linspace(-1, 1, 300)] * 2)
    mixed = (x**2 - y**2) * (x**4 + 10 * x**2 * y**2 + y**4) / (x**2 + y**2) ** 3
    figure.colorbar(ax.imshow(mixed, extent=(-1, 1, -1, 1), origin="lower"), shrink=0.75)
    ax.set(xlabel="x", ylabel="y", title="Its mixed partial is constant on rays", yticks=(-1, 0, 1), xticks=(-1, 0, 1))
    alt = "A smooth-looking surface with four ridges, and its mixed partial, whose colours meet in a fan at the origin."
    return Picture(figure, alt)


def curvature() -> None:
    """The contours of a quadratic, and its curvature in every direction."""

    def draw(a: float, b: float, c: float) -> Picture:
        H = np.array([[a, b], [b, c]])

        def form(p: np.ndarray) -> np.ndarray:
            return np.einsum("i...,ij,j...->...", p, H, p)

        figure, (flat, ax) = canvas(2, height=3.6)
        contour_map(flat, lambda x: form(x) / 2, (-1.5, 1.5), (-1.5, 1.5))
        (low, high), vectors = np.linalg.eigh(H)
        degrees, span = np.linspace(0, 180, 181), max(high, 1) - min(low, 0)
        ax.plot(degrees, form(circle(np.radians(degrees))), color=BLUE)
        ax.plot([0, 90], [a, c], "o", color=INK, label="diagonal entries", clip_on=False)
        ax.axhline(0, color=GREY, lw=1)
        for value, vector, colour, name in zip((low, high), vectors.T, (RED, GREEN), ("least", "greatest")):
            arrow(flat, np.zeros(2), vector * (np.sign(vector[1]) or 1), colour)
            ax.axhline(value, color=colour, ls="--", lw=1.2, label=f"{name} eigenvalue: {value:.2f}")
        ax.set(
            xlabel="angle of the unit vector p, in degrees",
            ylabel="curvature ⟨p, Hp⟩",
            ylim=(min(low, 0) - 0.5 * span, max(high, 0) + 0.1 * span),
        )
        ax.set(xticks=range(0, 181, 45), xlim=(0, 180))
        ax.legend(loc="lower right")
        kinds = ["convex"] * bool(low > -1e-12) + ["concave"] * bool(high < 1e-12)
        alt = "Contours of a quadratic with its eigenvectors, and its curvature, which stays between the eigenvalues."
        return Picture(
            figure, alt, f"This quadratic is {' and '.join(kinds) or 'a saddle: neither convex nor concave'}."
        )

    explore(
        draw,
        a=slider("H₁₁", -3.0, 3.0, 2.0, 0.5),
        c=slider("H₂₂", -3.0, 3.0, 0.5, 0.5),
        b=slider("H₁₂ = H₂₁", -3.0, 3.0, 0.5, 0.25),
    )
