"""Processes for work on many recordings. Threads would not do: much of it is Python's."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager


def cores() -> int:
    """Those that this process may use. Windows cannot wait on more than 61 workers."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min(61, len(affinity(0)) if affinity else os.cpu_count() or 1)


@contextmanager
def worker_pool(size: int) -> Iterator[ProcessPoolExecutor]:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # each worker has one core
        os.environ.setdefault(name, "1")
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN  # it is this process's to handle
    pool = ProcessPoolExecutor(
        size, multiprocessing.get_context("spawn"), signal.signal, ignore_ctrl_c
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
