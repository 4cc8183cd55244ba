"""The dense blocks of each term of M² = gauge + Σ coupling × term, in units of g²N/a.

Two links with equal steps have one channel. The other pairs go in twos, (up, down), whose sum and difference
are channels. In 2+1 dimensions one *segment* of slots holds them: (+,−) with (−,+). In 3+1 there are three:
a corner with its reverse; then the even, and the odd, combination of (+,−) and (−,+), along x with along y.
The blocks carry the factors of 1/2, so that the kernel need not normalise its sums and differences.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from lctl.basis.counting import spare_momentum
from lctl.basis.open_words import OpenTruncation
from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.terms import COUPLING_NAMES, POTENTIAL, Walk
from lctl.vertices import VertexTables

TERMS = ("gauge", *COUPLING_NAMES)


# The sectors of one truncation are built in turn, and have the same blocks.
@lru_cache(maxsize=1)
def term_blocks(truncation: Truncation, tables: VertexTables) -> dict[str, np.ndarray]:
    """Flat arrays with one row for each term, and where each block starts in them.

    `pair` has [channel, k1 out, k1 in] for each κ. `splitting` has [segment, sum or difference, k1] for each
    parent momentum n + 3/2 and κ = k1 + k2, at splitting_starts[n] + segments × κ(κ − 1). `counterterm` is
    what `pair` gains for each unit of Δ, in words whose links have room to split.
    """
    K, axes = truncation.K, len(truncation.net)
    kappas, parents = _block_sizes(truncation)
    pairs = {kappa: _pair_block(K, kappa, tables, axes) for kappa in kappas}
    splittings = {n: _splitting_block(K, n, tables, axes) for n in parents}
    blocks = {"one_link": tables.m2 * np.eye(len(TERMS))[0], "made_for": _made_for(truncation, tables)}
    for name, by_size in [("pair", pairs), ("splitting", splittings)]:
        lengths = [by_size[size].shape[1] if size in by_size else 0 for size in range(int(K) + 1)]
        blocks[name] = np.hstack([np.empty((len(TERMS), 0)), *by_size.values()])
        blocks[f"{name}_starts"] = np.cumsum([0, *lengths])
    counterterms = (_counterterm_block(K, kappa, axes) for kappa in pairs)
    blocks["counterterm"] = np.hstack([np.empty(0), *counterterms])
    return blocks


def check_blocks(blocks: dict[str, np.ndarray], truncation: Truncation, tables: VertexTables) -> None:
    """Those of another problem would give its levels, and the kernel would read beyond short ones."""
    wanted = _made_for(truncation, tables)
    # Older stored blocks do not say what they were made for.
    if (given := blocks.get("made_for", wanted)).tobytes() != wanted.tobytes():
        raise InputError(
            f"the blocks are those of {given.tobytes().decode()}, not {wanted.tobytes().decode()}"
        )
    for name, sizes in zip(("pair", "splitting"), _block_sizes(truncation), strict=True):
        lengths = np.diff(blocks.get(f"{name}_starts", [0]))
        if len(lengths) != int(truncation.K) + 1 or not lengths[sizes].all():
            raise InputError(f"the blocks do not cover {truncation}")


def _made_for(truncation: Truncation, tables: VertexTables) -> np.ndarray:
    """All that a block's elements depend on, as the bytes of a text. Scheme dressed has those of exact."""
    scheme = "exact" if tables.scheme == "dressed" else tables.scheme
    theory = f"m2 = {tables.m2!r}, scheme {scheme}, {tables.group}(N)"
    text = f"K = {truncation.K:g}, {truncation.dimensions}, {theory}"
    return np.frombuffer(text.encode(), np.uint8)


def _block_sizes(truncation: Truncation) -> tuple[list[int], list[int]]:
    """The κ of each pair block, and the n of each splitting block."""
    links = truncation.link_numbers
    largest = max((spare_momentum(truncation, p) + 1 for p in links if p > 2), default=0)
    kappas = [*range(1, largest + 1), *([round(truncation.K)] if 2 in links else [])]
    parents = spare_momentum(truncation, links[1]) + 1 if len(links) > 1 else 0
    return kappas, list(range(parents))


def open_blocks(truncation: OpenTruncation, tables: VertexTables, delta: float) -> dict[str, np.ndarray]:
    """As `term_blocks`, for V = δ Σk / 2 + h / 2δ between static sources.

    `pair_starts` has a second row, for a link beside a source. A source comes after the links in `splitting`.
    """
    # M² is K h, and no pair is a whole loop at this K.
    K, gauge, longest = 0.5, np.eye(len(TERMS))[0, :, None], truncation.link_numbers[-1]
    sizes = range(1, int(truncation.K) + 2)
    kappas = [kappa for kappa in sizes if kappa <= truncation.K and longest > 1]
    pairs = [_pair_block(K, kappa, tables, 1) for kappa in kappas]
    for kappa, block in zip(kappas, pairs, strict=True):
        block[0] += delta**2 * kappa / 4 * np.multiply.outer([1, 0.5, 0.5], np.eye(kappa)).ravel()
    k = np.arange(len(sizes)) + 0.5
    S = K * tables.source(len(k)) + np.diag(delta**2 * k / 4) if longest else np.zeros((len(k), len(k)))
    pairs += [gauge * S[:size, :size].ravel() for size in sizes]
    counterterms = [_counterterm_block(K, kappa, 1) for kappa in kappas]
    counterterms += [np.diag(np.where(k > 1, K / (2 * k), 0)[:size]).ravel() for size in sizes]
    starts = np.cumsum([0, *(block.shape[1] for block in pairs)])
    pair_starts = np.zeros((2, len(sizes) + 1), np.int64)
    pair_starts[0, kappas], pair_starts[1, sizes] = starts[: len(kappas)], starts[len(kappas) : -1]

    splittings = [_splitting_block(K, kappa - 1, tables, 1) for kappa in kappas]
    a = K * tables.emission(len(k))
    emitted = [np.append(np.fliplr(a[:size, :size]).diagonal(), np.zeros(size)) for size in sizes]
    starts = np.cumsum([0, *(block.shape[1] for block in splittings)])
    return {
        "one_link": np.zeros(len(TERMS)),
        "pair": np.hstack(pairs) / delta,
        "pair_starts": pair_starts,
        "counterterm": np.hstack(counterterms) / delta,
        "splitting": np.hstack([*splittings, gauge * np.hstack(emitted)]) / delta,
        "splitting_starts": np.pad(starts, (0, 2 * len(sizes)), mode="edge"),
    }


@cache
def _weights(*traces: Walk) -> np.ndarray:
    """Of each of TERMS. New links come first in a walk, and the old ones follow backwards."""
    return np.array([0, *(term.weight(*traces) for term in POTENTIAL)])


def _channels(
    axes: int, kept: np.ndarray, turned: np.ndarray, across: np.ndarray, *corner: np.ndarray
) -> list:
    """From the elements to (s,−s) itself, to (−s,s) and to (r,−r); and to a corner and to its reverse."""
    twos = [(kept, turned)]
    if axes == 2:
        twos = [(corner[0], corner[1]), ((kept + turned) / 2, across), ((kept - turned) / 2, 0 * kept)]
    return [(own + sign * other) / 2 for own, other in twos for sign in (1, -1)]


def _pair_block(K: float, kappa: int, tables: VertexTables, axes: int) -> np.ndarray:
    H, U, W = tables.pair(kappa)
    c, gauge = K / (4 * np.pi * kappa), np.eye(len(TERMS))[0, :, None, None]
    G, W = gauge * (K / (2 * kappa) * H + c * U), gauge * c * W
    if kappa == K and tables.group == "SU":
        # A loop of two links is a singlet at both its sites, so it cannot annihilate into one gluon.
        W = np.zeros_like(W)

    def contact(new: Walk, old: Walk) -> np.ndarray:
        back = (-old[1], -old[0])
        # Two traces act only where the pair is the whole loop.
        return np.multiply.outer(_weights(new + back) + (kappa == K) * _weights(new, back), c * U)

    kept, turned, across = (W + contact((t, -t), (1, -1)) for t in (1, -1, 2))
    others = _channels(axes, G + kept, turned, across, G + contact((1, 2), (1, 2)), contact((2, 1), (1, 2)))
    return np.stack([G + contact((1, 1), (1, 1)), *others], axis=1).reshape(len(TERMS), -1)


def diagonal_blocks(block: np.ndarray) -> np.ndarray:
    """The part of one κ's [channel, out, in] that leaves a word as it is."""
    diagonals = np.diagonal(block, 0, 1, 2)
    shared = [
        np.broadcast_to(each.mean(axis=0), each.shape) for each in np.split(diagonals, [1, 3]) if len(each)
    ]
    return np.vstack(shared)[:, :, None] * np.eye(block.shape[1])


def _counterterm_block(K: float, kappa: int, axes: int) -> np.ndarray:
    """K/k of each link that can split. A link lies in two pairs, so each pair holds half of it."""
    k = np.arange(kappa) + 0.5
    half = np.where(k > 1, K / (2 * k), 0)
    own = np.diag(half + half[::-1])
    return np.ravel([own, *_channels(axes, own, 0 * own, 0 * own, own, 0 * own)])


def _splitting_block(K: float, n: int, tables: VertexTables, axes: int) -> np.ndarray:
    """The half of v in which links 1 and 2 are the new pair; the other half is its mirror image."""
    c, gauge = K / (4 * np.pi * (n + 1.5)), np.eye(len(TERMS))[0, :, None]
    # s → (s,−s,s), (−s,s,s), (r,−r,s) and (r,s,−r). The two halves share the first and the last.
    walks = {(1, -1, 1, -1): 0.5, (-1, 1, 1, -1): 1, (2, -2, 1, -1): 1, (2, 1, -2, -1): 0.5}
    weights = np.array([share * _weights(walk) for walk, share in walks.items()])
    table, pieces = c * tables.splitting(n), []
    for kappa in range(1, n + 2):
        first = np.arange(kappa)
        D, A = table[:, first, kappa - 1 - first]
        contact = np.multiply.outer(weights, D)
        pieces += _channels(axes, *(contact[:3] + gauge * A), contact[3], 0 * contact[3])
    return np.hstack(pieces)
