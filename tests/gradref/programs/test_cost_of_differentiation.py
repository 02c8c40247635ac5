"""The 5N lemma, the triangular system, matrix chains and bands, against worked values and other methods."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_triangular

import gradref
from gradkit.shared.programs import LOG_AND_ROOT
from gradref.programs.computational_graphs import count_arcs, evaluate_program, path_sum, weighted_arcs
from gradref.programs.cost_of_differentiation import banded_jacobian, choose_mode, gradient_program, matrix_chain_cost
from gradschool.keys.shared.programs import random_program, with_special_lines


def run_gradient(program, point):
    lines, names = gradient_program(program, list(point))
    values = evaluate_program(lines, point)
    return [values[name] for name in names], count_arcs(lines)


def test_six_arcs_become_thirty():
    assert run_gradient(LOG_AND_ROOT, {"w1": 2, "w2": 3}) == (approx([2.02010125953, 0.933484994993], rel=1e-11), 30)


def test_the_lemma_holds_on_200_random_programs():
    rng = np.random.default_rng(0)
    for _ in range(200):
        program, point = random_program(rng, int(rng.integers(2, 6)), 10)
        program, point = with_special_lines(rng, program), point | {"unused": 1.0}
        arcs = weighted_arcs(program, point)
        assert run_gradient(program, point) == (approx([path_sum(arcs, x, "result") for x in point]), 5 * len(arcs))


def test_new_names_avoid_the_old_ones():
    assert run_gradient([("bar_x", "mul", ["x", "x"])], {"x": 3.0}) == ([6], 10)


def test_the_modes_are_substitution_in_one_triangular_system():
    nodes, system = ["w1", "w2", "v1", "v2", "v3", "L"], np.eye(6)
    for parent, child, weight in weighted_arcs(LOG_AND_ROOT, {"w1": 2, "w2": 3}):
        system[nodes.index(child), nodes.index(parent)] -= weight
    tangents = solve_triangular(system, np.eye(6)[0], lower=True)
    adjoints = solve_triangular(system.T, np.eye(6)[5])
    assert tangents == approx([1, 0, 0.5, 1.5, 0.520101259532, 2.02010125953])
    assert adjoints == approx([2.02010125953, 0.933484994993, 4.04020251906, 1.34673417302, 1, 1])


def test_the_gradient_of_a_product_of_100_takes_495_operations_or_297():
    program = [(f"p{k}", "mul", [f"p{k - 1}", f"x{k}"]) for k in range(1, 100)]
    lines, _ = gradient_program(program, ["p0", *(f"x{k}" for k in range(1, 100))])
    products = sum(operation == "mul" for _, operation, _ in lines)
    terms = sum(len(operands) for _, operation, operands in lines if operation == "add")
    assert (len(program), products, products + terms) == (99, 297, 495)


def test_a_narrow_waist_gives_a_full_jacobian_of_rank_one():
    w, b = np.array([0.5, -1]), np.array([1.0, 2, -3])
    jacobian = gradref.jacobian(lambda x: np.sin(x @ w) * b)(np.array([1.0, 2]))
    assert jacobian == approx(np.outer(b, [0.0353686008339, -0.0707372016677]))


@pytest.mark.parametrize(
    ("shape", "fits", "choice"),
    [
        ((1, 100), True, ("reverse", 8)),
        ((100, 1), True, ("forward", 2)),
        ((9, 10), True, ("forward", 20)),
        ((1, 100), False, ("forward", 200)),
    ],
)
def test_the_mode_depends_on_shape_constants_and_memory(shape, fits, choice):
    assert choose_mode(shape, 2, 5, 3, fits) == choice


def cost_in_order(dims, order):
    """The cost of summing over the inner dimensions in this order."""
    left, total = list(range(len(dims))), 0
    for k in order:
        place = left.index(k)
        total += dims[left[place - 1]] * dims[k] * dims[left[place + 1]]
        left.remove(k)
    return total


@pytest.mark.parametrize(
    ("dims", "costs"),
    [
        ((100, 50, 20, 1), (102000, 6000, 6000)),
        ((1, 20, 50, 100), (6000, 102000, 6000)),
        ((10, 20, 2, 30, 10), (4000, 3000, 1200)),
        ((30, 20, 2, 3), (1380, 1920, 1380)),
        ((7, 3), (0, 0, 0)),
    ],
)
def test_chains_have_their_worked_costs(dims, costs):
    inner = range(1, len(dims) - 1)
    assert (cost_in_order(dims, inner), cost_in_order(dims, inner[::-1]), matrix_chain_cost(dims)) == costs


def test_no_order_is_cheaper_than_the_optimum():
    for dims in np.random.default_rng(0).integers(1, 50, (30, 7)).tolist():
        assert matrix_chain_cost(dims) == min(cost_in_order(dims, order) for order in permutations(range(1, 6)))


def test_large_numpy_dimensions_do_not_overflow():
    assert matrix_chain_cost(np.full(3, 10**7)) == 10**21


@pytest.mark.parametrize(("n", "lower", "upper"), [(1, 0, 0), (9, 0, 0), (10, 1, 1), (11, 3, 0), (20, 1, 4), (3, 5, 5)])
def test_a_band_takes_as_many_sweeps_as_it_is_wide(n, lower, upper):
    rng, seeds = np.random.default_rng(n), []
    a, x = np.tril(np.triu(rng.normal(size=(n, n)), -lower), upper), rng.normal(size=n)

    def sweep(v):
        seeds.append(v)
        return gradref.jvp(lambda x: a @ np.sin(x), x, v)[1]

    assert banded_jacobian(sweep, n, lower, upper) == approx(a * np.cos(x))
    assert len(seeds) == min(n, lower + upper + 1)


@pytest.mark.parametrize(
    ("function", "args", "message"),
    [
        (gradient_program, ([], ["x"]), "empty"),
        (choose_mode, ((0, 3), 1, 1, 1, True), "a row and a column"),
        (matrix_chain_cost, ([4],), "two or more"),
        (banded_jacobian, (np.sin, 3, -1, 0), "no band"),
        (banded_jacobian, (np.sum, 3, 1, 0), "must return J v"),
    ],
)
def test_bad_arguments_are_explained(function, args, message):
    with pytest.raises(ValueError, match=message):
        function(*args)
