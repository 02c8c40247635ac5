"""One notebook's run. After a kill it replays the cells so far in a fresh process, so only the culprit is lost."""

import contextlib
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gradkit.machinery import mistakes, registry
from gradkit.machinery.exercise import Case, Observation
from gradkit.machinery.guard import Stopped, run_limited
from gradkit.machinery.judge import Report, assess
from gradkit.machinery.observe import to_observation
from gradschool.notebooks.scoring import Output, error_output
from gradschool.sandbox.launcher import Launcher
from gradschool.sandbox.process import Killed, StudentProcess

_GRACE_SECONDS = 2  # for the kernel's own guard to stop an answer and say where it was
_MOST_KILLS = 2  # the last entry of `shell.SALVAGE`
_INNER_IMPORT = re.compile(r"(?m)^[ \t]+(from \S+ )?import ")
_GARBLED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class OutOfTime(Exception):
    """The notebook as a whole has passed its limit."""


@dataclass
class _Step:
    source: str
    kills: int = 0


def _text(value: Any) -> str:
    return ("".join(value) if isinstance(value, list) else str(value)).encode(errors="replace").decode()


def _output(raw: dict[str, Any]) -> Output:
    """A valid output from what the student's process sent: text and PNG only, so that Formgrader runs none of it."""
    kind = raw["output_type"]
    if kind == "stream":
        return {
            "output_type": kind,
            "name": "stderr" if raw["name"] == "stderr" else "stdout",
            "text": _text(raw["text"]),
        }
    if kind == "error":
        lines = [_text(line) for line in raw["traceback"]]
        return {"output_type": kind, "ename": _text(raw["ename"]), "evalue": lines[-1], "traceback": lines}
    data = {"text/plain": _text(raw["data"]["text/plain"])}
    if re.fullmatch(r"[\w+/=\s]+", png := _text(raw["data"].get("image/png", ""))):
        data["image/png"] = png
    if kind == "execute_result":
        return {"output_type": kind, "data": data, "metadata": {}, "execution_count": None}
    return {"output_type": "display_data", "data": data, "metadata": {}}


class Session(contextlib.AbstractContextManager["Session"]):
    def __init__(self, launcher: Launcher, files: Mapping[str, bytes], modules: Sequence[str]) -> None:
        self._launcher, self._files, self._modules = launcher, files, modules
        self._limits = launcher.limits
        self._history: list[_Step] = []
        self._process: StudentProcess | None = None
        self._deadline = time.monotonic() + self._limits.notebook_seconds

    def __exit__(self, *exception: object) -> None:
        self._discard()

    def _discard(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def _ask(self, request: tuple[Any, ...], seconds: float) -> Any:
        assert self._process
        if time.monotonic() > self._deadline:
            raise OutOfTime
        return self._process.ask(request, seconds)

    def _execute(self, step: _Step) -> list[Output]:
        try:
            reply = self._ask(
                ("run", step.source, step.kills, self._limits.output_kb * 1024), self._limits.cell_seconds
            )
            outputs = [_output(raw) for raw in reply]
            if not any(output.get("ename", "").endswith("MemoryError") for output in outputs):
                return outputs
            cause = mistakes.MEMORY  # what it has hoarded would starve the cells that follow
        except Killed as killed:
            cause = killed.mistake
        except _GARBLED:
            cause = mistakes.CRASHES
        step.kills += 1
        self._discard()
        return [error_output("CellStopped", cause.advice)]

    def _revive(self) -> None:
        while not self._process:
            self._process = StudentProcess(self._launcher.start(self._files, self._modules), self._limits)
            for step in self._history:
                if self._process and step.kills <= _MOST_KILLS:
                    self._execute(step)

    def run(self, source: str) -> list[Output]:
        self._revive()
        self._history.append(_Step(source))
        return self._execute(self._history[-1])

    def _observe(self, name: str, inputs: list[tuple[Any, ...]]) -> list[Observation]:
        self._revive()
        seconds = self._limits.exercise_seconds
        try:
            patience = seconds * registry.find(name).slowness + _GRACE_SECONDS
            if any(_INNER_IMPORT.search(step.source) for step in self._history):
                patience += self._limits.cell_seconds  # as long as the import could have taken at the top of a cell
            seen = [to_observation(record) for record in self._ask(("observe", name, inputs, seconds), patience)]
        except Killed as killed:
            seen = [Observation(trouble=killed.mistake.name)]
        except _GARBLED:
            seen = [Observation(trouble=mistakes.CRASHES.name)]
        if seen and seen[-1].trouble in (mistakes.ENDLESS.name, mistakes.CRASHES.name):
            self._discard()
        if any(observation.trouble == mistakes.MEMORY.name for observation in seen):
            self._discard()
        return seen

    def examine(self, name: str, cases: Sequence[Case]) -> Report:
        """Observe in the student's process, and judge in this one."""
        exercise = registry.find(name)
        try:
            # Some judges interpret what an answer built, and no result may keep this worker from the class.
            return run_limited(
                lambda: assess(exercise, cases, lambda inputs: self._observe(name, inputs)),
                self._limits.notebook_seconds,
            )
        except Stopped:
            raise OutOfTime from None
