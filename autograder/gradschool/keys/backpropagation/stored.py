"""The stored data of lesson 15, backpropagation."""

from typing import Any
from unittest import mock

import numpy as np

from gradkit.lessons.backpropagation import EXERCISES, figures, inputs, judges
from gradkit.lessons.backpropagation.exercises import arrays, recurrence
from gradkit.machinery.stored import stored
from gradref.practice import backpropagation as reference
from gradschool.keys.shared.signatures import of_wrong_answers
from gradschool.keys.shared.worked_runs import model

TOLERANCES = {"losses": (0.25, 0.01)}  # a thousand steps magnify rounding


def _results() -> dict[str, Any]:
    """What the reference gives on the visible inputs."""
    networks: list[Any] = [
        ([arrays(*layer) for layer in layers], *arrays(X, bar)) for layers, X, bar in inputs.NETWORKS
    ]
    values = [reference.network_forward(layers, X) for layers, X, _ in networks]
    return {
        "network_forward": values,
        "network_backward": [
            reference.network_backward(layers, v, bar) for (layers, _, bar), v in zip(networks, values)
        ],
        "convolution_backward": [reference.convolution_backward(*arrays(*args)) for args in inputs.CONVOLUTIONS],
        "recurrence_sensitivity": [
            reference.recurrence_sensitivity(recurrence(*arrays(M, K)), np.array(x0), np.array(w), steps)
            for (M, K, x0, w), steps in inputs.RECURRENCES
        ],
        "backprop_through_time": [reference.backprop_through_time(*arrays(*args)) for args in inputs.SEQUENCES],
    }


def compute() -> dict[str, Any]:
    results, passes = _results(), (model("network_forward"), model("network_backward"))
    with mock.patch.dict(stored("backpropagation"), results):
        signatures = of_wrong_answers(judges.SLIPS, EXERCISES)
    losses = {
        start: [round(loss, 4) for loss, _ in figures.train_on_spirals(*passes, start)] for start in figures.STARTS
    }
    return results | {"signatures": signatures, "losses": losses}
