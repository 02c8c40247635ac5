"""Hidden cases of lesson 14, the cost of differentiation."""

from collections.abc import Iterator

from numpy.random import Generator

from gradkit.lessons.cost_of_differentiation.exercises import UNUSED_NODE, Gradient, band_case
from gradkit.machinery.exercise import Case, Mistake
from gradkit.machinery.mistakes import WRONG_VALUE
from gradref.programs import cost_of_differentiation as reference
from gradref.programs.computational_graphs import Line, evaluate_program
from gradschool.keys.shared.programs import random_program, with_special_lines


def _gradient(program: list[Line], point: dict[str, float], group: str, otherwise: Mistake = WRONG_VALUE) -> Case:
    lines, names = reference.gradient_program(program, list(point))
    values = evaluate_program(lines, point)
    return Case((program, list(point)), Gradient(point, [values[name] for name in names], otherwise), group)


def gradient_program(rng: Generator) -> Iterator[Case]:
    for inputs, length in [(2, 5), (3, 12), (8, 18)]:
        program, point = random_program(rng, inputs, length)
        yield _gradient(program, dict(sorted(point.items(), reverse=True)), "main")
    program, point = random_program(rng, 3, 6)
    yield _gradient(with_special_lines(rng, program), point, "special")
    idle: list[Line] = [*program[:-1], ("idle", "sin", [program[0][0]]), program[-1]]
    yield _gradient(idle, point | {"spare": 1.0}, "special", UNUSED_NODE)


def choose_mode(rng: Generator) -> Iterator[Case]:
    few, many = int(rng.integers(2, 6)), int(rng.integers(100, 1000))
    scaled: list[tuple[tuple[int, int], tuple[float, ...]]] = [
        ((few, many), (1e-18, 1e-18, 1e-18)),
        ((few, many), (1e20, 1e20, 1e20)),
        ((few, many), (1, 1, 1)),
        ((many, few), (1, 1, 1)),
        # In the last three, the shorter side of the Jacobian points to the slower mode.
        ((many, many + few), (1, 1, 3)),
        ((many + few, many), (3, 1, 1)),
        ((few, 5 * few), (1, 60, 1)),
    ]
    for shape, scales in scaled:
        forward, record, reverse = (float(scale * rng.uniform(1, 2)) for scale in scales)
        times = reference.mode_times(shape, forward, record, reverse)
        yield Case((shape, forward, record, reverse, True), times)
        yield Case((shape, forward, record, reverse, False), {"forward": times["forward"]}, "no room")


def matrix_chain_cost(rng: Generator) -> Iterator[Case]:
    def case(dims: list[int], group: str = "main") -> Case:
        return Case((dims,), reference.matrix_chain_cost(dims), group)

    for matrices in (3, 4, 5, 6, 7):
        yield case(rng.integers(2, 60, matrices + 1).tolist())
    wide = rng.integers(30, 60, 6).tolist()
    for waist in (0, 3, 6):  # best multiplied from the left, outwards from the middle, and from the right
        yield case([*wide[:waist], 2, *wide[waist:]])
    # Neither the cheapest product nor the largest inner dimension is always the one to take first.
    yield case([wide[0], 20, 2, 3])
    yield case([3, 4, 5, wide[1]])
    yield case(rng.integers(35_000, 50_000, 5).tolist())
    for matrices, group in [(1, "short"), (2, "short"), (25, "long")]:
        yield case(rng.integers(2, 60, matrices + 1).tolist(), group)
    yield case(rng.integers(40_000, 50_000, 26).tolist(), "long")


def banded_jacobian(rng: Generator) -> Iterator[Case]:
    def case(n: int, lower: int, upper: int, group: str = "main") -> Case:
        return band_case(rng.uniform(0.5, 2, (n, n)) * rng.choice([-1, 1], (n, n)), lower, upper, group)

    for lower, upper in [(1, 1), (0, 2), (3, 1), (2, int(rng.integers(3, 6)))]:
        yield case(int(rng.integers(18, 30)), lower, upper)
    yield band_case(1e-20 * rng.uniform(0.5, 2, (9, 9)), 1, 2)
    for n, lower, upper in [(1, 0, 0), (int(rng.integers(3, 9)), 0, 0), (4, 2, 3), (3, 5, 1)]:
        yield case(n, lower, upper, "extremes")
