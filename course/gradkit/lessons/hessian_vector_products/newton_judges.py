"""Watch conjugate gradients and Newton-CG at work, and judge the record."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gradkit.machinery import mistakes
from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, number, resembles
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation

STOPS_EARLY = Mistake(
    "stops-early",
    "It stops while the residual is still too long. Is the residual's length, not its square, compared with tol "
    "times ‖b‖? Can anything else end the loop, such as the test of the curvature or a limit on the steps?",
    vague=True,
)
TINY_B = Mistake(
    "tiny-b",
    "It solves systems of ordinary size, but not one whose b is tiny. Does a small constant take part in a "
    "comparison or a denominator?",
)
UNSOLVED = Mistake("unsolved", "The result does not solve the system.", vague=True)
STOPS_AT_N = Mistake(
    "stops-at-n", "It stops after n steps. With rounding, the directions are not quite conjugate, and more are needed."
)
NOT_CONJUGATE = Mistake(
    "not-conjugate",
    "Successive directions are not conjugate. That takes α, the new residual, β and the new direction to be right. "
    "Do one step by hand on a 2 by 2 system, and compare each of the four with what your code has.",
    vague=True,
)
WRONG_STEP = Mistake(
    "wrong-iterate",
    "The first directions are conjugate, but the result does not solve the system. Check α, the update of x, and "
    "what is returned.",
    vague=True,
)
REPEATED_PRODUCT = Mistake(
    "repeated-product", "It asks for the same product twice. Keep it: α and the new residual can share it."
)
TOO_MANY_PRODUCTS = Mistake(
    "too-many-products",
    "It makes too many products. A step needs only the one with its direction, and the loop should end as soon as "
    "the residual is short enough, relative to b.",
    vague=True,
)
FORMS_HESSIAN = Mistake(
    "forms-hessian", "It works through the unit vectors, as if to form the matrix. That takes n times the work."
)
IGNORES_CURVATURE = Mistake(
    "negative-curvature",
    "At a direction whose curvature is not positive, it must stop before stepping, and return the current x, or b if "
    "no step has been taken. Check the test, where it stands, and what it returns.",
    vague=True,
)


@dataclass(frozen=True)
class Limit:
    products: int


class _Enough(BaseException):
    """Ends a run that is going nowhere, and keeps its record."""


def library_cg(product: Callable[[Any], Any], b: Any, tol: float) -> np.ndarray:
    """SciPy's conjugate gradients, stopped at a direction whose curvature is not positive."""
    from scipy.sparse.linalg import LinearOperator, cg

    iterates = [b := np.array(b, dtype=float)]
    if b.shape == (1,) and b.any() and tol < 1:  # a division, for which SciPy is slow
        return b * (b / image) if b @ (image := product(b.copy())) > 0 else b

    def checked(p: np.ndarray) -> np.ndarray:
        if not p @ (image := product(p)) > 0:
            raise _Enough
        return image

    try:
        matrix = LinearOperator((b.size, b.size), checked, dtype=float)
        return cg(matrix, b, rtol=tol, callback=lambda x: iterates.append(x.copy()))[0]
    except _Enough:
        return iterates[-1]


def watch_cg(answer: Any, matrix: np.ndarray, b: np.ndarray, tol: float) -> Any:
    probes: list[np.ndarray] = []

    def product(p: Any) -> np.ndarray:
        if len(probes) >= 2000:
            raise _Enough
        probes.append(np.array(p, dtype=float))
        return matrix @ probes[-1]

    try:
        if (x := answer(product, b, tol)) is None:
            return None
    except _Enough:
        x = None
    return {"x": x, "count": len(probes), "probes": probes[:4]}


def _conjugate(matrix: np.ndarray, probes: list[np.ndarray]) -> bool | None:
    """Whether a later direction is conjugate to the first; None if there is none. A probe may be an iterate."""
    vectors = [p for p in probes if np.shape(p) == (len(matrix),) and np.any(p) and np.isfinite(p).all()]
    if all(np.count_nonzero(p) == 1 for p in vectors):
        return None  # it forms the matrix, and its directions are out of sight
    units = [p / np.linalg.norm(p) for p in vectors]
    later = [p for p in units if not close(p, units[0]) and not close(p, -units[0])]
    return any(abs(p @ matrix @ units[0]) <= 1e-7 * np.abs(matrix).max() for p in later) if later else None


def _result(case: Case, seen: Observation) -> np.ndarray:
    if seen.value["x"] is None:
        raise Fault(mistakes.ENDLESS, f"It was still running after {seen.value['count']} products.")
    return array(seen.value["x"], case.args[1].shape)


def _shortfall(case: Case, seen: Observation, sign: int = 1) -> str:
    """The evidence, unless this multiple of the result meets the tolerance."""
    matrix, b, tol = case.args
    left = np.linalg.norm(b - sign * matrix @ _result(case, seen)) / np.linalg.norm(b)
    evidence = f"The residual is {left:.3g} times as long as b. Products made: {seen.value['count']}."
    return "" if left <= 1.05 * tol else evidence


def solves(case: Case, seen: Observation) -> None:
    (matrix, b, _), run = case.args, seen.value
    if run["x"] is None and _conjugate(matrix, run["probes"]) is False:
        raise Fault(NOT_CONJUGATE, f"It was still running after {run['count']} products.")
    if not (evidence := _shortfall(case, seen)):
        return
    x, conjugate = _result(case, seen), _conjugate(matrix, run["probes"])
    if conjugate is False:
        mistake = NOT_CONJUGATE
    elif run["count"] <= 1 or (x.any() and close(x @ matrix @ x, b @ x, 1e-6, 0)):  # x is the best point on its ray
        mistake = STOPS_EARLY
    else:
        mistake = WRONG_STEP if conjugate else UNSOLVED
    raise Fault(mistake, evidence, suspects=[] if _shortfall(case, seen, -1) else [mistakes.WRONG_SIGN])


def within_budget(case: Case, seen: Observation) -> None:
    count, probes = seen.value["count"], seen.value["probes"]
    if count <= case.want.products:
        return
    mistake = TOO_MANY_PRODUCTS
    if all(np.count_nonzero(p) == 1 for p in probes):
        mistake = FORMS_HESSIAN
    elif any(p.any() and np.array_equal(p, q) for p, q in pairwise(probes)):
        mistake = REPEATED_PRODUCT
    elif _conjugate(case.args[0], probes) is False:
        mistake = NOT_CONJUGATE
    raise Fault(mistake, f"It made {count} products, and the budget is {case.want.products}.")


def stops_at_curvature(case: Case, seen: Observation) -> None:
    if not resembles(x := seen.value["x"], case.want):
        mistake = NOT_CONJUGATE if _conjugate(case.args[0], seen.value["probes"]) is False else IGNORES_CURVATURE
        gave = "did not finish" if x is None else f"gave {brief(x)}"
        raise Fault(mistake, f"It {gave}, where {brief(case.want)} is right.")


def keeps_b(case: Case, seen: Observation) -> None:
    keeps_arguments(case, seen)
    if case.group == "zero":
        expect(_result(case, seen), case.args[1])
    elif case.group == "tiny" and (evidence := _shortfall(case, seen)):
        raise Fault(TINY_B, evidence)


def outlasts_rounding(case: Case, seen: Observation) -> None:
    try:
        solves(case, seen)
    except Fault as fault:
        if fault.mistake not in (STOPS_EARLY, WRONG_STEP):
            raise
        # The steps were right on the other systems.
        at_n = abs(seen.value["count"] - len(case.args[1])) <= 2 and np.count_nonzero(seen.value["probes"][0]) != 1
        raise Fault(STOPS_EARLY, fault.evidence, suspects=[STOPS_AT_N] * bool(at_n)) from None


NO_SOLVE = Mistake("no-solve", "It never calls `solve`, which must supply the direction of every step.")
WRONG_SYSTEM = Mistake(
    "wrong-system",
    "The right-hand side is not minus the gradient at the point where the products are made. Are both taken at the "
    "current x, and does `product` get x first?",
    vague=True,
)
UPHILL = Mistake("uphill", "It searches uphill. Check the sign of the right-hand side, and that of the step.")
NOT_ARMIJO = Mistake(
    "not-armijo",
    "A step fails Armijo's condition. The test may differ from the stated one, or the halving may end too soon, or "
    "the step taken may not be the one that was tested.",
    vague=True,
)
NOT_FIRST = Mistake(
    "not-the-first-step",
    "A step is not the first of p, p/2, p/4, … that satisfies Armijo's condition. Check that each search starts from "
    "1 and halves α, that the test is the stated one, and that the step taken is the one that passed.",
    vague=True,
)
UNFINISHED = Mistake(
    "unfinished",
    "The gradient at the point returned is longer than gtol. Check what ends the loop, and which point is returned.",
    vague=True,
)
GOES_ON = Mistake("goes-on", "It steps on from a point whose gradient is already no longer than gtol.", vague=True)
WRONG_FORCING = Mistake(
    "wrong-forcing",
    "The tolerance given to `solve` is not the stated one. Compare it with the formula, for the current gradient.",
    vague=True,
)
OWN_PRODUCTS = Mistake(
    "own-products",
    "It makes too many products outside `solve`. It may form the Hessian, or make products that the step does not "
    "need. `solve` needs only a function that makes one.",
)


@dataclass(frozen=True)
class Objective:
    value: Callable[..., Any]
    gradient: Callable[..., Any]
    product: Callable[..., Any]


def watch_newton(answer: Any, objective: Objective, x0: np.ndarray, gtol: float) -> Any:
    """Record each call of `solve`: its arguments, its result, and the point at which its products were made."""
    solved: list[dict[str, Any]] = []
    run: dict[str, Any] = {"solves": solved, "x": None, "calls": 0, "products": 0, "inside": 0, "at": x0.copy()}

    def limited(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any) -> Any:
            run["calls"] += 1
            if run["calls"] > 5000 or len(solved) > 150:
                raise _Enough
            return function(*[np.array(arg, dtype=float) for arg in args])

        return call

    def product(x: np.ndarray, v: np.ndarray) -> Any:
        run.update(products=run["products"] + 1, at=x)
        return objective.product(x, v)

    def solve(product: Callable[..., Any], b: Any, tol: float) -> np.ndarray:
        if not callable(product):
            raise TypeError("solve needs a function of one vector as its first argument")
        before = run["products"]
        p = library_cg(product, b, tol)
        run["inside"] += run["products"] - before
        if np.any(b) or not solved:  # with b = 0 no product shows the point
            solved.append({"at": run["at"], "b": np.array(b), "tol": tol, "p": p.copy(), "trials": []})
        return p

    def value(x: np.ndarray) -> Any:
        if len(solved) == 1 and len(trials := solved[-1]["trials"]) < 2:
            trials.append(x)
        return objective.value(x)

    try:
        run["x"] = answer(limited(value), limited(objective.gradient), limited(product), x0, gtol, solve)
    except _Enough:
        return run
    return None if run["x"] is None else run


def takes_armijo_steps(case: Case, seen: Observation) -> None:
    (objective, x0, gtol), run = case.args, seen.value
    ends = [step["at"] for step in run["solves"][1:]] + [None if run["x"] is None else array(run["x"], x0.shape)]
    for k, (step, end) in enumerate(zip(run["solves"], ends), 1):
        x, g = step["at"], objective.gradient(step["at"])
        if np.linalg.norm(g) <= gtol:
            if end is None or np.array_equal(end, x):
                break  # it may solve before it tests
            raise Fault(GOES_ON, f"Step {k} starts where ‖g‖ = {np.linalg.norm(g):.3g}.")
        p = -np.sign(g @ step["p"]) * step["p"]  # it may solve for the opposite of the direction
        if end is None or -g @ p < 1e-9 * (1 + abs(here := objective.value(x))):
            break  # from here on, rounding could decide the comparison
        alpha = (np.asarray(end) - x) @ p / (p @ p)
        halvings = -np.log2(alpha)
        if not (halvings > -0.5 and abs(halvings - np.rint(halvings)) <= 1e-4 and close(end, x + alpha * p)):
            raise Fault(NOT_FIRST, f"Step {k} has α = {alpha:.4g}.")
        # What each trial gains, as a share of what the slope promises.
        trials = 0.5 ** np.arange(round(halvings) + 1)
        *refused, taken = [(objective.value(x + t * p) - here) / (t * g @ p) for t in trials]
        if not taken > 0.99e-4:
            raise Fault(NOT_ARMIJO, f"Step {k}, with α = {alpha:.4g}, gains {taken:.3g} of what the slope promises.")
        if any(share > 1.01e-4 for share in refused):
            raise Fault(NOT_FIRST, f"Step {k} has α = {alpha:.4g}, and a longer one would have passed.")
    reaches(case, seen)


def reaches(case: Case, seen: Observation) -> None:
    (objective, x0, gtol), run = case.args, seen.value
    if not run["solves"] and not np.array_equal(run["x"], x0):
        raise Fault(NO_SOLVE)
    for k, step in enumerate(run["solves"][:3], 1):
        g = objective.gradient(array(step["at"], x0.shape))
        if not (resembles(step["b"], -g) or resembles(step["b"], g)):
            raise Fault(WRONG_SYSTEM, f"See call {k} of solve.")
        if k == 1 and any(np.shape(trial) == g.shape and (trial - x0) @ g > 0 for trial in step["trials"]):
            raise Fault(UPHILL)
    if run["x"] is None:
        raise Fault(mistakes.ENDLESS, f"It was stopped in step {len(run['solves'])}.")
    length = np.linalg.norm(objective.gradient(array(run["x"], x0.shape)))
    if not length <= gtol:
        raise Fault(UNFINISHED, f"The gradient there has the length {length:.3g}.")


def follows_the_gradient(case: Case, seen: Observation) -> None:
    for k, step in enumerate(seen.value["solves"], 1):
        length = np.linalg.norm(step["b"])
        if not close(tol := number(step["tol"]), np.clip(length, 0, 0.25) ** 0.5):
            raise Fault(WRONG_FORCING, f"Call {k} has tol = {tol:.6g}, where ‖g‖ = {length:.6g}.")


def leaves_products_to_solve(case: Case, seen: Observation) -> None:
    if (outside := seen.value["products"] - seen.value["inside"]) > len(seen.value["solves"]):
        raise Fault(OWN_PRODUCTS, f"It made {outside} in {len(seen.value['solves'])} steps.")
