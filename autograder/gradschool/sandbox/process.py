"""The grader's end of one student's process: ask it something, and kill it if it passes a limit."""

import contextlib
import json
import math
import pickle
import threading
import time
from typing import Any

import psutil

from gradkit.machinery import mistakes
from gradkit.machinery.exercise import Mistake
from gradkit.machinery.guard import PATIENCE
from gradschool.course.settings import Limits
from gradschool.sandbox import channel
from gradschool.sandbox.launcher import Child

_TICK = 0.1  # seconds between looks at the clock, the memory and the number of processes
_START_SECONDS = 120


class Killed(Exception):
    def __init__(self, mistake: Mistake) -> None:
        self.mistake = mistake


class StudentProcess:
    def __init__(self, child: Child, limits: Limits) -> None:
        self._child, self._limits = child, limits
        self.worked = 0.0  # seconds on the processor, its children's included, as of the last look
        self._most_work = self._deadline = math.inf
        self._cause: Mistake | None = None
        self._ending, self._ended = threading.Lock(), threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            self.ask(("ready",), _START_SECONDS)
        except Killed:
            raise RuntimeError("a process for the submission could not be started") from None  # not the student's doing

    def _excess(self) -> Mistake | None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._child.pid)
            if len(children := process.children(recursive=True)) >= self._limits.processes:
                return mistakes.CRASHES
            # Linux refuses the memory before this is reached. Python and its packages get 512 MB.
            if process.memory_info().rss > (self._limits.memory_mb + 512) * 2**20:
                return mistakes.MEMORY
            self.worked = sum(sum(member.cpu_times()[:4]) for member in (process, *children))
        if self.worked > self._most_work:
            return mistakes.ENDLESS
        return mistakes.STALLED if time.monotonic() > self._deadline else None

    def _watch(self) -> None:
        while not self._ended.wait(_TICK):
            if cause := self._excess():
                self._kill(cause)

    def _kill(self, cause: Mistake) -> None:
        with self._ending:
            if not self._ended.is_set():
                self._cause = cause
                self._ended.set()
                self._child.end()

    def close(self) -> None:
        self._kill(mistakes.CRASHES)
        for stream in (self._child.requests, self._child.replies):
            with contextlib.suppress(OSError):
                stream.close()

    def _receive(self) -> Any:
        return json.loads(channel.receive(self._child.replies))

    def ask(self, request: tuple[Any, ...], seconds: float) -> Any:
        """`seconds` limits the time on the processor, so that other work on the machine costs the student nothing."""
        message = pickle.dumps(request)
        self._most_work, self._deadline = self.worked + seconds, time.monotonic() + PATIENCE * seconds
        try:
            channel.send(self._child.requests, message)
            if (reply := self._receive()) == channel.IMPORTING:  # it may take as long as it could at the top of a cell
                self._most_work += self._limits.cell_seconds
                self._deadline += PATIENCE * self._limits.cell_seconds
                reply = self._receive()
            self._most_work = self._deadline = math.inf
            # The watcher may have killed it just after its reply, and then the next request must not take the blame.
            if not (cause := (reply["children"] and self._excess()) or self._cause):
                return reply["result"]
            self._kill(cause)
        except (EOFError, OSError, ValueError, LookupError, TypeError, RecursionError):
            pass
        self.close()
        raise Killed(self._cause or mistakes.CRASHES)
