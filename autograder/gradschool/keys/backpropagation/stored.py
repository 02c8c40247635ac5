"""The stored data of lesson 15, backpropagation."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from gradkit.lessons.backpropagation import EXERCISES, figures, inputs, judges
from gradkit.lessons.backpropagation.exercises import arrays, recurrence
from gradkit.machinery import registry
from gradkit.machinery.exercise import Case, Criterion, Fault, Observation
from gradkit.machinery.observe import observe, to_observation
from gradkit.machinery.stored import stored
from gradref.practice import backpropagation as reference
from gradschool.keys import catalogue
from gradschool.keys.shared.worked_runs import model

TOLERANCES = {"losses": (0.25, 0.01)}  # a thousand steps magnify rounding


def _mismatch(criterion: Criterion, case: Case, seen: Observation) -> tuple[Fault, Any] | None:
    """What the judge finds with no signatures to help it, and the arguments of its last comparison."""
    with mock.patch.object(judges, "compare_result", wraps=judges.compare_result) as compared:
        try:
            criterion.judge(case, seen)
        except Fault as fault:
            return fault, compared.call_args
    return None


def _signatures(answer: catalogue.Answer) -> Iterator[tuple[str, str, float, str]]:
    """For each criterion that needs one, a row from the first visible case on which the answer runs and is wrong."""
    exercise = registry.find(answer.exercise)
    cases = list(exercise.cases())
    runs = list(map(to_observation, observe(exercise, catalogue.define(answer), [case.args for case in cases], 20)))
    gate_met = True
    for criterion in exercise.criteria:
        if not gate_met and not criterion.independent:
            continue
        found = [
            (number, *mismatch)
            for number, (case, seen) in enumerate(zip(cases, runs))
            if case.group in criterion.groups and not seen.trouble and (mismatch := _mismatch(criterion, case, seen))
        ]
        if criterion is exercise.criteria[0]:
            gate_met = not found
        if found and found[0][1].mistake.name != answer.mistake:
            number, _, call = found[0]
            result, value, *_ = call.args
            source = f"{answer.exercise}, case {number}: {answer.note}"
            yield result, answer.mistake, judges.signature(value), source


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
    wrong = [answer for name in EXERCISES for answer in catalogue.wrong(name)]
    with mock.patch.dict(stored("backpropagation"), results, signatures=[]):
        signatures = [row for answer in wrong for row in _signatures(answer)]
    losses = {
        start: [round(loss, 4) for loss, _ in figures.train_on_spirals(*passes, start)] for start in figures.STARTS
    }
    return results | {"signatures": signatures, "losses": losses}
