"""Where submissions are graded: in processes on this machine, or on a Dask cluster."""

import contextlib
import multiprocessing
import multiprocessing.util
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from gradschool.errors import UserError
from gradschool.grading import worker


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=end_with_parent, daemon=True).start()
    multiprocessing.util.Finalize(None, worker.release, exitpriority=0)


@contextlib.contextmanager
def local(jobs: int) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many submissions it grades at once."""
    # Forking spares each worker the imports, and is safe only while this process has one thread.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    jobs, others = min(jobs, 60) if sys.platform == "win32" else jobs, set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, multiprocessing.get_context(method), _start_worker) as pool:
        pool.submit(int).result()  # starts the workers now, before a progress bar starts its thread
        try:
            yield pool, jobs
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise


@contextlib.contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError('--scheduler needs Dask. In the checkout, run `pip install ".[cluster]"`.') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise UserError(f"No Dask scheduler answers at {address}: {error}. Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise UserError(f"The scheduler has no workers. Start one with `dask worker {address}`.") from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())
