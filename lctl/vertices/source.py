"""The table S between a static source and the link beside it. A source is a link of infinite momentum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lctl.parameters import SOURCE_KAPPAS
from lctl.vertices.pair import dlcq_pair_table

# A heavier link never comes near k = 0, and there the limit would cap its energy and make false levels.
HEAVY_M2 = 2


def _corner(table: np.ndarray) -> np.ndarray:
    H, U, _ = table
    return (H / 2 + U / (4 * np.pi))[: len(H) // 2, : len(H) // 2] / len(H)


def dlcq_source_table(m2: float, count: int) -> np.ndarray:
    """The limit of `dlcq_pair_table`, in closed form but for a sum whose tail is an integral."""
    every = np.arange(4096) + 0.5
    k = every[:count, None]
    exchange = (k + every) / np.sqrt(k * every) / (2 * np.pi * np.where(k == every, np.inf, k - every) ** 2)
    tail = np.sqrt(len(every) / k) / (np.pi * (len(every) - k))
    return np.diag((m2 / (2 * k) + tail)[:, 0] + exchange.sum(axis=1)) - exchange[:, :count]


def source_table(pair: Callable[[int], np.ndarray], m2: float, count: int) -> np.ndarray:
    """S(k′, k), the corner of G/K as κ → ∞, which holds half of the link's mass.

    Only what the scheme adds to plain DLCQ is extrapolated in 1/κ. Far from k = 0 that is the difference
    between two lattice forms of |x|: π/6 on the diagonal, and (−1)^d / πd² at a distance d from it.
    """
    d = np.abs(np.subtract.outer(*[np.arange(max(count, *SOURCE_KAPPAS))] * 2))
    table = np.where(d, (-1) ** d / (np.pi * np.maximum(d, 1) ** 2), np.pi / 6)
    if m2 <= HEAVY_M2:
        half, whole = (_corner(pair(kappa)) - _corner(dlcq_pair_table(m2, kappa)) for kappa in SOURCE_KAPPAS)
        whole[: len(half), : len(half)] += whole[: len(half), : len(half)] - half
        table[: len(whole), : len(whole)] = whole
    return table[:count, :count] + dlcq_source_table(m2, count)
