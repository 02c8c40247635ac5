import numpy as np
import pytest
from scipy.stats import linregress

from gradref import golden_section
from gradref.search.rates import convergence_order, convergence_rate


def test_rate_and_order_agree_with_scipys_regression():
    rng = np.random.default_rng(1)
    for count in range(3, 30):
        logs = rng.normal(size=count) - np.arange(count)
        assert convergence_rate(np.exp(logs), 0) == pytest.approx(np.exp(linregress(range(count), logs).slope))
        assert convergence_order(np.exp(logs)) == pytest.approx(linregress(logs[:-1], logs[1:]).slope)


def test_rate_leaves_out_the_floor_and_all_that_follows_it():
    assert convergence_rate([8, 2, 0.5, 0.25, 0.4, 0], 0.25) == pytest.approx(0.25)


def test_golden_section_has_rate_0_618_and_order_1():
    widths = [trial.b - trial.a for trial in golden_section(abs, -1, 2, 1e-9).history[1:]]
    assert convergence_rate(widths, 0) == pytest.approx(0.618033988750)
    assert convergence_order(widths) == pytest.approx(1)


def test_order_ignores_the_constant_and_an_exact_hit():
    assert convergence_order([0.1, 0.03, 0.0027, 0.00002187, 0]) == pytest.approx(2)


def test_rate_needs_two_errors_above_the_floor():
    with pytest.raises(ValueError, match="Lower the floor"):
        convergence_rate([1, 0.1, 0.01], 0.1)


@pytest.mark.parametrize("errors", [[1, 0.1], [1, 0.1, 0], [1, 1, 1]])
def test_order_needs_three_errors_that_change(errors):
    with pytest.raises(ValueError, match="three positive errors"):
        convergence_order(errors)
