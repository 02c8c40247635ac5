import pytest

from gradref import dichotomy
from gradref.search.dichotomy import dichotomy_bounds, dichotomy_iterations


@pytest.mark.parametrize(("minimiser", "calls"), [(0, 21), (0.3, 36), (1, 41)])
def test_twenty_halvings_cost_21_to_41_calls(minimiser, calls):
    result = dichotomy(lambda x: (x - minimiser) ** 2, 0, 1, 1e-6)
    a, b = result.interval
    assert (b - a, result.x, result.nfev) == (2**-20, (a + b) / 2, calls)


def test_the_worst_case_bound_must_count_the_first_centre():
    result = dichotomy(lambda x: (x - 1) ** 2, 0, 1, 1e-6)
    error = 1 - result.x
    assert error == pytest.approx(4.76837158203e-7, rel=1e-11, abs=0)
    assert error > 2 ** (-result.nfev / 2 - 1)
    assert (2 * error) ** (1 / (result.nfev - 1)) == pytest.approx(0.707106781187, rel=1e-11)


def test_eps_is_the_width_so_a_midpoint_error_of_eps_takes_one_halving_fewer():
    result = dichotomy(abs, 0, 1, 2e-6)
    assert result.interval == (0, 2**-19) and result.x <= 1e-6


@pytest.mark.parametrize(("eps", "halvings"), [(5, 0), (1, 0), (0.99, 1), (2**-29, 29), (2e-6, 19), (1e-6, 20)])
def test_iterations_bring_the_width_down_to_eps(eps, halvings):
    assert dichotomy_iterations(0, 1, eps) == halvings
    assert dichotomy(abs, 0, 1, eps).nfev == halvings + 1


@pytest.mark.parametrize("minimiser", [0.5, 0.6, 0.7499, 0.9, 1])
def test_a_cliff_beyond_the_minimiser_attains_the_bounds(minimiser):
    result = dichotomy(lambda x: minimiser - x if x <= minimiser else x, 0, 1, 1e-6)
    assert result.nfev == 41
    for calls, following in enumerate(result.history[1:], 1):
        width = following.b - following.a
        assert dichotomy_bounds(0, 1, calls) == (width, width / 2)


def test_bounds_need_the_first_centre():
    with pytest.raises(ValueError, match="calls is 0"):
        dichotomy_bounds(0, 1, 0)
