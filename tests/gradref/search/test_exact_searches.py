"""What dichotomy, golden section and Brent's method all promise."""

import dataclasses
import math
import random

import numpy as np
import pytest

from gradref import brent, dichotomy, golden_section
from gradref.search.unimodality import is_unimodal
from search_problems import VALLEYS, random_valleys

pytestmark = pytest.mark.parametrize("search", [dichotomy, golden_section, brent])


def test_finds_the_minimiser_of_published_and_random_valleys(search):
    for valley in VALLEYS + random_valleys(200, seed=1):
        result = search(valley.f, valley.a, valley.b, 1e-5)
        assert result.success and valley.solved_by(result.x, 1e-5), valley
        assert result.interval[0] - 1e-9 <= valley.minimiser <= result.interval[1] + 1e-9, valley


def test_records_every_call_and_repeats_none(search):
    calls = []
    result = search(lambda x: calls.append(x) or math.cosh(x - 0.3), 0, 1, 1e-6)
    assert [trial.x for trial in result.history] == calls
    assert result.nfev == len(calls) == len(set(calls))
    assert all(0 <= t.a < t.x < t.b <= 1 and t.fun == math.cosh(t.x - 0.3) for t in result.history)
    assert result.fun == math.cosh(result.x - 0.3) == min(trial.fun for trial in result.history)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.x = 0


@pytest.mark.parametrize(
    ("a", "b", "eps", "advice"),
    [
        (1, 0, 1e-3, "swap"),
        (1, 1, 1e-3, "empty"),
        (0, math.inf, 1e-3, "finite"),
        (math.nan, 1, 1e-3, "finite"),
        (-1e308, 1e308, 1, "overflows"),
        (0, 1, 0, "eps.*positive"),
        (0, 1, -1, "eps.*positive"),
        (0, 1, math.nan, "eps.*positive"),
    ],
)
def test_refuses_bad_arguments(search, a, b, eps, advice):
    with pytest.raises(ValueError, match=advice):
        search(abs, a, b, eps)


def test_stops_when_eps_is_below_the_float_spacing(search):
    result = search(lambda x: (x - 1e9 - 0.3) ** 2, 1e9, 1e9 + 1, 1e-8)
    assert not result.success and "float spacing" in result.message
    assert result.nfev < 60 and abs(result.x - 1e9 - 0.3) < 1e-6


@pytest.mark.parametrize("scale", [1e-300, 1e-20, 1e20, 8e307])
@pytest.mark.parametrize("height", [1e-250, 1, 1e300])
def test_works_at_any_scale(search, scale, height):
    result = search(lambda x: height * (x / scale - 1.3) ** 2, scale, 2 * scale, 1e-6 * scale)
    assert result.success and abs(result.x / scale - 1.3) <= 1e-6 and result.nfev <= 41


@pytest.mark.parametrize(("sign", "end"), [(1, 2), (-1, 5)])
def test_finds_a_minimiser_at_an_end(search, sign, end):
    result = search(lambda x: sign * x, 2, 5, 1e-8)
    assert result.success and abs(result.x - end) <= 1e-8


def test_a_narrow_interval_costs_one_call(search):
    result = search(abs, 0, 1, 1)
    assert result.success and result.nfev == 1


def test_float32_ends_do_not_limit_the_precision(search):
    assert abs(search(lambda x: abs(x - 0.3), np.float32(0), np.float32(1), 1e-12).x - 0.3) <= 1e-12


@pytest.mark.parametrize(
    ("f", "reason"),
    [
        (lambda x: math.nan, "NaN"),
        (lambda x: math.nan if x < 0.3 else x, "NaN"),
        (lambda x: -math.inf if x < 0.3 else x, "unbounded"),
        (lambda x: math.inf, "finite"),
        (lambda x: 0.0 if abs(x - 0.987) < 1e-4 else 1.0, "plateau"),
    ],
)
def test_reports_values_that_prove_nothing(search, f, reason):
    result = search(f, 0, 1, 1e-6)
    assert not result.success and reason in result.message


def test_treats_infinity_as_a_wall(search):
    result = search(lambda x: (x - 0.3) ** 2 if x < 0.55 else math.inf, 0, 1, 1e-6)
    assert result.success and abs(result.x - 0.3) <= 1e-6


def test_never_takes_a_shelf_for_the_bottom(search):
    rng = random.Random(2)
    for _ in range(300):
        m, shelf, length = rng.random(), rng.uniform(0, 0.2), rng.uniform(0, 0.5)

        def f(x, m=m, shelf=shelf, length=length):
            return min(abs(x - m), shelf) + max(abs(x - m) - shelf - length, 0)

        result = search(f, 0, 1, 1e-6)
        assert not result.success or abs(result.x - m) <= 1e-6
        assert result.interval[0] <= m <= result.interval[1]


def test_a_tiny_eps_still_reaches_the_lowest_value(search):
    for valley in random_valleys(150, seed=3):
        result = search(lambda x, f=valley.f: f(x) + 1e6, valley.a, valley.b, 1e-14)
        close = abs(result.x - valley.minimiser) <= 1e-13
        assert close or result.fun - 1e6 - valley.f(valley.minimiser) <= 4 * math.ulp(1e6), valley


@pytest.mark.parametrize(
    ("offset", "power", "floor"), [(0, 2, 1e-12), (1, 2, 1.06e-8), (1e6, 2, 7.7e-6), (1, 4, 1.03e-4)]
)
def test_rounding_sets_a_floor_on_accuracy_and_the_result_says_so(search, offset, power, floor):
    result = search(lambda x: offset + (x - 0.3) ** power, 0, 1, 1e-12)
    a, b = result.interval
    assert abs(result.x - 0.3) <= floor and a <= 0.3 <= b
    assert ("rounding" in result.message) == (b - a > 2e-12) == (offset != 0)


def test_the_interval_holds_the_minimiser_of_a_noisy_parabola(search):
    for c in np.arange(1, 100) / 100:
        result = search(lambda x, c=c: x * x - 2 * c * x + c * c, 0, 1, 1e-10)
        assert "within eps" not in result.message or abs(result.x - c) <= 1e-10, c


@pytest.mark.parametrize(("rate", "offset"), [(1, 0), (1, -1), (0.6, 0), (2, 0), (5, 1e3)])
def test_a_slope_that_fades_into_rounding_is_no_valley(search, rate, offset):
    result = search(lambda x: 1 + math.exp(-rate * x) - math.exp(-((x - 90) ** 2)) + offset, 0, 100, 1e-6)
    assert result.interval[0] <= 90 <= result.interval[1]
    assert not result.success or abs(result.x - 90) < 1e-5


def test_noise_that_leaves_no_hump_is_noticed(search):
    result = search(lambda x: x**4 - 4 * x**3 + 6 * x**2 - 4 * x + 1, 0, 3, 1e-6)
    assert "within eps" not in result.message and result.interval[0] <= 1 <= result.interval[1]


def test_a_valley_that_cancels_to_zero_is_solved(search):
    result = search(lambda x: 1 - math.cos(x), -1, 2, 1e-8)
    assert result.success and abs(result.x) <= 2e-8


@pytest.mark.parametrize(
    "shape",
    [
        lambda x, c: x**4 - 4 * c * x**3 + 6 * c * c * x * x - 4 * c**3 * x + c**4,
        lambda x, c: x * x - 2 * c * x + c * c,
        lambda x, c: 1 - math.cos(x - c),
        lambda x, c: math.cosh(x - c) - 1,
        lambda x, c: math.exp(x - c) - 1 - (x - c),
        lambda x, c: 5 + (x - c) ** 6,
    ],
)
def test_a_rounded_valley_is_solved_and_no_more_is_claimed(search, shape):
    rng = random.Random(4)
    for _ in range(60):
        c, height, eps = rng.uniform(0.3, 2), rng.choice([1, 0.3, 1e-5]), 10 ** -rng.uniform(4, 12)
        result = search(lambda x, c=c, height=height: height * shape(x, c), 0, 3, eps)
        assert result.success and result.interval[0] <= c <= result.interval[1], (c, height, eps)
        assert "within eps" not in result.message or abs(result.x - c) <= eps, (c, height, eps)


def test_a_second_valley_that_was_seen_is_mentioned(search):
    results = [search(lambda x, k=k: math.sin(k * x) + x, 0, 3, 1e-5) for k in range(5, 30)]
    for result in results:
        values = [trial.fun for trial in sorted(result.history)]
        assert ("not unimodal" in result.message) == (not is_unimodal(values))
    assert any("not unimodal" in result.message for result in results)


def test_f_may_give_an_array_of_one_element_but_not_of_two(search):
    assert search(lambda x: np.array([(x - 0.3) ** 2]), 0, 1, 1e-6).x == pytest.approx(0.3, abs=1e-6)
    for value in (np.ones(2), None, 1j):
        with pytest.raises(TypeError, match="must give one real number"):
            search(lambda x, value=value: value, 0, 1, 1e-6)


@pytest.mark.parametrize(
    ("f", "a", "b", "minimiser"),
    [
        (lambda x: (x - 0.3) ** 2, 0, 1, 0.3),
        (lambda x: (x - 3) ** 2, 0, 10, 3),
        (math.log, 1e-9, 1, 1e-9),
        (lambda x: x**8, 0, 1, 0),
        (lambda x: x**8, -1, 1, 0),
        (lambda x: x**4, 0, 64, 0),
        (lambda x: 1e9 + abs(x - 1), 0, 1, 1),
        (lambda x: (x - 0.3) ** 2 + (x > 0.3), 0, 1, 0.3),
        (math.tanh, 0, 64, 0),
    ],
)
@pytest.mark.parametrize("eps", [1, 0.25, 0.1, 0.01, 1e-5])
def test_regular_values_are_not_taken_for_noise_nor_ties_for_a_hill(search, f, a, b, minimiser, eps):
    result = search(f, a, b, eps)
    assert result.success and result.message == "The minimiser is within eps of x."
    assert abs(result.x - minimiser) <= eps


def test_noise_whose_grains_are_offset_from_zero_is_noticed(search):
    rng = random.Random(9)
    for _ in range(300):
        c, eps = rng.uniform(0.3, 2), 10 ** -rng.uniform(3, 9)
        result = search(lambda x, c=c: x**4 - 4 * c * x**3 + 6 * c * c * x * x - 4 * c**3 * x + c**4, 0, 3, eps)
        assert "within eps" not in result.message or abs(result.x - c) <= eps, (c, eps)
