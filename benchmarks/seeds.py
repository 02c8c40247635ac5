"""Grade every right answer on many course seeds: python benchmarks/seeds.py [LESSON ...]"""

import sys
from concurrent.futures import ProcessPoolExecutor

from gradkit.machinery import mistakes, registry
from gradkit.machinery.check import examine
from gradschool.keys import catalogue
from gradschool.keys.cases import hidden_cases

SEEDS = 200


def failures(name: str) -> list[str]:
    answers = [(answer.note, catalogue.define(answer)) for answer in catalogue.right(name)]
    found = []
    for seed in (f"course {number}" for number in range(SEEDS)):
        cases = hidden_cases(name, seed)
        for note, namespace in answers:
            if not (report := examine(name, namespace, cases, seconds=30)).passed:
                found.append(f"{name} | {note} | {seed} | {report.mistakes}")
    return found


def main(lessons: list[str]) -> int:
    names = [name for lesson in lessons for name in registry.exercises_of(lesson)]
    with ProcessPoolExecutor() as pool:
        found = [line for lines in pool.map(failures, names) for line in lines]
    right = sum(len(catalogue.right(name)) for name in names)
    wrong = [answer.mistake for name in names for answer in catalogue.wrong(name)]
    print(*found, f"{len(names)} exercises, {right} right answers, {SEEDS} seeds: {len(found)} lost a point", sep="\n")
    bare, raised = wrong.count(mistakes.WRONG_VALUE.name), wrong.count(mistakes.RAISES.name)
    print(f"{len(wrong)} catalogued wrong answers: {bare} get a bare mismatch, {raised} an exception and its line")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or registry.lessons()))
