"""The four inexact searches: what they share, then the conditions of each."""

import functools
import math
import random

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from gradref import backtracking, goldstein, more_thuente, strong_wolfe
from gradref.search.line import Point
from gradref.search.wolfe_conditions import cubic_step
from line_search import inexact, scipy_dcsrch
from search_problems import RAYS, random_rays

every_search = pytest.mark.parametrize("search", [backtracking, goldstein, strong_wolfe, more_thuente])
expanding_searches = pytest.mark.parametrize("search", [goldstein, strong_wolfe, more_thuente])
wolfe_searches = pytest.mark.parametrize("search", [strong_wolfe, more_thuente])


def bowl(alpha):
    return (1 - alpha) ** 2 / 2


def bowl_slope(alpha):
    return alpha - 1


def run(search, phi, dphi, *args, **options):
    return search(phi, dphi(0) if search in (backtracking, goldstein) else dphi, *args, **options)


@every_search
def test_counts_every_call(search):
    values, slopes = [], []
    derivative = -1 if search in (backtracking, goldstein) else lambda a: slopes.append(a) or bowl_slope(a)
    result = search(lambda a: values.append(a) or bowl(a), derivative, 50)
    assert (result.nfev, result.njev) == (len(values), len(slopes))
    assert [trial.x for trial in result.history] == values
    assert result.success and result.fun == bowl(result.x)


@every_search
@pytest.mark.parametrize("wall", [math.nan, math.inf, -math.inf])
def test_shrinks_away_from_values_that_are_not_finite(search, wall):
    result = run(search, lambda a: bowl(a) if a < 1.2 else wall, bowl_slope, 1000)
    assert result.success and 0 < result.x < 1.2


@wolfe_searches
def test_shrinks_away_from_a_slope_that_is_nan(search):
    result = search(bowl, lambda a: bowl_slope(a) if a < 0.8 else math.nan)
    assert result.success and 0.1 <= result.x < 0.8


@expanding_searches
@pytest.mark.parametrize("alpha0", [1e-300, 1e-17, 1e20, 1e150, 1e300])
@pytest.mark.parametrize("offset", [0, -0.5, 1e6])
def test_recovers_from_any_first_step(search, alpha0, offset):
    result = run(search, lambda a: bowl(a) + offset, bowl_slope, alpha0)
    assert result.success and 0.0999 <= result.x <= 1.9001


@every_search
@pytest.mark.parametrize(("scale", "height"), [(1e-200, 1), (1e200, 1), (1, 1e-200), (1, 1e200)])
def test_rescaling_changes_nothing(search, scale, height):
    plain = run(search, bowl, bowl_slope, 37)
    scaled = run(
        search,
        lambda a: height * bowl(a / scale),
        lambda a: height / scale * bowl_slope(a / scale),
        37 * scale,
    )
    assert scaled.nfev == plain.nfev and scaled.x / scale == pytest.approx(plain.x)


@expanding_searches
def test_respects_the_largest_step(search):
    result = run(search, bowl, bowl_slope, 0.001, alpha_max=0.05)
    assert not result.success and "alpha_max" in result.message
    assert result.x == max(trial.x for trial in result.history) == 0.05
    assert run(search, bowl, bowl_slope, 100, alpha_max=0.7).x == 0.7


@expanding_searches
@pytest.mark.parametrize(
    ("phi", "dphi"),
    [
        (lambda a: -a, lambda a: -1),
        (lambda a: -a - a**2, lambda a: -1 - 2 * a),
        (lambda a: -math.exp(a),) * 2,
    ],
)
def test_reports_a_function_unbounded_below(search, phi, dphi):
    result = run(search, phi, dphi)
    assert not result.success and "unbounded below" in result.message


@every_search
@pytest.mark.parametrize("phi", [lambda a: 1 + a, lambda a: a, lambda a: 1.0, lambda a: math.nan if a else 1])
def test_rounding_cannot_pass_a_step_that_lowers_nothing(search, phi):
    result = run(search, phi, lambda a: -1)
    assert not result.success and result.x == 0


@every_search
def test_stops_at_the_call_limit(search):
    result = run(search, bowl, bowl_slope, 1e300, max_calls=5)
    assert not result.success and result.nfev == 5 and "max_calls" in result.message


@every_search
@pytest.mark.parametrize(
    ("phi", "slope", "alpha0", "advice"),
    [
        (bowl, 1, 1, "not a descent direction"),
        (bowl, 0, 1, "not a descent direction"),
        (bowl, math.nan, 1, "finite"),
        (lambda a: math.inf, -1, 1, "finite"),
        (bowl, -1, 0, "alpha0"),
        (bowl, -1, math.inf, "alpha0"),
    ],
)
def test_refuses_a_bad_start(search, phi, slope, alpha0, advice):
    with pytest.raises(ValueError, match=advice):
        run(search, phi, lambda a: slope, alpha0)


@pytest.mark.parametrize(
    ("search", "constants", "advice"),
    [
        (backtracking, (1, 0.1), "0 < beta < 1"),
        (backtracking, (0.5, 1), "0 < c1 < 1"),
        (goldstein, (0.75,), "0 < rho < 0.5"),
        (strong_wolfe, (0.9, 0.1), "c1 <= c2"),
        (more_thuente, (0.1, 1), "c2 < 1"),
    ],
)
def test_refuses_bad_constants(search, constants, advice):
    with pytest.raises(ValueError, match=advice):
        run(search, bowl, bowl_slope, 1, *constants)


@pytest.mark.parametrize(
    ("search", "constants", "shortest", "longest"),
    [
        (backtracking, (0.5, 1e-4), 0, 1.9998),
        (backtracking, (0.5, 0.75), 0, 0.5),  # Which leaves out the exact step, 1.
        (goldstein, (0.25,), 0.5, 1.5),
        (strong_wolfe, (1e-4, 0.9), 0.1, 1.9),
        (more_thuente, (1e-4, 0.9), 0.1, 1.9),
    ],
)
def test_accepts_exactly_the_steps_of_the_worked_example(search, constants, shortest, longest):
    for alpha in (1, 0.1 - 1e-9, 0.1 + 1e-9, 0.5 - 1e-9, 0.5 + 1e-9, longest - 1e-9, longest + 1e-9):
        result = run(search, bowl, bowl_slope, alpha, *constants)
        assert (result.x == alpha) == (shortest <= alpha <= longest)
        assert result.success and shortest <= result.x <= longest


def test_expanding_finds_the_steps_that_shrinking_misses():
    assert backtracking(bowl, -1, 2, 0.1, 0.25).x == pytest.approx(0.2)
    assert 0.5 <= goldstein(bowl, -1, 2, 0.25).x <= 1.5
    assert 0.5 <= goldstein(bowl, -1, 0.2, 0.25).x <= 1.5
    assert strong_wolfe(bowl, bowl_slope, 0.05, 1e-4, 0.9).x >= 0.1


def test_backtracking_returns_the_first_step_that_passes():
    for _, phi, dphi, alpha0, c1, *_ in random_rays(100, seed=10):
        steps = (alpha0 * 0.3**k for k in range(99))
        first = next(a for a in steps if phi(a) <= phi(0) + c1 * a * dphi(0))
        assert backtracking(phi, dphi(0), alpha0, 0.3, c1).x == pytest.approx(first)


def test_goldstein_lands_in_the_band():
    for _, phi, dphi, alpha0, *_ in RAYS + random_rays(100, seed=11):
        result = goldstein(phi, dphi(0), alpha0, 0.4)
        assert result.success and 0.4 <= (phi(result.x) - phi(0)) / (result.x * dphi(0)) <= 0.6


@wolfe_searches
def test_meets_the_strong_wolfe_conditions_for_any_constants(search):
    rng = random.Random(12)
    for ray in RAYS + random_rays(300, seed=12):
        c1, c2 = sorted((rng.random(), rng.random()))
        for case in (ray, ray._replace(c1=c1, c2=c2), ray._replace(c1=c2, c2=c2)):
            solved, calls = inexact(search)(case)
            assert solved and calls <= 60, case


@wolfe_searches
def test_reports_a_kink_with_no_flat_step(search):
    result = search(lambda a: abs(a - 0.3), lambda a: math.copysign(1, a - 0.3))
    assert not result.success and "not smooth" in result.message and result.x == pytest.approx(0.3)


def test_cubic_step_agrees_with_scipys_hermite_cubic():
    rng = random.Random(13)
    for _ in range(100):
        p, q = sorted(Point(*(rng.gauss(0, 1) for _ in range(3))) for _ in range(2))
        cubic = CubicHermiteSpline(*zip(p, q))
        minimisers = [root for root in cubic.derivative().roots() if cubic(root, 2) > 0] or [math.nan]
        assert [cubic_step(p, q), cubic_step(q, p)] == pytest.approx(2 * minimisers, nan_ok=True)


def test_the_published_problems_cost_scipy_the_published_counts():
    assert [scipy_dcsrch(ray) for ray in RAYS] == [(True, ray.published) for ray in RAYS]
    assert sum(ray.published for ray in RAYS) == 179


def test_more_thuente_solves_the_published_problems_in_fewer_than_179_evaluations():
    solved, calls = zip(*map(inexact(more_thuente), RAYS))
    assert sum(solved) == 24 and sum(calls) < 179


def test_more_thuente_saves_calls_on_random_problems_too():
    rays = random_rays(350, seed=14)
    ours, scipys = (sum(method(ray)[1] for ray in rays) for method in (inexact(more_thuente), scipy_dcsrch))
    assert ours < 0.95 * scipys


@every_search
def test_erratic_values_never_crash_a_search_or_win_a_false_success(search):
    rng = random.Random(15)
    sizes = [0, 5e-324, 1e-300, 1e-17, 0.5, 1, 2, 1e300, 1.7e308]
    values = [*sizes, *(-size for size in sizes), math.inf, -math.inf, math.nan]
    for _ in range(500):
        phi0, slope, alpha0 = rng.choice(sizes), -rng.choice(sizes[1:]), rng.choice(sizes[1:])
        phi = functools.cache(lambda a, phi0=phi0: rng.choice(values) if a else phi0)
        dphi = functools.cache(lambda a, slope=slope: rng.choice(values) if a else slope)
        result = run(search, phi, dphi, alpha0, max_calls=40)
        assert result.nfev <= 40 and 0 <= result.x < math.inf and result.fun == phi(result.x)
        assert not result.success or -math.inf < result.fun < phi0


@every_search
def test_phi_and_its_slope_may_be_arrays_of_one_element(search):
    assert run(search, lambda a: np.array([bowl(a)]), lambda a: np.array([bowl_slope(a)])).x == 1


def ramp_then_wave(alpha):
    return 1.5 * math.pi * (1 - alpha) if alpha <= 1 else math.cos(1.5 * math.pi * alpha - math.pi)


def ramp_then_wave_slope(alpha):
    return -1.5 * math.pi * (1 if alpha <= 1 else math.sin(1.5 * math.pi * alpha - math.pi))


def test_strong_wolfe_does_not_stop_on_a_hilltop_above_its_last_trial():
    result = strong_wolfe(ramp_then_wave, ramp_then_wave_slope, 1, 1e-4, 0.9)
    assert result.success and 1 < result.x < 2 and result.fun < 0


def test_strong_wolfe_falls_back_on_the_hilltop_if_it_finds_nothing_lower():
    result = strong_wolfe(ramp_then_wave, ramp_then_wave_slope, 1, 1e-4, 0.9, max_calls=3)
    assert result.success and result.x == 2
