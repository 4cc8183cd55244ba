"""M² of a meson: the links' kernel and terms, the quarks' hops, and their forces at short distances."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from lctl.basis import Basis
from lctl.basis.mesons import MesonBasis
from lctl.errors import InputError
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.blocks import meson_blocks
from lctl.hamiltonian.hops import HOPPING, Hops, Strengths
from lctl.hamiltonian.meson_layout import meson_layout, places_of
from lctl.hamiltonian.operator import Hamiltonian, tables_for
from lctl.support.arguments import one_of
from lctl.support.threads import useful_threads
from lctl.terms import ANTIQUARK_MASS, Couplings, links_of, quark_couplings, quarks_of
from lctl.terms.quarks import SHORT_DISTANCES
from lctl.vertices import VertexTables
from lctl.vertices.mesons import MesonTables

_layout_of, _whole_momenta = lru_cache(maxsize=32)(meson_layout), lru_cache(maxsize=16)(MesonTables)


class MesonHamiltonian(Hamiltonian):
    """It is linear in the links' couplings, but quadratic in the quarks' masses and kappas.

    So `term` gives the derivative at the present couplings, and sums and multiples are SciPy's.
    """

    basis: MesonBasis
    tables: MesonTables

    def __init__(
        self,
        basis: MesonBasis,
        tables: VertexTables,
        couplings: Couplings | None = None,
        aP: float = 0.0,
        threads: int | None = None,
        aP_y: float = 0.0,
        blocks: dict[str, np.ndarray] | None = None,
    ) -> None:
        truncation = basis.truncation
        truncation.sectors(basis.sector, aP, aP_y)
        self.aP, self.aP_y, K = aP, aP_y, int(truncation.K)
        whole = tables if isinstance(tables, MesonTables) else _whole_momenta(tables_for(truncation, tables))
        self._hops = Hops(basis, whole.contact(K), (aP, aP_y))
        blocks = blocks or meson_blocks(K, truncation.link_numbers[-1], whole)
        LinkOperator.__init__(
            self, basis, whole, couplings or Couplings(), threads, blocks, _layout_of(basis)
        )

    def __add__(self, other: Any) -> LinearOperator:
        return LinearOperator.__add__(self, other)

    def _scaled(self, factor: Any, power: int = 1) -> None:
        return None

    @property
    def description(self) -> str:
        return super().description if self.is_theory else f"the term {self._term} of a meson's M²"

    def on(self, basis: Basis) -> MesonHamiltonian:
        if not (isinstance(basis, MesonBasis) and basis.truncation.is_part_of(self.basis.truncation)):
            raise InputError(f"a Hamiltonian of {self.basis.truncation} does not cover {basis.truncation}")
        # Unlike a loop's, the blocks depend on p_max.
        blocks = self._blocks if basis.truncation == self.basis.truncation else None
        other = MesonHamiltonian(
            basis, self.tables, self._couplings, self.aP, self.threads, self.aP_y, blocks
        )
        return other.term(self._term) if self._term else other

    def term(self, name: str) -> Self:
        """`gauge` is the part with no coupling, and the name of a coupling gives the derivative by it."""
        quarks = quarks_of(self._couplings)
        if one_of("term", name, (*self._names, "counterterm", *quarks)) in HOPPING:
            return self._of_quarks(name, [({name: 1}, quarks), (quarks, {name: 1})], {})
        if name in quarks:
            return self._of_quarks(name, [], {name: 1})
        other = super().term(name)
        other.is_theory, other._couplings = False, self._couplings
        other._set_quarks([], {})
        return other

    def linear_parts(self, names: Sequence[str]) -> dict[tuple[str, ...], Self]:
        parts = super().linear_parts([name for name in names if name not in HOPPING])
        for a, b in combinations_with_replacement([name for name in names if name in HOPPING], 2):
            hops: list[tuple[Strengths, Strengths]] = [({a: 1}, {b: 1}), ({b: 1}, {a: 1})]
            parts[a, b] = self._of_quarks(f"{a} × {b}", hops[: 1 + (a != b)], {})
        return parts

    def momentum_images(self, *_: Any, **__: Any) -> Any:
        raise InputError("mesons have no expansion in aP: solve at a finite aP, as `dispersion` does")

    momentum_coefficient = momentum_images

    def diagonal_estimate(self) -> np.ndarray:
        quark, antiquark = (self.basis.truncation.K / (j + 0.5) for j in self._by_state([0, -1]).T)
        masses = quarks_of(self._couplings)
        kinetic = (
            masses["quark_mass"] ** 2 * quark
            + masses.get(ANTIQUARK_MASS, masses["quark_mass"]) ** 2 * antiquark
        )
        return super().diagonal_estimate() + kinetic

    def matvec_into(self, vector: np.ndarray, result: np.ndarray) -> None:
        if self._beyond_gauge or any(self._strengths):
            super().matvec_into(vector, result)
        else:
            result.fill(0)
        for left, right in self._products:
            self._hops.add_product(left, right, vector, result, useful_threads(self.threads, vector.size))
        no_link, can_emit = slice(len(self._head)), slice(len(self._diagonal))
        result[no_link] += self._head @ vector[no_link]
        result[can_emit] += (self._diagonal * vector[can_emit].T).T

    def _other_matrices(self) -> Iterator[sparse.csr_array]:
        yield from (self._hops.to_sparse(*sides) for sides in self._products)
        for leading in (self._head, sparse.diags_array(self._diagonal)):
            matrix = sparse.csr_array(leading)
            matrix.resize(self.shape)
            yield matrix

    def _phases(self, aP: tuple[float, ...]) -> np.ndarray:
        # Only the quarks' hops have any.
        return np.empty(0)

    def _block_starts(self) -> tuple[np.ndarray, np.ndarray]:
        places, longest = places_of(self.basis), self.basis.truncation.link_numbers[-1]
        starts = self._blocks["pair_starts"][[0, *(place.quarks for place in places)]]
        return starts, np.array([False, *(place.p + 2 <= longest for place in places)])

    def _set_couplings(self, couplings: Couplings) -> None:
        couplings = quark_couplings(couplings)
        quarks = quarks_of(couplings)
        if ANTIQUARK_MASS in quarks and self.basis.sector.C:
            raise InputError("C is no symmetry if the quark and the antiquark differ in mass: leave it out")
        super()._set_couplings(links_of(couplings))
        self._couplings = quark_couplings(self._couplings, **quarks)
        both = {ANTIQUARK_MASS: quarks["quark_mass"]} | quarks
        self._set_quarks([(both, both)], quarks)

    def _of_quarks(self, name: str, products: list[tuple[Strengths, Strengths]], linear: Strengths) -> Self:
        other = copy.copy(self)
        other.is_theory, other._term, other._beyond_gauge = False, name, 0.0
        other._set_strengths([0.0] * len(self._strengths))
        other._set_quarks(products, linear)
        return other

    def _set_quarks(self, products: list[tuple[Strengths, Strengths]], linear: Strengths) -> None:
        """`products` has the strengths in the two B of each B† (1/k) B, and `linear` all others."""
        K, level = int(self.basis.truncation.K), self.basis.levels[0]
        self._products = products
        kappas = sum(a.get(name, 0) * b.get(name, 0) for a, b in products for name in ("kappa_S", "kappa_A"))
        # Both act only on a quark that can emit.
        tadpoles = kappas / np.pi * np.cumsum(self.tables.contact(K - 1) ** 2)
        by_momentum = np.append(0, K * (linear.get("quark_shift", 0) - tadpoles) / (np.arange(1, K) + 0.5))
        self._diagonal = by_momentum[self._by_state([0, -1], np.s_[:-1])].sum(axis=1)

        sums = np.zeros((4, level.states.stop))
        for spin, row in enumerate(sums if sums.size else ()):
            np.add.at(row, *level.locate(level.lists, np.full(K, spin)))
        weights = sum(linear.get(name, 0) * np.array(each) for name, each in SHORT_DISTANCES.items())
        self._head = sums.T * weights / K @ sums

    def _by_state(self, partons: list[int], links: slice = np.s_[:]) -> np.ndarray:
        """[state, parton]: the momenta of these partons, counted from their least, at these link numbers."""
        levels = list(self.basis.levels.values())[links]
        found = [np.repeat(each.rows[:, partons], np.diff(each.row_starts), axis=0) for each in levels]
        return np.vstack([np.empty((0, len(partons)), np.int64), *found])
