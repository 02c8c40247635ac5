import math

import pytest

from gradref import bracket
from search_problems import random_valleys


@pytest.mark.parametrize("step", [1, -0.01])
def test_encloses_the_minimiser_from_either_side(step):
    for valley in random_valleys(100, seed=4):
        result = bracket(valley.f, 0, step)
        a, b = result.interval
        assert result.success and a < result.x < b and a < valley.minimiser < b
        assert result.fun == valley.f(result.x) < min(valley.f(a), valley.f(b))


def test_cost_is_logarithmic_in_the_distance():
    result = bracket(lambda x: abs(x + 1e9))
    assert result.success and result.nfev <= math.log2(1e9) + 4


@pytest.mark.parametrize("f", [lambda x: (x - 0.5) ** 2, lambda x: min(1, abs(x - 8) / 4)])
def test_walks_on_after_a_tie(f):
    result = bracket(f)
    assert result.success and result.fun < min(map(f, result.interval))


@pytest.mark.parametrize("f", [lambda x: x, lambda x: -x, lambda x: 1.0, lambda x: math.nan])
@pytest.mark.parametrize("step", [1, 1e300])
def test_gives_up_when_there_is_no_valley(f, step):
    result = bracket(f, 0, step)
    assert not result.success and result.nfev <= 100 and math.isfinite(result.x)


@pytest.mark.parametrize(("x0", "step"), [(0, 0), (1e20, 1), (math.nan, 1), (0, math.inf)])
def test_refuses_a_step_that_goes_nowhere(x0, step):
    with pytest.raises(ValueError, match="step that changes x0"):
        bracket(abs, x0, step)
