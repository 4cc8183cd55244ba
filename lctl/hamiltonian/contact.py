"""The sixth-order terms, which turn a neighbouring links into 6 − a. Their elements have rank one in momenta.

So a product has three steps. *Contract* the first a links of each word with their f(k), which leaves a *cell*
for each list of the other links' momenta, with a slot for each pattern. *Mix* the slots of cells that share
their list, by the weights of the walks. *Expand* again, which is the adjoint of the first step. Four and five
links are contracted from the cells of one link fewer, so each state is gathered only once for each place.
Of three links' cells, which cost the most, only one of each mirror pair is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from math import comb, pi
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from lctl.basis import Basis
from lctl.basis.counting import spare_momentum
from lctl.basis.momenta import graded_lists, graded_rank
from lctl.basis.patterns import all_patterns, orientations
from lctl.hamiltonian.layout import LANES
from lctl.hamiltonian.transfers import Transfer, joined, transfer_of
from lctl.support.threads import aligned_zeros
from lctl.terms import POTENTIAL
from lctl.vertices import VertexTables

# The most heights that one link has in the patterns of a view, padded.
CLASSES = 16


class _Layout:
    """All that depends on the basis alone. The cells of each (p, a) lie end to end, plane by plane."""

    def __init__(self, basis: Basis) -> None:
        truncation = basis.truncation
        self.planes, self.winding, links = len(basis.parts), truncation.winding, truncation.link_numbers
        self.spare = {p: spare_momentum(truncation, p) for p in links}
        self.slots = {p: _slots(p, self.winding) for p in links}
        self.width = {p: len(self.slots[p]) + -len(self.slots[p]) % LANES for p in links}
        self.pairs = [(p, a) for p in links for a in (1, 2, 3) if a <= p and p + 6 - 2 * a in links]
        needed = {*self.pairs, *((p + 6 - 2 * a, 6 - a) for p, a in self.pairs)}
        needed |= {(p, 4) for p, a in needed if a == 5}
        # For each list beside three links: the sign of its mirror's rank less its own, and the cell of both.
        self._mirrors = {p: _mirror_pairs(p - 3, self.spare[p]) for p in links if p >= 3}
        self.offset, self.size = {}, 0
        for p, a in sorted(needed):
            self.offset[p, a] = self.size
            self.size += self.cell_count(p, a) * self.width[p]
        # For each row of the table of factors: 2k of up to three links, and 4K Y of each class.
        self._two_k, self._centres = [np.empty((0, 3), np.int64)], [np.empty((0, CLASSES))]
        self.contractions = [
            joined([self._from_states(basis, p, a) for p, a in self.offset if a <= 3], self.planes),
            *(
                joined([self._one_more(basis, p, a) for p, a in self.offset if a == b], self.planes)
                for b in (4, 5)
            ),
        ]
        self._unit = self._new_factors(np.zeros((1, 0), np.int64), np.zeros((1, 0), np.int64))[0]
        mixes = [(p, a, *self._mix(p, a)) for p, a in self.pairs]
        # Three links to three is its own adjoint.
        self.mixes = [
            (
                joined([each for _, a, parts, _ in mixes if (a == 3) == own for each in parts], self.planes),
                np.hstack([np.empty((len(POTENTIAL), 0)), *(w for _, a, _, w in mixes if (a == 3) == own)]),
            )
            for own in (True, False)
        ]
        self.two_k, self.centres = np.vstack(self._two_k), np.vstack(self._centres)

    def cell_count(self, p: int, a: int) -> int:
        return int(np.sum(self._mirrors[p][0] >= 0)) if a == 3 else comb(self.spare[p] + p - a, p - a)

    def _new_factors(
        self, momenta: np.ndarray, heights: np.ndarray, bare: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The row of each list of k − 1/2, and the class of each list of doubled midpoints.

        `bare` is a further 2k for each list, which has a height but no f(k).
        """
        two_k = 2 * momenta + 1 if bare is None else np.column_stack([2 * momenta + 1, bare])
        codes = two_k @ 512 ** np.arange(two_k.shape[1])
        _, first, rows = np.unique(codes, return_index=True, return_inverse=True)
        distinct, classes = np.unique(heights, axis=0, return_inverse=True)
        links, earlier = momenta.shape[1], sum(map(len, self._two_k))
        self._two_k.append(np.pad(two_k[first, :links], ((0, 0), (0, 3 - links))))
        self._centres.append(np.pad(two_k[first] @ distinct.T, ((0, 0), (0, CLASSES - len(distinct)))))
        return earlier + rows, classes.ravel()

    def _heights(self, p: int) -> np.ndarray:
        steps = orientations(self.slots[p], p).astype(np.int64)
        return 2 * np.cumsum(steps, axis=1) - steps

    def _from_states(self, basis: Basis, p: int, a: int) -> Transfer:
        rows, kinds = basis.momenta.rows(p), basis.momenta.kinds(p).astype(np.int64)
        moves, places = np.arange(2 * p), np.arange(p)
        orders = np.where(moves[:, None] < p, moves[:, None] + places, moves[:, None] - places) % p
        cells = np.column_stack([graded_rank(rows[:, order[a:]], self.spare[p]) for order in orders])
        leading = rows[:, orders[:, :a]].reshape(-1, a).astype(np.int64)
        factors, classes = self._new_factors(leading, self._heights(p)[:, :a])
        # Every move is listed, so a row that several of them keep comes up that many times.
        repeats = np.array([len(kept) for kept in basis.momenta.stabilisers(p)])
        every_kind, every_move = np.divmod(np.arange(len(repeats) * 2 * p)[:, None], 2 * p)
        levels = [part.levels[p] for part in basis.parts]
        seen = [level.view(every_kind, every_move, self.slots[p]) for level in levels]
        starts = [
            np.where(np.diff(level.row_starts) > 0, where.start + level.row_starts[:-1], -1)
            for level, where in zip(levels, basis.part_slices(), strict=True)
        ]
        cells, kept = cells.ravel(), np.s_[:]
        if a == 3:
            order, cell_of = self._mirrors[p]
            cells, kept = cell_of[cells], order[cells] >= 0
        return transfer_of(
            np.repeat(starts, 2 * p, axis=1)[:, kept],
            self.offset[p, a] + self.width[p] * cells[kept],
            (2 * p * kinds[:, None] + moves).ravel()[kept],
            factors[kept],
            np.array([place for place, _ in seen]),
            np.array([np.sqrt(p) * weight / repeats[every_kind] for _, weight in seen]),
            classes,
        )

    def _one_more(self, basis: Basis, p: int, a: int) -> Transfer:
        lists, slots = graded_lists(p - a + 1, self.spare[p]), self.slots[p]
        order, read = self._mirrors[p] if a == 4 else (np.zeros(len(lists)), np.arange(len(lists)))
        steps = orientations(slots, p).astype(np.int64)
        # A mirrored cell measures its three heights from their other end.
        views, two_kappa = 1 * (order < 0), 2 * (self.spare[p] - lists.sum(axis=1)) + 3
        heights = np.column_stack([self._heights(p)[:, a - 1], 2 * steps[:, :3].sum(axis=1) * (a == 4)])
        factors, classes = self._new_factors(lists[:, :1], heights, views * two_kappa)
        mirrored = (steps[:, [2, 1, 0, *range(p - 1, 2, -1)]] > 0) @ 2 ** np.arange(p)
        flipped = ~np.isin(mirrored, slots)
        places = np.searchsorted(slots, [slots, mirrored ^ flipped * (2**p - 1)])
        signs = [
            [np.ones(len(slots)), part.levels[p].reversal * np.where(flipped, part.sector.P1 or 0, 1)]
            for part in basis.parts
        ]
        written = graded_rank(lists[:, 1:], self.spare[p])
        own = (views, factors, places, np.array(signs), classes)
        return self._between_cells((p, a - 1), read, (p, a), written, *own)

    def _between_cells(
        self,
        source: tuple[int, int],
        read: np.ndarray,
        target: tuple[int, int],
        written: np.ndarray,
        *rest: np.ndarray,
    ) -> Transfer:
        starts = (
            self.offset[source] + self.width[source[0]] * read + self.size * np.arange(self.planes)[:, None]
        )
        views, factors, places, weights, classes = rest
        cells = self.offset[target] + self.width[target[0]] * written
        both = (np.broadcast_to(each, (self.planes, *places.shape)) for each in (places, weights))
        return transfer_of(starts, cells, views, factors, *both, classes)

    def _mix(self, p: int, a: int) -> tuple[list[Transfer], np.ndarray]:
        """From (p, a) to the longer words: a pass for each old pattern, and each term's weights."""
        longer, b = p + 6 - 2 * a, 6 - a
        weights, sources = walk_weights(a, whole_loop=p == a)
        new, rest = self.slots[longer] % 2**b, self.slots[longer] >> b
        # P1 gives the half of the patterns that ends in −.
        copies = 2 * (rest >> (p - a - 1)) if self.winding == 0 and p > a else np.ones_like(rest)
        cells = np.arange(self.cell_count(longer, b))
        # In the second view, a cell stands for its mirror too.
        views = self._mirrors[p][0][self._mirrors[p][0] >= 0] if a == 3 else np.zeros_like(cells)
        parts, by_term = [], []
        for old in sources[new].T:
            used = copies * (old >= 0)
            places = np.where(used > 0, np.searchsorted(self.slots[p], rest << a | old), 0)
            by_view = np.array([places, places]), np.array([used, 2 * used])
            own = (views, np.repeat(self._unit, len(cells)), *by_view, np.zeros_like(places))
            parts.append(self._between_cells((p, a), cells, (longer, b), cells, *own))
            by_term += 2 * [np.pad(weights[:, new, old], ((0, 0), (0, self.width[longer] - len(new))))]
        return parts, np.hstack(by_term)


_LAYOUTS: WeakKeyDictionary[Basis, _Layout] = WeakKeyDictionary()


class Contact:
    """The sixth-order part of M², for the `strengths` of the terms of `POTENTIAL`."""

    def __init__(self, basis: Basis, tables: VertexTables, strengths: Sequence[float], aP: float) -> None:
        if basis not in _LAYOUTS:
            _LAYOUTS[basis] = _Layout(basis)
        self.layout, self.states, K = _LAYOUTS[basis], basis.size, basis.truncation.K
        f = np.append(tables.contact(int(K) + 1), 1)[(self.layout.two_k - 1) // 2].prod(axis=1)
        factors = f[:, None] * np.exp(-1j * aP * self.layout.centres / (4 * K)) if aP else f[:, None] + 0j
        self.factors = np.array([factors.real, factors.imag]) * np.ones(CLASSES)
        self.same, self.longer = (
            mix._replace(weights=mix.weights * (K / (4 * pi) ** 2 * np.dot(strengths, by_term)))
            for mix, by_term in self.layout.mixes
        )

    def add_product(self, vector: np.ndarray, result: np.ndarray, threads: int) -> None:
        def run(step: Transfer, adjoint: bool, source: np.ndarray, target: np.ndarray) -> None:
            step.add(self.factors, source, target, adjoint, threads, self.layout.size)

        contracted, mixed = aligned_zeros((2, self.layout.planes * self.layout.size, *vector.shape[1:]))
        first, *further = self.layout.contractions
        run(first, False, vector, contracted)
        for step in further:
            run(step, False, contracted, contracted)
        for step, adjoint in ((self.same, False), (self.longer, False), (self.longer, True)):
            run(step, adjoint, contracted, mixed)
        for step in reversed(further):
            run(step, True, mixed, mixed)
        run(first, True, mixed, result)

    def to_sparse(self) -> sparse.csr_array:
        first, *further = self.layout.contractions
        cells = self.layout.planes * self.layout.size
        contraction = first.matrix(self.factors, cells, self.states)
        for step in further:
            contraction = contraction + step.matrix(self.factors, cells, cells) @ contraction
        same, longer = (each.matrix(self.factors, cells, cells) for each in (self.same, self.longer))
        return contraction.T @ (same + longer + longer.T) @ contraction


def _slots(p: int, winding: int) -> np.ndarray:
    """The patterns of p links. Where the last link is never contracted, P1 halves them."""
    patterns = all_patterns(p, (winding,))
    return patterns[patterns >> (p - 1) == 1] if winding == 0 and p > 5 else patterns


@cache
def walk_weights(a: int, whole_loop: bool) -> tuple[np.ndarray, np.ndarray]:
    """Weights [term, new pattern, old pattern], and the old patterns that close each new one, or −1."""
    olds, news = (orientations(np.arange(2**links), links).tolist() for links in (a, 6 - a))

    def weights(new: list[int], old: list[int]) -> Iterator[float]:
        back = [-step for step in reversed(old)]
        return (term.weight(new + back) + whole_loop * term.weight(new, back) for term in POTENTIAL)

    closing = [[index for index, old in enumerate(olds) if sum(old) == sum(new)] for new in news]
    sources = np.array([[*each, *[-1] * (max(map(len, closing)) - len(each))] for each in closing])
    return np.array([[list(weights(new, old)) for old in olds] for new in news]).transpose(2, 0, 1), sources


def _mirror_pairs(links: int, spare: int) -> tuple[np.ndarray, np.ndarray]:
    mirror = graded_rank(graded_lists(links, spare)[:, ::-1], spare)
    own = np.arange(len(mirror))
    return np.sign(mirror - own), (np.cumsum(mirror >= own) - 1)[np.minimum(own, mirror)]
