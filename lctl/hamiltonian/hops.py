"""A quark's mass and hops: K B† (1/k) B at each end of a meson.

B / √k takes the states to *cells*: one for each list of momenta as that end sees it, with a slot for each
pattern up to the lattice's symmetries. It is a sum of `Transfer`s, one for each coupling.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
from scipy import sparse

from lctl.basis.mesons import AS_IT_IS, BACKWARDS, MesonBasis, meson_orbits
from lctl.basis.patterns import SPIN_SIGNS, STEPS, Symmetry
from lctl.hamiltonian.layout import LANES
from lctl.hamiltonian.transfers import Transfer, joined, transfer_of
from lctl.parameters import Sector
from lctl.support.threads import spare_array
from lctl.terms import ANTIQUARK_MASS

# B is linear in these.
HOPPING = ("quark_mass", ANTIQUARK_MASS, "kappa_S", "kappa_A")
_HALF_TURN = Symmetry(1, 1, 0, 1)

Strengths = Mapping[str, float]


class Hops:
    """`f` is f(k) of the links, from k = 1."""

    def __init__(self, basis: MesonBasis, f: np.ndarray, aP: tuple[float, ...]) -> None:
        self.states, K = basis.size, int(basis.truncation.K)
        self.transfers, self.cells = _transfers(basis, aP)
        # By the momenta of the link that is made or absorbed, with 0 for none, and of the quark.
        copies = 2 if basis.sector.C else 1
        factors = np.outer(
            np.append(1, f[:K] / np.sqrt(4 * np.pi)), np.sqrt(copies * K / (np.arange(K) + 0.5))
        )
        self.factors = factors.reshape(1, -1, 1)

    def add_product(
        self, left: Strengths, right: Strengths, vector: np.ndarray, result: np.ndarray, threads: int
    ) -> None:
        """Each of the two B has its own strengths, so that this also gives derivatives."""
        cells = spare_array("cells", (self.cells, *vector.shape[1:]))
        cells.fill(0)
        for transfer, table in self._terms(right):
            transfer.add(table, vector, cells, False, threads)
        for transfer, table in self._terms(left):
            transfer.add(table, cells, result, True, threads)

    def to_sparse(self, left: Strengths, right: Strengths) -> sparse.csr_array:
        shape = self.cells, self.states
        first, second = (
            sum((each.matrix(table, *shape) for each, table in self._terms(side)), sparse.csr_array(shape))
            for side in (left, right)
        )
        return first.T @ second

    def _terms(self, strengths: Strengths) -> Iterator[tuple[Transfer, np.ndarray]]:
        for name, transfer in self.transfers.items():
            if strengths.get(name):
                yield transfer, strengths[name] * self.factors


@lru_cache(maxsize=32)
def _transfers(basis: MesonBasis, aP: tuple[float, ...]) -> tuple[dict[str, Transfer], int]:
    """By coupling, and the size of the cells. With C, the quark's end stands for both."""
    K, levels, cells = int(basis.truncation.K), basis.levels, 0
    parts: dict[str, list[Transfer]] = {name: [] for name in HOPPING}
    for backwards in (False,) if basis.sector.C else (False, True):
        first_cells = {}
        for p, level in levels.items():
            width = len(meson_orbits(p, Sector(irrep=basis.sector.irrep)).first)
            first_cells[p] = cells + (width := width + -width % LANES) * np.arange(len(level.lists))
            cells += width * len(level.lists)
        for name, (p, written), (old, read), link, matrix in _moves(basis, aP, HOPPING[backwards]):
            level, factors = levels[old], K * link + levels[p].lists[written, 0]
            ranks = level.rank(level.lists[read, ::-1]) if backwards else read
            views = np.full(len(read), BACKWARDS if backwards else AS_IT_IS)
            views = level.view_of[ranks] if basis.sector.C else views
            for places, weights in _passes(basis, p, old, matrix):
                entries = level.starts(ranks)[None], first_cells[p][written], views, factors
                parts[name].append(transfer_of(*entries, places[None], weights[None], 0 * places[0]))
    return {name: joined(own, 1) for name, own in parts.items() if own}, cells


def _moves(basis: MesonBasis, aP: tuple[float, ...], mass: str) -> Iterator[tuple]:
    """Each part of B at the quark's end. It has its coupling; the link number and the ranks of the lists
    after, and before; the momentum of the link; and its matrix between all patterns."""
    for p, level in basis.levels.items():
        every = np.arange(len(level.lists))
        yield mass, (p, every), (p, every), 0, sparse.eye_array(4 ** (p + 1), format="csr")
        if p:
            link = level.lists[:, 1] + 1
            absorbed = np.column_stack([level.lists[:, 0] + link, level.lists[:, 2:]])
            shorter = p - 1, basis.levels[p - 1].rank(absorbed)
            for name in ("kappa_S", "kappa_A"):
                yield name, (p, every), shorter, link, _on_patterns(p, aP, name, emits=True)
                yield name, shorter, (p, every), link, _on_patterns(p, aP, name, emits=False)


def _on_patterns(p: int, aP: tuple[float, ...], name: str, emits: bool) -> sparse.csr_array:
    """The quark makes or absorbs the first of p links."""
    longer = np.arange(4 ** (p + 1))
    shorter = longer >> 4 << 2 | longer & 3
    # A link that is left behind points against the quark's step.
    step = longer >> 2 & 3 ^ emits
    old, new = (shorter, longer) if emits else (longer, shorter)
    values = -np.exp(0.5j * STEPS[step] @ aP)
    if name == "kappa_A":
        # σx and σy permute the spins from the left, and σy has the signs of x → −x.
        values *= -STEPS[step].sum(axis=1) * np.where(step & 2, SPIN_SIGNS[0, old & 3], 1)
        new = new ^ 2 + (step >> 1)
    # On the real u of a moving basis, i stands for a half turn.
    turned, signs = _HALF_TURN.of_meson(old, p + 1 - emits)
    where = np.tile(new, 2), np.concatenate([old, turned])
    shape = 4 ** (p + emits), 4 ** (p + 1 - emits)
    return sparse.csr_array((np.concatenate([values.real, signs * values.imag]), where), shape=shape)


def _passes(
    basis: MesonBasis, p: int, old: int, matrix: sparse.csr_array
) -> Iterator[tuple[np.ndarray, ...]]:
    """From a row of `old` links to a cell of p: places and weights [view, slot], one source a slot each."""
    orbits, patterns = meson_orbits(p, Sector(irrep=basis.sector.irrep)), np.arange(matrix.shape[1])
    to_slots = sparse.diags_array(1 / orbits.weight[orbits.first]) @ matrix[orbits.first]
    maps = [
        to_slots @ sparse.csr_array((weights, (patterns, states)), shape=(len(patterns), len(patterns)))
        for states, weights in zip(*basis.levels[old].seen(patterns), strict=True)
    ]
    every = sparse.vstack(maps, format="csr")
    every.eliminate_zeros()
    counts = np.diff(every.indptr)
    for turn in range(counts.max(initial=0)):
        at = np.where(turn < counts, every.indptr[:-1] + turn, 0)
        yield tuple(
            (each[at] * (turn < counts)).reshape(len(maps), -1) for each in (every.indices, every.data)
        )
