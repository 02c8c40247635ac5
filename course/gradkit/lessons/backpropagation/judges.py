"""The judges and diagnoses of lesson 15, backpropagation.

To compute what a wrong backward pass gives would take a backward pass, which a student could copy. So the known
wrong results of the visible cases are stored, each as one number, its `signature`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gradkit.machinery.compare import array, brief, close, expect, keeps_arguments, parts
from gradkit.machinery.exercise import Case, Fault, Mistake, Observation
from gradkit.machinery.mistakes import WRONG_SHAPE
from gradkit.machinery.stored import stored

_ADVICE = {
    "output-only": "This is the last layer's output alone. The backward pass needs every value: return the list.",
    "input-left-out": "The list starts with the first layer's output. The backward pass needs the input too.",
    "before-activation": "This is the value before the activation. Every layer, the last included, ends in tanh.",
    "bias-misplaced": "The bias is missing, or is added in the wrong place. It belongs inside the activation.",
    "transposed-gradient": "This is the transpose of the gradient. Entry (i, j) must belong to entry (i, j) of the "
    "matrix: which index counts its inputs, and which its outputs?",
    "batch-not-summed": "This keeps an axis for the examples. They all use the same parameters, so what happens to "
    "their shares?",
    "wrong-axis": "This has one number for each example. A bias has one for each unit: which axis must go?",
    "averaged": "The shares are averaged. An adjoint is their sum; any 1/B in the loss is in `bar` already.",
    "layers-reversed": "These are the right gradients, last layer first. Return them in the order of `layers`.",
    "missing-activation-factor": "The slope of tanh is missing somewhere. Every tanh of the forward pass, the last "
    "included, scales the adjoint before that reaches the weights or goes further back.",
    "activation-applied-twice": "The slope of tanh is taken at a stored value, but that value has been through tanh "
    "already. How is the slope related to the output?",
    "wrong-stored-value": "A stored value is off by one layer or step. The slope of tanh comes from the output, "
    "while the weights met the input.",
    "matrix-not-transposed": "On the way back, the adjoint is multiplied by the matrix as it stands. Move the matrix "
    "across the inner product: what does it become?",
    "overwritten": "Only one use of a shared quantity is counted, as if each share replaced the one before. "
    "An adjoint is the sum of the shares of all its uses.",
    "stops-short": "This is the adjoint of the first layer's output or of its Z. It has further to go to reach X.",
    "descends": "This lowers the linearised loss as far as it can. An adversary wants to raise it.",
    "follows-gradient": "The change is proportional to the gradient, so pixels with small slopes leave most of their "
    "allowance unused. Each pixel may move by eps.",
    "returns-change": "This is the change to the image. Return the changed image.",
    "leaves-range": "A pixel has left [0, 1], so this is not an image.",
    "extra-gradients": "The linearised loss needs the gradient at x and nowhere else, and one call gives it.",
    "swapped": "These are the right two adjoints in the wrong order.",
    "flipped": "The kernel, or its adjoint, runs the wrong way. Which entry of z does k[j] meet in o[i]? "
    "Note that `np.convolve` reverses one argument and `np.correlate` does not.",
    "starts-at-identity": "The recurrence starts from the identity, which is the Jacobian of x0 in x0. "
    "You need that of x0 in w.",
    "state-not-advanced": "Every step is taken from x0. The Jacobians must be taken along the way that the state goes.",
    "earlier-uses-not-carried": "The effects of w are added up as they arise. But a change made in one step must still "
    "pass through all the later steps.",
    "step-count": "This is the Jacobian after one step too many or too few.",
    "wrong-product": "The Jacobian in x is applied in the wrong way. The chain rule takes a matrix product, with the "
    "later step on the left, and forward mode transposes nothing.",
    "extra-steps": "It calls `step` again at states that it has seen. One call gives the state and both Jacobians.",
    "time-runs-forwards": "The backward pass goes through the steps first to last. Where is the adjoint known?",
}
_MISTAKES = {name: Mistake(name, advice) for name, advice in _ADVICE.items()}


def signature(value: Any) -> float:
    """The sum of the entries, each weighted by its position."""
    entries = np.ravel(value)
    return float(entries @ np.arange(1, entries.size + 1))


def compare_result(what: str, value: Any, want: Any, lookalikes: Mapping[str, Any] | None = None) -> None:
    got, want = array(value), np.asarray(want)
    if close(got, want):
        return
    suspects = {_MISTAKES[name]: wrong for name, wrong in (lookalikes or {}).items()}
    for result, name, number, _ in stored("backpropagation")["signatures"]:
        if result == what and math.isclose(signature(got), number, rel_tol=1e-7):
            suspects[_MISTAKES[name]] = got
    expect(got, want, suspects, what=f"For {what}, it")


def forward_values(case: Case, seen: Observation) -> None:
    want = case.want
    if isinstance(seen.value, np.ndarray) and seen.value.shape == want[-1].shape:
        raise Fault(_MISTAKES["output-only"], f"It gave one array of shape {seen.value.shape}.")
    if isinstance(seen.value, list | tuple) and len(seen.value) == len(want) - 1 and close(seen.value[0], want[1]):
        raise Fault(_MISTAKES["input-left-out"], f"It gave {len(seen.value)} arrays, where {len(want)} are expected.")
    for k, (got, value) in enumerate(zip(parts(seen.value, len(want)), want)):
        compare_result(f"V{k}", got, value, {"before-activation": np.arctanh(value)} if k else None)


def _layer_gradients(case: Case, seen: Observation, which: int) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """The name, result and right value for each layer's weights (0) or bias (1), in the order of a backward pass."""
    want = [np.asarray(pair[which]) for pair in case.want[0]]
    first = parts(seen.value, 2)[0]
    if not isinstance(first, list | tuple) or not all(isinstance(pair, list | tuple) for pair in first):
        raise Fault(WRONG_SHAPE, "The first of its two results must be a list of pairs, one for each layer.")
    got = [array(parts(pair, 2)[which]) for pair in parts(first, len(want))]
    if not all(map(close, got, want)) and all(map(close, got[::-1], want)):
        raise Fault(_MISTAKES["layers-reversed"])
    return [(f"{'Wb'[which]}{k}", *pair) for k, pair in enumerate(zip(got, want), 1)][::-1]


def _summed_over(batch: int, what: str, got: np.ndarray, want: np.ndarray) -> None:
    if batch > 1 and got.size == batch * want.size:
        raise Fault(_MISTAKES["batch-not-summed"], f"For {what}, it gave shape {got.shape}, not {want.shape}.")


def weight_gradients(case: Case, seen: Observation) -> None:
    batch = len(case.args[2])
    for what, got, want in _layer_gradients(case, seen, 0):
        _summed_over(batch, what, got, want)
        compare_result(what, got, want, {"transposed-gradient": want.T, "averaged": want / batch})


def bias_gradients(case: Case, seen: Observation) -> None:
    batch = len(case.args[2])
    for what, got, want in _layer_gradients(case, seen, 1):
        _summed_over(batch, what, got, want)
        across = {"wrong-axis": got} if got.shape == (batch,) != want.shape else {}
        compare_result(what, got, want, {"averaged": want / batch} | across)


def input_gradient(case: Case, seen: Observation) -> None:
    compare_result("X", parts(seen.value, 2)[1], case.want[1])


def attack(case: Case, seen: Observation) -> None:
    gradient, x, eps = case.args
    got, slopes = array(seen.value, x.shape), gradient(x)
    # Where the slope is 0, every allowed value is as good as any other.
    want = np.where((slopes == 0) & (np.abs(got - x) <= eps + 1e-12), got.clip(0, 1), case.want)
    lookalikes = {
        "descends": 2 * x - want,
        "returns-change": want - x,
        "follows-gradient": x + slopes * np.vdot(got - x, slopes) / np.vdot(slopes, slopes),
    }
    if close(got, x):
        del lookalikes["follows-gradient"]
    if case.group == "edges" and not close(got, got.clip(0, 1)):
        lookalikes = {"leaves-range": got}
    compare_result("the image", got, want, lookalikes)


def one_gradient(case: Case, seen: Observation) -> None:
    if (calls := len(seen.calls["gradient"])) > 1:
        raise Fault(_MISTAKES["extra-gradients"], f"It called gradient {calls} times.")
    keeps_arguments(case, seen)


def _one_of_two(case: Case, seen: Observation, which: int) -> tuple[Any, np.ndarray]:
    got, want = parts(seen.value, 2), case.want
    if not close(array(got[which]), want[which]) and all(map(close, map(array, got[::-1]), want)):
        raise Fault(_MISTAKES["swapped"])
    return got[which], np.asarray(want[which])


def kernel_adjoint(case: Case, seen: Observation) -> None:
    got, want = _one_of_two(case, seen, 1)
    compare_result("k", got, want, {"flipped": want[::-1], "averaged": want / len(case.args[2])})


def signal_adjoint(case: Case, seen: Observation) -> None:
    compare_result("z", *_one_of_two(case, seen, 0))


def sensitivity(case: Case, seen: Observation) -> None:
    points = seen.calls["step"]
    try:
        compare_result("the Jacobian", seen.value, case.want)
    except Fault as fault:
        if len(points) > 1 and all(close(x, case.args[1]) for x, _ in points):
            raise Fault(_MISTAKES["state-not-advanced"], f"Every call had x = {brief(case.args[1])}.") from fault
        raise


def one_call_per_step(case: Case, seen: Observation) -> None:
    if (calls := len(seen.calls["step"])) > (budget := case.args[3] + 1):
        raise Fault(_MISTAKES["extra-steps"], f"It made {calls} calls, where the budget is {budget}.")


def recurrent_gradient(case: Case, seen: Observation) -> None:
    got, want = _one_of_two(case, seen, 0)
    compare_result("A", got, want, {"transposed-gradient": want.T})


def driving_gradient(case: Case, seen: Observation) -> None:
    got, want = _one_of_two(case, seen, 1)
    compare_result("C", got, want, {"transposed-gradient": want.T})
