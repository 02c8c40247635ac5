"""The one import that writing an exercise needs. docs/authoring.md works through an example."""

from gradkit.machinery.compare import (
    array,
    brief,
    close,
    expect,
    keeps_arguments,
    matches,
    number,
    parts,
    truth,
    whole_number,
    within_calls,
)
from gradkit.machinery.exercise import Case, Criterion, Exercise, Fault, Mistake, Observation
from gradkit.machinery.formula import Formula, VectorFormula

__all__ = [
    "Case",
    "Criterion",
    "Exercise",
    "Fault",
    "Formula",
    "Mistake",
    "Observation",
    "VectorFormula",
    "array",
    "brief",
    "close",
    "expect",
    "keeps_arguments",
    "matches",
    "number",
    "parts",
    "truth",
    "whole_number",
    "within_calls",
]
