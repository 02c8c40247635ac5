"""Hidden cases of lesson 11, computational graphs."""

from collections.abc import Iterator
from itertools import islice, pairwise

from numpy.random import Generator

from gradkit.lessons.computational_graphs.exercises import EMPTY_PATH, MERGES_ARCS, NO_PATH, Sum
from gradkit.machinery.exercise import Case, Mistake
from gradkit.machinery.mistakes import WRONG_VALUE
from gradref.programs import computational_graphs as reference
from gradschool.keys.shared.programs import fresh_names, random_program, with_special_lines


def evaluate_program(rng: Generator) -> Iterator[Case]:
    for inputs, length in [(2, 5), (3, 15), (5, 30)]:
        program, point = random_program(rng, inputs, length)
        point |= {"idle": float(rng.normal())}
        yield Case((program, point), reference.evaluate_program(program, point))
        program = with_special_lines(rng, program)
        yield Case((program, point), reference.evaluate_program(program, point), "special")


def formula_program(rng: Generator) -> Iterator[Case]:
    for _ in range(4):
        x, y = float(rng.uniform(-3, 3)), float(rng.choice([-1, 1]) * rng.uniform(0.4, 1.5))
        yield Case((), (x, y, reference.evaluate_program(reference.formula_program(), {"x": x, "y": y})["quotient"]))


def topological_order(rng: Generator) -> Iterator[Case]:
    def shuffled(lines: list[reference.Line], group: str = "main") -> Case:
        return Case(([lines[k] for k in rng.permutation(len(lines))],), group=group)

    for length in (6, 15, 30):
        program, _ = random_program(rng, 3, length)
        first, output = program[0][0], program[-1][0]
        yield shuffled(program)
        yield shuffled([*program, ("left", "sub", [first, output]), ("right", "div", [output, first])])
        yield shuffled(with_special_lines(rng, program), "special")
        yield shuffled([(first, "add", [output, *program[0][2]]), *program[1:]], "cycle")
    yield Case((program[::-1],))
    chain = pairwise(islice(fresh_names(rng), 101))
    yield Case(([(name, "cos", [operand]) for operand, name in chain][::-1],))
    yield Case(([("total", "add", [*program[0][2], *program[0][2], output]), *program],), group="special")
    yield shuffled([("loop", "add", [first, "loop"]), *program], "cycle")
    yield shuffled([("hen", "sin", ["egg"]), ("egg", "cos", ["hen"]), *program], "cycle")


def _layers(rng: Generator, depth: int, width: int) -> tuple[list[reference.Arc], list[list[str]]]:
    """Each node is joined to all of the next layer. Few weights are negative, so that the sums do not cancel."""
    names = fresh_names(rng)
    layers = [list(islice(names, width)) for _ in range(depth)]
    pairs = [(a, b) for before, after in pairwise(layers) for b in after for a in before]
    return [
        (a, b, float(rng.uniform(0.8, 1.4) / width * (1 if k % 7 else -0.2))) for k, (a, b) in enumerate(pairs)
    ], layers


def path_sum(rng: Generator) -> Iterator[Case]:
    def case(arcs: list[reference.Arc], a: str, b: str, group: str = "main", otherwise: Mistake = WRONG_VALUE) -> Case:
        return Case((arcs, a, b), Sum(reference.path_sum(arcs, a, b), otherwise=otherwise), group)

    for width in (2, 3):
        arcs, layers = _layers(rng, 5, width)
        first, inner, last = layers[0][0], layers[1][1], layers[-1][-1]
        yield case([*arcs, (inner, last, float(rng.uniform(1, 2)))], first, last)
        yield case(arcs, inner, layers[3][0])
        for scale in (-1e-8, 1e8):
            yield case([(a, b, scale * weight) for a, b, weight in arcs], first, layers[3][0])
        yield case([twin for arc in arcs for twin in (arc, arc)], first, layers[2][0], "special", MERGES_ARCS)
        yield case(arcs, inner, inner, "special", EMPTY_PATH)
        yield case(arcs, inner, layers[1][0], "special", NO_PATH)
        yield case(arcs, last, first, "special", NO_PATH)
    for depth in (12, 40):
        arcs, layers = _layers(rng, depth, 2)
        yield case(arcs, layers[0][0], layers[-1][0], "many paths")
