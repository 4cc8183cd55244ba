"""The one pool of threads that the kernel and the solver share."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

import numpy as np

from lctl.errors import InputError
from lctl.parameters import checked_integer

MAX_THREADS = 1024
# Waking a thread costs about as much as applying the Hamiltonian to a few thousand states.
STATES_PER_THREAD = 12_000


def thread_count(threads: int | None = None) -> int:
    """`threads` if given, else OMP_NUM_THREADS, which Snakemake sets, else the cores that we may use."""
    if threads is not None:
        threads = checked_integer("threads", threads)
        if not 1 <= threads <= MAX_THREADS:
            raise InputError(f"threads = {threads} is not allowed: it must be from 1 to {MAX_THREADS}")
        return threads
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) else cores


def useful_threads(threads: int, states: int) -> int:
    return max(1, min(threads, states // STATES_PER_THREAD))


def run_together(work: Callable[[int], object], threads: int) -> None:
    """Call `work(0)` … `work(threads − 1)` at once, the first in this thread."""
    if threads == 1:
        work(0)
        return
    others = [_pool(os.getpid()).submit(work, index) for index in range(1, threads)]
    try:
        work(0)
    finally:
        wait(others)
    for other in others:
        other.result()


_own = threading.local()


def spare_vector(size: int) -> np.ndarray:
    """Room for the calling thread, kept between calls since fresh pages are slow."""
    if len(getattr(_own, "room", ())) < size:
        _own.room = np.empty(size)
    return _own.room[:size]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads start on demand, and do not survive a fork: hence one pool for each process."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="lctl")
