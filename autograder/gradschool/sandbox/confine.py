"""Linux's guards on a student's process: Landlock for files and signals, seccomp for sockets, and rlimits."""

import ctypes
import errno
import importlib.util
import os
import resource
import socket
import sys
from collections.abc import Iterator, Sequence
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
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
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


class Confinement:
    """Prepared once in the warm parent, and applied in each child. `gaps` says what this system cannot enforce."""

    def __init__(self, scratch: Path, hidden: Sequence[str], limits: Limits) -> None:
        self._limits = limits
        self._files = self._calls = None
        self.gaps: list[str] = []
        try:
            self._files = _file_rules(scratch, hidden)
            if self._files.abi_version < 6:
                self.gaps.append("signals to other processes (this needs Linux 6.12)")
        except (ImportError, OSError):
            self.gaps.append("access to files, and signals to other processes (this system has no Landlock)")
        try:
            self._calls = _call_rules()
        except (ImportError, OSError, RuntimeError):
            self.gaps.append("use of the network, and processes that detach themselves (install libseccomp)")

    def apply(self) -> None:
        os.setsid()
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
