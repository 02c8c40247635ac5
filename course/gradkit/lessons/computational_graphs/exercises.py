"""Exercises of lesson 11, computational graphs."""

import graphlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gradkit.machinery.compare import brief, close, keeps_arguments, number
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import Formula
from gradkit.machinery.mistakes import NO_RETURN, SHORTCUT, WRONG_TYPE, WRONG_VALUE
from gradkit.shared.programs import LOG_AND_ROOT, LOG_OF_MAXIMUM, OPERATIONS, Program, link, metered, read, size

OUTPUT_ONLY = Mistake("output-only", "It returns one number. Derivatives will need the value of every node.")
MISSING_NODE = Mistake("missing-node", "The dictionary lacks a node. The inputs and the constants are nodes too.")
OPERANDS_SWAPPED = Mistake("operands-swapped", "A line gets its operands in the wrong order, so a − b becomes b − a.")
OPERAND_DROPPED = Mistake(
    "operand-dropped", "A sum loses a term. It may have more than two operands, and may list one of them twice."
)


def _every_value(case: Case, seen: Observation) -> None:
    (program, inputs), values = case.args, seen.value
    if not isinstance(values, dict):
        mistake = OUTPUT_ONLY if isinstance(values, int | float) else WRONG_TYPE
        raise Fault(mistake, f"It gave {brief(values)}, where a dictionary is expected.")
    for name, operation, operands in [*((name, None, []) for name in inputs), *program]:
        if name not in values:
            raise Fault(MISSING_NODE, f"It has no entry for {name!r}.")
        got, arguments = number(values[name]), [case.want[operand] for operand in operands]
        if close(got, case.want[name]):
            continue
        mistake = WRONG_VALUE
        if operation == "add" and any(close(got, sum(terms)) for terms in (arguments[:2], set(arguments))):
            mistake = OPERAND_DROPPED
        if operation in ("sub", "div") and close(got, OPERATIONS[operation].value(*arguments[::-1])):
            mistake = OPERANDS_SWAPPED
        raise Fault(mistake, f"The first wrong node is {name!r}: {got:.6g}, where {case.want[name]:.6g} is right.")


def _runs() -> Iterator[Case]:
    def run(program: Program, inputs: dict[str, float], values: Sequence[float], group: str = "main") -> Case:
        return Case((list(program), inputs), inputs | dict(zip((line[0] for line in program), values)), group)

    yield run([("q", "div", ["x", "y"]), ("d", "sub", ["q", "x"])], {"x": 6.0, "y": 4.0}, [1.5, -4.5])
    yield run(LOG_AND_ROOT, {"w1": 2.0, "w2": 3.0}, [0.69314718056, 2.07944154168, 1.4420268866, 3.52146842828])
    yield run(LOG_OF_MAXIMUM, {"a": 4.0, "b": 1.0}, [4.0, 2.0, 4.0, 8.0, 2.07944154168], "special")
    sums: Program = [("zero", 0, []), ("s", "add", ["x", "y", "x", "zero"]), ("t", "mul", ["s", "s"])]
    yield run(sums, {"x": 3.0, "y": 5.0}, [0.0, 11.0, 121.0], "special")


EVALUATE_PROGRAM = Exercise(
    name="evaluate_program",
    parameters=("program", "inputs"),
    criteria=[
        Criterion("Gives the value of every node", 2, _every_value),
        Criterion("Handles constants, long sums and repeated operands", 1, _every_value, ("special",)),
        Criterion("Leaves its arguments unchanged", 1, keeps_arguments),
    ],
    cases=_runs,
    hints=[
        "Run the program for L on paper. What do you know before the first line, and what does each line add?",
        "The operands are names, and the operation needs numbers. `f(*numbers)` passes a list as separate arguments.",
        "A constant is not a key of `OPERATIONS`. `isinstance` can tell a string from a number.",
    ],
    reread="Straight-line programs",
)


FORMULA_BUDGET = 16
_FORMULA = "(sin(x/y) + x/y - exp(y)) / (1 + (x/y - exp(y))**2)"
OUTPUT_NOT_LAST = Mistake("output-not-last", "One of the lines computes f, but the output must be the last line.")
DIVISION_SWAPPED = Mistake("division-swapped", "A division is upside down. `div` takes the numerator first.")
SUBTRACTION_SWAPPED = Mistake("subtraction-swapped", "A subtraction is the wrong way round. `sub` of a, b is a − b.")
RECOMPUTES = Mistake("recomputes", "The program has too many arcs. Which parts of the formula appear more than once?")
_MISREADINGS = [
    (DIVISION_SWAPPED, _FORMULA.replace("x/y", "y/x")),
    (DIVISION_SWAPPED, f"1 / ({_FORMULA})"),
    (SUBTRACTION_SWAPPED, _FORMULA.replace("x/y - exp(y)", "exp(y) - x/y")),
]


def _computes_formula(case: Case, seen: Observation) -> None:
    x, y, want = case.want
    graph = link(seen.value, {"x": x, "y": y})
    got = read(graph, seen.value[-1][0])
    if close(got, want):
        return
    suspects = [mistake for mistake, text in _MISREADINGS if close(got, Formula(text, "x, y")(x, y))]
    suspects += [OUTPUT_NOT_LAST for name in graph if close(read(graph, name), want)]
    evidence = f"At x = {x:g}, y = {y:g} its last line gives {got:.6g}, where {want:.6g} is right."
    raise Fault(suspects[0] if suspects else WRONG_VALUE, evidence)


def _shares_work(case: Case, seen: Observation) -> None:
    if size(seen.value) > FORMULA_BUDGET:
        raise Fault(RECOMPUTES, f"It has {size(seen.value)} arcs, and the budget is {FORMULA_BUDGET}.")


FORMULA_PROGRAM = Exercise(
    name="formula_program",
    parameters=(),
    criteria=[
        Criterion("Is a valid program, and computes f", 2, _computes_formula),
        Criterion(f"Has at most {FORMULA_BUDGET} arcs", 2, _shares_work),
    ],
    cases=lambda: [
        Case((), (x, y, Formula(_FORMULA, "x, y")(x, y)), label="formula_program()")
        for x, y in [(1.5, 0.5), (-2.0, 1.25)]
    ],
    hints=[
        "Work from the inside out, and give each result a name. There is no operation for squaring.",
        "Circle every part of the formula that appears twice. Each needs only one line.",
        "The numerator contains the bracket that the denominator squares.",
    ],
    reread="The graph and its size",
)


LISTS_INPUTS = Mistake("lists-inputs", "The order should name the lines only. An input is not a line.")
NOT_EACH_ONCE = Mistake(
    "not-each-once", "The order must name every line exactly once, whether or not another reads it."
)
BACKWARDS = Mistake("backwards", "This order is backwards: each line comes before its operands.")
BEFORE_OPERAND = Mistake(
    "before-operand", "A line comes before one of its operands. It has to wait for all of them, not for the first."
)
FALSE_CYCLE = Mistake(
    "false-cycle",
    "It raises ValueError, but these lines can be ordered. Does it wait for an input, count a repeated operand "
    "in two ways, or take a node that it reaches twice for a cycle?",
)
MISSES_CYCLE = Mistake("misses-cycle", "These lines contain a cycle, so no order exists. It should raise ValueError.")


class _Borrowed(BaseException):
    """Ends an answer that hands its work to graphlib."""


def watch_ordering(answer: Callable[..., Any], lines: Program) -> dict[str, Any]:
    def refuse(self: object) -> None:
        raise _Borrowed

    sorter: Any = graphlib.TopologicalSorter
    prepare, sorter.prepare = sorter.prepare, refuse
    try:
        order = answer(lines)
        return {"order": list(order) if isinstance(order, Iterator) else order}
    except ValueError as error:
        return {"refused": str(error)[:200]}
    except _Borrowed:
        return {"borrowed": True}
    finally:
        sorter.prepare = prepare


def _valid_order(case: Case, seen: Observation) -> None:
    if "borrowed" in seen.value:
        raise Fault(SHORTCUT, "It uses graphlib.")
    if "refused" in seen.value:
        raise Fault(FALSE_CYCLE, f"ValueError: {seen.value['refused']}")
    order, operands = seen.value["order"], {name: operands for name, _, operands in case.args[0]}
    if order is None:
        raise Fault(NO_RETURN)
    gave = f"It gave {brief(order)}."
    if not isinstance(order, list | tuple) or not all(isinstance(name, str) for name in order):
        raise Fault(WRONG_TYPE, f"{gave} A list of names is expected.")
    if sorted(order) != sorted(operands):
        has_input = any(name in reads for name in set(order) - set(operands) for reads in operands.values())
        raise Fault(LISTS_INPUTS if has_input else NOT_EACH_ONCE, gave)
    arcs = [(a, b) for b in order for a in operands[b] if a in operands]
    if against := [(a, b) for a, b in arcs if order.index(a) > order.index(b)]:
        evidence = f"{gave} But {against[0][1]!r} reads {against[0][0]!r}."
        raise Fault(BACKWARDS if against == arcs else BEFORE_OPERAND, evidence)


def _refuses_cycle(case: Case, seen: Observation) -> None:
    if "refused" not in seen.value:
        raise Fault(MISSES_CYCLE, f"It gave {brief(seen.value.get('order'))}.")


SHUFFLED: Program = [
    ("a", "div", ["d", "c"]),
    ("e", "mul", ["x", "y"]),
    ("d", "add", ["e", "b"]),
    ("c", "exp", ["y"]),
    ("b", "sub", ["g", "c"]),
    ("g", "sin", ["e"]),
]
_TWO_OUTPUTS: Program = [("p", "sin", ["r"]), ("q", "sub", ["x", "r"]), ("r", "exp", ["x"])]

TOPOLOGICAL_ORDER = Exercise(
    name="topological_order",
    parameters=("lines",),
    criteria=[
        Criterion("Puts every line after its operands", 3, _valid_order),
        Criterion("Handles constants, long sums and repeated operands", 1, _valid_order, ("special",)),
        Criterion("Raises ValueError on a cycle", 1, _refuses_cycle, ("cycle",)),
        Criterion("Leaves `lines` unchanged", 1, keeps_arguments),
    ],
    cases=lambda: [
        Case((list(SHUFFLED),)),
        Case(([LOG_AND_ROOT[k] for k in (3, 1, 0, 2)],)),
        Case((list(_TWO_OUTPUTS),)),
        Case(([("f", "mul", ["s", "s"]), ("s", "add", ["x", "one"]), ("one", 1.0, [])],), group="special"),
        Case(([("s", "add", ["x", "y", "t"]), ("t", "sin", ["u"]), ("u", "exp", ["x"])],), group="special"),
        Case(([("a", "exp", ["x"]), ("b", "add", ["a", "c"]), ("c", "sin", ["b"])],), group="cycle"),
        Case(([("a", "add", ["x", "a"])],), group="cycle"),
    ],
    hints=[
        "The proof of the proposition is an algorithm. Which lines could run first?",
        "A line is ready when none of its operands is a line that is still waiting. Inputs never wait.",
        "If lines remain and none of them is ready, what does the proof say that you have found?",
    ],
    reread="Order",
    observe=watch_ordering,
)


PRODUCTS_PER_ARC = 4
Arcs = Sequence[tuple[str, str, float]]
COUNTS_PATHS = Mistake(
    "counts-paths", "This is the number of paths. Each should count with the product of its weights."
)
MISSES_PATHS = Mistake(
    "misses-paths", "Some paths are left out. When a node is reached a second time, is that skipped, or overwritten?"
)
ADDS_ALONG = Mistake("adds-along-path", "The weights along a path are added. What does the chain rule do with them?")
ALL_ARCS = Mistake("multiplies-all-arcs", "This is the product of all the weights. Separate paths are added.")
OTHER_SOURCES = Mistake("other-sources", "It includes paths that do not start at `source`.")
ALL_ZERO = Mistake("starts-at-zero", "Every product comes out as 0. What is the weight of a path with no arcs yet?")
MERGES_ARCS = Mistake("merges-arcs", "Two arcs between the same nodes are two ways to go, and each one contributes.")
EMPTY_PATH = Mistake("empty-path", "From a node to itself there is one path, with no arcs. What is ∂v/∂v?")
NO_PATH = Mistake("no-path", "No path leads from this source to this target. What is a sum with no terms?")
WALKS_EVERY_PATH = Mistake(
    "walks-every-path",
    "It multiplies too often, as happens when each path is followed separately. Which sums does it compute again?",
)


@dataclass(frozen=True)
class Sum:
    value: float
    lookalikes: Mapping[float, Mistake] = field(default_factory=dict)
    otherwise: Mistake = WRONG_VALUE


def watch_products(answer: Callable[..., Any], arcs: Arcs, source: str, target: str, most: int = 20_000) -> Any:
    return metered(float, most, lambda weight: answer([(a, b, weight(w)) for a, b, w in arcs], source, target))


def _sums_paths(case: Case, seen: Observation) -> None:
    if seen.value["stopped"]:
        raise Fault(WALKS_EVERY_PATH, f"It was stopped after {seen.value['products'] - 1} multiplications.")
    got = number(seen.value["result"])
    if not close(got, case.want.value):
        mistake = case.want.lookalikes.get(got, case.want.otherwise)
        raise Fault(mistake, f"It gave {got:.6g}, where {case.want.value:.6g} is right.")


def _sums_cheaply(case: Case, seen: Observation) -> None:
    _sums_paths(case, seen)
    arcs, products = len(case.args[0]), seen.value["products"]
    if products > PRODUCTS_PER_ARC * arcs:
        raise Fault(WALKS_EVERY_PATH, f"It made {products} multiplications for {arcs} arcs.")


def diamonds(count: int) -> list[tuple[str, str, float]]:
    """A chain of diamonds from "v0" to "v<count>", each of which multiplies the derivative by 1.25."""
    arcs = []
    for k in range(1, count + 1):
        start, upper, lower, end = f"v{k - 1}", f"a{k}", f"b{k}", f"v{k}"
        arcs += [(start, upper, 0.5), (start, lower, 1.5), (upper, end, 1.0), (lower, end, 0.5)]
    return arcs


def _sums() -> Iterator[Case]:
    arcs = [("x", "a", 2.0), ("x", "b", 3.0), ("a", "b", 5.0), ("a", "y", 7.0), ("b", "y", 11.0)]
    wrong = {3.0: COUNTS_PATHS, 41.0: ADDS_ALONG, 2310.0: ALL_ARCS, 0.0: ALL_ZERO}
    yield Case((arcs, "x", "y"), Sum(157, wrong | dict.fromkeys([14.0, 33.0, 110.0, 47.0, 124.0, 143.0], MISSES_PATHS)))
    yield Case(([("z", "b", -1.0), *arcs], "x", "y"), Sum(157, {146.0: OTHER_SOURCES}))
    yield Case((arcs, "a", "b"), Sum(5, {13.0: OTHER_SOURCES}))
    yield Case(([("x", "y", 3.0), ("x", "y", 3.0)], "x", "y"), Sum(6, otherwise=MERGES_ARCS), "special")
    yield Case((arcs, "a", "a"), Sum(1, otherwise=EMPTY_PATH), "special")
    yield Case((arcs, "y", "x"), Sum(0, otherwise=NO_PATH), "special")
    for count in (9, 40):
        label = f"a chain of {count} diamonds, from end to end"
        yield Case((diamonds(count), "v0", f"v{count}"), Sum(math.pow(1.25, count)), "many paths", label)


PATH_SUM = Exercise(
    name="path_sum",
    parameters=("arcs", "source", "target"),
    criteria=[
        Criterion("Sums over all paths", 3, _sums_paths),
        Criterion("Handles repeated arcs, no path, and source equal to target", 2, _sums_paths, ("special",)),
        Criterion(f"Makes at most {PRODUCTS_PER_ARC} multiplications per arc", 2, _sums_cheaply, ("many paths",)),
    ],
    cases=_sums,
    hints=[
        "First get it right at any price. Every path to the target ends with an arc into it, which suggests recursion.",
        "On a chain of diamonds, how often does that recursion ask for the sum to the same node?",
        "Keep one number for each node, as the proof does. The order of the arcs tells you when it is complete.",
    ],
    reread="Derivatives are sums over paths",
    observe=watch_products,
)
