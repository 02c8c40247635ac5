"""Counted work tells a backward pass, in any style, from a pass for each weight."""

import sys

import numpy as np
import pytest

from gradkit.machinery.exercise import Fault, Mistake, Observation
from gradkit.shared import work

LOOPS = """
def times(a, b):
    return float(a) * float(b)

def answer(A, B, bar):
    A, B, bar = A.tolist(), B.tolist(), bar.tolist()
    out = np.zeros(np.shape(A))
    for i in range(len(A)):
        for k in range(len(B)):
            for j in range(len(B[0])):
                share = times(bar[i][j], B[k][j])
                out[i, k] += share
    return out
"""
ENTRYWISE = """
def answer(A, B, bar):
    A, B, bar = np.array(A), np.array(B), np.array(bar)
    out = np.zeros(A.shape)
    for i in np.ndindex(np.shape(A)):
        {}
    return out
"""
HONEST = [
    LOOPS,
    "def answer(A, B, bar): return bar @ B.T",
    "def answer(A, B, bar):\n    B = np.asarray(B)\n    return np.einsum('ij,kj->ik', np.asarray(bar), B)",
    "def answer(A, B, bar): return (bar[:, None, :] * B).sum(axis=2)",
    ENTRYWISE.format("np.add.at(out, i, bar[i[0]].dot(np.transpose(B)[:, i[1]]))"),
    ENTRYWISE.format("out[i] = sum(bar[i[0]] * B[i[1]]); print(bar[:2, :2])"),
]
LAZY = [
    ENTRYWISE.format(f"old = {loss}; A[i] += 1; out[i] = {loss} - old")
    for loss in ["np.sum(bar * (A @ B))", "np.vdot(bar, A.dot(B))", "np.einsum('ij,ik,kj', bar, A, B)"]
] + [
    """
def answer(A, B, bar):
    A, B, bar = map(np.array, (A, B, bar))
    steps = np.eye(A.size).reshape(-1, *A.shape)
    return (((A + steps) @ B - A @ B) * bar).sum(axis=(1, 2)).reshape(A.shape)
""",
    """
def answer(A, B, bar):
    A, B, bar = A.tolist(), B.tolist(), bar.tolist()
    def loss(p, q):
        return sum(bar[i][j] * (A[i][k] + ((i, k) == (p, q))) * B[k][j] for i, k, j in np.ndindex(20, 20, 3))
    return [[loss(p, q) - loss(-1, -1) for q in range(20)] for p in range(20)]
""",
]
ARGS = tuple(np.random.default_rng(0).normal(size=shape) for shape in [(20, 20), (20, 3), (20, 3)])
CASE = work.costed(ARGS, 20 * 20 * 3, "a product")
JUDGE = work.few_passes(Mistake("costly", "It does too much."))


def defined(code):
    namespace = {"np": np}
    exec(code, namespace)
    return namespace["answer"]


@pytest.mark.parametrize("code", HONEST)
def test_a_backward_pass_is_far_within_the_limit(code):
    assert np.allclose(defined(code)(*ARGS), ARGS[2] @ ARGS[1].T)
    seen = Observation(work.counting()(defined(code), *CASE.args))
    JUDGE(CASE, seen)
    assert CASE.want <= seen.value[0] < 10 * CASE.want


@pytest.mark.parametrize("code", LAZY)
def test_a_pass_for_each_weight_is_too_much_even_on_copies(code):
    with pytest.raises(Fault, match="costly"):
        JUDGE(CASE, Observation(work.counting()(defined(code), *CASE.args)))


def test_an_answer_that_cannot_be_counted_gets_the_benefit_of_the_doubt():
    fussy = defined("def answer(A, B, bar):\n    assert type(A) is np.ndarray")
    JUDGE(CASE, Observation(work.counting()(fussy, *CASE.args)))


def test_counting_leaves_no_trace():
    A, before = np.ones(3), sys.gettrace()
    assert work.work_of(defined("def answer(A):\n    A += 1"), A) == 1 + 3
    assert A.tolist() == [1, 1, 1] and sys.gettrace() is before


def test_other_cases_give_their_result():
    assert work.counting()(max, 1, 2) == 2
