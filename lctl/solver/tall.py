"""Passes over a few long vectors, in pieces that stay in cache.

BLAS threads divide such work badly, and their sums depend on the thread count. Here each piece is
done by one thread, and the pieces' sums are added in a fixed order.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import count
from threading import Lock

import numpy as np
from numba import types
from threadpoolctl import ThreadpoolController

from lctl.compiled import array_of, compiled
from lctl.hamiltonian.lanes import address, increment, load, shifted, spread, store
from lctl.hamiltonian.layout import LANES
from lctl.threads import run_together, useful_threads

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
    arguments = (rows, target, own, added, weights, against, sums, np.zeros(1, np.int64))
    # A pass is so quick that a thread needs many more states than in a product.
    run_together(lambda _: _mix(*arguments), useful_threads(threads, rows.shape[1] // 8))
    return sums.sum(axis=0)


@compiled(
    types.void(
        *(array_of(types.float64, 2, writable=True), types.int64, types.float64),
        *(array_of(types.int64), array_of(types.float64), array_of(types.int64)),
        *(array_of(types.float64, 2, writable=True), array_of(types.int64, writable=True)),
    )
)
def _mix(
    rows: np.ndarray,
    target: int,
    own: float,
    added: np.ndarray,
    weights: np.ndarray,
    against: np.ndarray,
    sums: np.ndarray,
    taken: np.ndarray,
) -> None:
    size, lanes = rows.shape[1], np.empty(LANES)
    while True:
        run = increment(address(taken))
        if run >= len(sums):
            break
        for start in range(run * _RUN * _PIECE, min((run + 1) * _RUN * _PIECE, size), _PIECE):
            length, first = min(_PIECE, size - start), shifted(address(rows), start)
            new, whole = shifted(first, target * size), length - length % (2 * LANES)
            # Two rows at a time; an odd one out is paired with the target, at weight zero.
            for index in range(0, max(len(added), 0 if own == 1 else 1), 2):
                c, a, b, x, y = 1.0 if index else own, 0.0, 0.0, new, new
                if index < len(added):
                    a, x = weights[index], shifted(first, added[index] * size)
                if index + 1 < len(added):
                    b, y = weights[index + 1], shifted(first, added[index + 1] * size)
                for at in range(0, whole, LANES):
                    store(
                        new, at, spread(c) * load(new, at) + spread(a) * load(x, at) + spread(b) * load(y, at)
                    )
                for at in range(whole, length):
                    new[at] = c * new[at] + a * x[at] + b * y[at]
            for index in range(len(against)):
                x, even, odd = shifted(first, against[index] * size), spread(0.0), spread(0.0)
                for at in range(0, whole, 2 * LANES):
                    even = even + load(x, at) * load(new, at)
                    odd = odd + load(x, at + LANES) * load(new, at + LANES)
                store(address(lanes), 0, even + odd)
                total = lanes.sum()
                for at in range(whole, length):
                    total += x[at] * new[at]
                sums[run, index] += total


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
