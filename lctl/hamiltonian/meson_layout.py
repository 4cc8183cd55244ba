"""The kernel's tables for mesons.

Two neighbouring links are a line as in a loop. For that the pattern is read as a ring, in which the spin
stands for both quarks: where it lies beside the pair, the parent is the quark that emits the two links.
A quark and its neighbour are a line with equal slots alone. With C, half of the places stand for all.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lctl.basis.mesons import MesonBasis
from lctl.basis.momenta import graded_lists, line_starts, sorted_by_colour
from lctl.basis.patterns import meson_symmetries, pulled_back
from lctl.hamiltonian.layout import BOUNDS, LANES, Layout, pair_slots, representatives, tasks_of


class Place(NamedTuple):
    """The lines of the partons `first` and `first` + 1, in words of p links. The quark is number 0."""

    p: int
    first: int

    @property
    def quarks(self) -> int:
        """How many of the two are quarks."""
        return (self.first == 0) + (self.first == self.p)


def places_of(basis: MesonBasis) -> list[Place]:
    """The kernel's `shapes` count these from 1."""
    return [Place(p, first) for p in basis.levels for first in range(1 + (p // 2 if basis.sector.C else p))]


def meson_layout(basis: MesonBasis) -> Layout:
    places, levels = places_of(basis), basis.levels
    first_row = np.cumsum([0, *(len(level.rows) for level in levels.values())])
    shapes = np.zeros((len(places) + 1, BOUNDS + 4), np.int64)
    lines, entries, signs, seen, weights = (list[np.ndarray]() for _ in range(5))
    for shape, place in enumerate(places, 1):
        same, bounds, own_signs, by_links = _slots(basis, place)
        shapes[shape] = same, bounds[-1], sum(map(len, signs)), 0, *bounds
        signs.append(own_signs)
        first_view = {}
        for p, (patterns, roots) in by_links.items():
            first_view[p], (states, amplitudes) = len(seen), levels[p].seen(patterns)
            seen += list(states)
            # The kernel multiplies by the number of the shape, which in a loop is p.
            weights += list(amplitudes * roots / np.sqrt(shape))
        copies = 2 if basis.sector.C and 2 * place.first < place.p else 1
        for kappa, beside, ranks in _lines(basis, place):
            lines.append(np.column_stack(np.broadcast_arrays(shape, kappa, *beside, copies)).astype(np.uint8))
            found = np.full((3, len(lines[-1]), kappa + 2), -1)
            for (p, own), columns in zip(ranks.items(), (np.s_[:kappa], np.s_[kappa:]), strict=False):
                rows, views = first_row[p] + levels[p].row_of[own], first_view[p] + levels[p].view_of[own]
                found[..., columns] = rows, views, levels[p].starts(own)
            entries.append(found.reshape(len(found), -1))
    rows, views, starts = np.hstack(entries)
    coloured, ends, order = sorted_by_colour(np.concatenate(lines), rows.astype(np.int32), first_row[-1])
    return Layout(
        0,
        coloured,
        views[order].astype(np.int32),
        shapes,
        np.concatenate(signs),
        starts[None, order],
        np.cumsum([0, *map(len, seen)]),
        np.concatenate(seen)[None],
        np.concatenate(weights)[None],
        tasks_of(coloured, line_starts(coloured), ends, shapes, basis.size),
    )


def _slots(basis: MesonBasis, place: Place) -> tuple[int, np.ndarray, np.ndarray, dict[int, tuple]]:
    """As `pair_slots`. The patterns and weights of the words and of the parents go by their link number."""
    (p, first), group = place, meson_symmetries(basis.sector)

    def images(letters: int, spin_at: int) -> np.ndarray:
        return np.array([symmetry.of_meson(np.arange(4**letters), letters, spin_at)[0] for symmetry in group])

    if place.quarks:
        patterns, copies = (
            np.pad(each, (0, -len(each) % LANES)) for each in representatives(images(p + 1, 0))
        )
        return len(patterns), np.zeros(4, np.int64), np.empty(0), {p: (patterns, np.sqrt(copies))}
    others = images(p - 1, p - 1 - first)
    same, bounds, signs, words, parents = pair_slots(p + 1, 2, lambda _: others)
    # Turning the ring brings the spin back to the front.
    by_links = {
        links: (pulled_back(slots.patterns, first % (links + 1), links + 1, 2), slots.weights)
        for links, slots in ((p, words), (p - 2, parents))
    }
    return same, bounds, signs, by_links


def _lines(basis: MesonBasis, place: Place) -> Iterator[tuple[int, np.ndarray, dict[int, np.ndarray]]]:
    """For each κ: the momenta after and before the pair, and the ranks of the words and of any parents.

    A quark beside a pair of links counts as having the momentum K, past that of any link. A line with a
    quark goes by the momentum of its neighbour.
    """
    (p, first), level = place, basis.levels[place.p]
    others = graded_lists(p, level.spare)
    kappas = 1 + level.spare - others.sum(axis=1)
    for kappa in np.unique(kappas).tolist():
        rest, moving = others[kappas == kappa], np.array([[j, kappa - 1 - j] for j in range(kappa)])
        words = np.repeat(np.insert(rest, [first, first], 0, axis=1)[:, None], kappa, axis=1)
        words[:, :, first : first + 2] = moving if first else moving[::-1]
        ranks = {p: level.rank(words.reshape(-1, p + 2)).reshape(-1, kappa)}
        beside = np.full((2, len(rest)), int(basis.truncation.K))
        if not place.quarks:
            merged = [rest + (kappa + 1) * (np.arange(p) == at) for at in (first, first - 1)]
            ranks[p - 2] = np.transpose([basis.levels[p - 2].rank(each) for each in merged])
            for side, at in enumerate((first, first - 1)):
                beside[side] = rest[:, at] if 0 < at < p - 1 else beside[side]
        yield kappa, beside, ranks
