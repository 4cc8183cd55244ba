"""The energy V of the links between two static sources, on the kernel and the terms of the closed loops."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from lctl.basis.open_words import OpenBasis, OpenTruncation
from lctl.hamiltonian.blocks import TERMS, open_blocks
from lctl.hamiltonian.layout import Layout
from lctl.hamiltonian.open_layout import contact_steps, open_layout, places_of, source_phases
from lctl.hamiltonian.operator import Hamiltonian
from lctl.terms import POTENTIAL, Couplings, changed
from lctl.threads import thread_count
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


class SourceHamiltonian(Hamiltonian):
    """V in units of √(g²N/a), for sources n sites and a distance L apart. A link has the momentum kδ."""

    def __init__(
        self,
        truncation: OpenTruncation,
        L: float,
        k_max: float,
        tables: VertexTables,
        couplings: Couplings | None = None,
        threads: int | None = None,
    ) -> None:
        self._words = _words_of(truncation, tables)
        basis: Any = self._words.basis
        LinearOperator.__init__(self, np.float64, (basis.size, basis.size))
        self.basis, self.tables, self.threads = basis, tables, thread_count(threads)
        self.L, self.k_max, self.delta, self.aP, self.aP_y = L, k_max, k_max / truncation.K, 0.0, 0.0
        self._layout, self._blocks = self._words.layout, open_blocks(truncation, tables, self.delta)
        self._turns = source_phases(basis, self._layout, self.delta * L / 2)
        self._set_couplings(couplings or Couplings())

    @property
    def description(self) -> str:
        return f"L = {self.L:g}, k_max = {self.k_max:g}, {super().description}"

    def truncated(self, p_max: int) -> SourceHamiltonian:
        truncation = self._words.basis.truncated(p_max).truncation
        return SourceHamiltonian(truncation, self.L, self.k_max, self.tables, self._couplings, self.threads)

    def _set_couplings(self, couplings: Couplings) -> None:
        # No word is a whole loop of two links, on which alone λ3 acts.
        super()._set_couplings(changed(couplings, lambda3=0))

    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        places, longest = places_of(self._words.basis), self.basis.truncation.link_numbers[-1]
        at_source = [0, *(int(place.at_source) for place in places)]
        return self._blocks["pair_starts"][at_source], np.array([False, *(p < longest for p, _ in places)])

    def _contact_terms(self, strengths: list[float]) -> None:
        """They are added in `_whole_product`."""

    def _whole_product(self, vector: np.ndarray, result: np.ndarray) -> None:
        self._multiply(vector, result, self._summed, self._turns)
        basis, (gauge, *strengths) = self._words.basis, self._strengths
        if not basis.truncation.n:
            result[0] += gauge * abs(self.L) / 2 * vector[0]
            if (tau := self._strengths[TERMS.index("tau")]) and 2 in basis.sizes:
                result[0] += tau * self._made_by_flux @ vector[basis.states(2)]
                result[basis.states(2)] += tau * vector[0] * self._made_by_flux
        if any(value for term, value in zip(POTENTIAL, strengths, strict=True) if term.links == 6):
            for old, new, by_term in self._words.contact:
                weights = np.tensordot(strengths, by_term, 1) / (2 * self.delta * (4 * np.pi) ** 2)
                steps = [(old, new, weights), (new, old, weights.T)][: 1 + (old.states != new.states)]
                for source, target, mixing in steps:
                    cells = source.matrix @ vector[source.states].reshape(-1, len(mixing))
                    result[target.states] += (target.matrix.T @ (cells @ mixing)).ravel()

    @cached_property
    def _made_by_flux(self) -> np.ndarray:
        """The pair that a mass term makes from the empty word, if it acts only between the sources."""
        rows = self._words.basis.rows[2]
        momentum = self.delta * (rows.sum(axis=1) + 1)
        along_the_flux = 2 * np.sin(momentum * abs(self.L) / 2) / momentum
        return np.repeat(self._words.f[rows].prod(axis=1) * along_the_flux / (4 * math.pi), 2)
