import math
import random

import mpmath
import numpy as np
import pytest

from gradref import brent, parabola_vertex, parabolic_interpolation
from gradref.search.parabolic_interpolation import parabolic_steps
from line_search import exact, scipy_bounded
from search_problems import VALLEYS, random_valleys

both_variants = pytest.mark.parametrize("keep", ["bracket", "latest"])


def tilted_exp(x):
    return math.exp(x) - 2 * x


def test_vertex_of_the_worked_example():
    assert parabola_vertex([0, 1, 2], [tilted_exp(x) for x in (0, 1, 2)]) == pytest.approx(0.595417067808, abs=1e-12)


def test_vertex_agrees_with_a_polynomial_fit_in_any_order_and_scale():
    rng = np.random.default_rng(6)
    for _ in range(100):
        xs, fs = rng.normal(size=(2, 3))
        c2, c1, _ = np.polyfit(xs, fs, 2)
        assert parabola_vertex(xs, fs) == pytest.approx(-c1 / (2 * c2))
        assert parabola_vertex(xs * 1e200, fs * 1e200) == pytest.approx(-1e200 * c1 / (2 * c2))


@pytest.mark.parametrize(
    ("xs", "fs", "advice"),
    [
        ([0, 1, 2], [1, 2, 3], "one line"),
        ([0, 1, 1], [1, 0, 0], "distinct"),
        ([0, 1, 2], [1, 0, math.nan], "finite"),
    ],
)
def test_vertex_refuses_points_with_no_parabola(xs, fs, advice):
    with pytest.raises(ValueError, match=advice):
        parabola_vertex(xs, fs)


@both_variants
def test_a_vertex_that_repeats_a_point_does_not_divide_by_zero(keep):
    assert parabolic_interpolation(lambda x: (x - 1) ** 2, 0, 0.5, 3, 1e-6, keep=keep).x == pytest.approx(1)
    rng = random.Random(7)
    for _ in range(500):
        m = rng.uniform(0.3, 0.7)
        result = parabolic_interpolation(lambda x, m=m: (x - m) ** 2, 0, 0.5, 1, 1e-6, keep=keep)
        assert result.success and abs(result.x - m) <= 1e-6 and result.nfev <= 6


@both_variants
def test_a_vertex_on_the_middle_point_is_not_convergence(keep):
    assert parabola_vertex([0, 0.5, 1], [0, -0.375, 0]) == 0.5
    result = parabolic_interpolation(lambda x: x**3 - x, 0, 0.5, 1, 1e-6, keep=keep)
    assert result.success and abs(result.x - 3**-0.5) <= 1e-6


def test_a_step_too_short_to_change_f_is_not_convergence():
    result = parabolic_interpolation(lambda x: x**3 - x + 1e9, 0, 0.5, 1, 1e-15)
    assert abs(result.x - 3**-0.5) < 1e-3


def test_bracketing_keeps_one_end_and_converges_linearly():
    result = parabolic_interpolation(tilted_exp, 0, 1, 2, 1e-7)
    assert result.success and abs(result.x - 0.693147180560) <= 1e-7
    errors = [abs(trial.x - math.log(2)) for trial in result.history]
    assert all(trial.b == 1 for trial in result.history[4:12])
    assert (errors[11] / errors[7]) ** (1 / 4) == pytest.approx(0.2495, abs=0.02)


def test_bracketing_reports_a_stall_that_brent_avoids():
    result = parabolic_interpolation(lambda x: x**4, -1, -0.5, 3, 1e-6)
    assert not result.success and "brent" in result.message and abs(result.x) > 0.013
    assert abs(brent(lambda x: x**4, -1, 3, 1e-6).x) <= 1e-6


def test_the_latest_three_points_converge_with_order_1_32():
    order = float(mpmath.findroot(lambda p: p**3 - p - 1, 1.3))
    assert order == pytest.approx(1.32471795724, abs=1e-11)
    result = parabolic_interpolation(lambda x: x * x + x**3, -0.3, 0.1, 0.4, 1e-40, keep="latest")
    logs = [math.log(abs(trial.x)) for trial in result.history[3:] if abs(trial.x) > 1e-25]
    assert (logs[-1] / logs[-4]) ** (1 / 3) == pytest.approx(order, abs=0.04)


@both_variants
def test_enclosing_the_minimiser_is_not_enough_for_a_bracket(keep):
    def f(x):
        return -math.exp(-x * x)

    assert parabola_vertex([-0.5, 2, 4], [f(-0.5), f(2), f(4)]) == pytest.approx(3.07, abs=0.005)
    result = parabolic_interpolation(f, -0.5, 2, 4, 1e-6, keep=keep)
    assert not result.success and "no bracket" in result.message and result.nfev == 3


@both_variants
def test_interpolation_never_claims_a_wrong_answer(keep):
    successes = 0
    for valley in random_valleys(200, seed=8):
        middle = valley.minimiser + 0.05
        result = parabolic_interpolation(valley.f, valley.a, middle, valley.b, 1e-5, keep=keep)
        assert not result.success or valley.solved_by(result.x, 1e-5), valley
        successes += result.success
    assert successes > 100


@pytest.mark.parametrize(("x2", "keep", "advice"), [(2, "bracket", "x2"), (0.5, "best", "latest")])
def test_interpolation_refuses_bad_arguments(x2, keep, advice):
    with pytest.raises(ValueError, match=advice):
        parabolic_interpolation(abs, 0, x2, 1, 1e-6, keep=keep)


def test_brent_solves_the_published_problems_in_no_more_than_scipys_211_calls():
    solved, calls = zip(*map(exact(brent), VALLEYS))
    assert sum(solved) == 13 and sum(calls) <= 211


def test_brent_needs_no_more_calls_than_scipy_on_random_problems():
    valleys = random_valleys(300, seed=9)
    assert sum(exact(brent)(v)[1] for v in valleys) <= sum(scipy_bounded(v)[1] for v in valleys)


def test_each_bare_step_is_the_vertex_of_a_fit_to_the_three_latest_points():
    points = [0, 1, 2, *parabolic_steps(tilted_exp, (0, 1, 2), 5)]
    assert len(points) == 8
    for k in range(5):
        c2, c1, _ = np.polyfit(points[k : k + 3], [tilted_exp(x) for x in points[k : k + 3]], 2)
        assert points[k + 3] == pytest.approx(-c1 / (2 * c2))


@pytest.mark.parametrize(
    ("f", "xs", "vertices"),
    [(lambda x: (x - 1) ** 2, (0, 0.5, 3), [1]), (lambda x: x**3 - x, (0, 0.5, 1), []), (abs, (1, 2, 3), [])],
)
def test_bare_steps_end_at_a_repeated_point_or_a_line(f, xs, vertices):
    assert parabolic_steps(f, xs, 9) == pytest.approx(vertices)


def test_bare_steps_need_three_distinct_points():
    with pytest.raises(ValueError, match="three distinct"):
        parabolic_steps(abs, (0, 1, 1), 3)


def test_interpolation_does_not_fail_for_having_reached_the_rounded_bottom():
    result = parabolic_interpolation(lambda x: 1 - math.cos(x), -1, 0.2, 2, 1e-10, keep="latest")
    assert result.success and abs(result.x) <= 2e-8


def test_a_high_power_at_even_steps_is_not_taken_for_noise():
    result = parabolic_interpolation(lambda x: (x - 1) ** 20, -4, 1.125, 4, 0.01)
    assert result.success and "within eps" in result.message and abs(result.x - 1) <= 0.01
    c = 0.7310585
    assert "within eps" in parabolic_interpolation(lambda x: (x - c) ** 10, 0, c + 0.05, 1.2, 0.01).message


def test_a_jump_onto_a_noisy_floor_looks_for_its_walls_within_the_budget():
    def f(x):
        return x * x - 0.6 * x + 0.09

    result = parabolic_interpolation(f, 0, 0.35, 1.2, 1e-9)
    assert result.success and 0.3 - 1e-6 < result.interval[0] <= 0.3 <= result.interval[1] < 0.3 + 1e-6
    assert parabolic_interpolation(f, 0, 0.35, 1.2, 1e-9, max_calls=result.nfev - 1).nfev == result.nfev - 1
