"""Start and end students' processes: forked and confined on Linux, plain subprocesses elsewhere."""

import contextlib
import dataclasses
import json
import os
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from gradschool.course.settings import Limits
from gradschool.files import remove_tree, write_files

# Anything else in the instructor's environment, such as a token, stays out of a student's reach.
_INHERITED = "PATH HOME USERPROFILE SYSTEMROOT LD_LIBRARY_PATH PYTHONPATH OPENBLAS_CORETYPE MPLCONFIGDIR"
_FIXED = {
    "NBGRADER_EXECUTION": "autograde",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PIP_NO_INDEX": "1",  # so that `%pip install` fails at once
    "MALLOC_ARENA_MAX": "1",  # else each thread reserves 64 MB of the limit on memory
    "PYTHONUTF8": "1",
    "PYTHONHASHSEED": "0",
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
}


class Child(NamedTuple):
    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    end: Callable[[], None]  # kills it and all that it started; call it once


class Launcher:
    """Runs one student's process at a time, each in the same scratch folder, emptied in between."""

    def __init__(self, limits: Limits, hidden: Sequence[str] = (), user: int | None = None) -> None:
        """`hidden` names folders that must stay unreadable even if they lie among the system's.

        Root on Linux may give the id of a `user` and group to run the code as. They must have no access to `hidden`.
        """
        self.limits, self._user = limits, user
        self.gaps = ["access to files, use of the network, signals, and the size of files (these need Linux)"]
        self._home = Path(tempfile.mkdtemp(prefix="gradschool-")).resolve()
        self.scratch = self._home / "scratch"
        self.scratch.mkdir(0o700)
        if user:
            self._home.chmod(0o711)
        self._control: socket.socket | None = None
        if sys.platform == "linux" and not os.environ.get("GRADSCHOOL_NO_SANDBOX"):
            self._control, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            options = json.dumps({"hidden": list(hidden), "limits": dataclasses.asdict(limits), "user": user})
            with theirs:
                arguments = [str(theirs.fileno()), str(self._home), options]
                self._warm_parent = self._python("warm_parent", arguments, pass_fds=[theirs.fileno()])
        else:
            self._tidy = weakref.finalize(self, remove_tree, self._home)

    def _python(self, module: str, arguments: list[str], **options: object) -> subprocess.Popen[bytes]:
        inherited = {name: os.environ[name] for name in _INHERITED.split() if name in os.environ}
        return subprocess.Popen(  # type: ignore[call-overload]
            [sys.executable, "-P", "-m", f"gradschool.sandbox.{module}", *arguments],
            env=inherited | _FIXED | {"IPYTHONDIR": str(self._home)},
            start_new_session=True,  # Ctrl-C is for the grader, which then ends these in order
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | options,
        )

    def start(self, files: Mapping[str, bytes], modules: Sequence[str]) -> Child:
        """A fresh process among `files`. The warm parent imports `modules` first, once for the whole class."""
        if self._user:  # root must not write where another user can put a link
            os.chown(self.scratch, 0, 0)
            self.scratch.chmod(0o700)
        for entry in self.scratch.iterdir():
            remove_tree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
        write_files(self.scratch, files)
        if self._user:
            for path in [*self.scratch.rglob("*"), self.scratch]:
                os.chown(path, self._user, self._user)
        return self._fork(self._control, modules) if self._control else self._spawn()

    def _fork(self, control: socket.socket, modules: Sequence[str]) -> Child:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            socket.send_fds(control, [json.dumps(modules).encode()], [theirs.fileno()])
            if not (reply := control.recv(65536)):
                raise RuntimeError("the warm parent process has ended")
            started = json.loads(reply)
            self.gaps = started["gaps"]

            def end() -> None:
                control.send(b".")
                if not control.recv(1):
                    raise RuntimeError("the warm parent process has ended")

            return Child(started["pid"], ours.makefile("wb"), ours.makefile("rb"), end)

    def _spawn(self) -> Child:
        process = self._python("kernel", [str(self.scratch)], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout

        def end() -> None:
            with contextlib.suppress(psutil.Error):
                for descendant in psutil.Process(process.pid).children(recursive=True):
                    descendant.kill()
            if sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, 9)
            process.kill()
            process.wait()

        return Child(process.pid, process.stdin, process.stdout, end)

    def close(self) -> None:
        if self._control:
            self._control.close()
            self._warm_parent.wait()
        else:
            self._tidy()
