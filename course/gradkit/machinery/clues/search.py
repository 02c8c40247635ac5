"""Find clues to a failing answer: a known slip, a line whose change mends it, or where its run goes wrong."""

import ast
import contextlib
import dataclasses
import enum
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gradkit.machinery import mistakes, registry
from gradkit.machinery.clues import slips, source, symptoms
from gradkit.machinery.clues.edits import Edit, Place, Tree
from gradkit.machinery.clues.shelter import sheltered
from gradkit.machinery.clues.trials import Test, Trials
from gradkit.machinery.clues.watching import Event, Watcher
from gradkit.machinery.exercise import Case, Exercise, Fault, Mistake
from gradkit.machinery.guard import Stopped, run_limited
from gradkit.machinery.judge import Clue, Report

SECONDS = 1.8
WATCHED_PASSES = 5000
FORGIVEN: tuple[type[BaseException], ...] = (Exception, Stopped)
_HOPELESS = set(mistakes.TROUBLE) - {mistakes.RAISES.name, mistakes.ENDLESS.name}
_SYMPTOMS = {mistake.name for mistake in vars(mistakes).values() if isinstance(mistake, Mistake)}
_SYMPTOMS -= {mistakes.OVER_BUDGET.name, mistakes.SWAPPED_OPERANDS.name}
_NEARLY_RIGHT = {
    m.name for m in (mistakes.WRONG_SIGN, mistakes.WRONG_FACTOR, mistakes.VARYING_FACTOR, mistakes.TRANSPOSED)
}


class Gain(enum.IntEnum):
    NOTHING, NEARER, CRITERION, EVERYTHING = range(4)


_OUTCOMES = {
    Gain.NEARER: "make the result right but for a sign, a factor or a transpose. There may be a second mistake",
    Gain.CRITERION: "make this criterion pass",
    Gain.EVERYTHING: "make the whole check pass",
}


def _is_nearly_right(fault: Fault | None) -> bool:
    return not fault or any(suspect.name in _NEARLY_RIGHT for suspect in fault.suspects)


class Search:
    """Adds clues to the first verdict that has a mistake, as it finds them."""

    def __init__(self, exercise: Exercise, cases: Sequence[Case], report: Report, code: source.Source) -> None:
        self.exercise, self.source = exercise, code
        criterion, self.verdict = next((c, v) for c, v in zip(exercise.criteria, report.verdicts) if v.mistake)
        self.diagnosed = not self.verdict.vague and self.verdict.mistake not in _SYMPTOMS
        self.deadline = time.perf_counter() + SECONDS / (2 if self.diagnosed else 1)
        self.trials, self.trees = Trials(exercise, code), [Tree(definition) for definition in code.definitions]
        self.watcher = Watcher(code.definitions)
        self.own: list[Test] = []  # the tests of this criterion
        self.kept: list[Test] = []  # those of the criteria that are met
        self.later: list[Test] = []
        for other, verdict in zip(exercise.criteria, report.verdicts):
            tests = self.own if other is criterion else self.kept if verdict.met else self.later
            tests += [(other, case) for case in cases if case.group in other.groups]
        self.failing: list[Test] = []
        self.passing: list[Test] = []
        self.suspicion: dict[ast.AST, float] = {}  # of each statement that runs in a failing case
        self.events: list[Event] = []  # of the first failing case, as are the next three
        self.result: Any = None
        self.most_passes = 0
        self.may_come_nearer = False

    @property
    def is_exact(self) -> bool:
        """Whether the first failing case wants several exact numbers, which no edit hits by chance."""
        with contextlib.suppress(ValueError, TypeError):
            return int(np.count_nonzero(np.asarray(self.failing[0][1].want, float))) > 1
        return False

    def run(self) -> None:
        self._watch_each_case()
        if not self.failing or self._explain_slips():  # without a failure, the copy is not true to the answer
            return
        if self.diagnosed and self.exercise.passes_by_chance:
            return
        known = list(self.verdict.clues)
        if not known and not self.diagnosed and (symptom := self._symptom()):
            self.verdict.clues = [symptom]  # it stands if no repair is found
        if (repair := self._repair()) and not any(set(repair.lines) & set(clue.lines) for clue in known):
            self.verdict.clues = [*known, repair]

    def _watch_each_case(self) -> None:
        watcher, failed, passed = self.watcher, Counter[ast.AST](), Counter[ast.AST]()
        for test in self.own:
            watcher.start()
            seen = self.trials.observe(watcher.codes, test[1], WATCHED_PASSES, _watcher=watcher)
            passes = self.trials.passes
            fault = self.trials.runner()(test)
            (failed if fault else passed).update(watcher.reached)
            if fault and not self.failing:
                self.events, self.result = watcher.events, seen.value
                # In a result of several parts, a sign in one would hide what is wrong with the next.
                is_wrong_value = fault.mistake.name == mistakes.WRONG_VALUE.name and isinstance(seen.value, np.ndarray)
                self.may_come_nearer = is_wrong_value and not _is_nearly_right(fault) and len(self.own) > 1
                self.most_passes = 1000 if seen.trouble and passes > WATCHED_PASSES / 2 else 300 + 3 * passes
            (self.failing if fault else self.passing).append(test)
        self.suspicion = {node: count / (count + passed[node]) ** 0.5 for node, count in failed.items()}

    def _explain_slips(self) -> bool:
        """Tell of the slips that the answer has, and return whether there is no need to look further."""
        verdict, told = self.verdict, {self.verdict.advice}
        in_code = slips.in_code(self.trees, self.source, self.exercise, set(self.suspicion))
        for slip in [*in_code, *slips.in_run(self.trees, self.events, verdict.mistake == mistakes.WRONG_SHAPE.name)]:
            if told & {slip.advice, slip.line}:
                continue
            faults = list(map(self.trials.runner(slip.cure), self.failing)) if slip.cure else [True]
            if not any(faults) and not verdict.clues:  # then a diagnosis from the results alone may mislead
                verdict.advice, verdict.line, verdict.vague = slip.advice, slip.line, False
                return True
            if (slip.certain or not all(faults)) and len(verdict.clues) < 2:
                told |= {slip.advice, slip.line}
                verdict.clues.append(Clue(slip.advice, [slip.line] * (slip.line != verdict.line)))
        return mistakes.CARET in told

    def _symptom(self) -> Clue | None:
        case, bracket = self.failing[0][1], self.exercise.bracket
        if self.verdict.mistake == mistakes.NOT_FINITE.name:
            return symptoms.not_finite(self.events)
        if self.verdict.mistake == mistakes.WRONG_SHAPE.name:
            return symptoms.wrong_shape(self.events, self.result, case.args)
        return symptoms.lost_bracket(self.events, *bracket(case)) if bracket else None

    def _is_solved_exercise(self, tree: Tree) -> bool:
        """Whether a helper is the student's answer to another exercise, and passes that one's first criterion."""
        name = getattr(tree.definition.tree, "name", "")
        if name == self.exercise.name or not registry.is_shipped(name):
            return False
        other = Trials(exercise := registry.find(name), dataclasses.replace(self.source, name=name)).runner()
        first = exercise.criteria[0]
        return not any(other((first, case)) for case in registry.visible_cases(name) if case.group in first.groups)

    def _places(self) -> list[Place]:
        """The nodes that ran in a failing case, those first that seldom ran in a passing one."""
        places = []
        for tree in filter(lambda tree: not self._is_solved_exercise(tree), self.trees):
            for node in filter(lambda node: hasattr(node, "lineno"), tree.above):
                statement = tree.statement(node)
                in_heading = isinstance(statement, ast.FunctionDef | ast.ClassDef)
                # A statement that never ran may lack nothing but its indentation.
                if not in_heading and (statement in self.suspicion or node is statement):
                    places.append(Place(tree, node, self.watcher.sorts[node], self.watcher.variables_at(statement)))
        return sorted(places, key=lambda place: -self.suspicion.get(place.tree.statement(place.node), 0))

    def _gain(self, edit: Edit) -> Gain:
        fault_on = self.trials.runner(edit)
        if fault := fault_on(self.failing[0], self.most_passes):
            nearer = self.may_come_nearer and _is_nearly_right(fault)
            return Gain.NEARER if nearer and all(_is_nearly_right(fault_on(t)) for t in self.own) else Gain.NOTHING
        if any(map(fault_on, self.failing[1:] + self.passing + self.kept)):
            return Gain.NOTHING
        return Gain.CRITERION if any(map(fault_on, self.later)) else Gain.EVERYTHING

    def _repair(self) -> Clue | None:
        """Beside a diagnosis, a line is given only if the plainest kinds of change mend it, and no other line."""
        gains, places = Counter[str](), self._places()
        kinds = [Place.moved, Place.altered, Place.completed, Place.extended]
        if self.diagnosed:  # cases that pass already leave less to chance
            kinds = kinds[: 3 if self.kept else 2]
        for kind in kinds:
            for edit in (edit for place in places for edit in kind(place)):
                if time.perf_counter() > self.deadline:
                    break
                if gains[edit.line] < Gain.EVERYTHING:
                    gains[edit.line] = max(self._gain(edit), gains[edit.line])
            if Gain.EVERYTHING in gains.values():
                break
        best = Gain(max(gains.values(), default=0))
        lines = [line for line, gain in gains.items() if gain == best]
        wary = self.diagnosed or self.exercise.passes_by_chance
        # Several lines that each mend a part are more likely chance than a clue, unless they trade places.
        may_offer_two = kind is Place.moved or (not wary and (best == Gain.EVERYTHING or self.is_exact))
        if best < (Gain.CRITERION if wary else Gain.NEARER) or (len(lines) > 1 and not may_offer_two):
            return None
        where = "this line" if len(lines) == 1 else "either of these lines"
        return Clue(f"A place to look: one small change to {where} would {_OUTCOMES[best]}.", lines[:2])


def add_clues(report: Report, exercise: Exercise, cases: Sequence[Case], namespace: dict[str, Any]) -> None:
    """Add what can be found in about two seconds to the report's first failing verdict."""
    if not report.mistakes or report.mistakes[0] in _HOPELESS:
        return
    # A clue is an extra, so nothing that goes wrong in the search may spoil the check.
    with contextlib.suppress(*FORGIVEN), sheltered():
        run_limited(lambda: Search(exercise, cases, report, source.read(exercise.name, namespace)).run(), SECONDS + 0.2)
