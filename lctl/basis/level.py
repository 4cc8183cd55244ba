"""The states of one sector that have the same number of links."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lctl.basis.counting import spare_momentum
from lctl.basis.momenta import MomentumTables, tail_counts
from lctl.basis.patterns import all_patterns, pattern_halves, pattern_orbits, pulled_back
from lctl.parameters import Sector

_CHUNK_STATES = 1 << 17


class LinkLevel:
    """States run over rows of momenta, and within each row over orientation patterns."""

    def __init__(self, momenta: MomentumTables, sector: Sector, p: int, start: int) -> None:
        self.p = p
        self.net = momenta.truncation.net
        self.spare = spare_momentum(momenta.truncation, p)
        self.reversal = sector.reversal_sign
        self.rows = momenta.rows(p)
        self.kinds = momenta.kinds(p)
        self.orbits = [pattern_orbits(p, self.net, tuple(moves), sector) for moves in momenta.stabilisers(p)]
        self._number_states(start)

    def _number_states(self, start: int) -> None:
        self.widths = np.array([len(orbit.first) for orbit in self.orbits])
        self.row_starts = start + np.concatenate([[0], np.cumsum(self.widths[self.kinds])])
        self.states = slice(start, int(self.row_starts[-1]))

    def words(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The momenta k − 1/2 and the pattern of the word that names each state."""
        row = np.searchsorted(self.row_starts, states, side="right") - 1
        kind_starts = np.cumsum(self.widths) - self.widths
        first = np.concatenate([orbit.first for orbit in self.orbits])
        return self.rows[row], first[kind_starts[self.kinds[row]] + states - self.row_starts[row]]

    def chunks(self) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """All states with their `words`, a few at a time."""
        for start in range(self.states.start, self.states.stop, _CHUNK_STATES):
            stop = min(start + _CHUNK_STATES, self.states.stop)
            yield slice(start, stop), *self.words(np.arange(start, stop))

    def locate(self, momenta: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The state and weight of each ordered word: its amplitude is weight × vector[state]."""
        p, places = self.p, np.arange(self.p)
        # Undoing the rotation by g rotates by −g; a reflection undoes itself.
        undone = np.array([places - move if move < p else move - places for move in range(2 * p)]) % p
        _, distinct, which = np.unique(self._ranks(momenta), return_index=True, return_inverse=True)
        ranks = self._ranks(momenta[distinct], undone)
        row = np.searchsorted(self._row_ranks, ranks.min(axis=0))[which]
        state, weight = self.view(self.kinds[row], ranks.argmin(axis=0)[which], patterns)
        return np.where(weight != 0, self.row_starts[row] + state, 0), weight

    def view(
        self, kinds: np.ndarray, moves: np.ndarray, patterns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The place in its row and the weight of each pattern, on momenta one move away from the row."""
        moved = pulled_back(patterns, moves, self.p, len(self.net))
        column = np.searchsorted(all_patterns(self.p, self.net), moved)
        state = np.array([orbit.state for orbit in self.orbits])[kinds, column]
        weight = np.array([orbit.weight for orbit in self.orbits])[kinds, column]
        return state, np.where(moves >= self.p, self.reversal * weight, weight)

    def fill_view(
        self, kind: int, move: int, patterns: np.ndarray, factors: np.ndarray, *out: np.ndarray
    ) -> None:
        """Write one `view` into `out`, with each weight times its factor."""
        from lctl.basis.orbits import fill_view

        p, sign = self.p, self.reversal if move >= self.p else 1
        tables = pattern_halves(p, self.net), *self.orbits[kind][1:]
        fill_view(patterns, factors, sign, move, p, len(self.net), *tables, *out)

    @cached_property
    def _row_ranks(self) -> np.ndarray:
        return self._ranks(self.rows)

    @cached_property
    def _rank_terms(self) -> np.ndarray:
        """[links − 1, their sum]: what the last links of a list add to its place in dictionary order."""
        tails = tail_counts(self.p, self.spare)[1:]
        return np.vstack([tails[:-1] - tails[1:], tails[-1] - tails[0, 0]])

    def _ranks(self, momenta: np.ndarray, orders: np.ndarray | None = None) -> np.ndarray:
        """Of each list, or as [order, list] with its links in each of some orders."""
        by_link = np.ascontiguousarray(momenta.T, np.int64)
        ranks = total = np.zeros((), np.int64)
        for terms, link in zip(
            self._rank_terms, (np.arange(self.p) if orders is None else orders.T)[::-1], strict=True
        ):
            total = total + by_link[link]
            ranks = ranks + terms[total]
        return ranks
