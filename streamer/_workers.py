"""Worker processes for many recordings. Threads would not help, because of Python's GIL."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

_MOST_WORKERS = 61  # Windows cannot wait on more


def cores() -> int:
    """Return how many cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(_MOST_WORKERS, len(affinity(0)) if affinity else os.cpu_count() or 1)


@contextmanager
def worker_pool(size: int) -> Iterator[ProcessPoolExecutor]:
    """Yield a pool of processes. Work that has not started by the end is cancelled."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # each worker has one core
        os.environ.setdefault(name, "1")
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN  # only the main process handles it
    pool = ProcessPoolExecutor(
        size, multiprocessing.get_context("spawn"), signal.signal, ignore_ctrl_c
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
