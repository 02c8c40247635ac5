"""The function along a line, and the claims that lesson 05 makes about its two rules."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from gradref import backtracking, goldstein
from gradref.search.armijo_goldstein import restrict_to_line


def test_the_slope_along_a_line_agrees_with_the_complex_step():
    rng = np.random.default_rng(50)
    for n in (2, 3, 7):
        x, p, alpha = rng.normal(size=n), rng.normal(size=n), rng.uniform(0, 2)
        phi, dphi = restrict_to_line(rosen, rosen_der, x, p)
        probe = rosen(x + (alpha + 1e-20j) * p)
        assert (phi(alpha), dphi(alpha)) == pytest.approx((probe.real, probe.imag / 1e-20))


def test_the_line_stays_where_it_was_drawn():
    x, p = np.ones((2, 3)), -np.ones((2, 3))
    phi, dphi = restrict_to_line(lambda X: (X**2).sum() / 2, lambda X: X, x, p)
    x += 5
    assert (phi(0.5), dphi(0.5)) == (0.75, -3)


def test_refuses_a_direction_of_another_shape():
    with pytest.raises(ValueError, match="shaped like x"):
        restrict_to_line(rosen, rosen_der, [1, 2], [[1], [2]])


def test_backtracking_keeps_the_lower_bound_on_its_step():
    rng = np.random.default_rng(51)
    for _ in range(200):
        w, alpha0, beta, c1 = rng.uniform(1, 9), 10 ** rng.uniform(-3, 2), *rng.uniform(0.05, 0.95, 2)
        slope, curvature = -w, 1 + w**2
        step = backtracking(lambda a, w=w: a**2 / 2 - np.sin(w * a), slope, alpha0, beta, c1).x
        assert step >= min(alpha0, 2 * beta * (1 - c1) * -slope / curvature)


def test_goldstein_rejects_the_minimiser_of_a_sharp_valley():
    result = goldstein(lambda a: np.hypot(a - 1, 0.1), -1 / np.hypot(1, 0.1), 1.0, 0.25)
    assert result.success and 1.12 < result.x < 1.61
