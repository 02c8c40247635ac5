"""Grade every mutant of every model answer: python benchmarks/mutation.py [LESSON ...]

A survivor must be listed in the catalogue with a reason that starts "equivalent:" (it still meets the
exercise's statement) or "accepted:" (it does not, and the check misses it). Exits 1 if one is not listed.
"""

import sys
from collections import Counter

from gradkit.machinery import mistakes, registry
from gradkit.machinery.check import examine
from gradkit.machinery.judge import Report
from gradschool.keys import catalogue
from gradschool.keys.cases import graded_cases
from mutants import mutants

SEED = "mutation"


def grade(mutant: catalogue.Answer, seconds: float = 2) -> Report:
    try:
        namespace = catalogue.define(mutant)
    except Exception:  # as in a notebook, a cell that fails defines nothing
        namespace = {}
    return examine(mutant.exercise, namespace, graded_cases(mutant.exercise, SEED), seconds)


def is_named(report: Report) -> bool:
    """Whether the feedback says more than that the result is wrong."""
    return any(not verdict.vague for verdict in report.verdicts if verdict.mistake)


def main(lessons: list[str]) -> int:
    counts = Counter[str]()
    for name in (name for lesson in lessons for name in registry.exercises_of(lesson)):
        if not grade(catalogue.model(name), 30).passed:
            sys.exit(f"The model answer of {name} fails, so its mutants would prove nothing.")
        listed = dict(catalogue.survivors(name))
        for mutant in mutants(name):
            report = grade(mutant)
            if report.passed:
                reason = listed.pop(mutant.note, "unlisted: strengthen the check, or give the reason")
                counts[reason.partition(":")[0]] += 1
                print(f"{name} | {mutant.note} | {reason}")
            else:
                counts["killed"] += 1
                counts["named"] += is_named(report)
                counts["raised"] += report.mistakes == [mistakes.RAISES.name]
        for note in listed:
            counts["stale"] += 1
            print(f"{name} | {note} | stale: it is listed, and did not survive")

    killed, missed = counts["killed"], counts["accepted"] + counts["unlisted"]
    total = killed + missed + counts["equivalent"]
    print(f"\n{total} mutants: {killed} lose a point, {counts['equivalent']} are equivalent, {missed} are missed")
    print(f"raw rate {killed / total:.1%}; of those that change specified behaviour {killed / (killed + missed):.1%}")
    print(f"specific diagnosis: {counts['named'] / killed:.1%} of those that lose a point")
    print(f"  among them, an exception and its line: {counts['raised'] / killed:.1%}")
    return int(counts["unlisted"] + counts["stale"] > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or registry.lessons()))
