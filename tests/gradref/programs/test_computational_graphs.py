"""Straight-line programs against worked values, autograd, graphlib and brute force."""

import graphlib
import math

import autograd
import autograd.numpy as anp
import numpy as np
import pytest
from pytest import approx

from gradkit.lessons.computational_graphs.exercises import diamonds
from gradkit.shared.programs import LOG_AND_ROOT, LOG_OF_MAXIMUM, SQUARED_COSINE, link, read
from gradref.programs.computational_graphs import (
    count_arcs,
    evaluate_program,
    formula_program,
    path_sum,
    topological_order,
    weighted_arcs,
)
from gradschool.keys.shared.programs import random_program, with_special_lines

AUTOGRAD = {name: getattr(anp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")} | {
    "add": lambda *terms: sum(terms),
    "sub": anp.subtract,
    "mul": anp.multiply,
    "div": anp.divide,
    "max": anp.maximum,
    "neg": anp.negative,
}


def output(program, point):
    return evaluate_program(program, point)[program[-1][0]]


def gradient(program, point):
    arcs = weighted_arcs(program, point)
    return [path_sum(arcs, name, program[-1][0]) for name in point]


def products(arcs, source, target):
    """The product along each path, one path at a time."""
    if source == target:
        return [1.0]
    return [w * rest for a, b, w in arcs if a == source for rest in products(arcs, b, target)]


@pytest.mark.parametrize(
    ("program", "point", "value", "slopes"),
    [
        (LOG_AND_ROOT, {"w1": 2, "w2": 3}, 3.52146842828, [2.02010125953, 0.933484994993]),
        (SQUARED_COSINE, {"x1": 1, "x2": 0.5}, 0.185913188639, [-0.778073196888, -0.583554897666]),
        (LOG_OF_MAXIMUM, {"a": 3, "b": 2}, math.log(9), [1 / 3, 1 / 3]),
        (LOG_OF_MAXIMUM, {"a": 4, "b": 1}, math.log(8), [1 / 4, 1 / 2]),
        (LOG_OF_MAXIMUM, {"a": 1, "b": 2}, math.log(4), [1 / 2, 1 / 4]),
    ],
)
def test_running_examples_have_their_worked_values(program, point, value, slopes):
    assert output(program, point) == approx(value, rel=1e-11)
    assert gradient(program, point) == approx(slopes, rel=1e-11)


def test_two_paths_join_w1_to_the_output_of_six_arcs():
    arcs = weighted_arcs(LOG_AND_ROOT, {"w1": 2, "w2": 3})
    assert len(arcs) == count_arcs(LOG_AND_ROOT) == 6
    assert sorted(products(arcs, "w1", "L")) == approx([0.520101259532, 1.5])
    assert path_sum(arcs, "v3", "v2") == 0  # no factor runs against an arc


def test_a_kink_gets_the_mean_of_its_one_sided_slopes():
    slopes = [gradient(LOG_OF_MAXIMUM, {"a": a, "b": 2})[0] for a in (2 - 1e-9, 2, 2 + 1e-9)]
    assert slopes == approx([1 / 3, 5 / 12, 1 / 2])


def test_the_trace_of_a_special_case_has_the_wrong_derivative():
    special, general = [("y", 1.0, [])], [("y", "mul", ["x", "x"])]
    assert output(special, {"x": 1}) == output(general, {"x": 1})
    assert (gradient(special, {"x": 1}), gradient(general, {"x": 1})) == ([0], [2])


def test_a_product_of_four_takes_six_arcs_in_pairs():
    tree = [("p", "mul", ["a", "b"]), ("q", "mul", ["c", "d"]), ("r", "mul", ["p", "q"])]
    assert count_arcs(tree) == 6
    assert gradient(tree, {"a": 2, "b": 3, "c": 5, "d": 7}) == [105, 70, 42, 30]


def test_exp_is_a_superposition_of_tanh_once_division_is_allowed():
    program = [("half", 0.5, []), ("one", 1, []), ("z", "mul", ["half", "x"]), ("t", "tanh", ["z"])]
    program += [("top", "add", ["one", "t"]), ("bottom", "sub", ["one", "t"]), ("y", "div", ["top", "bottom"])]
    assert [output(program, {"x": x}) for x in (-3, 0, 2)] == approx(np.exp([-3, 0, 2]))


@pytest.mark.parametrize("count", [10, 40])
def test_a_chain_of_diamonds_has_exponentially_many_paths(count):
    arcs = [(a, b, 1.0) for a, b, _ in diamonds(count)]
    assert (len(arcs), path_sum(arcs, "v0", f"v{count}")) == (4 * count, 2**count)


@pytest.mark.parametrize("seed", range(20))
def test_random_programs_agree_with_autograd_and_with_the_checks(seed):
    rng = np.random.default_rng(seed)
    program, point = random_program(rng, 3, 20)
    program = with_special_lines(rng, program)

    def traced(x):
        values = dict(zip(point, x))
        for name, operation, operands in program:
            values[name] = AUTOGRAD[operation](*map(values.get, operands)) if operands else operation
        return values[name]

    value, slopes = autograd.value_and_grad(traced)(np.array(list(point.values())))
    assert output(program, point) == approx(value) == read(link(program, point), "result")
    assert gradient(program, point) == approx(slopes)
    arcs = weighted_arcs(program, point)
    assert [sum(products(arcs, name, "result")) for name in point] == approx(slopes)


@pytest.mark.parametrize("seed", range(10))
def test_shuffled_lines_are_put_in_an_order_that_gives_the_same_values(seed):
    rng = np.random.default_rng(seed)
    program, point = random_program(rng, 3, 20)
    lines = {line[0]: line for line in with_special_lines(rng, program)}
    order = topological_order([lines[name] for name in rng.permutation(list(lines))])
    assert evaluate_program([lines[name] for name in order], point) == evaluate_program(list(lines.values()), point)


def test_a_long_chain_needs_no_recursion():
    chain = [(f"v{k + 1}", "neg", [f"v{k}"]) for k in range(5000)]
    assert topological_order(chain[::-1]) == [line[0] for line in chain]
    assert gradient(chain, {"v0": 2.0}) == [1]


@pytest.mark.parametrize("graph", [{"a": ["a"]}, {"a": ["x", "c"], "b": ["a"], "c": ["b"], "d": ["x"]}])
def test_cycles_are_refused_as_graphlib_refuses_them(graph):
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()
    with pytest.raises(ValueError, match="cycle"):
        topological_order([(name, "add", operands) for name, operands in graph.items()])


def test_the_formula_takes_fourteen_arcs():
    gap = 3 - math.exp(0.5)
    assert count_arcs(formula_program()) == 14
    assert output(formula_program(), {"x": 1.5, "y": 0.5}) == approx((math.sin(3) + gap) / (1 + gap**2))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (("x", "neg", ["x"]), "assigned twice"),
        (("y", "neg", ["z"]), "reads 'z'"),
        (("y", "cube", ["x"]), "use one of"),
        (("y", "mul", ["x"]), "give it 2"),
        (("y", "partial0", ["x"]), "has such an operand"),
    ],
)
def test_a_faulty_line_is_named(line, message):
    with pytest.raises(ValueError, match=message):
        evaluate_program([line], {"x": 1.0})


def test_arcs_out_of_order_are_refused():
    with pytest.raises(ValueError, match="topological order"):
        path_sum([("b", "c", 1.0), ("a", "b", 1.0)], "a", "c")
