"""The signatures by which `gradkit.shared.slips` recognises a lesson's catalogued wrong answers."""

from collections.abc import Iterable
from unittest import mock

from gradkit.machinery.check import examine
from gradkit.machinery.stored import stored
from gradkit.shared import slips
from gradschool.keys import catalogue


def of_wrong_answers(known: slips.Slips, exercises: Iterable[str]) -> dict[str, list[list[float]]]:
    """By mistake, every wrong result of the answers that do not get their diagnosis without signatures."""
    found: dict[str, list[list[float]]] = {}
    names = {mistake.name for mistake in known.mistakes}
    with mock.patch.dict(stored(known.lesson), signatures={}):
        for answer in (answer for name in exercises for answer in catalogue.wrong(name) if answer.mistake in names):
            with mock.patch.object(slips, "signatures", wraps=slips.signatures) as asked:
                report = examine(answer.exercise, catalogue.define(answer), seconds=20)
            if report.mistakes != [answer.mistake]:
                found.setdefault(answer.mistake, []).extend(slips.signatures(*c.args) for c in asked.call_args_list)
    return found
