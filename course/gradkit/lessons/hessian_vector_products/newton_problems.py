"""Test problems for Newton-CG, each with its gradient and its Hessian-vector product in closed form."""

from typing import Any

from gradkit.lessons.hessian_vector_products.newton_judges import Objective
from gradkit.machinery.formula import VectorFormula


def _objective(value: str, gradient: str, product: str, **constants: Any) -> Objective:
    return Objective(
        VectorFormula(value, **constants),
        VectorFormula(gradient, **constants),
        VectorFormula(product, "x, v", **constants),
    )


def bowl(matrix: Any, centre: Any) -> Objective:
    """Convex, and close enough to a quadratic for full steps to succeed."""
    return _objective(
        "x @ A @ x / 2 + np.sum(cosh(x - m))",
        "A @ x + np.sinh(x - m)",
        "A @ v + cosh(x - m) * v",
        A=matrix,
        m=centre,
    )


def cone(centre: Any) -> Objective:
    """Convex, but a full step takes the distance d from the centre to -d³."""
    return _objective(
        "np.sum(sqrt(1 + (x - m)**2))",
        "(x - m) / sqrt(1 + (x - m)**2)",
        "v / (1 + (x - m)**2)**1.5",
        m=centre,
    )


def banana(steepness: float) -> Objective:
    """Rosenbrock's function, whose Hessian is indefinite above the valley."""
    return _objective(
        "(1 - x[0])**2 + c * (x[1] - x[0]**2)**2",
        "np.array([2 * (x[0] - 1) - 4 * c * x[0] * (x[1] - x[0]**2), 2 * c * (x[1] - x[0]**2)])",
        "np.array([[2 + c * (12 * x[0]**2 - 4 * x[1]), -4 * c * x[0]], [-4 * c * x[0], 2 * c]]) @ v",
        c=steepness,
    )
