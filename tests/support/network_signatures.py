"""Recompute the stored diagnoses of lesson 15: python tests/support/network_signatures.py

Run it after changing that lesson's visible cases, model answers or catalogue. It rewrites one module of gradkit.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from gradkit.lessons.backpropagation import judges, signatures
from gradkit.machinery import registry
from gradkit.machinery.exercise import Case, Criterion, Fault, Observation
from gradkit.machinery.observe import observe, to_observation
from gradschool.keys import catalogue

HEADER = '''"""What mistakes give on the visible cases of lesson 15. Written by tests/support/network_signatures.py.

A row holds the name of a result, a diagnosis, and the `signature` of that result when the wrong answer above the row
runs. Wrong answers are named by their notes in the catalogue, and visible cases are counted from 0.
"""

SIGNATURES: list[tuple[str, str, float]] = [
'''


class Row(NamedTuple):
    source: str
    result: str
    mistake: str
    signature: float


def _mismatch(criterion: Criterion, case: Case, seen: Observation) -> tuple[Fault, Any] | None:
    """What the judge finds with no signatures to help it, and the arguments of its last comparison."""
    with (
        mock.patch.object(judges, "SIGNATURES", []),
        mock.patch.object(judges, "compare_result", wraps=judges.compare_result) as compared,
    ):
        try:
            criterion.judge(case, seen)
        except Fault as fault:
            return fault, compared.call_args
    return None


def _rows_of(answer: catalogue.Answer) -> Iterator[Row]:
    """For each criterion that needs one, a row from the first visible case on which the answer runs and is wrong."""
    exercise, cases = registry.find(answer.exercise), registry.visible_cases(answer.exercise)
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
            yield Row(source, result, answer.mistake, judges.signature(value))


def rows() -> list[Row]:
    answers = [answer for name in registry.exercises_of("backpropagation") for answer in catalogue.wrong(name)]
    return [row for answer in answers for row in _rows_of(answer)]


if __name__ == "__main__":
    lines = [f'    # {row.source}\n    ("{row.result}", "{row.mistake}", {row.signature:.10g}),\n' for row in rows()]
    Path(signatures.__file__).write_text(HEADER + "".join(lines) + "]\n", encoding="utf-8")
