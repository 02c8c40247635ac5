"""One notebook's run. After a kill it replays the cells so far in a fresh process, so only the culprit is lost."""

import contextlib
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from gradkit.machinery import mistakes, registry
from gradkit.machinery.exercise import Case, Observation
from gradkit.machinery.guard import PATIENCE, Stopped, run_limited
from gradkit.machinery.judge import Report, assess
from gradkit.machinery.observe import to_observation
from gradschool.notebooks import cells
from gradschool.notebooks.cells import Cell
from gradschool.notebooks.scoring import Output, error_output, settle
from gradschool.sandbox.launcher import Launcher
from gradschool.sandbox.process import Killed, StudentProcess

_GRACE_SECONDS = 2  # for the kernel's own guard to stop an answer and say where it was
_GARBLED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class OutOfTime(Exception):
    """The notebook as a whole has passed its limit."""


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
        self._history: list[tuple[str, list[Output]]] = []  # the cells that ended by themselves
        self._process: StudentProcess | None = None
        self._began, self._worked = time.monotonic(), 0.0  # the latter counts the processes that have ended

    def __exit__(self, *exception: object) -> None:
        self._discard()

    def _discard(self) -> None:
        if self._process:
            self._process.close()
            self._worked += self._process.worked
        self._process = None

    def _ask(self, request: tuple[Any, ...], seconds: float) -> Any:
        assert self._process
        spent = max(self._worked + self._process.worked, (time.monotonic() - self._began) / PATIENCE)
        if spent > self._limits.notebook_seconds:
            raise OutOfTime
        return self._process.ask(request, seconds)

    def _execute(self, source: str) -> list[Output]:
        """The cell's outputs. If it had to be stopped, the process is gone."""
        try:
            reply = self._ask(("run", source, self._limits.output_kb * 1024), self._limits.cell_seconds)
            outputs = [_output(raw) for raw in reply]
            if not any(output.get("ename", "").endswith("MemoryError") for output in outputs):
                return outputs
            cause = mistakes.MEMORY  # what it has hoarded would starve the cells that follow
        except Killed as killed:
            cause = killed.mistake
        except _GARBLED:
            cause = mistakes.CRASHES
        self._discard()
        return [error_output("CellStopped", cause.advice)]

    def _revive(self) -> None:
        while not self._process:
            self._process = StudentProcess(self._launcher.start(self._files, self._modules), self._limits)
            for index, (source, outputs) in enumerate(self._history):
                again = self._execute(source)
                if not self._process:  # the cell is lost after all, and its outputs must say so
                    outputs += again
                    del self._history[index]
                    break

    def run(self, source: str) -> list[Output]:
        self._revive()
        outputs = self._execute(source)
        if self._process:
            self._history.append((source, outputs))
        return outputs

    def _observe(self, name: str, inputs: list[tuple[Any, ...]]) -> list[Observation]:
        self._revive()
        seconds = self._limits.exercise_seconds
        try:
            patience = seconds * registry.find(name).slowness + _GRACE_SECONDS
            seen = [to_observation(record) for record in self._ask(("observe", name, inputs, seconds), patience)]
        except Killed as killed:
            seen = [Observation(trouble=killed.mistake.name)]
        except _GARBLED:
            seen = [Observation(trouble=mistakes.CRASHES.name)]
        if any(observation.trouble in mistakes.STOPS for observation in seen):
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

    def play(self, code: Iterable[Cell], test: Callable[["Session", Cell], list[Output]]) -> None:
        """Fill in each cell's outputs until the time is up. `test` gives those of a test cell."""
        with contextlib.suppress(OutOfTime):
            for count, cell in enumerate(code, 1):
                if cells.is_test(cell):
                    cell["outputs"] = test(self, cell)
                    settle(cell, ran=True)
                else:
                    cell["outputs"] = self.run(cell["source"])
                cell["execution_count"] = count
