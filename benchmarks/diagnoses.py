"""Check wrong answers that played no part in building the checks: python benchmarks/diagnoses.py [FILE]

Each answer in the file has a model's `label` for the message that it was `told`. An answer whose message has changed
since then is printed and not counted, because it needs a new label.
"""

import statistics
import sys
import time
import tomllib
from collections import Counter
from pathlib import Path

from gradkit.machinery import card
from gradkit.machinery.check import examine
from gradkit.machinery.clues.search import add_clues
from gradkit.machinery.judge import Report
from gradkit.machinery.registry import find, visible_cases
from gradschool.keys import catalogue


def check(name: str, code: str) -> tuple[Report, float]:
    """The visible check's report, and the seconds that it spent on clues."""
    namespace = catalogue.define(catalogue.Answer(name, "", code))
    report, start = examine(name, namespace), time.perf_counter()
    add_clues(report, find(name), visible_cases(name), namespace)
    return report, time.perf_counter() - start


def told(report: Report) -> list[str]:
    """Each diagnosis by name, and each line that is quoted."""
    lines = [line for v in report.verdicts for line in (v.line, *(line for clue in v.clues for line in clue.lines))]
    return [*report.mistakes, *filter(None, lines)]


def main(file: Path) -> None:
    labels, seconds = Counter[str](), []
    for answer in tomllib.loads(file.read_text(encoding="utf-8"))["answer"]:
        report, spent = check(answer["exercise"], answer["code"])
        seconds.append(spent)
        same = told(report) == answer.get("told")
        labels[answer["label"] if same else "changed, so not labelled"] += 1
        if not same:
            print(f"== {answer['fault']}", card.as_text(report), "", sep="\n")
    for label, count in labels.most_common():
        print(f"{count:4} {count / labels.total():6.1%}  {label}")
    print(f"Seconds spent on clues: median {statistics.median(seconds):.2f}, longest {max(seconds):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("fresh_answers.toml"))
