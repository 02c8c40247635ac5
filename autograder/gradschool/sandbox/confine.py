"""Linux's guards on a student's process: Landlock for files and signals, seccomp for sockets, rlimits, and a user."""

import contextlib
import ctypes
import errno
import importlib.util
import os
import resource
import socket
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from gradschool.course import bundle
from gradschool.course.settings import Limits

# Not all of /usr or /etc: nbgrader's exchange is in /usr/local/share by default.
_SYSTEM = (
    "/bin /lib /lib64 /usr/bin /usr/lib /usr/lib64 /usr/libexec /usr/local/lib /usr/share/fonts /usr/share/zoneinfo "
    "/etc/ld.so.cache /etc/localtime /dev/urandom /proc/cpuinfo /proc/meminfo /proc/stat /sys/devices/system/cpu"
)
_REFUSED_CALLS = (
    "socket connect io_uring_setup "  # any network, and local services
    "setsid setpgid "  # leaving the process group that is killed at the end
    "truncate chown fchown lchown fchownat setxattr fsetxattr lsetxattr setxattrat "  # Landlock does not cover these
    "removexattr fremovexattr lremovexattr removexattrat "
    "shmget shmat msgget semget mq_open add_key keyctl request_key "  # things that outlive a process
    "setpriority sched_setaffinity sched_setscheduler sched_setattr ioprio_set unshare"  # slowing another process
)
_IGNORED_CALLS = "chmod fchmod fchmodat fchmodat2 utime utimes utimensat futimesat"  # copying a file makes these
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER, _PR_SET_NO_NEW_PRIVS = 1, 36, 38
_libc = ctypes.CDLL(None, use_errno=True)


def adopt_orphans() -> None:
    _libc.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _except(root: Path, secrets: Sequence[Path]) -> Iterator[Path]:
    """The largest parts of `root` that hold no secret. Landlock can only allow, so it cannot cut holes."""
    if root in secrets:
        return
    if inside := [secret for secret in secrets if root in secret.parents]:
        for child in root.iterdir():
            if not child.is_symlink():  # a rule would apply to its target
                yield from _except(child, inside)
    elif root.exists():
        yield root


def _file_rules(scratch: Path, hidden: Sequence[str]) -> Any:
    from landlockpy import AccessFS, Ruleset, Scope

    libraries = [Path(entry).resolve() for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    libraries = [folder for folder in libraries if folder.is_dir()]
    prefixes = [Path(p, name) for p in (sys.prefix, sys.base_prefix) for name in ("bin", "lib", "lib64", "pyvenv.cfg")]
    secrets = [*map(Path, hidden), bundle.ROOT, bundle.PACKAGE]
    secrets += [folder / name for folder in libraries for name in ("gradref", "gradschool")]
    if (reference := importlib.util.find_spec("gradref")) and reference.origin:
        secrets.append(Path(reference.origin).parent)
    secrets = [secret.resolve() for secret in secrets]

    rules, read = Ruleset(scoped=Scope.SIGNAL | Scope.ABSTRACT_UNIX_SOCKET), AccessFS.READ_FILE | AccessFS.EXECUTE
    roots = {path.resolve() for path in [*map(Path, _SYSTEM.split()), *prefixes, *libraries, bundle.TOOLKIT]}
    for path in {part for root in roots for part in _except(root, secrets)}:
        rules.allow_path(path, read | AccessFS.READ_DIR if path.is_dir() else read)
    for folder in libraries:
        rules.allow_path(folder, AccessFS.READ_DIR)  # importing lists it
    rules.allow_path(os.devnull, AccessFS.READ_FILE | AccessFS.WRITE_FILE)
    rules.allow_path(scratch, rules.handled_fs & ~(AccessFS.MAKE_BLOCK | AccessFS.MAKE_CHAR))
    return rules


def _call_rules() -> Any:
    import pyseccomp as seccomp

    rules, refuse = seccomp.SyscallFilter(seccomp.ALLOW), seccomp.ERRNO(errno.EPERM)
    for action, calls in ((refuse, _REFUSED_CALLS), (seccomp.ERRNO(0), _IGNORED_CALLS)):
        for call in calls.split():
            if seccomp.resolve_syscall(seccomp.Arch.NATIVE, call) >= 0:
                rules.add_rule(action, call)
    rules.add_rule(refuse, "prlimit64", seccomp.Arg(0, seccomp.NE, 0))
    for kind in (socket.SOCK_DGRAM, socket.SOCK_RAW):  # such a pair can send to any local address
        rules.add_rule(refuse, "socketpair", seccomp.Arg(1, seccomp.MASKED_EQ, 0xF, kind))
    return rules


def _try_in_child(restrict: Callable[[], object]) -> None:
    """A container's kernel may let rules be made, and then refuse to enforce them."""
    if not (child := os.fork()):
        try:
            restrict()
            os._exit(0)
        finally:
            os._exit(1)
    if os.waitpid(child, 0)[1]:
        raise OSError("the kernel refuses these rules")


def _become(user: int, hidden: Sequence[str]) -> None:
    with contextlib.suppress(OSError):  # if the container runs out of memory, this process is the one to end
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")
    os.setgroups([])
    os.setresgid(user, user, user)
    os.setresuid(user, user, user)
    _libc.prctl(_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    if any(os.access(path, mode) for path in hidden for mode in (os.R_OK, os.W_OK, os.X_OK)):
        raise PermissionError("the user for students' code has access to a hidden folder")


class Confinement:
    """Prepared once in the warm parent, and applied in each child. `gaps` says what this system cannot enforce."""

    def __init__(self, scratch: Path, hidden: Sequence[str], limits: Limits, user: int | None = None) -> None:
        self._limits, self._hidden, self._user = limits, hidden, user
        self._files = self._calls = None
        self.gaps: list[str] = []
        try:
            _try_in_child((files := _file_rules(scratch, hidden)).restrict)
            self._files = files
            if files.abi_version < 6 and not user:
                self.gaps.append("signals to other processes (this needs Linux 6.12)")
        except (ImportError, OSError):
            lost = (
                "access to the files that every user can use"
                if user
                else "access to files, and signals to other processes"
            )
            self.gaps.append(f"{lost} (this system has no Landlock)")
        try:
            _try_in_child((calls := _call_rules()).load)
            self._calls = calls
        except (ImportError, OSError, RuntimeError):
            self.gaps.append("use of the network, and processes that detach themselves (install libseccomp)")

    def apply(self) -> None:
        os.setsid()
        if self._user:
            _become(self._user, self._hidden)  # first, since it clears the signal below
        _libc.prctl(_PR_SET_PDEATHSIG, 9, 0, 0, 0)
        adopt_orphans()
        in_use = int(Path("/proc/self/statm").read_bytes().split()[0]) * resource.getpagesize()
        for kind, size in (
            (resource.RLIMIT_AS, in_use + self._limits.memory_mb * 2**20),
            (resource.RLIMIT_FSIZE, self._limits.file_mb * 2**20),
            (resource.RLIMIT_CORE, 0),
        ):
            ceiling = resource.getrlimit(kind)[1]
            size = int(size if ceiling == resource.RLIM_INFINITY else min(size, ceiling))
            resource.setrlimit(kind, (size, size))
        # Give up every capability, so that grading as root gives a student no more than grading as a user.
        header, nothing = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        if _libc.capset(header, nothing):
            raise OSError(ctypes.get_errno(), "cannot drop capabilities")
        if self._files:
            self._files.restrict()
            self._files.close()
        if self._calls:
            self._calls.load()
