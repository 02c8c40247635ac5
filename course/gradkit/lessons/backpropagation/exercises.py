"""Exercises of lesson 15, backpropagation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gradkit.lessons.backpropagation import inputs, judges
from gradkit.machinery.compare import keeps_arguments
from gradkit.machinery.exercise import Case, Criterion, Exercise
from gradkit.machinery.formula import VectorFormula
from gradkit.machinery.stored import stored


def arrays(*lists: Any) -> tuple[np.ndarray, ...]:
    return tuple(np.array(entries, float) for entries in lists)


def _results(name: str) -> list[Any]:
    return stored("backpropagation")[name]


def _networks() -> Iterator[tuple[list[Any], list[np.ndarray], np.ndarray, str]]:
    for (layers, _, bar), result in zip(inputs.NETWORKS, _results("network_forward"), strict=True):
        values = list(arrays(*result))
        widths = ", ".join(str(value.shape[1]) for value in values)
        label = f"a network of widths {widths} on a batch of {len(values[0])}"
        yield [arrays(*layer) for layer in layers], values, np.array(bar), label


NETWORK_FORWARD = Exercise(
    name="network_forward",
    parameters=("layers", "X"),
    criteria=[Criterion("Gives the input and every layer's output", 2, judges.forward_values)],
    cases=lambda: [Case((layers, values[0]), values, label=label) for layers, values, _, label in _networks()],
    hints=[
        "Start the list with what you have before any layer has run. Each layer reads the newest entry and adds one.",
        "Write down the shapes of a batch, of W and of b. Only one order of the product fits, and broadcasting adds b.",
    ],
    reread="The forward pass",
)

NETWORK_BACKWARD = Exercise(
    name="network_backward",
    parameters=("layers", "values", "bar"),
    criteria=[
        Criterion("Gives the gradient of every weight matrix", 3, judges.weight_gradients),
        Criterion("Gives the gradient of every bias", 1, judges.bias_gradients),
        Criterion("Gives the gradient of the input", 1, judges.input_gradient),
        Criterion("Leaves its arguments unchanged", 1, keeps_arguments),
    ],
    cases=lambda: [
        Case((layers, values, bar), want, label=label)
        for (layers, values, bar, label), want in zip(_networks(), _results("network_backward"), strict=True)
    ],
    hints=[
        "Carry one matrix through the loop, from the last layer to the first: the adjoint of that layer's output.",
        "Each layer needs two stored values. Which one gives the slope of tanh, and which one met the weights? "
        "There is one more value than there are layers.",
        "You meet the layers in reverse order, and must return their gradients in the order of `layers`.",
    ],
    reread="The backward pass",
)


def loss_gradient(x: np.ndarray, slopes: np.ndarray) -> VectorFormula:
    """The gradient of a curved loss, which at x equals `slopes`."""
    return VectorFormula("slopes + 5 * (x - at)", slopes=slopes.copy(), at=x.copy())


def _attack(x: Any, slopes: Any, eps: float, want: Any, group: str = "main") -> Case:
    label = f"x = {x}, eps = {eps}, where the gradient is {slopes}"
    x, slopes, want = arrays(x, slopes, want)
    return Case((loss_gradient(x, slopes), x, eps), want, group, label)


ADVERSARIAL_EXAMPLE = Exercise(
    name="adversarial_example",
    parameters=("gradient", "x", "eps"),
    criteria=[
        Criterion("Maximises the linearised loss", 2, judges.attack),
        Criterion("Keeps every pixel in [0, 1]", 1, judges.attack, ("edges",)),
        Criterion("Calls gradient once, and leaves x unchanged", 1, judges.one_gradient),
    ],
    cases=lambda: [
        _attack([0.5, 0.3, 0.6], [2.0, -0.5, 0.1], 0.1, [0.6, 0.2, 0.7]),
        _attack([[0.4, 0.5], [0.7, 0.3]], [[-1e-3, 0.0], [4.0, -3.0]], 0.25, [[0.15, 0.5], [0.95, 0.05]]),
        _attack([0.0, 0.9, 0.1, 1.0], [1.0, 2.0, -3.0, -0.5], 0.2, [0.2, 1.0, 0.0, 0.8], "edges"),
    ],
    hints=[
        "The inner product is a sum with one term for each pixel, and each pixel has limits of its own. Solve for one.",
        "A linear function on an interval is largest at one end. What decides which end? Does the size of the slope?",
    ],
    reread="The gradient of the input",
)


CONVOLUTION_BACKWARD = Exercise(
    name="convolution_backward",
    parameters=("z", "k", "bar"),
    criteria=[
        Criterion("Gives the adjoint of the kernel", 2, judges.kernel_adjoint),
        Criterion("Gives the adjoint of the signal", 2, judges.signal_adjoint, independent=True),
    ],
    cases=lambda: [
        Case(arrays(*args), want)
        for args, want in zip(inputs.CONVOLUTIONS, _results("convolution_backward"), strict=True)
    ],
    hints=[
        "The forward pass is a double loop over i and j with one product in it. That product has two parents.",
        "Keep the loops of the forward pass, and let each product send its two shares. Each index then stays in range.",
    ],
    reread="Shared weights",
)


def recurrence(M: np.ndarray, K: np.ndarray) -> VectorFormula:
    """The step from x to sin(M x) + x sin(K w)/2, entry by entry, with its Jacobians in x and in w."""
    text = "(sin(M @ x) + x * sin(K @ w) / 2, cos(M @ x)[:, None] * M + np.diag(sin(K @ w) / 2), "
    return VectorFormula(text + "(x * cos(K @ w) / 2)[:, None] * K)", "x, w", M=M, K=K)


def _recurrences() -> Iterator[Case]:
    step = VectorFormula("(w * x, np.diag(w), np.diag(x))", "x, w")
    for x0, w, want in [(2, 5, 150), (3, 2, 36)]:
        yield Case((step, *arrays([x0], [w]), 3), [[want]], label=f"three steps of x ← wx from {x0}, with w = {w}")
    for ((M, K, x0, w), steps), want in zip(inputs.RECURRENCES, _results("recurrence_sensitivity"), strict=True):
        label = f"{steps} steps with {len(x0)} states and {len(w)} parameters"
        yield Case((recurrence(*arrays(M, K)), *arrays(x0, w), steps), want, label=label)


RECURRENCE_SENSITIVITY = Exercise(
    name="recurrence_sensitivity",
    parameters=("step", "x0", "w", "steps"),
    criteria=[
        Criterion("Gives the n by p Jacobian", 2, judges.sensitivity),
        Criterion("Keeps to the budget of calls", 1, judges.one_call_per_step),
    ],
    cases=_recurrences,
    hints=[
        "Carry two things from step to step: the state and its Jacobian in w. One call gives all that both need.",
        "Before the first step the state is x0. How does that respond to a change in w, and what shape is the answer?",
    ],
    reread="Recurrences",
)


def _sequences() -> Iterator[Case]:
    for args, want in zip(inputs.SEQUENCES, _results("backprop_through_time"), strict=True):
        label = f"a state of length {len(args[2])} and inputs of shape {np.shape(args[3])}"
        yield Case(arrays(*args), want, label=label)


BACKPROP_THROUGH_TIME = Exercise(
    name="backprop_through_time",
    parameters=("A", "C", "h0", "inputs", "target"),
    criteria=[
        Criterion("Gives the gradient of A", 3, judges.recurrent_gradient),
        Criterion("Gives the gradient of C", 2, judges.driving_gradient, independent=True),
    ],
    cases=_sequences,
    hints=[
        "Run forwards first, and keep every state. Then carry the adjoint of the state back, one step at a time.",
        "One step is a layer on a single example, in the column convention, with two matrices in place of one. "
        "Find δ for that step, and then the three shares that it sends.",
        "A and C are the same in every step, so their adjoints start at zero. `np.outer` makes a column times a row.",
    ],
    reread="Backpropagation through time",
)
