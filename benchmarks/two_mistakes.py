"""Check answers with two mistakes each: python benchmarks/two_mistakes.py [--seed TEXT] [LESSON ...]

Each answer is a catalogued wrong one with a second mistake: another catalogued edit, or a mutation. A diagnosis is
accounted for if one of the two mistakes gets it alone, or if it only reports what the run did. Any other is printed
with its answer, to be read.
"""

import argparse
import difflib
import itertools
import random
from collections.abc import Iterator

from gradkit.machinery import card, mistakes, registry
from gradkit.machinery.check import examine
from gradkit.machinery.judge import Report
from gradschool.keys import catalogue
from mutants import mutants

EACH = 14  # answers for each exercise
SEEN = (mistakes.NO_RETURN, mistakes.WRONG_TYPE, mistakes.WRONG_SHAPE, mistakes.NOT_FINITE, mistakes.WRONG_VALUE)
FACTS = {*mistakes.TROUBLE, *(mistake.name for mistake in SEEN), mistakes.CHANGES_INPUT.name}


def check(name: str, code: str) -> Report:
    try:
        namespace = catalogue.define(catalogue.Answer(name, "", code))
    except Exception:
        namespace = {}
    return examine(name, namespace, seconds=0.3)


def line_edits(name: str) -> Iterator[tuple[tuple[str, str], ...]]:
    """The mutants that change one line, as edits of the model answer's own text."""
    lines = catalogue.model(name).code.splitlines()
    for mutant in mutants(name):
        if not mutant.note.startswith("without ") and not mutant.note.endswith((" (2)", " (3)", " (4)")):
            for old in difflib.get_close_matches(mutant.note, [line.strip() for line in lines], 1, 0.8):
                yield ((old, mutant.note),)


def apply(name: str, *edits: tuple[str, str]) -> str | None:
    code = catalogue.model(name).code
    for old, new in edits:
        if code.count(old) != 1:
            return None
        code = code.replace(old, new)
    return code


def answers(name: str, rng: random.Random) -> Iterator[tuple[str, set[str]]]:
    """Code with two mistakes, each of which fails the check alone, and the diagnoses that they get alone."""
    known = [answer.edits for answer in catalogue.wrong(name) if answer.edits]
    pairs = list(itertools.combinations(known, 2))
    mixed = list(itertools.product(known, line_edits(name)))
    rng.shuffle(pairs)
    rng.shuffle(mixed)
    for first, second in filter(None, itertools.chain(*itertools.zip_longest(pairs, mixed))):
        codes = [apply(name, *edits) for edits in (first, second, first + second)]
        if None not in codes and len(set(codes)) == 3:
            alone = [set(check(name, code).mistakes) for code in codes[:2]]
            if all(alone) and mistakes.UNDEFINED.name not in alone[1]:
                yield codes[2], alone[0] | alone[1]


def main(lessons: list[str], seed: str) -> None:
    total = unread = 0
    for name in (name for lesson in lessons for name in registry.exercises_of(lesson)):
        for code, alone in itertools.islice(answers(name, random.Random(f"{seed}/{name}")), EACH):
            report = check(name, code)
            total += 1
            if others := {v.mistake for v in report.verdicts if v.mistake and not v.vague} - alone - FACTS:
                unread += 1
                changes = difflib.unified_diff(catalogue.model(name).code.splitlines(), code.splitlines(), n=0)
                print(f"== {name}: {sorted(others)}, where the two alone get {sorted(alone)}")
                print(*(line for line in changes if line[:2] in ("+ ", "- ")), card.as_text(report), "", sep="\n")
    print(f"{total} answers with two mistakes; {unread} get a third diagnosis, printed above")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lessons", nargs="*", default=registry.lessons())
    parser.add_argument("--seed", default="0")
    main(**vars(parser.parse_args()))
