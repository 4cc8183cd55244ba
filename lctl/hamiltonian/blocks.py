"""The dense blocks of each term of M² = gauge + Σ coupling × term, in units of g²N/a.

A pair of links has three channels: equal orientations, and the sum and the difference of (+,−) and
(−,+). The last two carry a factor 1/2, so that the kernel need not normalise its sums and differences.
"""

from __future__ import annotations

import numpy as np

from lctl.basis.counting import spare_momentum
from lctl.parameters import Truncation
from lctl.terms import COUPLING_NAMES, POTENTIAL
from lctl.vertices import VertexTables

TERMS = ("gauge", *COUPLING_NAMES)


def term_blocks(truncation: Truncation, tables: VertexTables) -> dict[str, np.ndarray]:
    """Flat arrays with one row for each term, and where each block starts in them.

    `pair` has [channel, k1 out, k1 in] for each κ. `splitting` has [sum or difference, k1] for each
    parent momentum n + 3/2 and κ = k1 + k2, at splitting_starts[n] + κ(κ − 1). `counterterm` is what
    `pair` gains for each unit of Δ, in words whose links have room to split.
    """
    K, links = truncation.K, truncation.link_numbers
    largest = max((spare_momentum(truncation, p) + 1 for p in links if p > 2), default=0)
    kappas = [*range(1, largest + 1), *([round(K)] if 2 in links else [])]
    pairs = {kappa: _pair_block(K, kappa, tables) for kappa in kappas}
    parents = range(spare_momentum(truncation, links[1]) + 1 if len(links) > 1 else 0)
    splittings = {n: _splitting_block(K, n, tables) for n in parents}
    blocks = {"one_link": tables.m2 * np.eye(len(TERMS))[0]}
    for name, by_size in [("pair", pairs), ("splitting", splittings)]:
        lengths = [by_size[size].shape[1] if size in by_size else 0 for size in range(int(K) + 1)]
        blocks[name] = np.hstack([np.empty((len(TERMS), 0)), *by_size.values()])
        blocks[f"{name}_starts"] = np.cumsum([0, *lengths])
    blocks["counterterm"] = np.hstack([np.empty(0), *(_counterterm_block(K, kappa) for kappa in pairs)])
    return blocks


def _pair_block(K: float, kappa: int, tables: VertexTables) -> np.ndarray:
    H, U, W = tables.pair(kappa)
    c = K / (4 * np.pi * kappa)
    G = K / (2 * kappa) * H + c * U
    if kappa == K and tables.group == "SU":
        # A loop of two links is a singlet at both its sites, so it cannot annihilate into one gluon.
        W = np.zeros_like(W)
    # (s,s) → (s,s), then (s,−s) → (s,−s), then (s,−s) → (−s,s). New links come first in a walk.
    walks = [(1, 1, -1, -1), (1, -1, 1, -1), (-1, 1, 1, -1)]
    weights = np.array([[term.weight(walk) for walk in walks] for term in POTENTIAL])
    # Two traces act only where the pair is the whole loop.
    weights[:, 1] += [term.weight((1, -1), (1, -1)) * (kappa == K) for term in POTENTIAL]
    same, kept, swapped = np.array([[G, G + c * W, c * W], *np.multiply.outer(weights, c * U)]).swapaxes(0, 1)
    return np.stack([same, (kept + swapped) / 2, (kept - swapped) / 2], axis=1).reshape(len(TERMS), -1)


def _counterterm_block(K: float, kappa: int) -> np.ndarray:
    """K/k of each link that can split. A link lies in two pairs, so each pair holds half of it."""
    k = np.arange(kappa) + 0.5
    half = np.where(k > 1, K / (2 * k), 0)
    return np.multiply.outer([1, 0.5, 0.5], np.diag(half + half[::-1])).ravel()


def _splitting_block(K: float, n: int, tables: VertexTables) -> np.ndarray:
    """The half of v in which links 1 and 2 are the new pair; the other half is its mirror image."""
    c = K / (4 * np.pi * (n + 1.5))
    # s → (s,−s,s), which the two halves share, then s → (−s,s,s).
    weights = [[term.weight((1, -1, 1, -1)) / 2, term.weight((-1, 1, 1, -1))] for term in POTENTIAL]
    pieces = []
    for kappa in range(1, n + 2):
        first = np.arange(kappa)
        D, A = c * tables.splitting(n)[:, first, kappa - 1 - first]
        along, against = np.array([[A, A], *np.multiply.outer(weights, D)]).swapaxes(0, 1)
        pieces += [(along + against) / 2, (along - against) / 2]
    return np.hstack(pieces)
