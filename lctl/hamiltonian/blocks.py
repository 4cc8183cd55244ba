"""The dense blocks of each term of M² = gauge + Σ coupling × term, in units of g²N/a.

Two links with equal steps have one channel. The other pairs go in twos, (up, down), whose sum and difference
are channels. In 2+1 dimensions one *segment* of slots holds them: (+,−) with (−,+). In 3+1 there are three:
a corner with its reverse; then the even, and the odd, combination of (+,−) and (−,+), along x with along y.
The blocks carry the factors of 1/2, so that the kernel need not normalise its sums and differences.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from lctl.basis.counting import spare_momentum
from lctl.basis.open_words import OpenTruncation
from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.support.arguments import refusal
from lctl.terms import COUPLING_NAMES, POTENTIAL, Term, Walk
from lctl.terms.elements import ONE_LINK, PAIR, SPLITTING, elements, shares
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.vertices.mesons import MesonTables

TERMS = ("gauge", *COUPLING_NAMES)
# For the channels of a pair: (s,s); (s,−s) to itself, to (−s,s) and to (r,−r); a corner to itself, reversed.
_PAIR_CHANGES = (
    ((1, 1), (1, 1)),
    *(((1, -1), (t, -t)) for t in (1, -1, 2)),
    *(((1, 2), new) for new in ((1, 2), (2, 1))),
)
# s → (s,−s,s), (−s,s,s), (r,−r,s) and (r,s,−r). The two halves of v share the first and the last.
_SPLITTING_SHARES = {(1, -1, 1): 0.5, (-1, 1, 1): 1, (2, -2, 1): 1, (2, 1, -2): 0.5}


def term_names(tables: VertexTables) -> tuple[str, ...]:
    """Of the rows of the blocks: `TERMS`, and then the user's own."""
    return (*TERMS, *(term.name for term in tables.terms))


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
    tables.check_terms()
    pairs = {kappa: _pair_block(K, kappa, tables, axes) for kappa in kappas}
    splittings = {n: _splitting_block(K, n, tables, axes) for n in parents}
    one_link = tables.m2 * _gauge(tables)
    if K % 1:
        one_link += K * _one_link(tables, axes, K)
    blocks = {"one_link": one_link, "made_for": _made_for(truncation, tables)}
    for name, by_size in [("pair", pairs), ("splitting", splittings)]:
        lengths = [by_size[size].shape[1] if size in by_size else 0 for size in range(int(K) + 1)]
        blocks[name] = np.hstack([np.empty((len(one_link), 0)), *by_size.values()])
        blocks[f"{name}_starts"] = np.cumsum([0, *lengths])
    counterterms = (_counterterm_block(K, kappa, tables, axes) for kappa in pairs)
    blocks["counterterm"] = np.hstack([np.empty(0), *counterterms])
    return blocks


def check_blocks(blocks: dict[str, np.ndarray], truncation: Truncation, tables: VertexTables) -> None:
    """Those of another problem would give its levels, and the kernel would read beyond short ones."""
    if not isinstance(blocks, Mapping):
        raise refusal("blocks", blocks, "a dict of the stored blocks, or None")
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
    theory += "".join(f", term {term.name} ({term.fingerprint})" for term in tables.terms)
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
    return _open_blocks(int(truncation.K), min(truncation.link_numbers[-1], 2), tables, delta)


# Every L has the same blocks, and so has a start with fewer links.
@lru_cache(maxsize=2)
def _open_blocks(most: int, longest: int, tables: VertexTables, delta: float) -> dict[str, np.ndarray]:
    # M² is K h, and no pair is a whole loop at this K.
    K, gauge = 0.5, _gauge(tables)[:, None]
    tables.check_terms()
    sizes = range(1, most + 2)
    kappas = list(sizes[:-1]) if longest > 1 else []
    pairs = [_pair_block(K, kappa, tables, 1).copy() for kappa in kappas]
    for kappa, block in zip(kappas, pairs, strict=True):
        block[0] += delta**2 * kappa / 4 * np.multiply.outer([1, 0.5, 0.5], np.eye(kappa)).ravel()
    k = np.arange(len(sizes)) + 0.5
    S = K * tables.source(len(k)) + np.diag(delta**2 * k / 4) if longest else np.zeros((len(k), len(k)))
    # As with its mass, the source holds half of what a link feels alone.
    alone = K / 2 * np.transpose([_one_link(tables, 1, each) for each in k.tolist()])
    beside = np.multiply.outer(gauge[:, 0], S) + alone[:, :, None] * np.eye(len(k))
    pairs += [beside[:, :size, :size].reshape(len(gauge), -1) for size in sizes]
    counterterms = [_counterterm_block(K, kappa, tables, 1) for kappa in kappas]
    counterterms += [np.diag(_half_counterterms(K, size, tables)).ravel() for size in sizes]
    starts = np.cumsum([0, *(block.shape[1] for block in pairs)])
    pair_starts = np.zeros((2, len(sizes) + 1), np.int64)
    pair_starts[0, kappas], pair_starts[1, sizes] = starts[: len(kappas)], starts[len(kappas) : -1]

    splittings = [_splitting_block(K, kappa - 1, tables, 1) for kappa in kappas]
    a = K * tables.emission(len(k))
    emitted = [np.append(np.fliplr(a[:size, :size]).diagonal(), np.zeros(size)) for size in sizes]
    starts = np.cumsum([0, *(block.shape[1] for block in splittings)])
    return {
        "one_link": np.zeros(len(gauge)),
        "pair": np.hstack(pairs) / delta,
        "pair_starts": pair_starts,
        "counterterm": np.hstack(counterterms) / delta,
        "splitting": np.hstack([*splittings, gauge * np.hstack(emitted)]) / delta,
        "splitting_starts": np.pad(starts, (0, 2 * len(sizes)), mode="edge"),
    }


@lru_cache(maxsize=4)
def meson_blocks(K: int, longest: int, tables: MesonTables) -> dict[str, np.ndarray]:
    """As `term_blocks`, for words of up to `longest` links.

    `pair_starts` has a row for each number of quarks in the pair. A quark comes after the links in
    `splitting`.
    """
    tables.check_terms()
    gauge, kappas, sizes = _gauge(tables)[:, None], range(1, K - 1) if longest > 1 else (), range(1, K)
    by_quarks = [{kappa: _pair_block(K, kappa, tables, 2) for kappa in kappas}, {}]
    counterterms = [_counterterm_block(K, kappa, tables, 2) for kappa in kappas]
    for size in sizes if longest else ():
        # As with its mass, the quark holds half of what a link feels alone.
        alone = K / 2 * np.transpose([_one_link(tables, 2, k + 1.0) for k in range(size)])
        exchange = gauge * K / (size + 0.5) * tables.quark_pair(size, with_link=True).ravel()
        by_quarks[1][size] = exchange + (alone[:, :, None] * np.eye(size)).reshape(len(gauge), -1)
        counterterms.append(np.diag(_half_counterterms(K, size, tables)).ravel())
    by_quarks.append({K: gauge * tables.quark_pair(K, with_link=False).ravel()})
    lengths = [[own[size].shape[1] if size in own else 0 for size in range(K + 2)] for own in by_quarks]

    splittings = [_splitting_block(K, kappa - 1, tables, 2) for kappa in kappas]
    emitted = [np.empty(0)]
    for kappa in kappas:
        a = K * np.fliplr(tables.emission(kappa)).diagonal()
        emitted += _channels(2, a, a, a, 0 * a, 0 * a)
    starts = np.cumsum([0, *(block.shape[1] for block in splittings)])
    return {
        "one_link": np.zeros(len(gauge)),
        "pair": np.hstack([block for own in by_quarks for block in own.values()]),
        "pair_starts": np.cumsum(lengths).reshape(3, -1) - lengths,
        "counterterm": np.hstack([*counterterms, np.zeros(K * K)]),
        "splitting": np.hstack([*splittings, gauge * np.hstack(emitted)]),
        "splitting_starts": np.pad(starts, (0, 2 * K), mode="edge"),
    }


def _gauge(tables: VertexTables) -> np.ndarray:
    return np.eye(len(term_names(tables)))[0]


@cache
def _weights(rows: int, *traces: Walk) -> np.ndarray:
    """Of each row. New links come first in a walk, and the old ones follow backwards."""
    return np.array([0, *(term.weight(*traces) for term in POTENTIAL), *[0] * (rows - len(TERMS))])


def _by_vertex(tables: VertexTables, whole_loop: bool) -> Iterator[tuple[int, Term]]:
    """The row of each term that has a vertex, if it acts here."""
    for row, term in enumerate([*(each.by_vertex for each in POTENTIAL), *tables.terms], 1):
        if term and (whole_loop or not term.whole_loop):
            yield row, term


def _one_link(tables: VertexTables, axes: int, k: float, whole_loop: bool = False) -> np.ndarray:
    """The element 1 → 1 of each row's vertex."""
    values = 0 * _gauge(tables)
    for row, term in _by_vertex(tables, whole_loop):
        values[row] = elements(term, tables.offered, axes, ONE_LINK, k)[(1,), (1,)].item()
    return values


def _channels(
    axes: int, kept: np.ndarray, turned: np.ndarray, across: np.ndarray, *corner: np.ndarray
) -> list:
    """From the elements to (s,−s) itself, to (−s,s) and to (r,−r); and to a corner and to its reverse."""
    twos = [(kept, turned)]
    if axes == 2:
        twos = [(corner[0], corner[1]), ((kept + turned) / 2, across), ((kept - turned) / 2, 0 * kept)]
    return [(own + sign * other) / 2 for own, other in twos for sign in (1, -1)]


# Every winding and p_max of one K has the same blocks.
@lru_cache(maxsize=48)
def _pair_block(K: float, kappa: int, tables: VertexTables, axes: int) -> np.ndarray:
    H, U, W = tables.pair(kappa)
    k = np.arange(kappa) + tables.lowest
    total = float(k[0] + k[-1])
    c, gauge = K / (4 * np.pi * total), _gauge(tables)[:, None, None]
    G, W = gauge * (K / (2 * total) * H + c * U), gauge * c * W
    # In a meson the quarks take some momentum, so no pair has all of it.
    rows, whole_loop = len(gauge), total == K
    if whole_loop and tables.group == "SU":
        # A loop of two links is a singlet at both its sites, so it cannot annihilate into one gluon.
        W = np.zeros_like(W)

    # A link lies in two pairs, so each pair holds half of what it feels alone.
    alone = K / 2 * np.transpose([_one_link(tables, axes, each, whole_loop) for each in k.tolist()])
    G += (alone + alone[:, ::-1])[:, :, None] * np.eye(kappa)

    def contact(old: Walk, new: Walk) -> np.ndarray:
        back = (-old[1], -old[0])
        # Two traces act only where the pair is the whole loop.
        block = np.multiply.outer(_weights(rows, new + back) + whole_loop * _weights(rows, new, back), c * U)
        for row, term in _by_vertex(tables, whole_loop):
            block[row] = K * elements(term, tables.offered, axes, PAIR, total).get((old, new), 0)
        return block

    equal, kept, turned, across, corner, reverse = (contact(*change) for change in _PAIR_CHANGES)
    others = _channels(axes, G + (W + kept), W + turned, W + across, G + corner, reverse)
    return np.stack([G + equal, *others], axis=1).reshape(rows, -1)


def diagonal_blocks(block: np.ndarray) -> np.ndarray:
    """The part of one κ's [channel, out, in] that leaves a word as it is."""
    diagonals = np.diagonal(block, 0, 1, 2)
    shared = [
        np.broadcast_to(each.mean(axis=0), each.shape) for each in np.split(diagonals, [1, 3]) if len(each)
    ]
    return np.vstack(shared)[:, :, None] * np.eye(block.shape[1])


def _half_counterterms(K: float, count: int, tables: VertexTables) -> np.ndarray:
    """K/k of each link that can split. A link lies in two pairs, so each pair holds half of it."""
    k = np.arange(count) + tables.lowest
    return np.where(k >= 3 * tables.lowest, K / (2 * k), 0)


def _counterterm_block(K: float, kappa: int, tables: VertexTables, axes: int) -> np.ndarray:
    half = _half_counterterms(K, kappa, tables)
    own = np.diag(half + half[::-1])
    return np.ravel([own, *_channels(axes, own, 0 * own, 0 * own, own, 0 * own)])


@lru_cache(maxsize=48)
def _splitting_block(K: float, n: int, tables: VertexTables, axes: int) -> np.ndarray:
    """The half of v in which links 1 and 2 are the new pair; the other half is its mirror image."""
    k, gauge = n + 3 * tables.lowest, _gauge(tables)[:, None]
    c = K / (4 * np.pi * k)
    first, second, _ = np.array(shares(n + 1.5, 3), int).T
    D, A = c * tables.splitting(n)[:, first, second]
    half = np.multiply.outer([_weights(len(gauge), (*new, -1)) for new in _SPLITTING_SHARES], D)
    for row, term in _by_vertex(tables, whole_loop=False):
        found = elements(term, tables.offered, axes, SPLITTING, k)
        for walk, new in enumerate(_SPLITTING_SHARES):
            half[walk, row] = K * np.ravel(found.get(((1,), new), 0))
    half *= np.reshape(list(_SPLITTING_SHARES.values()), (-1, 1, 1))
    half[:3] += gauge * A
    pieces = []
    for kappa in range(1, n + 2):
        kept, turned, across, corner = half[..., first + second == kappa - 1]
        pieces += _channels(axes, kept, turned, across, corner, 0 * corner)
    return np.hstack(pieces)
