"""The weak and the strong Wolfe conditions, and the claims that lesson 06 makes about steepest descent."""

import math
import warnings

import numpy as np
import pytest
from scipy.optimize import line_search

from gradref import gradient_descent, more_thuente, strong_wolfe
from gradref.search.wolfe_conditions import wolfe_holds
from search_problems import random_rays


def bowl(alpha):
    return (1 - alpha) ** 2 / 2


def bowl_slope(alpha):
    return alpha - 1


@pytest.mark.parametrize(("which", "shortest", "longest"), [(0, 0.1, 1.9998), (1, 0.1, 1.9)], ids=["weak", "strong"])
def test_accepts_exactly_the_interval_of_the_worked_example(which, shortest, longest):
    for alpha in (0.05, shortest - 1e-9, shortest + 1e-9, 1, 1.95, longest - 1e-9, longest + 1e-9, 5):
        assert wolfe_holds(bowl, bowl_slope, alpha, 1e-4, 0.9)[which] == (shortest <= alpha <= longest)


def test_accepts_the_steps_that_scipy_finds():
    found = 0
    for _, phi, dphi, *_ in random_rays(40, seed=60):
        with warnings.catch_warnings(action="ignore"):
            step = line_search(lambda x, f=phi: f(x[0]), lambda x, d=dphi: [d(x[0])], np.zeros(1), np.ones(1))[0]
        if step is not None:
            found += 1
            assert wolfe_holds(phi, dphi, step) == (True, True)
    assert found >= 20


@pytest.mark.parametrize("wall", [math.nan, math.inf, -math.inf])
def test_a_step_outside_the_domain_meets_neither_condition(wall):
    assert wolfe_holds(lambda a: bowl(a) if a < 0.5 else wall, bowl_slope, 1) == (False, False)


@pytest.mark.parametrize("kappa", [2, 8, 50])
def test_exact_steps_zigzag_at_the_rate_set_by_the_condition_number(kappa):
    weights, rate = np.array([1, kappa]), (kappa - 1) / (kappa + 1)
    result = gradient_descent(
        lambda x: weights @ x**2 / 2,
        lambda x: weights * x,
        1 / weights,
        lambda phi, dphi: dphi(0) / (dphi(0) - dphi(1)),
        max_steps=8,
    )
    assert np.array(result.history) == pytest.approx(np.array([[rate**k, (-rate) ** k] for k in range(9)]) / weights)


def test_a_number_in_place_of_a_function_is_explained():
    for search in (strong_wolfe, more_thuente):
        with pytest.raises(ValueError, match="dphi is -1; give a function"):
            search(bowl, -1)
    with pytest.raises(ValueError, match="for a fixed step"):
        gradient_descent(np.sum, np.ones_like, [1.0], 0.1)
