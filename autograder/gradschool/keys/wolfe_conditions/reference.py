"""How gradref answers the exercises of lesson 06, the Wolfe conditions."""

from typing import Any

import numpy as np

from gradref.search import wolfe_conditions as reference
from gradref.search.line import Point


def _cubic_step(a: float, fa: float, da: float, b: float, fb: float, db: float) -> float:
    step = reference.cubic_step(Point(a, fa, da), Point(b, fb, db))
    return step if min(a, b) < step < max(a, b) else (a + b) / 2


def _gradient_descent(f: Any, grad: Any, x0: np.ndarray, search: Any, gtol: float, max_steps: int) -> list[np.ndarray]:
    """The reference stops on the gradient's largest entry and the exercise on its length, so it takes single steps."""
    path = [x0]
    while len(path) <= max_steps and np.linalg.norm(grad(path[-1])) > gtol:
        path.append(reference.gradient_descent(f, grad, path[-1], search, gtol=1e-300, max_steps=1).x)
    return path


ANSWERS = {
    "wolfe_holds": reference.wolfe_holds,
    "cubic_step": _cubic_step,
    "strong_wolfe": lambda *args: reference.strong_wolfe(*args).x,
    "gradient_descent": _gradient_descent,
}
