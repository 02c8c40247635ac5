"""Run model answers as the figures run a student's."""

from collections.abc import Callable
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

from gradkit.machinery.exercise import Observation
from gradkit.machinery.observe import replay
from gradkit.shared.figures.interval_searches import search_runs
from gradkit.shared.figures.step_rules import CURVES
from gradkit.shared.step_rules import trials
from gradkit.shared.watching import watch_search
from gradschool.keys import catalogue


def model(exercise: str) -> Any:
    return catalogue.define(catalogue.model(exercise))[exercise]


def right(seen: Observation) -> Observation:
    if seen.trouble:
        raise RuntimeError(f"A model answer failed: {seen.trouble} {seen.error} {seen.message}")
    return seen


def first_points(exercise: str, count: int) -> dict[str, list[float]]:
    """Where an interval search looks first, on each problem of its explorer."""
    return {name: right(seen).calls["f"][:count] for name, seen in search_runs(model(exercise)).items()}


def first_trials(figures: ModuleType, explorer: Callable[[Any], None], exercise: str) -> dict[str, list[float]]:
    """The trials of a step rule on each curve of its explorer, with the controls as they start."""
    with mock.patch.object(figures, "explore_trials") as shown, mock.patch.object(figures, "stored"):
        explorer(model(exercise))
    search, *_, arguments = shown.call_args.args
    values = {name: control.value for name, control in shown.call_args.kwargs.items()}
    with np.errstate(all="ignore"):  # a barrier is not finite everywhere
        given = {name: arguments(curve, **values)[0] for name, curve in CURVES.items()}
    return {
        name: trials(right(replay(search, watch_search, phi=curve.phi, **given[name])))
        for name, curve in CURVES.items()
    }
