import random

import pytest

from gradref import golden_calls, golden_points, golden_section

TAU = 1.61803398875


def test_golden_points():
    assert golden_points(0, 1) == pytest.approx((0.381966011250, 0.618033988750), abs=1e-12)
    assert golden_points(2, 5) == pytest.approx((2 + 3 / TAU**2, 2 + 3 / TAU), abs=1e-11)


def test_29_cuts_cost_30_calls():
    result = golden_section(lambda x: (x - 0.3) ** 2, 0, 1, 1e-6)
    a, b = result.interval
    assert result.nfev == golden_calls(0, 1, 1e-6) == 30
    assert (b - a) / 2 == pytest.approx(4.34838948698e-7, rel=1e-8, abs=0)
    assert b - a == pytest.approx(TAU ** -(result.nfev - 1), rel=1e-8, abs=0)


@pytest.mark.parametrize(("eps", "calls"), [(2, 0), (1, 0), (0.99, 2), (0.62, 2), (0.61, 3), (1e-300, 1437)])
def test_calls_are_one_more_than_cuts_unless_there_is_no_cut(eps, calls):
    assert golden_calls(0, 1, eps) == calls


def test_the_search_costs_what_golden_calls_predicts():
    rng = random.Random(5)
    for _ in range(200):
        a, b, eps = rng.uniform(-9, -1), rng.uniform(1, 9), 10 ** rng.uniform(-9, 0)
        assert golden_section(abs, a, b, eps).nfev == golden_calls(a, b, eps)


def test_the_points_never_cross():
    result = golden_section(lambda x: x * x, -1, 2, 1e-100)
    assert result.success and result.nfev == golden_calls(-1, 2, 1e-100)
    for trial in result.history:
        assert trial.a < 0 < trial.b
        share = (trial.x - trial.a) / (trial.b - trial.a)
        assert max(share, 1 - share) == pytest.approx(1 / TAU)
