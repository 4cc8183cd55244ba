"""Passes over a few long vectors, in pieces that stay in cache.

BLAS threads divide such work badly, and their sums depend on the thread count. Here each piece is
done by one thread, and the pieces' sums are added in a fixed order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count
from threading import Lock

import numpy as np
from threadpoolctl import ThreadpoolController

from lctl.support.threads import run_together, useful_threads

_PIECE = 2048
# Threads take runs of pieces, which the processor's prefetcher can follow.
_RUN = 8
NO_ROWS, NO_WEIGHTS = np.empty(0, np.int64), np.empty(0)


def mix(
    rows: np.ndarray,
    threads: int,
    target: int,
    own: float = 1.0,
    added: np.ndarray = NO_ROWS,
    weights: np.ndarray = NO_WEIGHTS,
    against: np.ndarray = NO_ROWS,
) -> np.ndarray:
    """Make a row `own` × itself + `weights` × the rows `added`; return its overlaps with those `against`."""
    sums = np.zeros((-(-rows.shape[1] // (_PIECE * _RUN)), len(against)))
    arguments = (
        rows,
        target,
        own,
        added,
        weights,
        against,
        sums,
        np.zeros(1, np.int64),
        _PIECE,
        _PIECE * _RUN,
    )
    mix_pieces = _kernel()
    # A pass is so quick that a thread needs many more states than in a product.
    run_together(lambda _: mix_pieces(*arguments), useful_threads(threads, rows.shape[1] // 8))
    return sums.sum(axis=0)


@cache
def _kernel() -> Callable[..., None]:
    from lctl.solver.tall_kernel import mix_pieces

    return mix_pieces


def combine(rows: np.ndarray, columns: np.ndarray, threads: int) -> None:
    """Replace the leading rows by combinations of the rows, one for each column of weights."""
    weights, starts = np.ascontiguousarray(columns.T), count(0, _PIECE)

    def take_pieces(_: int) -> None:
        while (start := next(starts)) < rows.shape[1]:
            piece = rows[:, start : start + _PIECE]
            piece[: len(weights)] = weights @ piece[: len(columns)]

    run_together(take_pieces, useful_threads(threads, rows.shape[1]))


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
