import itertools
import math

import pytest

from gradref import bracket
from gradref.search.unimodality import cut, is_unimodal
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


def test_samples_are_unimodal_exactly_when_they_split_into_a_strict_fall_and_a_strict_rise():
    for count in range(1, 6):
        for values in itertools.product(range(4), repeat=count):
            splits = [(list(values[:k]), list(values[k:])) for k in range(count + 1)]
            expected = any(fall[::-1] == sorted(set(fall)) and rise == sorted(set(rise)) for fall, rise in splits)
            assert is_unimodal(values) == expected, values


def test_samples_with_nan_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        is_unimodal([1, math.nan, 2])


def test_the_inequalities_must_include_the_minimiser_itself():
    def spiked(x):
        return 5 if x == 0.5 else abs(x - 0.5)

    xs = [k / 8 for k in range(9)]
    assert is_unimodal(spiked(x) for x in xs if x != 0.5)
    assert not is_unimodal(map(spiked, xs))
    a, b, _, _ = cut(0, 1, 0.25, spiked(0.25), 0.5, spiked(0.5))
    assert (a, b) == (0, 0.5) and spiked(0.5) == max(map(spiked, xs))


@pytest.mark.parametrize("minimiser", [0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 1])
@pytest.mark.parametrize(("x", "u"), [(0.25, 0.75), (0.75, 0.25)])
def test_a_cut_keeps_the_minimiser(minimiser, x, u):
    a, b, _, lowest = cut(0, 1, x, abs(x - minimiser), u, abs(u - minimiser))
    assert a <= minimiser <= b and b - a == 0.75 and lowest == min(abs(x - minimiser), abs(u - minimiser))
