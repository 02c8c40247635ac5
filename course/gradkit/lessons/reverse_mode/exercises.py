"""Exercises of lesson 13, reverse mode."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gradkit.lessons.reverse_mode import engine_judges, sweep_judges
from gradkit.lessons.reverse_mode.engine_judges import (
    MATMUL_TRANSPOSE,
    MISSING_UNBROADCAST,
    VECTOR_PRODUCT,
    right_gradient,
)
from gradkit.lessons.reverse_mode.given import Node, spare
from gradkit.lessons.reverse_mode.sweep_judges import OVERWRITTEN, Graph, right_adjoints
from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, parts
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_SHAPE, WRONG_SIGN
from gradkit.shared import autograd_adapter
from gradkit.shared.tracing import value_of

__all__ = ["Node", "spare", "value_of"]  # the notebooks of version 0.1.0 import these from here

BACKWARDS = Mistake("listed-backwards", "These are the right adjoints in the order of the sweep. List x₁ first.")
LOCAL_ONLY = Mistake("local-derivative-only", "One entry is the weight of an arc. What is a share, besides that?")
_TRACED = ("x₁", "x₂", "v₁", "v₂", "v₃", "v₄")
_FIRST_WRONG = [
    Mistake(f"adjoint-of-{name}", f"Going backwards, the first wrong adjoint is that of {shown}. Which lines use it?")
    for name, shown in zip(("x1", "x2", "v1", "v2", "v3", "v4"), _TRACED)
]


@dataclass(frozen=True)
class Trace:
    """The six adjoints and, for each node with two uses, the share of one of them."""

    adjoints: tuple[float, ...]
    shares: dict[int, float]


def _trace(case: Case, seen: Observation) -> None:
    got, want = array(seen.value, (6,)), np.array(case.want.adjoints)
    if close(got[::-1], want):
        raise Fault(BACKWARDS)
    for i in reversed(range(6)):
        if not close(got[i], want[i]):
            lookalikes = [(WRONG_SIGN, -want[i])]
            if i in case.want.shares:
                lookalikes += [(OVERWRITTEN, case.want.shares[i]), (OVERWRITTEN, want[i] - case.want.shares[i])]
            elif i < 5:
                lookalikes.append((LOCAL_ONLY, want[i] / want[{0: 2, 3: 4, 4: 5}[i]]))
            mistake = next((m for m, wrong in lookalikes if close(got[i], wrong)), _FIRST_WRONG[i])
            raise Fault(mistake, f"The adjoint of {_TRACED[i]} is {got[i]:.6g}, where {want[i]:.6g} is right.")


def _traces() -> Iterator[Case]:
    first = (-1.970651281041, 6.489274449934, -5.911953843122, -3.450337952827, -5.17550692924, -5.17550692924)
    second = (-0.8672142760, -2.448362876359, -0.4336071380, 0.4598398549224, -0.1532799516408, -0.1532799516408)
    yield Case((2.0, 3.0), Trace(first, {1: 5.17550692924, 2: -3.20037720062}))
    yield Case((-1.5, 0.5), Trace(second, {1: 0.1532799516408, 2: 0.0216308680110}))


ADJOINT_TRACE = Exercise(
    name="adjoint_trace",
    parameters=("x1", "x2"),
    criteria=[Criterion("Gives the six adjoints", 3, _trace)],
    cases=_traces,
    hints=[
        "Compute and name all the values first. Then start from the last line of the program, and work up.",
        "Before you write a node's adjoint, count the lines that use the node. Each one sends it a share.",
        "Two of the six nodes are used twice, and one of those is an input.",
    ],
    reread="Adjoints",
)


def _graphs() -> Iterator[Case]:
    yield Case((Graph([[], [(0, 2.0)], [(1, 3.0)]]),), [6, 3, 1])
    yield Case((Graph([[], [], [(0, 2.0), (1, -3.0)], [(2, 5.0)]]),), [10, -15, 5, 1])
    yield Case((Graph([[], [(0, 2.0), (0, 3.0)]]),), [5, 1])
    yield Case((Graph([[], [(0, 2.0)], [(1, 3.0)], [(2, 5.0)], [(1, 7.0), (3, 4.0)]]),), [134, 67, 20, 4, 1])
    yield Case((Graph([[], [(0, 2.0)], [(1, 3.0)], [(2, 5.0)], [(3, 4.0), (1, 7.0)]]),), [134, 67, 20, 4, 1])
    yield Case((Graph([[]]),), [1], label="a node with no arcs")
    yield sweep_judges.diamonds(6, 2.0, -0.5)
    yield sweep_judges.chain(np.tile([2.0, 0.5], 1800))
    a, b = np.array([1.0, 2.0]), np.array([10.0, 30.0])
    yield Case(
        (Graph([[], [], [(0, 2.0)], [(0, 1.0), (1, 1.0)], [(2, b), (3, a)]], (2,)),), [a + 2 * b, a, b, a, 1], "arrays"
    )


BACKWARD_PASS = Exercise(
    name="backward_pass",
    parameters=("graph",),
    criteria=[
        Criterion("Finds the adjoint of every node", 3, right_adjoints),
        Criterion("Calls each `pull` once", 1, sweep_judges.each_arc_once, ("diamonds",)),
        Criterion("Handles a chain of 4,000 nodes", 1, right_adjoints, ("deep",)),
        Criterion("Handles adjoints that are arrays", 1, right_adjoints, ("arrays",)),
    ],
    cases=_graphs,
    hints=[
        "Do it in two stages: first find the nodes and put them in order, then send the adjoints back.",
        "To find them, keep a list of nodes still to visit and a set of those already met. For the order, "
        "look at `number`.",
        "In the second stage a parent may have an adjoint already, or none yet. Neither case may lose anything, "
        "or change an existing array.",
    ],
    reread="The backward pass",
    observe=sweep_judges.watch_sweep,
    slowness=2,
)


AVERAGED = Mistake("averaged", "This is the mean over the copies. What does the chain rule do with several uses?")
ONE_COPY = Mistake("one-copy", "This is the adjoint of one copy. All the copies of an entry affect the output.")
WRONG_AXIS = Mistake("wrong-axis", "It sums along the wrong axis. Broadcasting lines shapes up at their right ends.")
LOST_AXIS = Mistake("lost-axis", "The numbers are right, but an axis of length 1 has gone. The shape must be exact.")


def _unbroadcast(case: Case, seen: Observation) -> None:
    (bar, shape), got, want = case.args, array(seen.value), np.array(case.want, float)
    if got.shape != shape:
        mistake = MISSING_UNBROADCAST if got.size > want.size else WRONG_SHAPE
        raise Fault(
            LOST_AXIS if got.ndim < want.ndim and close(got.ravel(), want.ravel()) else mistake,
            f"It gave shape {got.shape}, where {shape} is expected.",
        )
    lookalikes = {AVERAGED: want * want.size / bar.size, ONE_COPY: np.resize(bar, shape)}
    if bar.ndim == 2 and bar.shape[0] == bar.shape[1] == want.size:
        lookalikes[WRONG_AXIS] = (bar @ np.ones(len(bar))).reshape(shape)
    expect(got, want, lookalikes)


def _broadcasts() -> Iterator[Case]:
    table, block = np.array([[1.0, 2.0, 4.0], [10.0, 30.0, 50.0]]), np.arange(12.0).reshape(2, 3, 2)
    yield Case((table[:, :2].copy(), (2,)), [11, 32])
    yield Case((table, (3,)), [11, 32, 54])
    yield Case((table, ()), 97)
    yield Case((table, (2, 3)), table)
    yield Case((block, (2,)), [30, 36])
    yield Case((table, (2, 1)), [[7], [90]], "stretched")
    yield Case((table, (1, 3)), [[11, 32, 54]], "stretched")
    yield Case((block, (3, 1)), [[14], [22], [30]], "stretched")
    yield Case((block, (1, 3, 1)), [[[14], [22], [30]]], "stretched")


UNBROADCAST = Exercise(
    name="unbroadcast",
    parameters=("bar", "shape"),
    criteria=[
        Criterion("Undoes axes that were added in front", 2, _unbroadcast),
        Criterion("Undoes axes of length 1 that were stretched", 1, _unbroadcast, ("stretched",)),
    ],
    cases=_broadcasts,
    hints=[
        "Broadcasting does two things, so undo them in turn. Start with the axes that `bar` has and `shape` lacks.",
        "Once the numbers of axes agree, go through them one by one. Look up the `keepdims` option of `np.sum`.",
    ],
    reread="Arrays",
)


PAIR_SWAPPED = Mistake("pair-swapped", "These are the two adjoints in the wrong order. That of A comes first.")
WRONG_SIDE = Mistake(
    "wrong-side", "The two factors of a share are in the wrong order. Matrices do not commute: follow the shapes."
)


def _both_adjoints(matmul_vjp: Callable[..., Any], a: np.ndarray, b: np.ndarray, bar: Any) -> Any:
    try:
        return matmul_vjp(a, b, bar)
    except ValueError as error:
        if "matmul" in str(error) or "not aligned" in str(error):
            return {"misfit": str(error)[:150]}
        raise


def _matmul(case: Case, seen: Observation) -> None:
    a, b, bar = case.args
    otherwise = MATMUL_TRANSPOSE if a.ndim == b.ndim == 2 else VECTOR_PRODUCT
    if isinstance(seen.value, dict) and "misfit" in seen.value:
        raise Fault(otherwise, f"The shapes of a product did not fit: {seen.value['misfit']}")
    got = [array(part) for part in parts(seen.value, 2)]
    if close(got[0], case.want[1]) and close(got[1], case.want[0]):
        raise Fault(PAIR_SWAPPED)
    for name, own, want, other in zip("AB", got, case.want, (b, a)):
        what = f"For {name} it"
        if otherwise is VECTOR_PRODUCT:
            if not close(own, want):
                raise Fault(otherwise, f"{what} gave {brief(own)}, where {brief(want)} is right.")
        elif a.shape == b.shape:
            slips = [x @ y for x in (bar, bar.T) for y in (other, other.T)]
            slips += [y @ x for x in (bar, bar.T) for y in (other, other.T)]
            if not close(own, want) and any(close(own, slip) for slip in slips):
                turned = close(own, slips[5 if name == "A" else 1])
                raise Fault(WRONG_SIDE if turned else otherwise, f"{what} gave {brief(own)}, not {brief(want)}.")
        expect(own, want, what=what)


def _products() -> Iterator[Case]:
    a, s, bar = np.array([[2.0, 1.0], [-3.0, 4.0]]), np.array([[1.0, 2.0], [0.0, 3.0]]), np.array([[1.0, -1], [2, 5]])
    r, x, y = np.array([[1.0, 2.0], [0.0, -1.0], [3.0, 1.0]]), np.array([1.0, 2.0]), np.array([1.0, 0.0, 2.0])
    yield Case((a, s, bar), ([[-1, -3], [12, 15]], [[-4, -17], [9, 19]]))
    yield Case((r, x[:, None], y[:, None]), ([[1, 2], [0, 0], [2, 4]], [[7], [4]]))
    yield Case((r, x, y), ([[1, 2], [0, 0], [2, 4]], [7, 4]), "vectors")
    yield Case((y, r, x), ([5, -2, 5], [[1, 2], [0, 0], [2, 4]]), "vectors")
    yield Case((x, np.array([3.0, -1.0]), np.array(2.0)), ([6, -2], [2, 4]), "vectors")


MATMUL_VJP = Exercise(
    name="matmul_vjp",
    parameters=("A", "B", "bar"),
    criteria=[
        Criterion("Gives both adjoints for two matrices", 2, _matmul),
        Criterion("Handles a vector on either side, or on both", 1, _matmul, ("vectors",)),
    ],
    cases=_products,
    hints=[
        "In ⟨bar, dA B⟩, move B across the inner product until dA stands alone, as in lesson 8. Then do so for dB.",
        "Check by shapes: with A of shape (m, k) and B of shape (k, n), only one arrangement gives each result.",
        "`@` treats a vector on the left as one row, and on the right as one column. Reshape to that, and back.",
    ],
    reread="Arrays",
    observe=_both_adjoints,
)


def _functions() -> Iterator[Case]:
    data = {
        "c": 1.5,
        "u": np.array([2.0, 5.0, 0.25]),
        "v": np.array([0.5, 2.0, 3.0]),
        "column": np.array([[2.0], [4.0]]),
        "R": np.array([[1.0, 2.0, 0.5], [3.0, 0.25, 4.0]]),
        "S": np.array([[1.0, 2.0], [4.0, 3.0]]),
        "Q": np.array([[2.0, 1.0], [0.5, 3.0]]),
        "W": np.array([[1.0, 3.0], [2.0, 7.0]]),
    }
    return engine_judges.engine_cases(autograd_adapter.grad, data, engine_judges.Chain(1.0002, 1800))


GRAD = Exercise(
    name="grad",
    parameters=("f", "x", "before"),
    criteria=[
        Criterion("Differentiates each operation, with one call of f", 3, right_gradient),
        Criterion(
            "Handles a constant on the left of `-` and `/`, and the square of 0", 1, right_gradient, ("reflected",)
        ),
        Criterion("Handles values that are used more than once", 1, right_gradient, ("shared",)),
        Criterion("Handles broadcasting", 1, right_gradient, ("broadcast",)),
        Criterion("Handles `@` on matrices and vectors", 1, right_gradient, ("products",)),
        Criterion("Handles a chain of 4,000 operations", 1, right_gradient, ("deep",)),
        Criterion("Handles a second call, and an f that ignores x", 1, right_gradient, ("again",)),
    ],
    cases=_functions,
    hints=[
        "Start with `elementwise` and `grad`, and try `grad(lambda x: (x + 1).sum())` in a cell of your own. "
        "Then add one method at a time.",
        "A pull of `elementwise` has two jobs: the chain rule for one entry, and undoing the broadcast.",
        "If an earlier exercise is not green yet, call its twin in `spare`. Any fault that remains is in this cell.",
        "`grad` makes one Var, calls f, sweeps, and looks up that Var's adjoint. What if f returns a plain number?",
    ],
    reread="An engine",
    observe=engine_judges.run_engine,
    allows=("autograd",),  # for the spare parts; `run_engine` refuses any other use
    stand_in=autograd_adapter.grad,
    slowness=4,
)


SEED_LENGTH = Mistake("seed-length", "The pullback needs one weight for each output. How many outputs are there?")
SEED_KEPT = Mistake("seed-not-cleared", "Each row also holds the rows above it. Is the last seed's 1 still there?")
RECORDS_AGAIN = Mistake("records-again", "It runs f again for later rows. One recording serves every sweep.")
EXTRA_SWEEPS = Mistake("extra-sweeps", "It sweeps more often than there are rows. How much does one sweep give?")


@dataclass
class _Recorder:
    """Plays the part of a recording whose Jacobian is known, and counts its uses."""

    jacobian: np.ndarray
    recordings: int = 0
    seeds: list[tuple[int, ...]] = field(default_factory=list)

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, Callable[[Any], np.ndarray]]:
        self.recordings += 1
        return self.jacobian @ x, self.pullback

    def pullback(self, u: Any) -> np.ndarray:
        self.seeds.append(np.shape(u))
        return (
            np.asarray(u) @ self.jacobian
            if np.shape(u) == self.jacobian.shape[:1]
            else np.zeros(self.jacobian.shape[1])
        )


def _rows(jacobian_by_rows: Callable[..., Any], jacobian: np.ndarray, x: np.ndarray) -> dict[str, Any]:
    vjp = _Recorder(jacobian)
    return {"result": jacobian_by_rows(vjp, x), "recordings": vjp.recordings, "seeds": vjp.seeds}


def _jacobian(case: Case, seen: Observation) -> None:
    want = case.args[0]
    if wrong := [shape for shape in seen.value["seeds"] if shape != want.shape[:1]]:
        raise Fault(SEED_LENGTH, f"It was given shape {wrong[0]}, where {want.shape[:1]} is expected.")
    expect(seen.value["result"], want, {SEED_KEPT: np.cumsum(want, axis=0)})
    keeps_arguments(case, seen)


def _sweep_count(case: Case, seen: Observation) -> None:
    if seen.value["recordings"] > 1:
        raise Fault(RECORDS_AGAIN, f"It called vjp {seen.value['recordings']} times.")
    if len(seen.value["seeds"]) > len(case.args[0]):
        raise Fault(EXTRA_SWEEPS, f"It made {len(seen.value['seeds'])} sweeps for {len(case.args[0])} rows.")


JACOBIAN_BY_ROWS = Exercise(
    name="jacobian_by_rows",
    parameters=("the Jacobian", "x"),
    criteria=[
        Criterion("Gives the m by n Jacobian, and leaves x unchanged", 2, _jacobian),
        Criterion("Records once, and sweeps at most m times", 1, _sweep_count),
    ],
    cases=lambda: [
        Case((np.array([[2.0, 1.0], [1.0, 3.0], [2.0, 0.0]]), np.array([1.0, 2.0]))),
        Case((np.array([[0.5, -1.0, 4.0], [3.0, 2.0, -2.5]]), np.array([1.0, 0.0, 2.0]))),
        Case((np.array([[1.5, -2.0]]), np.array([3.0, 1.0]))),
    ],
    hints=[
        "For which u is Jᵀu the first row of J?",
        "You learn m from the value that `vjp` returns. Keep its pullback, and use it for every row.",
    ],
    reread="Several outputs",
    observe=_rows,
)
