"""Reverse mode written out by hand for dense, convolutional and recurrent layers."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Layer = tuple[Array, Array]  # weights, with a row for each input and a column for each output, and a bias


def _require_shape(name: str, array: ArrayLike, shape: tuple[int, ...], why: str) -> None:
    if np.shape(array) != shape:
        raise ValueError(f"{name} has shape {np.shape(array)}; it must be {shape}, {why}.")


def network_forward(layers: Sequence[Layer], X: ArrayLike) -> list[Array]:
    """Return the batch X, which has a row for each example, and then the output of each tanh layer."""
    batch = np.asarray(X, float)
    if batch.ndim != 2:
        raise ValueError(f"X has shape {batch.shape}; give a row for each example, such as x[None, :] for one.")
    values = [batch]
    for k, (weights, bias) in enumerate(layers, 1):
        _require_shape(f"W{k}", weights, (batch.shape[1], np.size(bias)), "inputs by outputs")
        batch = np.tanh(batch @ weights + np.ravel(bias))
        values.append(batch)
    return values


def network_backward(layers: Sequence[Layer], values: Sequence[Array], bar: ArrayLike) -> tuple[list[Layer], Array]:
    """Return the adjoints of every layer and of the batch, given `bar`, the adjoint of the last of `values`."""
    if len(values) != len(layers) + 1:
        raise ValueError(f"{len(layers)} layers need {len(layers) + 1} values; include the input, as the first.")
    _require_shape("bar", bar, values[-1].shape, "like the network's output")
    adjoint = np.asarray(bar, float)
    gradients = []
    for (weights, _), before, after in reversed(list(zip(layers, values, values[1:]))):
        delta = adjoint * (1 - after) * (1 + after)  # tanh' in terms of tanh
        # Every example uses the same weights and bias, so both adjoints are sums over the batch.
        gradients.append((np.einsum("ei,ej->ij", before, delta), np.einsum("ej->j", delta)))
        adjoint = np.einsum("ej,ij->ei", delta, weights)
    return gradients[::-1], adjoint


def adversarial_example(gradient: Callable[[Array], Array], x: ArrayLike, eps: float) -> Array:
    """Return the image in [0, 1], within eps of x in every pixel, at which the linearised loss is largest."""
    image = np.asarray(x, float)
    if not eps >= 0:
        raise ValueError(f"eps is {eps}; it is a distance, so give a number that is at least 0.")
    if not ((image >= 0) & (image <= 1)).all():
        raise ValueError("A pixel lies outside [0, 1]; scale the image first.")
    slopes = gradient(image)
    _require_shape("The gradient", slopes, image.shape, "like the image")
    # The problem splits into one for each pixel: a linear function on an interval peaks at an end.
    return np.select([slopes > 0, slopes < 0], [np.minimum(image + eps, 1), np.maximum(image - eps, 0)], image)


def convolution_backward(z: Array, k: Array, bar: Array) -> tuple[Array, Array]:
    """Return the adjoints of z and k, given that of o, where o[i] is the sum over j of k[j] z[i + j]."""
    if not 1 <= len(k) <= len(z):
        raise ValueError(f"The kernel has {len(k)} entries and the signal {len(z)}; pass the longer signal first.")
    _require_shape("bar", bar, (len(z) - len(k) + 1,), "with an entry for each position of the kernel")
    return np.convolve(bar, k, "full"), np.correlate(z, bar, "valid")


def recurrence_sensitivity(
    step: Callable[[Array, Array], tuple[Array, Array, Array]], x0: Array, w: Array, steps: int
) -> Array:
    """Return the Jacobian in w of the state after `steps` steps from the fixed x0, by forward mode.

    `step(x, w)` returns the next state, and its Jacobians in x and in w.
    """
    if steps < 0:
        raise ValueError(f"steps is {steps}; give a whole number that is at least 0.")
    x, sensitivity = x0, np.zeros((len(x0), len(w)))  # zero, since the start does not depend on w
    for _ in range(steps):
        x, in_state, in_parameters = step(x, w)
        _require_shape("The Jacobian in w", in_parameters, sensitivity.shape, "states by parameters")
        sensitivity = in_state @ sensitivity + in_parameters
    return sensitivity


def backprop_through_time(A: Array, C: Array, h0: Array, inputs: Array, target: Array) -> tuple[Array, Array]:
    """Return the gradients in A and C of |h - target|²/2, after h <- tanh(A h + C u) for each row u of `inputs`."""
    _require_shape("A", A, (len(h0), len(h0)), "states by states")
    _require_shape("inputs", inputs, (len(inputs), C.shape[1]), "with a row for each step")
    _require_shape("target", target, (len(h0),), "like the state")
    states = np.empty((len(inputs) + 1, len(h0)))
    states[0] = h0
    for t, drive in enumerate(inputs @ C.T):
        states[t + 1] = np.tanh(A @ states[t] + drive)

    deltas = 1 - states[1:] ** 2
    adjoint = states[-1] - target
    for delta in deltas[::-1]:
        delta *= adjoint
        adjoint = delta @ A
    # Time now plays the part of a batch: one product adds up the shares of all the steps.
    return deltas.T @ states[:-1], deltas.T @ inputs
