"""Count the calls of gradref's searches beside SciPy's: python benchmarks/line_search.py

The problems and their sources are in search_problems.py.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import scipy
from scipy.optimize import minimize_scalar
from scipy.optimize._dcsrch import DCSRCH  # SciPy's Moré-Thuente search has no public name.

import gradref
from search_problems import RAYS, VALLEYS, Ray, Valley, random_rays, random_valleys

EPS = 1e-5
SEED = 2718
Outcome = tuple[bool, int]  # Whether the problem was solved, and the calls spent on it.


def exact(search: Callable[..., gradref.SearchResult]) -> Callable[[Valley], Outcome]:
    def run(valley: Valley) -> Outcome:
        result = search(valley.f, valley.a, valley.b, EPS)
        return result.success and valley.solved_by(result.x, EPS), result.nfev

    return run


def inexact(search: Callable[..., gradref.SearchResult]) -> Callable[[Ray], Outcome]:
    def run(ray: Ray) -> Outcome:
        result = search(ray.phi, ray.dphi, ray.alpha0, ray.c1, ray.c2)
        return result.success and ray.solved_by(result.x), result.nfev - 1  # Leave out the call at 0.

    return run


def scipy_bounded(valley: Valley) -> Outcome:
    result = minimize_scalar(valley.f, bounds=(valley.a, valley.b), method="bounded", options={"xatol": EPS})
    return valley.solved_by(result.x, EPS), result.nfev


def scipy_dcsrch(ray: Ray) -> Outcome:
    trials = []

    def phi(alpha: float) -> float:
        trials.append(alpha)
        return ray.phi(alpha)

    search = DCSRCH(phi, ray.dphi, ray.c1, ray.c2, xtol=1e-14, stpmin=0, stpmax=1e10)
    alpha, *_ = search(ray.alpha0, phi0=ray.phi(0), derphi0=ray.dphi(0))
    return alpha is not None and ray.solved_by(alpha), len(trials)


def table(title: str, problems: Sequence[Valley | Ray], methods: dict[str, Callable]) -> None:
    """Print each method's calls, summed over the problems that share a name."""

    def row(label: str, cells: Sequence[object]) -> None:
        print(f"{label:<18}" + "".join(f"{cell:>16}" for cell in cells))

    outcomes = [[method(problem) for method in methods.values()] for problem in problems]
    groups = defaultdict(list)
    for problem, outcome in zip(problems, outcomes):
        groups[problem.name].append(outcome)

    print(f"\n{title}")
    row("", list(methods))
    for name, group in [*groups.items(), ("all calls", outcomes)]:
        row(name, [sum(calls for _, calls in column) for column in zip(*group)])
    row(f"solved of {len(problems)}", [sum(solved for solved, _ in column) for column in zip(*outcomes)])


def main() -> None:
    print(f"SciPy {scipy.__version__}. Exact searches use eps = {EPS}; Wolfe counts leave out the call at 0.")
    on_valleys = {
        "brent": exact(gradref.brent),
        "SciPy bounded": scipy_bounded,
        "golden_section": exact(gradref.golden_section),
        "dichotomy": exact(gradref.dichotomy),
    }
    on_rays = {
        "more_thuente": inexact(gradref.more_thuente),
        "SciPy DCSRCH": scipy_dcsrch,
        "strong_wolfe": inexact(gradref.strong_wolfe),
    }
    table("Problems of Brent, the GSL and Chandrupatla", VALLEYS, on_valleys)
    table("Random unimodal functions", random_valleys(2000, SEED), on_valleys)
    table("Problems of Moré and Thuente (1994)", RAYS, on_rays)
    table("Random descent directions", random_rays(2100, SEED), on_rays)


if __name__ == "__main__":
    main()
