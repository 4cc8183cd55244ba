"""The energy V of the links between two static sources, on the kernel and the terms of the closed loops."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from lctl.basis.open_words import OpenBasis, OpenTruncation
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.blocks import TERMS, open_blocks
from lctl.hamiltonian.layout import Layout
from lctl.hamiltonian.open_layout import contact_steps, open_layout, places_of, source_phases
from lctl.spacetime import ONE_AXIS
from lctl.terms import Couplings, changed
from lctl.vertices import VertexTables


class _Words:
    """What all L and couplings share."""

    def __init__(self, truncation: OpenTruncation, tables: VertexTables) -> None:
        self.basis = OpenBasis(truncation)
        self.layout: Layout = open_layout(self.basis)
        self.f = tables.contact(int(truncation.K) + 1)

    @cached_property
    def contact(self) -> list:
        return list(contact_steps(self.basis, self.f))


_words_of = lru_cache(maxsize=4)(_Words)


class SourceHamiltonian(LinkOperator):
    """V in units of √(g²N/a), for sources n sites and a distance L apart. A link has the momentum kδ."""

    basis: OpenBasis
    # The sources are pinned.
    _hopping_factor = 0.0

    def __init__(
        self,
        truncation: OpenTruncation,
        L: float,
        k_max: float,
        tables: VertexTables,
        couplings: Couplings | None = None,
        threads: int | None = None,
    ) -> None:
        ONE_AXIS.require(tables.dimensions, "a potential between static sources")
        self._words = words = _words_of(truncation, tables)
        self.L, self.k_max, self.delta = L, k_max, k_max / truncation.K
        self._turns = source_phases(words.basis, words.layout, self.delta * L / 2)
        blocks = open_blocks(truncation, tables, self.delta)
        super().__init__(words.basis, tables, couplings or Couplings(), threads, blocks, words.layout)

    @property
    def name(self) -> str:
        return f"{self.basis.truncation}, static sources"

    @property
    def description(self) -> str:
        return f"L = {self.L:g}, k_max = {self.k_max:g}, {self._described()}"

    def __repr__(self) -> str:
        return f"<SourceHamiltonian: {self.name}: {self.size:,} states; {self.description}>"

    def truncated(self, p_max: int) -> SourceHamiltonian:
        truncation = self.basis.truncated(p_max).truncation
        return SourceHamiltonian(truncation, self.L, self.k_max, self.tables, self._couplings, self.threads)

    def _set_couplings(self, couplings: Couplings) -> None:
        # No word is a whole loop of two links, on which alone λ3 acts.
        super()._set_couplings(changed(couplings, lambda3=0))

    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        places, longest = places_of(self.basis), self.basis.truncation.link_numbers[-1]
        at_source = [0, *(int(place.at_source) for place in places)]
        return self._blocks["pair_starts"][at_source], np.array([False, *(p < longest for p, _ in places)])

    def matvec_into(self, vector: np.ndarray, result: np.ndarray) -> None:
        self._multiply(vector, result, self._summed, self._turns)
        basis, gauge, strengths = self.basis, self._strengths[0], self._built_in_strengths
        if not basis.truncation.n:
            result[0] += gauge * abs(self.L) / 2 * vector[0]
            if (tau := self._strengths[TERMS.index("tau")]) and 2 in basis.sizes:
                result[0] += tau * self._made_by_flux @ vector[basis.states(2)]
                result[basis.states(2)] += tau * np.multiply.outer(self._made_by_flux, vector[0])
        if self._has_sextic_terms:
            for old, new, by_term in self._words.contact:
                weights = np.tensordot(strengths, by_term, 1) / (2 * self.delta * (4 * np.pi) ** 2)
                steps = [(old, new, weights), (new, old, weights.T)][: 1 + (old.states != new.states)]
                for source, target, mixing in steps:
                    cells = source.matrix @ vector[source.states].reshape(source.matrix.shape[1], -1)
                    mixed = np.einsum(
                        "cov,on->cnv", cells.reshape(len(cells), len(mixing), -1), mixing, optimize=True
                    )
                    added = target.matrix.T @ mixed.reshape(len(cells), -1)
                    result[target.states] += added.reshape(-1, *vector.shape[1:])

    @cached_property
    def _made_by_flux(self) -> np.ndarray:
        """The pair that a mass term makes from the empty word, if it acts only between the sources."""
        rows = self.basis.rows[2]
        momentum = self.delta * (rows.sum(axis=1) + 1)
        along_the_flux = 2 * np.sin(momentum * abs(self.L) / 2) / momentum
        return np.repeat(self._words.f[rows].prod(axis=1) * along_the_flux / (4 * math.pi), 2)
