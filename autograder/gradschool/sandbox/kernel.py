"""The student's process: it runs cells and observes answers on request, and judges nothing.

Where there is no fork, each notebook gets `python -m gradschool.sandbox.kernel`, talking on its standard streams.
"""

import contextlib
import json
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NoReturn

from gradkit.machinery import added, registry
from gradkit.machinery.observe import observe
from gradschool.sandbox import channel
from gradschool.sandbox.decoys import Decoys
from gradschool.sandbox.shell import Shell


def warm_up() -> Shell:
    """All the start-up work that does not depend on the student."""
    sys.meta_path.insert(0, Decoys())
    shell = Shell.start()
    shell.run("import math, numpy\n1", 1000)
    del shell.user_ns["math"], shell.user_ns["numpy"]
    return shell


def _has_children() -> bool:
    if sys.platform == "linux":
        with contextlib.suppress(ChildProcessError):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            return True
    return False


@contextlib.contextmanager
def _on_first_import(tell: Callable[[], None]) -> Iterator[None]:
    untold = {(os.getpid(), threading.get_ident())}

    class Listener:
        def find_spec(self, *arguments: Any) -> None:
            if (os.getpid(), threading.get_ident()) in untold:
                untold.clear()
                tell()

    sys.meta_path.insert(0, listener := Listener())
    try:
        yield
    finally:
        sys.meta_path.remove(listener)


def serve(shell: Shell, requests: IO[bytes], replies: IO[bytes], scratch: str) -> NoReturn:
    os.chdir(scratch)
    added.use(Path(scratch))
    os.environ.update(dict.fromkeys(["HOME", "TMPDIR", "TEMP", "TMP"], scratch))
    tempfile.tempdir = scratch
    sys.path.append(scratch)  # last, so that a student's file cannot shadow a package
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    me, dumps = os.getpid(), json.JSONEncoder().encode
    try:
        while True:
            action, *arguments = pickle.loads(channel.receive(requests))
            result: Any = None
            if action == "run":
                result = shell.run(*arguments)
            elif action == "observe":
                name, inputs, seconds = arguments
                exercise = registry.find(name)
                with _on_first_import(lambda: channel.send(replies, dumps(channel.IMPORTING).encode())):
                    result = observe(exercise, shell.user_ns, inputs, seconds)
            if os.getpid() != me:  # the code forked, and only one of the two may answer
                break
            channel.send(replies, dumps({"result": result, "children": _has_children()}).encode())
    finally:
        os._exit(0)


def _end_with_parent() -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        psutil.Process(os.getppid()).wait()
    os._exit(1)


if __name__ == "__main__":
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    serve(warm_up(), *streams, sys.argv[1])
