"""The visible check explains ordinary slips, and points to the line of a mistake that nobody foresaw."""

import random

import numpy as np
import pytest

from gradkit.machinery import card, registry
from gradkit.machinery.check import diagnose, examine
from gradkit.machinery.clues import search, trials
from gradkit.machinery.guard import Stopped
from gradschool.keys import catalogue


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """On a busy machine the search gives up sooner. Here it may finish, and its own errors show."""
    monkeypatch.setattr(search, "SECONDS", 60)
    monkeypatch.setattr(trials, "MOST_SECONDS", 5)
    monkeypatch.setattr(search, "FORGIVEN", (Stopped, search.source.Unreadable))


def define(name, code):
    return catalogue.define(catalogue.Answer(name, "", code))


def first_verdict(name, code):
    return next(verdict for verdict in diagnose(name, define(name, code), 0.3).verdicts if verdict.mistake)


def said(name, code):
    return card.as_text(diagnose(name, define(name, code), 0.3))


DIFFERENCES = """
def forward_difference_gradient(f, x, h):
    base, out = f(x), np.zeros(len(x))
    for i in range(len(x)):
        moved = x.astype(float)
        moved[i] += h
        out[i] = (f(moved) - base) / h
    return out
"""
GLOBAL = """
def f(t):
    return (t - 1) ** 2

def backtracking(phi, slope, alpha0, beta, c1):
    alpha = alpha0
    while not f(alpha) <= f(0) + c1 * alpha * slope:
        alpha *= beta
    return alpha
"""
CARET = """
def two_layer_jacobian(A, B, x):
    h = np.tanh(A @ x)
    o = np.tanh(B @ h)
    return np.diag(1 - o^2) @ B @ np.diag(1 - h^2) @ A
"""
COLUMN = """
def logistic_gradient(X, y, lam, w):
    p = 1 / (1 + np.exp(-X @ w.reshape(-1, 1)))
    return (X.T @ (p - y)).mean(axis=1) + lam * w
"""
MATH = "import math\n" + COLUMN.replace("np.exp(-X @ w.reshape(-1, 1))", "math.exp(-X @ w)")
MATRIX = "def grad_quadratic(A, b, x):\n    M = np.matrix(A)\n    return (M + M.T) @ x - b"
LATE = """
def grad_least_squares(A, b, x):
    terms = []
    for row, target in zip(A, b):
        terms.append(lambda row=row: 2 * row * (row @ x - target))
    return sum(term() for term in terms)
"""


def least_squares(*lines, parameters="A, b, x"):
    return f"def grad_least_squares({parameters}):\n" + "".join(f"    {line}\n" for line in lines)


SLIPS = {
    "a caret": (CARET, "`^` is not a power", "1 - o^2"),
    "a caret on integers": (least_squares("two = 2^1", "return two * A.T @ (A @ x - b)"), "`^` is not", "two = 2^1"),
    "math": (MATH, "functions of `math` take one number", "math.exp"),
    "integers": (
        DIFFERENCES.replace("np.zeros(len(x))", "np.zeros(len(x), int)"),
        "cannot hold a fraction",
        "out[i] =",
    ),
    "a return in a loop": (DIFFERENCES.replace("    return", "        return"), "ends in its first pass", "return out"),
    "a global function": (GLOBAL, "`f` is not a parameter of `backtracking`", "while not f(alpha)"),
    "a global array": (
        "x0 = np.ones(2)\n" + least_squares("return 2 * A.T @ (A @ x0 - b)"),
        "`x0` is not a parameter",
        "A @ x0",
    ),
    "swapped parameters": (
        least_squares("return 2 * A.T @ (A @ x - b)", parameters="A, x, b"),
        "another order",
        "def grad_least_squares(A, x, b):",
    ),
    "a column": (COLUMN, "and `y` has shape (", "(p - y)"),
    "np.matrix": (MATRIX, "always has two axes", "M = np.matrix(A)"),
    "shapes": (least_squares("r = x @ A[:, :1].T @ A", "return r"), "`A[:, :1].T` has shape (1, ", "r = x @"),
    "late binding": (LATE, "looks up `target` when it is called", "terms.append"),
}


def name_in(code):
    return code.rpartition("\ndef ")[2].removeprefix("def ").partition("(")[0]


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_explained_with_its_line(slip):
    code, advice, line = SLIPS[slip]
    text = said(name_in(code), code)
    assert advice in text and line in text, text


def test_two_slips_at_once_are_both_told():
    code = DIFFERENCES.replace("np.zeros(len(x))", "np.zeros(len(x), int)").replace("    return", "        return")
    text = said("forward_difference_gradient", code)
    assert "first pass" in text and "cannot hold a fraction" in text


def test_a_helper_function_is_not_taken_for_a_stray_global():
    code = "def residual(A, b, x):\n    return A @ x + b * b\n" + least_squares("return 2 * A.T @ residual(A, b, x)")
    assert "not a parameter" not in said("grad_least_squares", code)


def test_only_a_recursion_is_asked_about_recursion():
    loop = first_verdict("golden_points", "def golden_points(a, b):\n    while a < b:\n        a += 0\n        b += 0")
    assert (loop.mistake, loop.line) == ("endless", "while a < b:") and "smaller problem" not in loop.advice
    code = "def golden_points(a, b, n=60):\n    return n and golden_points(a, b, n - 1) + golden_points(a, b, n - 1)"
    verdict = examine("golden_points", define("golden_points", code), seconds=0.2).verdicts[0]
    assert "smaller problem" in verdict.advice


VERTEX = """
def parabola_vertex(xs, fs):
    (p, q, r), (fp, fq, fr) = xs, fs
    top = (q - p) ** 2 * (fq - fr) - (q - r) ** 2 * (fr - fp)
    bottom = 2 * ((q - p) * (fq - fr) - (q - r) * (fq - fp))
    return q - top / bottom
"""
INDENTED = """
def grad_least_squares(A, b, x):
    g = np.zeros(len(x))
    for i in range(len(b)):
        r = A[i] @ x - b[i]
    g += 2 * r * A[i]
    return g
"""
HELPER = "def term(row, r):\n    return row * r * r\n" + least_squares(
    "return 2 * sum(term(row, row @ x - target) for row, target in zip(A, b))"
)
FACTOR = """
from __future__ import annotations

def grad_log_quadratic(A: Matrix, x: np.ndarray) -> np.ndarray:
    q = x @ A @ x
    first = A @ x / q
    second = A.T @ x
    return first + second
"""


@pytest.mark.parametrize(
    ("code", "line"),
    [
        (VERTEX, "top = (q - p) ** 2 * (fq - fr) - (q - r) ** 2 * (fr - fp)"),
        (INDENTED, "g += 2 * r * A[i]"),
        (HELPER, "return row * r * r"),
        (FACTOR, "second = A.T @ x"),
    ],
    ids=["a wrong variable", "an indentation", "in a helper", "a missing factor"],
)
def test_an_unforeseen_mistake_gets_its_line_and_never_the_change(code, line):
    name = name_in(code)
    report = diagnose(name, define(name, code))
    (clue,) = report.verdicts[0].clues
    assert line in clue.lines and all(quoted in code for quoted in clue.lines)
    assert clue.text.startswith("A place to look") and "`" not in clue.text
    assert report.to_json() == examine(name, define(name, code)).to_json()  # so no mark depends on it
    assert "A place to look" in card.as_html(report)


def test_a_right_answer_to_another_exercise_is_never_quoted():
    helper = catalogue.model("grad_quadratic").code
    code = helper + "\n" + least_squares("c = A.T @ b", "return grad_quadratic(A.T @ A, c * c, x)")
    (clue,) = first_verdict("grad_least_squares", code).clues
    assert not any(line in helper for line in clue.lines)


def test_without_a_repair_the_run_shows_where_a_nan_or_a_shape_first_appears():
    nan = least_squares("size = np.sqrt(-1 - x @ x)", "return size * np.cos(x)")
    assert "first NaN of this run comes from `np.sqrt(-1 - x @ x)`" in said("grad_least_squares", nan)
    shape = least_squares("both = np.concatenate([x, x, x])", "return np.cos(both)")
    assert "first appears in `np.concatenate([x, x, x])`" in said("grad_least_squares", shape)


def test_without_a_repair_the_run_shows_where_the_bracket_loses_the_minimiser():
    code = """
def golden_section(f, a, b, eps):
    lo, hi = a, b
    while hi - lo > eps:
        lo = (lo + hi) / 2
    return lo
"""
    (clue,) = first_verdict("golden_section", code).clues
    assert clue.lines == ["lo = (lo + hi) / 2"] and "moves `lo`" in clue.text


def test_the_search_leaves_the_students_variables_alone():
    code = "log, total = [], np.zeros(1)\n" + least_squares(
        "global count",
        "count = len(log) + 1",
        "log.append(np.random.rand())",
        "total[0] += 1",
        "r = A @ x - b",
        "return 2 * A.T @ (r + 1)",
    )
    plain, searched = define("grad_least_squares", code), define("grad_least_squares", code)
    states = []
    for check, namespace in ((examine, plain), (diagnose, searched)):
        np.random.seed(0)
        report = check("grad_least_squares", namespace)
        states.append((namespace["log"], namespace["total"][0], namespace["count"], np.random.rand(), set(namespace)))
    assert report.verdicts[0].clues and states[0] == states[1]


def test_an_answer_that_writes_a_file_is_never_run_with_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for write in ("open('log', 'a').write('x')", "import pathlib; pathlib.Path('log').touch()"):
        assert not first_verdict("grad_least_squares", least_squares(write, "return 2 * A.T @ (A @ x + 1 - b)")).clues


def test_a_search_that_runs_out_of_time_leaves_the_report_as_it_was(monkeypatch):
    monkeypatch.setattr(search, "SECONDS", 0)
    namespace = define("parabola_vertex", VERTEX)
    assert diagnose("parabola_vertex", namespace) == examine("parabola_vertex", namespace)


@pytest.mark.slow
def test_the_search_has_no_error_on_catalogued_answers_and_changes_no_verdict(monkeypatch):
    monkeypatch.setattr(search, "SECONDS", 0.1)
    for name in (name for lesson in registry.lessons() for name in registry.exercises_of(lesson)):
        ending = [answer for answer in catalogue.wrong(name) if answer.mistake not in ("endless", "memory")]
        for answer in random.Random(name).sample(ending, 2):
            reports = [check(name, catalogue.define(answer), seconds=20) for check in (examine, diagnose)]
            assert reports[0].mistakes == reports[1].mistakes and reports[0].earned == reports[1].earned
