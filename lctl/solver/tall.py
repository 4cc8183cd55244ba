"""Sweeps over a few long vectors, in pieces that stay in cache.

BLAS threads divide such products badly, and their sums depend on the thread count. Here each piece is
one single-threaded call, and the pieces are added in a fixed order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count
from threading import Lock
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from lctl.threads import run_together, useful_threads


def sweep(work: Callable[[slice], Any], length: int, threads: int, piece: int = 8192) -> Any:
    """Call `work` on each piece of range(length), and add up what it returns, if anything."""
    if length <= piece:
        return work(slice(0, length))
    results: list[Any] = [None] * -(-length // piece)
    pieces = count()

    def take_pieces(_: int) -> None:
        while (index := next(pieces)) < len(results):
            results[index] = work(slice(index * piece, (index + 1) * piece))

    run_together(take_pieces, useful_threads(threads, length))
    return None if results[0] is None else np.sum(results, axis=0)


def combine(rows: np.ndarray, columns: np.ndarray, threads: int) -> None:
    """Replace the leading rows by combinations of the rows, one for each column of weights."""
    weights = np.ascontiguousarray(columns.T)

    def combine_piece(part: slice) -> None:
        rows[: len(weights), part] = weights @ rows[: len(columns), part]

    sweep(combine_piece, rows.shape[1], threads, piece=4096)


_lock, _limit, _users = Lock(), ExitStack(), 0


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    """The limit holds for the whole process: the first thread in sets it, and the last one out lifts it."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_blas().limit(limits=threads, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
