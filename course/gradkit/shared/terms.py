"""Explain a wrong formula as the right one with several slips: one in each term, or a slip and a factor."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gradkit.machinery.exercise import Mistake

Lookalike = Callable[..., Any]  # (the right value, *args) -> what a mistake would give
Lookalikes = Mapping[Mistake, Lookalike | Sequence[Lookalike]]

SEVERAL = "several-slips"
_MISSING = "missing-term", "is missing"
_FACTORS = {
    1.0: [],
    -1.0: [("term-sign", "has the wrong sign")],
    **{c: [("term-factor", "is off by a factor of 2")] for c in (2.0, 0.5)},
    **{c: [("term-sign", "has the wrong sign"), ("term-factor", "is off by a factor of 2")] for c in (-2.0, -0.5)},
}


@dataclass(frozen=True)
class Term:
    """One term of the right result. `value` takes the whole result, and each of the `slips` takes this term."""

    name: str  # as the subject of a sentence, such as "the penalty's term"
    value: Lookalike
    slips: Lookalikes = field(default_factory=dict)


@dataclass(frozen=True)
class _Version:
    term: Term
    slip: Mistake | None
    factor: float  # 0 if the term is missing

    @property
    def flaws(self) -> list[tuple[str, str]]:
        return _FACTORS[self.factor] if self.factor else [_MISSING]


def results(lookalikes: Lookalikes, *args: Any) -> Iterator[tuple[Mistake, Any]]:
    """What each way of making each mistake gives. One that cannot be made on data of these shapes gives None."""
    for mistake, ways in lookalikes.items():
        for way in [ways] if callable(ways) else ways:
            try:
                yield mistake, way(*args)
            except ValueError:
                yield mistake, None


def _versions(term: Term, want: np.ndarray, args: tuple[Any, ...]) -> tuple[list[_Version], np.ndarray]:
    """The forms that the term may take in an answer, and their values, one to a row."""
    right = term.value(want, *args)
    versions, rows = [_Version(term, None, 0.0)], [np.zeros((1, want.size))]
    for slip, value in [(None, right), *results(term.slips, right, *args)]:
        if value is not None and np.shape(value) in (want.shape, want.shape[-1:], ()):
            versions += [_Version(term, slip, factor) for factor in _FACTORS]
            rows.append(np.outer(list(_FACTORS), np.broadcast_to(value, want.shape)))
    return versions, np.vstack(rows)


def _describe(versions: Sequence[_Version]) -> Mistake:
    """The diagnosis of an answer whose terms take these forms. It has the name of its slip, if there is only one."""
    names: set[str] = set()
    sentences: list[str] = []
    for version in versions:
        if flaws := version.flaws:
            subject = version.term.name[0].upper() + version.term.name[1:]
            sentences.append(f"{subject} {' and '.join(text for _, text in flaws)}.")
        if version.slip and version.slip.name not in names:
            places = " and ".join(other.term.name for other in versions if other.slip == version.slip)
            lead = "Apart from that:" if flaws and places == version.term.name else f"Look at {places}."
            sentences += [lead, version.slip.advice]
            names.add(version.slip.name)
        names |= {name for name, _ in flaws}
    variant = repr([version.factor for version in versions])
    if len(names) > 1:
        return Mistake(SEVERAL, " ".join(["There is more than one slip.", *sentences]), variant=variant)
    return Mistake(names.pop(), " ".join(sentences), variant=variant)


def explanations(got: np.ndarray, want: np.ndarray, terms: Sequence[Term], args: tuple[Any, ...]) -> list[Mistake]:
    """Every way to get the wrong result `got` by slips in the terms, the simplest first."""
    if got.shape != want.shape:
        return []
    choices, sums = [], np.zeros(want.size)
    for term in terms:
        versions, rows = _versions(term, want, args)
        choices.append(versions)
        sums = sums[..., None, :] + rows
    tolerance = 1e-9 * (np.abs(got).max() or np.abs(want).max())
    if np.abs(got - want).max() <= 10 * tolerance:
        return []
    fits = [
        [versions[i] for versions, i in zip(choices, index)]
        for index in np.argwhere(np.abs(sums - got.ravel()).max(axis=-1) <= tolerance)
    ]
    fits.sort(key=lambda fit: sum(len(version.flaws) + bool(version.slip) for version in fit))
    if len(terms) == 1:  # a slip alone is a look-alike, and a factor alone is plain to see
        fits = [fit for fit in fits if fit[0].slip and fit[0].flaws]
    return [_describe(fit) for fit in fits]
