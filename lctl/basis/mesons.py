"""The states of a meson: a quark, an open word of links and an antiquark, reduced by their symmetries.

A *row* lists the p + 2 momenta, each counted from its least. A *pattern* has a letter for the spin, and then
one for each step. C reverses a row, so of each mirror pair of rows only the first has states.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lctl.basis.counting import check_size, count_states, index_bytes
from lctl.basis.level import LinkLevel
from lctl.basis.momenta import graded_lists, graded_rank
from lctl.basis.patterns import Orbits, conjugated, meson_symmetries, orbits_of
from lctl.basis.states import Basis, Word
from lctl.errors import InputError
from lctl.parameters import MesonTruncation, Sector
from lctl.support.arguments import checked
from lctl.support.memory import require_memory

# How a list of momenta sees the row that holds its states.
AS_IT_IS, PALINDROME, BACKWARDS = range(3)


class MesonLevel(LinkLevel):
    """`lists` has every list of momenta, and `row_of` and `view_of` say where the states of each are."""

    def __init__(self, truncation: MesonTruncation, sector: Sector, p: int, start: int) -> None:
        self.p, self.net, self.spare, self.C = p, truncation.net, truncation.spare(p), sector.C
        others = graded_lists(p + 1, self.spare)
        self.lists = np.column_stack([self.spare - others.sum(axis=1), others])
        own = np.arange(len(others))
        mirror = self.rank(self.lists[:, ::-1]) if sector.C else own + len(own)
        self.view_of, kept = 1 + np.sign(own - mirror), own <= mirror
        self.row_of = (np.cumsum(kept) - 1)[np.minimum(own, mirror)]
        self.rows, self.kinds = self.lists[kept], self.view_of[kept]
        self.orbits = [meson_orbits(p, sector, palindrome) for palindrome in (False, True)]
        self._number_states(start)

    def rank(self, momenta: np.ndarray) -> np.ndarray:
        """The place of each list among `lists`."""
        return graded_rank(momenta[:, 1:], self.spare)

    def starts(self, ranks: np.ndarray) -> np.ndarray:
        """The first state of the row of each list, or −1 where it has none."""
        rows = self.row_of[ranks]
        return np.where(self.widths[self.kinds[rows]] > 0, self.row_starts[rows], -1)

    def seen(self, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As [view, pattern]: the place of each pattern's state in its row, and its weight."""
        (plain, palindrome), (images, signs) = self.orbits, conjugated(patterns, self.p)
        views = [(plain, patterns, 1), (palindrome, patterns, 1), (plain, images, signs * (self.C or 1))]
        return (
            np.array([orbits.state[at] for orbits, at, _ in views]),
            np.array([orbits.weight[at] * sign for orbits, at, sign in views]),
        )

    def locate(self, momenta: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ranks = self.rank(momenta)
        place, weight = (each[self.view_of[ranks], np.arange(len(ranks))] for each in self.seen(patterns))
        return np.where(weight != 0, self.starts(ranks) + place, 0), weight


@lru_cache(maxsize=256)
def meson_orbits(p: int, sector: Sector, palindrome: bool = False) -> Orbits:
    patterns, group = np.arange(4 ** (p + 1)), meson_symmetries(sector)
    images = []
    for symmetry in group:
        image, signs = symmetry.of_meson(patterns, p + 1)
        images.append((image, symmetry.character * signs))
        if palindrome and sector.C:
            mirrored, more = conjugated(image, p)
            images.append((mirrored, sector.C * symmetry.character * signs * more))
    return orbits_of(patterns, images, len(group) * (2 if sector.C else 1))


class MesonBasis(Basis):
    """Without an irrep it holds ψ = P₊u + i P₋u for a real u, where P± are the parities under a half turn."""

    truncation: MesonTruncation
    levels: dict[int, MesonLevel]  # type: ignore[assignment]

    def __init__(self, truncation: MesonTruncation, sector: Sector) -> None:
        if truncation.parts(sector) != [sector]:
            raise InputError(f"a basis of {truncation} needs a sector that gives C")
        check_size(truncation)
        require_memory(index_bytes(truncation), count_states(truncation, sector), f"a basis of {truncation},")
        self.truncation, self.sector = truncation, sector
        self.size, self.levels, self._halves = 0, {}, ()
        for p in truncation.link_numbers:
            self.levels[p] = MesonLevel(truncation, sector, p, self.size)
            self.size = self.levels[p].states.stop

    @checked
    def truncated(self, p_max: int) -> MesonBasis:
        return meson_basis(replace(self.truncation, p_max=p_max), self.sector)

    def word(self, index: int) -> Word:
        raise InputError("word is for loops: for a meson, use levels[p].words")

    def index(self, word: Sequence[tuple[int, float]]) -> int:
        raise InputError("index is for loops: for a meson, use levels[p].locate")


# An estimate asks many models for the same few sectors, and a basis keeps its kernel's tables.
meson_basis = lru_cache(maxsize=32)(MesonBasis)
