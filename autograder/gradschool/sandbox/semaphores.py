"""Let `multiprocessing`, and so its `ThreadPool`, work without /dev/shm, which other programs on the machine share."""

import _multiprocessing
import ctypes
import mmap
from typing import Any

_libc = ctypes.CDLL(None)
_SemLock: Any = _multiprocessing.SemLock
_kept: list[Any] = []  # for good, since a SemLock that is collected closes its semaphore as if it had a name


class _Unnamed(_SemLock):
    """A semaphore in anonymous memory, which forked children share."""

    def __new__(cls, kind: int, value: int, maxvalue: int, name: str, unlink: bool) -> Any:
        memory = mmap.mmap(-1, mmap.PAGESIZE)
        address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        if _libc.sem_init(ctypes.c_void_p(address), 1, value):
            raise OSError("cannot make a semaphore")
        lock = _SemLock._rebuild(address, kind, maxvalue, None)
        _kept.append((memory, lock))
        return lock


def use_unnamed() -> None:
    _multiprocessing.SemLock = _Unnamed
