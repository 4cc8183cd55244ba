"""Sweeps over a few long vectors, in pieces that stay in cache.

BLAS threads divide such products badly, and their sums depend on the thread count. Here each piece is
one single-threaded call, and the pieces are added in a fixed order.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from itertools import count
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from lctl.threads import run_together, useful_threads

_PIECE = 8192


def sweep(work: Callable[[slice], Any], length: int, threads: int) -> Any:
    """Call `work` on each piece of range(length), and add up what it returns, if anything."""
    if length <= _PIECE:
        return work(slice(0, length))
    results: list[Any] = [None] * -(-length // _PIECE)
    pieces = count()

    def take_pieces(_: int) -> None:
        while (piece := next(pieces)) < len(results):
            results[piece] = work(slice(piece * _PIECE, (piece + 1) * _PIECE))

    run_together(take_pieces, useful_threads(threads, length))
    return None if results[0] is None else np.sum(results, axis=0)


def blas_threads(threads: int) -> AbstractContextManager:
    return _blas().limit(limits=threads, user_api="blas")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
