"""The one pool of threads that the kernel and the solver share."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

import numpy as np

from lctl.errors import InputError
from lctl.parameters import checked_integer

MAX_THREADS = 1024
# Waking a thread costs about as much as applying the Hamiltonian to a few thousand states.
STATES_PER_THREAD = 12_000
_LARGEST_KEPT = 1 << 23
_DEFAULT: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count(threads: int | None = None) -> int:
    """`threads` if given, else OMP_NUM_THREADS, which Snakemake sets, else the cores that we may use."""
    threads = _DEFAULT.get() if threads is None else threads
    if threads is not None:
        threads = checked_integer("threads", threads)
        if not 1 <= threads <= MAX_THREADS:
            raise InputError(f"threads = {threads} is not allowed: it must be from 1 to {MAX_THREADS}")
        return threads
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(limit)) if limit.isdecimal() and int(limit) else cores


@contextmanager
def default_threads(threads: int | None) -> Iterator[None]:
    """Stands for `threads` in every solve inside, for a calculation that makes many."""
    earlier = _DEFAULT.set(thread_count(threads))
    try:
        yield
    finally:
        _DEFAULT.reset(earlier)


def useful_threads(threads: int, states: int) -> int:
    return max(1, min(threads, states // STATES_PER_THREAD))


class _Share:
    """How many cores the threads really get.

    A thread that loses its core holds up the others. No sum depends on the number of threads, so while
    other processes are busy, fewer are used.
    """

    WINDOW, EFFICIENT, SHORTEST_WAIT, LONGEST_WAIT = 0.06, 0.75, 0.25, 8.0

    def __init__(self) -> None:
        self.wall = self.busy = self.asked = self.until = 0.0
        self.cores, self.wait = 1, self.SHORTEST_WAIT

    def allowed(self, threads: int) -> int:
        return min(threads, self.cores) if time.monotonic() < self.until else threads

    def record(self, threads: int, wall: float, busy: float) -> None:
        self.wall, self.busy, self.asked = self.wall + wall, self.busy + busy, self.asked + threads * wall
        if self.wall > self.WINDOW:
            if self.busy < self.EFFICIENT * self.asked:
                self.cores, self.until = max(1, int(self.busy / self.wall)), time.monotonic() + self.wait
                self.wait = min(3 * self.wait, self.LONGEST_WAIT)
            else:
                self.wait = self.SHORTEST_WAIT
            self.wall = self.busy = self.asked = 0.0


_share = _Share()


def run_together(work: Callable[[int], object], parts: int) -> None:
    """Call `work(0)` … `work(parts − 1)`, at once if cores are free, and the first in this thread."""
    threads = parts if parts == 1 else _share.allowed(parts)

    def take(first: int) -> float:
        began = time.thread_time()
        for part in range(first, parts, threads):
            work(part)
        return time.thread_time() - began

    if threads == 1:
        for part in range(parts):
            work(part)
        return
    began, others = time.monotonic(), [_pool(os.getpid()).submit(take, index) for index in range(1, threads)]
    try:
        busy = take(0)
    finally:
        wait(others)
    _share.record(threads, time.monotonic() - began, busy + sum(other.result() for other in others))


_own = threading.local()


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """It starts on a cache line, so that no state of a block straddles two."""
    room = np.zeros(math.prod(shape) + 8)
    return room[-room.ctypes.data // 8 % 8 :][: math.prod(shape)].reshape(shape)


def spare_array(use: str, shape: tuple[int, ...]) -> np.ndarray:
    """Room for one use in the calling thread. Fresh pages are slow, so it is kept unless it is large."""
    size, kept = math.prod(shape), vars(_own)
    if len(room := kept.get(use, ())) < size or not size:
        room = aligned_zeros((size,))
        if size <= _LARGEST_KEPT:
            kept[use] = room
    return room[:size].reshape(shape)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads start on demand, and do not survive a fork: hence one pool for each process."""
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="lctl")
