"""Run a student's code so that an endless loop, a warning or an `exit()` leaves the kernel as it was."""

import builtins
import contextlib
import ctypes
import io
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T")
TICK = 0.05  # seconds between the watchdog's looks
IMPORT_SECONDS = 30.0  # that imports may take without counting; one that is cut short leaves its package broken
PATIENCE = 10  # limits are on processor time; this many times as long on the clock also stops code
MOST_GROWTH = 2**30  # bytes of memory that a guarded call may add


class Stopped(BaseException):
    """Ends code that ran too long.

    A bare `except:` would swallow it, so making one also sets a trace function on the running frames.
    That raises it again on the handler's first line, which is outside the `try`.
    """

    def __init__(self) -> None:
        frames: list[FrameType] = []
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code is not run_limited.__code__:
            frames.append(frame)
            frame = frame.f_back
        if frame:
            for running in frames:
                if not is_ours(running):
                    running.f_trace = self._raise_again
            sys.settrace(lambda *_: None)

    def _raise_again(self, frame: FrameType, event: str, arg: Any) -> Any:
        if event == "line":
            raise self
        return self._raise_again


class Overgrown(Stopped):
    """Ends code that took too much memory."""


class Stalled(Stopped):
    """Ends code that took too long on the clock but not on the processor: it waits, or the machine is busy."""


def is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith(("gradkit.", "gradschool."))


def _resident_bytes() -> int:
    try:
        import psutil

        return psutil.Process().memory_info().rss
    except Exception:  # a sandbox hides /proc, and has a memory limit of its own
        return 0


def _is_importing(thread: int) -> bool:
    frame = sys._current_frames().get(thread)
    while frame and frame.f_code is not run_limited.__code__:
        if frame.f_code.co_name == "_find_and_load":
            return True
        frame = frame.f_back
    return False


def _watch(thread: int, seconds: float, finished: threading.Event) -> None:
    clocks, baseline = (time.monotonic(), time.process_time()), None
    passed = worked = importing = 0.0
    while not finished.wait(TICK):
        before, clocks = clocks, (time.monotonic(), time.process_time())
        tick = clocks[0] - before[0]
        work = min(tick, clocks[1] - before[1])  # several threads count as one
        if importing < IMPORT_SECONDS and _is_importing(thread):
            importing += max(work, tick / PATIENCE)
        else:
            passed, worked = passed + tick, worked + work
        memory = _resident_bytes()
        baseline = memory if baseline is None else baseline
        limits = {Overgrown: memory - baseline > MOST_GROWTH, Stopped: worked > seconds}
        stop = next((stop for stop, over in limits.items() if over), Stalled if passed > PATIENCE * seconds else None)
        if stop and not finished.is_set():
            # Unlike a signal, this works on Windows and in the threads that run widget callbacks.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(stop))


def run_limited(work: Callable[[], T], seconds: float) -> T:
    """Return `work()`, or raise `Stopped` inside it once it passes the limit on time or memory."""
    finished = threading.Event()
    watchdog = threading.Thread(target=_watch, args=(threading.get_ident(), seconds, finished), daemon=True)
    trace = sys.gettrace()
    watchdog.start()
    try:
        try:
            return work()
        finally:
            finished.set()
            watchdog.join()
    finally:  # a last Stopped may have landed in the two lines above
        finished.set()
        sys.settrace(trace)


class Printed(io.StringIO):
    """Keeps the start of what is written to it."""

    MOST = 400
    encoding = "utf-8"

    def write(self, text: str) -> int:
        super().write(text[: max(0, self.MOST - self.tell())])
        return len(text)


def _no_input(prompt: object = "") -> NoReturn:
    raise EOFError("nobody can answer input() during a check")


@contextlib.contextmanager
def contained(namespace: dict[str, Any]) -> Iterator[Printed]:
    """Collect prints, drop warnings, and undo changes to settings that other exercises share."""
    printed, depth, ask, pause = Printed(), sys.getrecursionlimit(), builtins.input, sys.breakpointhook
    # IPython's own `exit` shuts the kernel down.
    exits = {n: namespace[n] for n in ("exit", "quit") if "Autocall" in type(namespace.get(n)).__name__}
    namespace.update(dict.fromkeys(exits, sys.exit))
    builtins.input, sys.breakpointhook = _no_input, lambda *args, **kwargs: None
    try:
        with (
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            yield printed
    finally:
        builtins.input, sys.breakpointhook = ask, pause
        namespace.update(exits)
        sys.setrecursionlimit(depth)
