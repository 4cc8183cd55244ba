"""The basis of one sector: state → word and word → state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lctl.basis.counting import check_size, count_states, count_up_to, index_bytes
from lctl.basis.level import LinkLevel
from lctl.basis.momenta import MomentumTables, momentum_tables
from lctl.basis.patterns import orientations
from lctl.errors import InputError
from lctl.parameters import MesonTruncation, Sector, Truncation
from lctl.support.arguments import checked, real_array
from lctl.support.docstrings import documented
from lctl.support.memory import require_memory

Word = tuple[tuple[int, float], ...]


@documented
class Basis:
    """Orthonormal sums of words, ordered by link number, so a smaller p_max is a leading part.

    `sector` gives P1 and C at winding 0, and the reversal otherwise. With C alone, the basis is
    (P1 = +) ⊕ i(P1 = −), on which the Hamiltonian at non-zero transverse momentum is real. In 3+1 dimensions
    an irrep takes the place of P1, and a half turn that of the parity of the two parts.

    Args:
        momenta: the momentum tables of another basis of this truncation, to share

    >>> basis = lctl.Basis(lctl.Truncation(6, 4), lctl.Sector(1, 1))
    >>> len(basis), basis.word(0)
    (22, ((1, 0.5), (-1, 5.5)))
    """

    @checked
    def __init__(self, truncation: Truncation, sector: Sector, momenta: MomentumTables | None = None) -> None:
        if isinstance(truncation, MesonTruncation):
            raise InputError(
                "these are the cut-offs of mesons: take their basis from mesons.spectrum(...).basis"
            )
        sectors = truncation.parts(sector)
        if len(sectors) > 1 and not sector.C:
            label = truncation.spacetime.symmetry
            labels = "the reversal" if truncation.net_links else f"{label} and C, or C alone"
            raise InputError(f"a basis of {truncation} needs a sector that gives {labels}")
        if momenta is not None and momenta.truncation != truncation:
            raise InputError(f"the momentum tables are those of {momenta.truncation}, not of {truncation}")
        if momenta is None:
            check_size(truncation)
            require_memory(
                index_bytes(truncation), count_states(truncation, sector), f"a basis of {truncation},"
            )
        self.truncation = truncation
        self.sector = sector
        self.momenta = momenta or momentum_tables(truncation)
        self.size = 0
        self._shorter: dict[int, Basis] = {}
        # Empty when the basis is made of two parts.
        self.levels: dict[int, LinkLevel] = {}
        self._halves = tuple(Basis(truncation, each, self.momenta) for each in sectors if len(sectors) > 1)
        if self._halves:
            self.size = sum(half.size for half in self._halves)
        else:
            for p in truncation.link_numbers:
                self.levels[p] = LinkLevel(self.momenta, sector, p, self.size)
                self.size = self.levels[p].states.stop

    @property
    def parts(self) -> tuple[Basis, ...]:
        """The bases of definite parity that lie end to end in this one."""
        return self._halves or (self,)

    @property
    def sizes(self) -> dict[int, int]:
        """The number of states with at most p links, for each p."""
        return count_up_to(self.truncation, self.sector)

    def part_slices(self) -> list[slice]:
        split = self.parts[0].size
        return [slice(0, split), slice(split, self.size)][: len(self.parts)]

    @checked
    def truncated(self, p_max: int) -> Basis:
        """The same sector with a smaller p_max."""
        if p_max not in self._shorter:
            self._shorter[p_max] = Basis(replace(self.truncation, p_max=p_max), self.sector)
        return self._shorter[p_max]

    @checked
    def states_up_to(self, p_max: int) -> np.ndarray:
        """Where the states of the basis with this smaller p_max lie."""
        return np.concatenate(
            [
                where.start + np.arange(part.levels[p_max].states.stop)
                for part, where in zip(self.parts, self.part_slices(), strict=True)
            ]
        )

    @checked
    def word(self, index: int) -> Word:
        """The links (s, k) of one word in the state `index`, one whose amplitude is positive.

        s is ±1 along x, and ±2 along y.
        """
        for part, where in zip(self.parts, self.part_slices(), strict=True):
            for level in part.levels.values():
                if level.states.start <= index - where.start < level.states.stop:
                    momenta, patterns = level.words(np.array([index - where.start]))
                    signs = orientations(patterns, level.p, len(level.net))[0].tolist()
                    return tuple(zip(signs, (momenta[0] + 0.5).tolist(), strict=True))
        raise InputError(f"index = {index} is not allowed: the basis has {self.size} states")

    def index(self, word: Sequence[tuple[int, float]]) -> int:
        """The state that holds this word of links (s, k)."""
        if self._halves:
            raise InputError("a word has a state for each parity: ask one of the basis's parts")
        signs, momenta = real_array("word", word).reshape(-1, 2).T
        axes = range(1, len(self.truncation.net) + 1)
        valid = np.isin(np.abs(signs), axes).all() and np.all(momenta % 1 == 0.5) and np.all(momenta > 0)
        net = tuple(np.sum(signs == axis) - np.sum(signs == -axis) for axis in axes)
        totals = (net, momenta.sum()) == (self.truncation.net, self.truncation.K)
        if not (valid and totals and len(signs) in self.levels):
            raise InputError(f"{word} is not a word of {self.truncation}")
        bits = [(-1, 1, -2, 2).index(sign) << len(axes) * place for place, sign in enumerate(signs)]
        pattern = np.array([sum(bits)])
        state, weight = self.levels[len(signs)].locate(momenta.astype(np.int64)[None], pattern)
        if not weight[0]:
            raise InputError(f"{word} has no state with {self.sector}")
        return int(state[0])

    def embedded(self, rows: np.ndarray, wider: Basis) -> np.ndarray:
        """The same states in a basis of this truncation that has fewer labels."""
        result = np.zeros((len(rows), wider.size))
        for p, level in wider.levels.items():
            for states, momenta, patterns in level.chunks() if self.size else ():
                ours, weights = self.levels[p].locate(momenta, patterns)
                result[:, states] = rows[:, ours] * weights / level.locate(momenta, patterns)[1]
        return result

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<Basis: {self.truncation}, {self.sector}: {self.size:,} states>"
