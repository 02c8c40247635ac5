"""Guards for running code that nobody wrote: a changed answer may do what the student's own never would."""

import contextlib
import ctypes
import os
import random
import sys
from collections.abc import Iterator

import numpy as np

from gradkit.machinery.guard import MOST_GROWTH, contained


def _cap_memory(undo: contextlib.ExitStack) -> None:
    """One line can ask for all the memory at once, before the watchdog looks."""
    if sys.platform == "linux":
        import resource

        import psutil

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + MOST_GROWTH, hard))
            undo.callback(resource.setrlimit, resource.RLIMIT_AS, (soft, hard))


def _mute_libraries(undo: contextlib.ExitStack) -> None:
    """LAPACK complains of a NaN on the process's own output, which Jupyter shows under the cell."""
    if sys.platform != "win32":
        flush, output = ctypes.CDLL(None).fflush, os.dup(1)
        undo.callback(os.close, output)
        undo.callback(os.dup2, output, 1)
        undo.callback(flush, None)
        flush(None)
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)


@contextlib.contextmanager
def sheltered() -> Iterator[None]:
    with contained({}), contextlib.ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())
        _cap_memory(undo)
        _mute_libraries(undo)
        yield
