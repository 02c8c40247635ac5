"""The warm parent, on Linux: it has imported NumPy and IPython, and forks a fresh process for each notebook.

It never holds reference code, a case, a gradebook or a submission. The grader hands it a socket for each
child and talks to the child directly. When the grader goes away, it ends its child and removes the scratch folder.
"""

import contextlib
import gc
import importlib
import json
import os
import signal
import socket
import sys
from pathlib import Path

import psutil

from gradschool.course.settings import Limits
from gradschool.files import remove_tree
from gradschool.sandbox import confine, kernel, semaphores


def _end(child: int) -> None:
    for kill in (os.kill, os.killpg):  # the child may not have made its group yet
        with contextlib.suppress(ProcessLookupError):
            kill(child, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):
        os.waitpid(child, 0)
        while True:
            os.waitpid(-child, 0)
    with contextlib.suppress(ChildProcessError):
        while True:  # without seccomp a process can leave the group, but we adopt it
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for stray in psutil.Process().children(recursive=True):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        stray.kill()


def main(control: socket.socket, scratch: Path, options: dict) -> None:
    confinement = confine.Confinement(scratch, options["hidden"], Limits(**options["limits"]), options["user"])
    confine.adopt_orphans()
    semaphores.use_unnamed()
    shell = kernel.warm_up()
    while True:
        modules, descriptors, _, _ = socket.recv_fds(control, 65536, 1)
        if not descriptors:
            return
        for module in json.loads(modules):
            importlib.import_module(module)
        gc.freeze()  # a collection in the child would copy every page that it looked at
        if not (child := os.fork()):
            try:
                control.close()
                confinement.apply()
                stream = socket.socket(fileno=descriptors[0])
                kernel.serve(shell, stream.makefile("rb"), stream.makefile("wb"), str(scratch))
            finally:
                os._exit(1)
        try:
            os.close(descriptors[0])
            control.send(json.dumps({"pid": child, "gaps": confinement.gaps}).encode())
            control.recv(1)
        finally:
            _end(child)
        control.send(b".")


if __name__ == "__main__":
    home = Path(sys.argv[2])
    try:
        with contextlib.suppress(ConnectionError):
            main(socket.socket(fileno=int(sys.argv[1])), home / "scratch", json.loads(sys.argv[3]))
    finally:
        remove_tree(home)
    os._exit(0)
