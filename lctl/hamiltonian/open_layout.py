"""The kernel's tables for open words.

A line is a pair of neighbouring links, as in a loop, or the last link with all momenta that K leaves it.
Reading a word backwards, R, conjugates the sources' phases. So the wavefunction is (1 + iR) u / √2 with
u real: the kernel's two planes read a word and its reverse, and half of the places stand for all.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lctl.basis.momenta import graded_lists, graded_rank, line_starts, sorted_by_colour
from lctl.basis.open_words import OpenBasis
from lctl.basis.patterns import orientations
from lctl.hamiltonian.contact import walk_weights
from lctl.hamiltonian.layout import BOUNDS, LANES, OPPOSITE, SAME, Layout, tasks_of


class Place(NamedTuple):
    """The lines whose first link is number `first`, from 0, of p. The last link's lines end at a source."""

    p: int
    first: int

    @property
    def at_source(self) -> bool:
        return self.first == self.p - 1


def places_of(basis: OpenBasis) -> list[Place]:
    """The kernel's `shapes` count these from 1."""
    return [Place(p, first) for p in basis.sizes if p for first in range((p - 1) // 2, p)]


def source_momentum(basis: OpenBasis) -> int:
    """Stands for a source's k − 1/2, past that of any link."""
    return int(basis.truncation.K) + 1


def open_layout(basis: OpenBasis) -> Layout:
    places, rows = places_of(basis), basis.rows
    first_row = dict(zip(rows, np.cumsum([0, *map(len, rows.values())]).tolist(), strict=False))
    shapes, phases = np.zeros((len(places) + 1, BOUNDS + 2), np.int64), 0
    lines, entry_rows, entry_views = [np.empty((0, 5), np.uint8)], [np.empty(0, int)], [np.empty(0, int)]
    signs, seen, weights = [np.empty(0)], [np.empty((2, 0), int)], [np.empty(0)]
    for shape, place in enumerate(places, 1):
        words, parents, own_signs = _slots(basis, place)
        opposite = len(parents) // 2
        shapes[shape] = len(words) - 2 * opposite, opposite, sum(map(len, signs)), phases, 0, opposite
        phases += 2 * comb(2 * source_momentum(basis) + 1, 2) * (len(words) + len(parents))
        signs.append(own_signs)
        for p, slots in ((place.p, words), (place.p - 2, parents)):
            backwards = (orientations(slots, max(p, 0)) > 0) @ 2 ** np.arange(p)[::-1]
            known = basis.patterns(p) if p in rows else np.zeros(1)
            seen.append(np.searchsorted(known, [slots, backwards]) * (slots >= 0))
            # The kernel multiplies by the number of the shape, which in a loop is p.
            weights.append((slots >= 0) / np.sqrt(2 * shape))
        for kappa, beside, ranks, parent_ranks in _lines(basis, place):
            copies = 1 if 2 * place.first == place.p - 2 else 2
            lines.append(np.column_stack(np.broadcast_arrays(shape, kappa, *beside, copies)).astype(np.uint8))
            splits = len(parents) > 0 and place.p - 2 in rows
            parent_rows = parent_ranks + first_row[place.p - 2] if splits else np.full((len(ranks), 2), -1)
            entry_rows.append(np.hstack([ranks + first_row[place.p], parent_rows]).ravel())
            entry_views.append(
                np.tile([2 * shape - 2] * kappa + [2 * shape - 1 if splits else -1] * 2, len(ranks))
            )

    mirrors = np.hstack(
        [first_row[p] + graded_rank(rows[p][:, ::-1], basis.truncation.spare(p)) for p in rows]
    )
    starts = np.hstack(
        [np.arange(basis.states(p).start, basis.sizes[p], len(basis.patterns(p))) for p in rows]
    )
    own = np.concatenate(entry_rows)
    shared = np.where(own < 0, -1, np.minimum(own, mirrors[own])).astype(np.int32)
    coloured, ends, order = sorted_by_colour(np.concatenate(lines), shared, len(mirrors))
    own = own[order]
    return Layout(
        0,
        coloured,
        np.concatenate(entry_views)[order].astype(np.int32),
        shapes,
        np.concatenate(signs),
        np.where(own < 0, -1, [starts[own], starts[mirrors[own]]]),
        np.cumsum([len(each) for each in weights]),
        np.hstack(seen).astype(np.uint32),
        np.array([np.concatenate(weights)] * 2),
        tasks_of(coloured, line_starts(coloured), ends, shapes, basis.size),
    )


def _slots(basis: OpenBasis, place: Place) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The patterns of the words' slots and of the two parents', with −1 for padding, and the signs."""

    def padded(patterns: np.ndarray) -> np.ndarray:
        return np.pad(patterns, (0, -len(patterns) % LANES), constant_values=-1)

    patterns, first = basis.patterns(place.p), place.first
    if place.at_source:
        return padded(patterns), np.empty(0, np.int64), np.empty(0)
    pair = patterns >> first & 3
    ups = patterns[pair == 1]
    rests = padded(ups % 2**first | ups >> first + 2 << first)
    words = np.hstack([padded(patterns[pair % 3 == 0]), padded(ups), padded(ups ^ 3 << first)])
    # A source has no orientation, and nothing depends on its sign.
    signs = [2.0 * (rests >> first & 1) - 1, 1.0 - 2 * (rests >> max(first - 1, 0) & 1)]
    return words, np.tile(rests, 2), np.hstack(signs)


def _lines(basis: OpenBasis, place: Place) -> Iterator[tuple[int, list[np.ndarray], np.ndarray, np.ndarray]]:
    """For each κ: the momenta after and before the pair, the ranks of the words, and those of the parents."""
    (p, first), spare = place, basis.truncation.spare(place.p)
    others = graded_lists(p - 2 + place.at_source, spare)
    left = spare - others.sum(axis=1)
    for kappa in range(1, spare + 2):
        rest = others[left == kappa - 1 if place.at_source else left >= kappa - 1]
        if not len(rest):
            continue
        moving = [[j] if place.at_source else [j, kappa - 1 - j] for j in range(kappa)]
        words = np.repeat(np.insert(rest, [first] * len(moving[0]), 0, axis=1)[:, None], kappa, axis=1)
        words[:, :, first : first + 2] = moving
        beside, parents = [], []
        for link in (first, first - 1):
            is_link = 0 <= link < p - 2 and not place.at_source
            beside.append(rest[:, link] if is_link else np.full(len(rest), source_momentum(basis)))
            parents.append(
                graded_rank(rest + kappa * is_link * (np.arange(rest.shape[1]) == link), spare + 1)
            )
        yield (
            kappa,
            beside,
            graded_rank(words.reshape(-1, p), spare).reshape(-1, kappa),
            np.transpose(parents),
        )


def source_phases(basis: OpenBasis, layout: Layout, angle: float) -> np.ndarray:
    """As `phases_of`. A step of momentum turns by `angle` at the right source, and back at the left."""
    source = source_momentum(basis)
    n, j = (each[:, None] for each in np.tril_indices(2 * source))
    emitted, pieces = (n - j == source) * (j + 1), [np.empty(0)]
    for place, shape in zip(places_of(basis), layout.shapes[1:], strict=True):
        widths = [shape[SAME] + 2 * shape[OPPOSITE], shape[OPPOSITE], shape[OPPOSITE]]
        angles = angle * np.repeat(np.hstack([-j * place.at_source, emitted, -emitted]), widths, axis=1)
        pieces.append(np.hstack([np.cos(angles), np.sin(angles)]).ravel())
    return np.concatenate(pieces)


class Contraction(NamedTuple):
    """Links that a sixth-order term replaces: states → cells is `matrix` × [momenta, pattern]."""

    states: slice
    matrix: sparse.csr_array


def contact_steps(basis: OpenBasis, f: np.ndarray) -> Iterator[tuple[Contraction, Contraction, np.ndarray]]:
    """For each place where a ≤ 3 links become 6 − a: both contractions, and weights [term, old, new]."""

    def contraction(p: int, first: int, links: int, cells: int) -> Contraction:
        rows, spare = basis.rows[p], basis.truncation.spare(p)
        # What is left of K goes with the other links, so that the sum of those replaced is kept.
        others = np.column_stack(
            [np.delete(rows, np.s_[first : first + links], axis=1), spare - rows.sum(axis=1)]
        )
        cell = graded_rank(others, spare)
        (kept,) = np.nonzero(cell < cells)
        values = f[rows[kept, first : first + links]].prod(axis=1)
        return Contraction(
            basis.states(p), sparse.csr_array((values, (cell[kept], kept)), (cells, len(rows)))
        )

    for p, a in ((p, a) for p in basis.sizes for a in (1, 2, 3) if a <= p and p + 6 - 2 * a in basis.sizes):
        b, longer = 6 - a, p + 6 - 2 * a
        old, new = basis.patterns(p)[:, None], basis.patterns(longer)
        cells = comb(basis.truncation.spare(longer) + p - a + 1, p - a + 1)
        for first in range(p - a + 1):
            same_rest = (old % 2**first == new % 2**first) & (old >> first + a == new >> first + b)
            weights = walk_weights(a, False)[0][:, (new >> first) % 2**b, (old >> first) % 2**a] * same_rest
            yield contraction(p, first, a, cells), contraction(longer, first, b, cells), weights
