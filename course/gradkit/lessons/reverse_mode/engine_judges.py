"""Lesson 13: the functions on which a student's `grad` is tried. Each one isolates a rule, and so names a mistake."""

import contextlib
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np

from gradkit.lessons.reverse_mode.given import Node
from gradkit.lessons.reverse_mode.sweep_judges import ALIASED, OVERWRITTEN, RECURSION, WRONG_ORDER
from gradkit.machinery.compare import array, brief, close
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.mistakes import CHANGES_INPUT, SWAPPED_OPERANDS, TRANSPOSED, WRONG_SHAPE, WRONG_VALUE
from gradkit.shared.autograd_adapter import Followed
from gradkit.shared.tracing import value_of

Grad = Callable[[Any], Callable[[Any], Any]]

HELPERS = ("backward_pass", "unbroadcast", "matmul_vjp")  # the earlier exercises that an engine may call

MISSING_UNBROADCAST = Mistake(
    "missing-unbroadcast",
    "An operand that was broadcast needs a share of its own shape, with every use of each entry added up.",
)
MATMUL_TRANSPOSE = Mistake(
    "matmul-transpose",
    "A share of a matrix product has a transpose missing or misplaced. Write out the shapes for a product that "
    "is not square: only one arrangement fits.",
)
VECTOR_PRODUCT = Mistake(
    "vector-product",
    "It is right for two matrices, and wrong when a factor is a vector. `.T` does nothing to a 1-D array, and "
    "`@` between two of them is an inner product.",
)
WRONG_RULE = Mistake("wrong-rule", "The value is right, but a partial derivative of one operation is not.")
WRONG_FORWARD = Mistake("wrong-forward-value", "An operation records the wrong value, before any derivative is taken.")
NOT_CHAINED = Mistake(
    "not-chained", "A share is the local derivative alone. What must it be multiplied by, and where does that start?"
)
NOTHING_ARRIVES = Mistake(
    "nothing-arrives",
    "The gradient is zero: nothing reached the input. Check the output's adjoint, the direction of the sweep, and "
    "that every result keeps its arcs.",
)
UNFINISHED = Mistake("unfinished-method", "`grad` runs, and reaches a part of the engine that is not written yet.")
MISSING_HELPER = Mistake(
    "missing-helper",
    "It calls an earlier exercise that is not written, or whose cell has not run. You need not solve that one "
    "first: put `spare.` before its name, as in `spare.unbroadcast(...)`.",
)
CALLS_AUTOGRAD = Mistake(
    "calls-autograd", "It calls autograd, which only the three functions of `spare` may do. Write the rules yourself."
)
LATE_BINDING = Mistake(
    "late-binding",
    "Every arc of an operation uses the last operand's weight. A function made in a loop reads the loop's "
    "variables when it is called, and by then the loop has ended.",
)
NOT_A_FUNCTION = Mistake("not-a-function", "`grad(f)` must return a function, which is then called with x.")
MANY_RUNS = Mistake("many-runs", "It must call f exactly once for each gradient, on one node that holds all of x.")
STALE = Mistake("stale-state", "The first gradient is right, and the next is not. What is left over from a call?")
CONSTANT = Mistake("constant-function", "This f does not use x, so it returns a plain number. What is its gradient?")


class Chain(VectorFormula):
    """x taken through y = c * y + 1 many times, and summed."""

    def __init__(self, c: float, links: int) -> None:
        super().__init__(f"y.sum() after {links} rounds of y = {c:.6g} * y + 1, from y = x")
        self.c, self.links = c, links

    def __call__(self, *args: Any) -> Any:
        (y,) = args
        for _ in range(self.links):
            y = self.c * y + 1
        return y.sum()


@contextlib.contextmanager
def _own_calls_of_autograd() -> Iterator[list[str]]:
    """Collect the functions of autograd that a notebook calls directly. The spare parts may call it; a rule may not."""
    called: list[str] = []
    previous = sys.getprofile()

    def profile(frame: FrameType, event: Any, arg: Any) -> None:
        if event == "call" and str(frame.f_globals.get("__name__")).startswith("autograd."):
            if frame.f_back and frame.f_back.f_globals.get("__name__") == "__main__":
                called.append(frame.f_code.co_name)
        elif previous:
            previous(frame, event, arg)

    if "autograd" in sys.modules:
        sys.setprofile(profile)
    try:
        yield called
    finally:
        sys.setprofile(previous)


def run_engine(grad: Grad, f: Callable[[Any], Any], x: np.ndarray, before: np.ndarray | None) -> dict[str, Any] | None:
    """The gradient at x and what f returned on the way; after a gradient at `before`, if there is one."""
    with _own_calls_of_autograd() as called:
        found = _run(grad, f, x, before)
    return {"failure": "autograd"} if called else found


def _run(grad: Grad, f: Callable[[Any], Any], x: np.ndarray, before: np.ndarray | None) -> dict[str, Any] | None:
    values: list[Any] = []
    kinds: set[type] = set()

    def recorded(node: Any) -> Any:
        kinds.add(type(node))
        result = f(node)
        values.append(value_of(result))
        return result

    gradient = grad(recorded)
    if not callable(gradient):
        return None if gradient is None else {"failure": "not a function"}
    try:
        if before is not None:
            gradient(before)
            values.clear()
        result = gradient(x)
        if any(issubclass(kind, Followed) for kind in kinds):  # the stand-in for the whole engine
            return {"failure": "autograd"}
        return {"gradient": result, "values": values}
    except RecursionError:
        return {"failure": "recursion"}
    except NotImplementedError as error:
        name = traceback.extract_tb(error.__traceback__)[-1].name
        return {"failure": "helper" if name in HELPERS else "unfinished", "detail": name}
    except NameError as error:
        if error.name not in HELPERS:
            raise
        return {"failure": "helper", "detail": error.name}
    except (ValueError, LookupError, AttributeError) as error:
        # In the sweep these have a cause that the case can name; anywhere else the student's own line says more.
        constant = values and type(values[0]) is float
        if constant or (values and isinstance(error, ValueError)):
            return {"failure": "sweep", "detail": f"{type(error).__name__}: {error}"[:200]}
        raise


@dataclass(frozen=True)
class Gradient:
    """The right outcome, the mistake that the case is there to find, and the results of known slips."""

    value: float
    gradient: np.ndarray
    suspect: Mistake
    lookalikes: Mapping[Mistake, tuple[float, np.ndarray]] = field(default_factory=dict)


def right_gradient(case: Case, seen: Observation) -> None:
    want, found = case.want, seen.value
    match found.get("failure"):
        case "not a function":
            raise Fault(NOT_A_FUNCTION)
        case "autograd":
            raise Fault(CALLS_AUTOGRAD)
        case "helper":
            raise Fault(MISSING_HELPER, f"It needs {found['detail']}.")
        case "recursion":
            raise Fault(RECURSION, "It raised RecursionError.")
        case "unfinished":
            raise Fault(UNFINISHED, f"{found['detail']} still raises NotImplementedError.")
        case "sweep":
            about_shapes = want.suspect in (MISSING_UNBROADCAST, MATMUL_TRANSPOSE, VECTOR_PRODUCT, CONSTANT)
            raise Fault(want.suspect if about_shapes else WRONG_SHAPE, f"The sweep raised {found['detail']}")
    if len(found["values"]) != 1:
        raise Fault(MANY_RUNS, f"It called f {len(found['values'])} times.")
    value, got = array(found["values"][0]), array(found["gradient"])
    if not close(value, want.value):
        swapped = want.lookalikes.get(SWAPPED_OPERANDS)
        mistake = SWAPPED_OPERANDS if swapped and close(value, swapped[0]) else WRONG_FORWARD
        raise Fault(mistake, f"f returned {brief(value)}, where {brief(want.value)} is right.")
    if seen.changed:
        raise Fault(CHANGES_INPUT, "After the call, x had changed.")
    if close(got, want.gradient):
        return
    mistake = next((m for m, (_, wrong) in want.lookalikes.items() if close(got, wrong)), want.suspect)
    if want.suspect is WRONG_RULE and got.shape != want.gradient.shape:
        mistake = TRANSPOSED if close(got.T, want.gradient) else WRONG_SHAPE
    elif want.suspect is WRONG_RULE and not got.any():
        mistake = NOTHING_ARRIVES
    raise Fault(mistake, f"The gradient is {brief(got)}, where {brief(want.gradient)} is right.")


def node(constant: Any, x: Any) -> Any:
    """A constant as a node of x's class. It puts nodes on both sides of an operator without using x twice."""
    return type(x)(constant) if isinstance(x, Node) else constant


def _programs() -> Iterator[tuple[str, str, str, Mistake, dict[Mistake, str]]]:
    """Rows of (group, f, input, suspect, slips). A slip is the function whose gradient a mistake produces.

    Outside the group "shared" no value is used twice, so a faulty sweep loses that group's points alone.
    """
    # It comes first because this slip often raises on a plain constant, which would hide the cause.
    yield "main", "(x * node(u, x) - node(u, x)).sum()", "v", WRONG_VALUE, {LATE_BINDING: "(-x**2 / 2).sum()"}
    for text in ("x + c", "c + x", "x - c", "x * c", "c * x", "x / c", "-x", "x**3", "v * x", "log(x)", "tanh(x)"):
        yield "main", f"({text}).sum()", "v", WRONG_RULE, {}
    for sign in "+-*/":
        yield "main", f"(node(u, x) {sign} x).sum()", "v", WRONG_RULE, {}
    yield "main", "tanh(c * x)", "c", NOT_CHAINED, {}
    yield "main", "((-x)**2).sum()", "v", WRONG_RULE, {}
    yield "main", "(x**-0.5).sum()", "S", WRONG_RULE, {}
    yield "main", "tanh(log(c + -(x * c / 9 - c)**2 / -c))**2", "c", WRONG_VALUE, {}

    for left, sign in (("c", "-"), ("c", "/"), ("u", "-"), ("u", "/")):
        slips = {SWAPPED_OPERANDS: f"(u * (x {sign} {left})).sum()"}
        yield "reflected", f"(u * ({left} {sign} x)).sum()", "v", WRONG_RULE, slips

    yield "reflected", "((x - v * [1, 0, 0])**2).sum()", "v", WRONG_RULE, {}

    yield "shared", "(x * x).sum()", "v", OVERWRITTEN, {}
    yield "shared", "(a := tanh(x)) * tanh(tanh(a))", "c", WRONG_ORDER, {}
    yield "shared", "tanh(tanh(a := tanh(x))) * a", "c", WRONG_ORDER, {}
    for one, two in (
        ("((a := tanh(x)) * (b := log(x)))", "(u * (a + b))"),
        ("(u * ((a := tanh(x)) + (b := log(x))))", "(a * b)"),
    ):
        yield "shared", f"{one}.sum() + {two}.sum()", "v", ALIASED, {}
    yield "shared", "(b := x + x) + b", "c", WRONG_VALUE, {}
    yield "shared", "x[0] * x[1] / (x[2] + x[0])", "v", WRONG_VALUE, {}

    for text in ("R + x", "x - R", "R * x", "x / R", "node(R, x) + x", "node(R, x) - x", "node(R, x) / x"):
        for name in ("v", "column", "c"):
            yield "broadcast", f"(R * ({text})).sum()", name, MISSING_UNBROADCAST, {}
    yield "broadcast", "(R * (node(R, x) * x)).sum()", "v", MISSING_UNBROADCAST, {}

    yield "products", "(W * (x @ Q)).sum()", "S", MATMUL_TRANSPOSE, {}
    for text in ("Q @ x", "node(Q, x) @ x"):
        yield "products", f"(W * ({text})).sum()", "S", MATMUL_TRANSPOSE, {SWAPPED_OPERANDS: "(W * (x @ Q)).sum()"}
    yield "products", "tanh(R.T @ (Q @ x) @ R.T / 30).sum()", "R", MATMUL_TRANSPOSE, {}
    for text, name in (
        ("R @ x", "v"),
        ("x @ R.T", "v"),
        ("x @ u", "R"),
        ("u @ x.T", "R"),
        ("x @ u", "v"),
        ("u @ x", "v"),
    ):
        yield "products", f"(({text})**2).sum()", name, VECTOR_PRODUCT, {}

    yield "again", "(u * tanh(x)).sum()", "v", STALE, {}


def engine_cases(grad: Grad, data: dict[str, Any], chain: Chain) -> Iterator[Case]:
    """The cases on the constants of `data`, with `grad` as the authority.

    They are positive: a number c, vectors u and v of length 3, a 2 by 1 column, R 2 by 3, and S, Q and W 2 by 2.
    """

    def formula(text: str) -> VectorFormula:
        names = compile(text, "f", "eval").co_names
        return VectorFormula(text, **{name: value for name, value in {**data, "node": node}.items() if name in names})

    def outcome(text: str, x: np.ndarray) -> tuple[float, np.ndarray]:
        return formula(text)(x), np.asarray(grad(formula(text))(x))

    for group, text, name, suspect, slips in _programs():
        x = np.array(data[name])
        want = Gradient(*outcome(text, x), suspect, {mistake: outcome(slip, x) for mistake, slip in slips.items()})
        given = [f"{key} = {brief(value)}" for key, value in formula(text).constants.items() if key != "node"]
        label = ", ".join([f"f(x) = {text} at x = {brief(x)}", *given])
        label += "; node(·, x) makes a constant into a Var" * ("node" in text) + ", in a second call" * (
            group == "again"
        )
        yield Case((formula(text), x, x + 1 if group == "again" else None), want, group, label)

    v = data["v"]
    want = Gradient(2.5, np.zeros(3), CONSTANT)
    yield Case((VectorFormula("2.5"), v, None), want, "again", f"f(x) = 2.5 at x = {brief(v)}")
    want = Gradient(chain(v), np.full(3, chain.c**chain.links), WRONG_RULE)
    yield Case((chain, v, None), want, "deep", f"f(x) = {chain}")
