"""Draw an exercise's hidden cases from a course's secret seed."""

import dataclasses
import hashlib
import importlib

import numpy as np

from gradkit.machinery import registry
from gradkit.machinery.exercise import Case


def generator(name: str, seed: str) -> np.random.Generator:
    """Each exercise has a stream of its own, so that changing one leaves the others' cases as they were."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed}/{name}".encode()).digest()))


def hidden_cases(name: str, seed: str) -> list[Case]:
    draw = getattr(importlib.import_module(f"gradschool.keys.{registry.lesson_of(name)}.cases"), name)
    return [dataclasses.replace(case, hidden=True) for case in draw(generator(name, seed))]


def graded_cases(name: str, seed: str) -> list[Case]:
    """The visible cases come first, so that feedback can show one wherever one fails."""
    return [*registry.visible_cases(name), *hidden_cases(name, seed)]
