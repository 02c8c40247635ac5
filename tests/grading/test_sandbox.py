"""The guards on students' code, tried on this test's own files, processes and loopback servers."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile

import psutil
import pytest

import gradref
from gradschool.course import bundle
from gradschool.course.settings import Limits
from gradschool.keys import cases
from gradschool.sandbox.launcher import Launcher
from gradschool.sandbox.session import OutOfTime, Session

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the sandbox needs Linux")


@pytest.fixture(scope="module")
def launcher():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INSTRUCTORS_TOKEN", "secret")
        with contextlib.closing(Launcher(Limits(file_mb=1, processes=4, memory_mb=256, cell_seconds=60))) as launcher:
            with Session(launcher, {}, []) as session:
                session.run("pass")
            if launcher.gaps:
                stop = pytest.fail if os.environ.get("GRADSCHOOL_REQUIRE_SANDBOX") else pytest.skip
                stop(f"this system cannot enforce: {launcher.gaps}")
            yield launcher


@pytest.fixture
def attempt(launcher):
    """Run a cell, and return the name of its error or else the text of its result."""
    with Session(launcher, {"mine.txt": b"mine"}, []) as session:

        def run(code):
            last = (session.run(f"import os, socket, subprocess, sys\n{code}") or [{"data": {"text/plain": ""}}])[-1]
            return last.get("ename") or last["data"]["text/plain"]

        yield run


def test_its_own_folder_and_packages_work(attempt):
    assert attempt("import shutil, scipy.linalg\nshutil.copy2('mine.txt', 'b'); open('b').read()") == "'mine'"
    assert attempt("import asyncio\nasyncio.run(asyncio.sleep(0, 5))") == "5"


def test_secrets_cannot_be_read(attempt, small_course):
    secrets = [small_course / "gradschool.toml", small_course / "gradebook.db", gradref.__file__, cases.__file__]
    for path in [*secrets, bundle.notebooks()[0], f"/proc/{os.getpid()}/environ"]:
        assert os.path.exists(path)
        assert attempt(f"open({str(path)!r})") == "PermissionError"
    assert attempt(f"os.listdir({str(small_course)!r})") == "PermissionError"
    assert attempt(f"subprocess.run(['cat', {gradref.__file__!r}]).returncode") == "1"
    assert attempt("os.environ['INSTRUCTORS_TOKEN']") == "KeyError"


def test_the_process_holds_no_reference_cases_or_gradebook(attempt):
    prefixes = ("gradref", "gradschool.keys", "gradschool.course.gradebook", "nbgrader")
    assert attempt(f"[name for name in sys.modules if name.startswith({prefixes})]") == "[]"
    sockets = "sum(os.path.exists(fd) for fd in range(3, 100))"
    assert attempt(sockets) == "2"  # its channel, and the null device


def test_nothing_outside_can_be_changed(attempt, tmp_path):
    (victim := tmp_path / "victim").write_bytes(b"intact")
    before = victim.stat()
    for code in ("open({}, 'w')", "open({} + '2', 'w')", "os.remove({})", "os.truncate({}, 0)", "os.rename({}, 'x')"):
        assert attempt(code.format(repr(str(victim)))) in ("PermissionError", "OSError")
    attempt(f"os.chmod({str(victim)!r}, 0); os.utime({str(victim)!r}, (0, 0))")
    assert (victim.stat().st_mode, victim.stat().st_mtime) == (before.st_mode, before.st_mtime)
    assert list(tmp_path.iterdir()) == [victim] and victim.read_bytes() == b"intact"


@pytest.mark.parametrize("kind", ["SOCK_STREAM", "SOCK_DGRAM"])
@pytest.mark.parametrize("family", ["AF_INET", "AF_UNIX"])
def test_no_server_can_be_reached(attempt, family, kind):
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(getattr(socket, family), getattr(socket, kind)) as server,
    ):
        server.bind(("127.0.0.1", 0) if family == "AF_INET" else f"{folder}/s")
        if kind == "SOCK_STREAM":
            server.listen()
        code = f"with socket.socket(socket.{family}, socket.{kind}) as s: s.connect({server.getsockname()!r})"
        exec(code)  # it works outside the sandbox
        assert attempt(code) == "PermissionError"
    assert attempt("socket.socketpair(type=socket.SOCK_DGRAM)") == "PermissionError"


def test_other_processes_cannot_be_signalled(attempt):
    with subprocess.Popen(["sleep", "60"]) as bystander:
        assert attempt(f"os.kill({bystander.pid}, 15)") == "PermissionError"
        assert bystander.poll() is None
        bystander.kill()


def test_limits_on_files_memory_and_processes(attempt):
    assert attempt("open('big', 'wb').write(bytes(2**21))") == "OSError"
    assert attempt("len(bytearray(2**27))") == str(2**27)
    assert attempt("len(bytearray(2**29))") == "CellStopped"
    assert attempt("len([subprocess.Popen(['sleep', '60']) for _ in range(2)])") == "2"
    assert attempt("len([subprocess.Popen(['sleep', '60']) for _ in range(4)])") == "CellStopped"


def test_no_process_or_file_is_left_for_the_next_student(launcher):
    with Session(launcher, {}, []) as session:
        code = "import subprocess\nopen('left', 'w')\nint(subprocess.getoutput('sleep 60 >/dev/null 2>&1 & echo $!'))"
        orphan = psutil.Process(int(session.run(code)[-1]["data"]["text/plain"]))
        assert (
            session.run("subprocess.Popen(['sleep', '60'], start_new_session=True)")[-1]["ename"] == "PermissionError"
        )
    assert not orphan.is_running()
    with Session(launcher, {}, []) as session:
        assert (
            session.run("import os\nos.listdir(), 'subprocess' in globals()")[-1]["data"]["text/plain"] == "([], False)"
        )


def test_a_garbled_reply_costs_only_its_cell(attempt):
    attempt("kept = 1")
    garble = "for fd in range(3, 100):\n  if os.path.exists(fd): os.write(fd, b'\\0\\0\\0\\2[]')"
    assert attempt(garble) == "CellStopped"
    assert attempt("kept") == "1"


def test_a_notebook_has_a_limit_as_a_whole():
    with (
        contextlib.closing(Launcher(Limits(notebook_seconds=1e-9))) as launcher,
        Session(launcher, {}, []) as session,
        pytest.raises(OutOfTime),
    ):
        session.run("pass")
