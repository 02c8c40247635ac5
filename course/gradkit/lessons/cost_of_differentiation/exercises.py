"""Exercises of lesson 14, the cost of differentiation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, number, parts, whole_number
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.mistakes import TRANSPOSED, WRONG_TYPE, WRONG_VALUE
from gradkit.shared.programs import LOG_AND_ROOT, LOG_OF_MAXIMUM, SQUARED_COSINE, Program, link, metered, read, size

NO_NAMES = Mistake("no-names", "Return a pair: the new program, and a list with one name for each input.")
NO_SEED = Mistake("no-seed", "Every adjoint is 0. Which adjoint is not a sum, and what is its value?")
SUMMED_EARLY = Mistake(
    "summed-early", "An adjoint is summed before any of its terms exists. In which order must the nodes be visited?"
)
LOST_TERM = Mistake(
    "lost-term", "A product is computed and never used. A node with several children has a term from each of them."
)
ONE_PARTIAL = Mistake("one-partial", "It never asks for `partial1`. Each operand has a partial derivative of its own.")
NAMES_OUT_OF_ORDER = Mistake("names-out-of-order", "These are the right derivatives, but not in the order of `inputs`.")
REPEATED_OPERAND = Mistake(
    "repeated-operand", "An operand that a line lists twice is two arcs, each with its own partial and its own term."
)
UNUSED_NODE = Mistake("unused-node", "A node from which no path leads to the output has the adjoint 0, not 1.")
SPARE_ARCS = Mistake(
    "spare-arcs",
    "A little over the budget. One `add` of k terms has k arcs, a running total has about 2k, and a constant has none.",
)
REPEATS_WORK = Mistake(
    "repeats-work",
    "Far over the budget. Is there a sweep for each input, or a product for each path? One sweep will do.",
)


@dataclass(frozen=True)
class Gradient:
    """A point at which to run the program, and the gradient there."""

    point: Mapping[str, float]
    value: Sequence[float]
    otherwise: Mistake = WRONG_VALUE


def _flaw(program: Program, lines: Program, names: Sequence[str], got: Sequence[float]) -> Mistake:
    """What the shape of a wrong gradient program gives away, if every node of `program` reaches its output."""
    operations = {line[1] for line in lines}
    used = {*names, *(operand for line in lines for operand in line[2])}
    old = {line[0] for line in program}
    symptoms = {
        NO_SEED: not any(got) and 1 not in operations,
        SUMMED_EARLY: any(operation == "add" and not terms for _, operation, terms in lines),
        LOST_TERM: any(operation == "mul" and name not in used | old for name, operation, _ in lines),
        ONE_PARTIAL: "partial0" in operations and "partial1" not in operations,
    }
    return next((mistake for mistake, shown in symptoms.items() if shown), WRONG_VALUE)


def _computes_gradient(case: Case, seen: Observation) -> None:
    (program, inputs), want, pair = case.args, case.want, seen.value
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], tuple | list)):
        raise Fault(NO_NAMES, f"It gave {brief(pair)}.")
    lines, names = pair
    graph = link(lines, want.point, partials=True)
    if len(names) != len(inputs):
        raise Fault(NO_NAMES, f"It gave the names {brief(names)} for the inputs {brief(inputs)}.")
    got = [read(graph, name) for name in names]
    if close(got, want.value):
        return
    mistake = _flaw(program, lines, names, got) if case.group == "main" else want.otherwise
    if close(sorted(got), sorted(want.value)):
        mistake = NAMES_OUT_OF_ORDER
    raise Fault(mistake, f"At {brief(want.point)} it computes {brief(got)}, where {brief(want.value)} is right.")


def _five_times(case: Case, seen: Observation) -> None:
    old, new = size(case.args[0]), size(seen.value[0])
    if new > 5 * old:
        raise Fault(SPARE_ARCS if new <= 7 * old else REPEATS_WORK, f"It has {new} arcs, and 5N is {5 * old}.")


def _gradients() -> Iterator[Case]:
    def case(program: Program, want: Gradient, group: str = "main") -> Case:
        return Case((list(program), list(want.point)), want, group)

    yield case(LOG_AND_ROOT, Gradient({"w1": 2.0, "w2": 3.0}, [2.02010125953, 0.933484994993]))
    yield case([("q", "div", ["x", "y"]), ("d", "sub", ["q", "x"])], Gradient({"y": 4.0, "x": 6.0}, [-0.375, -0.75]))
    yield case(LOG_OF_MAXIMUM, Gradient({"a": 4.0, "b": 1.0}, [0.25, 0.5]), "special")
    cosine = Gradient({"x1": 1.0, "x2": 0.5}, [-0.778073196888, -0.583554897666], REPEATED_OPERAND)
    yield case(SQUARED_COSINE, cosine, "special")
    yield case([("d", "sub", ["x", "x"])], Gradient({"x": 3.0}, [0.0], REPEATED_OPERAND), "special")
    idle: Program = [("e", "exp", ["x"]), ("f", "neg", ["x"])]
    yield case(idle, Gradient({"x": 1.0, "y": 2.0}, [-1.0, 0.0], UNUSED_NODE), "special")


GRADIENT_PROGRAM = Exercise(
    name="gradient_program",
    parameters=("program", "inputs"),
    criteria=[
        Criterion("Returns a valid program that computes the gradient", 4, _computes_gradient),
        Criterion("Handles constants, repeated operands and unused nodes", 2, _computes_gradient, ("special",)),
        Criterion("Has at most 5N arcs", 3, _five_times),
        Criterion("Leaves its arguments unchanged", 1, keeps_arguments),
    ],
    cases=_gradients,
    hints=[
        "This is the backward pass of lesson 13, except that it writes down each operation where that one did it.",
        "You cannot add to a line once it is written. Collect the names of a node's terms, and write its one sum "
        "when no more can arrive.",
        "Build each new name from the node and the position of the operand. The inputs need their sums too.",
    ],
    reread="The gradient is a program",
)


ROWS_FOR_COLUMNS = Mistake(
    "rows-for-columns", "The sweeps are counted along the wrong side. Does a forward sweep give a row or a column?"
)
FREE_TAPE = Mistake("free-tape", "The time for reverse mode leaves out the recording of the tape.")
TAPE_PER_ROW = Mistake("tape-per-row", "It records a new tape for each reverse sweep. One tape serves them all.")
SLOWER_MODE = Mistake("slower-mode", "The other mode is faster here. Compare the total times, not the sides of J.")
TAPE_TOO_LARGE = Mistake("tape-too-large", "It chooses reverse mode although the tape does not fit in memory.")


def _chooses(case: Case, seen: Observation) -> None:
    """The case's `want` holds the time of each mode that is possible."""
    (m, n), _, record, reverse, _ = case.args
    mode, time = parts(seen.value, 2)
    if mode not in ("forward", "reverse"):
        raise Fault(WRONG_TYPE, f'It gave {brief(mode)} first, where "forward" or "reverse" is expected.')
    if mode not in case.want:
        raise Fault(TAPE_TOO_LARGE)
    right = case.want[mode]
    lookalikes = {ROWS_FOR_COLUMNS: right * m / n}
    if mode == "reverse":
        lookalikes = {
            ROWS_FOR_COLUMNS: right + (n - m) * reverse,
            FREE_TAPE: right - record,
            TAPE_PER_ROW: right + (m - 1) * record,
        }
    expect(number(time), right, lookalikes, what=f"For {mode} mode it")
    if not close(right, best := min(case.want.values())):
        raise Fault(SLOWER_MODE, f"It chose {mode} mode, at {right:.6g}, where {best:.6g} is possible.")


CHOOSE_MODE = Exercise(
    name="choose_mode",
    parameters=("shape", "forward", "record", "reverse", "tape_fits"),
    criteria=[
        Criterion("Gives the faster mode and its time", 2, _chooses),
        Criterion("Respects the limit on memory", 1, _chooses, ("no room",)),
    ],
    cases=lambda: [
        Case(((3, 1000), 2.0, 1.5, 2.5, True), {"forward": 2000, "reverse": 9}),
        Case(((500, 2), 2.0, 1.5, 2.5, True), {"forward": 4, "reverse": 1251.5}),
        Case(((8, 10), 2.0, 5.0, 3.0, True), {"forward": 20, "reverse": 29}),
        Case(((12, 10), 3.0, 2.0, 1.0, True), {"forward": 30, "reverse": 14}),
        Case(((9, 10), 2.0, 5.0, 2.0, True), {"forward": 20, "reverse": 23}),
        Case(((4, 5), 2.0, 2.0, 2.0, True), {"forward": 10, "reverse": 10}),
        Case(((1, 50), 2.0, 1.5, 2.5, False), {"forward": 100}, "no room"),
    ],
    hints=[
        "A Jacobian has a row for each output and a column for each input. Which does one sweep of each mode give?",
        "Write down the two total times. One of them has a part that is paid only once.",
    ],
    reread="Choosing a mode",
)


CHAIN_BUDGET = 30_000
FROM_ONE_END = Mistake(
    "from-one-end", "This is the cost of multiplying from one end to the other. The best order may start in the middle."
)
NOT_FEWEST = Mistake(
    "not-fewest", "A cheaper order exists. A step that looks best now may not be: is every last product considered?"
)
TOO_FEW = Mistake("too-few", "No order is this cheap. Are both parts paid for, and the product that joins them?")
NOTHING_TO_DO = Mistake("nothing-to-multiply", "Two dimensions describe one matrix, which needs no multiplication.")
SOLVES_AGAIN = Mistake(
    "solves-again", "It does too much arithmetic, as happens when the same part of the chain is solved many times."
)


def watch_chain(answer: Callable[..., Any], dims: Sequence[int]) -> Any:
    return metered(int, CHAIN_BUDGET, lambda whole: answer([whole(d) for d in dims]))


def _fewest(case: Case, seen: Observation) -> None:
    if seen.value["stopped"]:
        raise Fault(SOLVES_AGAIN, f"It was stopped after {seen.value['products'] - 1} multiplications.")
    dims, got = case.args[0], whole_number(seen.value["result"])
    if got == case.want:
        return
    mistake = NOT_FEWEST if got > case.want else TOO_FEW
    if any(got == d[0] * sum(p * q for p, q in pairwise(d[1:])) for d in (dims, dims[::-1])):
        mistake = FROM_ONE_END
    raise Fault(NOTHING_TO_DO if len(dims) == 2 else mistake, f"It gave {got}, where {case.want} is right.")


MATRIX_CHAIN_COST = Exercise(
    name="matrix_chain_cost",
    parameters=("dims",),
    criteria=[
        Criterion("Finds the fewest multiplications", 3, _fewest),
        Criterion("Handles one matrix, and two", 1, _fewest, ("short",)),
        Criterion("Keeps to the budget on a chain of 25 matrices", 2, _fewest, ("long",)),
    ],
    cases=lambda: [
        Case(([30, 35, 15, 5, 10, 20, 25],), 15125),
        Case(([10, 20, 2, 30, 10],), 1200),
        Case(([100, 50, 20, 1],), 6000),
        Case(([1, 20, 50, 100],), 6000),
        Case(([30, 20, 2, 3],), 1380),
        Case(([3, 4, 5, 40],), 660),
        Case(([7, 3],), 0, "short"),
        Case(([7, 3, 5],), 105, "short"),
        Case(([5 + 7 * k % 23 for k in range(26)],), 28825, "long"),
    ],
    hints=[
        "Whatever the order, some product comes last. What are its two factors, and what are their shapes?",
        "Each factor is a shorter chain, to be multiplied in its own best order. Try every place for the cut.",
        "A part of the chain is fixed by its two ends, so there are few parts. Solve each one once, and keep its cost.",
    ],
    reread="Between the modes: the matrix chain",
    observe=watch_chain,
)


OUTSIDE_BAND = Mistake(
    "outside-band", "There are entries outside the band. A sweep holds several columns: which rows belong to which?"
)
BAND_MIRRORED = Mistake("band-mirrored", "`lower` and `upper` have changed places. Column j reaches `lower` rows down.")
COLUMNS_COLLIDE = Mistake(
    "columns-collide", "Two columns in one sweep share a row, so their entries are added. How far apart must they be?"
)
BAND_CUT = Mistake(
    "band-cut", "Some entries of the band are left at 0. Check both ends of each column, and the corners of the matrix."
)
SWEEP_PER_COLUMN = Mistake("sweep-per-column", "It spends a sweep on each column. Which columns could share one?")
SPARE_SWEEPS = Mistake("spare-sweeps", "It makes more sweeps than the band needs. How many entries can a row have?")


def seeds(seen: Observation, n: int) -> np.ndarray:
    """The vectors that an answer swept, as columns. A matrix counts as one sweep for each of its columns."""
    return np.hstack([np.empty((n, 0)), *(np.reshape(seed, (n, -1)) for seed in seen.calls["sweep"])])


def _recovers_band(case: Case, seen: Observation) -> None:
    (_, n, lower, upper), want = case.args, case.want
    got = array(seen.value, (n, n))
    if close(got, want):
        return
    filled, band = np.abs(got) > 1e-9, want != 0
    symptoms = {
        TRANSPOSED: close(got, want.T),
        COLUMNS_COLLIDE: (band.astype(int) @ (seeds(seen, n) != 0) > 1).any(),
        BAND_MIRRORED: lower != upper and (filled & ~band).any() and not (filled & ~band.T).any(),
        OUTSIDE_BAND: (filled & ~band).any(),
        BAND_CUT: close(got, want * filled),
    }
    mistake = next((mistake for mistake, shown in symptoms.items() if shown), WRONG_VALUE)
    wrong = np.count_nonzero(~np.isclose(got, want))
    raise Fault(mistake, f"It differs in {wrong} of {n * n} entries.", (got, want) if n <= 8 else None)


def _few_sweeps(case: Case, seen: Observation) -> None:
    _, n, lower, upper = case.args
    spent, budget = seeds(seen, n).shape[1], lower + upper + 1
    if spent > budget:
        raise Fault(
            SWEEP_PER_COLUMN if spent >= n else SPARE_SWEEPS, f"It made {spent} sweeps; the budget is {budget}."
        )


def band_case(entries: np.ndarray, lower: int, upper: int, group: str = "main") -> Case:
    """A case whose Jacobian is the band of `entries`, none of which may be 0."""
    jacobian, n = np.tril(np.triu(entries, -lower), upper), len(entries)
    label = f"a Jacobian with n = {n}, lower = {lower}, upper = {upper}"
    return Case((VectorFormula("J @ v", "v", J=jacobian), n, lower, upper), jacobian, group, label)


def numbered(n: int) -> np.ndarray:
    return np.arange(1.0, n * n + 1).reshape(n, n)


BANDED_JACOBIAN = Exercise(
    name="banded_jacobian",
    parameters=("sweep", "n", "lower", "upper"),
    criteria=[
        Criterion("Recovers the Jacobian", 3, _recovers_band),
        Criterion("Keeps to the budget of sweeps", 2, _few_sweeps),
        Criterion("Handles a diagonal, and a band wider than the matrix", 1, _recovers_band, ("extremes",)),
    ],
    cases=lambda: [
        band_case(numbered(7), 1, 1),
        band_case(numbered(8), 2, 0),
        band_case(numbered(30), 1, 3),
        band_case(numbered(4), 0, 0, "extremes"),
        band_case(numbered(3), 2, 4, "extremes"),
    ],
    hints=[
        "Sketch a tridiagonal 7 by 7 matrix. Which is the first column that shares no row with column 0?",
        "A seed with ones in several places gives the sum of those columns. Each row of it has at most one owner.",
        "Work out the first and last row of column j, and keep them inside the matrix: a negative index wraps round.",
    ],
    reread="Sparsity",
)
