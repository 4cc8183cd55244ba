"""Masses and curvatures dE/d(aP)² at any λ's, by second-order perturbation theory on projected matrices.

With H = H₀ + aP H₁ + (aP)² H₂, a level v of mass E has the response r = (E − H₀)⁻¹ H₁ v, of the opposite
parity, and the curvature v·H₂v + r·H₁v. A subspace that holds both v and r gives it exactly.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from lctl.analysis.trajectory.conditions import Array
from lctl.analysis.trajectory.projected_sector import (
    GUARD_LEVELS,
    SectorLevels,
    check_level_count,
    summed,
    two_link_count,
)
from lctl.analysis.trajectory.subspace import Subspace
from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.vertices import VertexTables


class ProjectedMotion:
    """Both parities at one C. Side 0 is P1 = + and side 1 is P1 = −. `moving` counts the curvatures."""

    def __init__(
        self,
        tables: VertexTables,
        truncation: Truncation,
        C: int | None,
        counts: Mapping[Sector, int],
        terms: Sequence[str],
        moving: Mapping[Sector, int],
    ) -> None:
        basis = Basis(truncation, Sector(C=C))
        self.slices = basis.part_slices()
        self.at_rest = [Hamiltonian(part, tables) for part in basis.parts]
        self.counts = [counts.get(part.sector, 0) for part in basis.parts]
        self.moving, self.terms = [moving.get(part.sector, 0) for part in basis.parts], terms
        whole = Hamiltonian(basis, tables)
        parts = [whole.term(name) for name in ("gauge", *terms)]
        orders = [partial(part.momentum_coefficient, order) for order in (1, 2) for part in parts]
        self.subspace = Subspace([*(part.apply for part in parts), *orders], basis.size)
        self.sides = np.empty(0, dtype=int)
        self.two_links = [two_link_count(part) for part in basis.parts]
        for side, part in enumerate(basis.parts):
            check_level_count(part, self.counts[side])
            self._add(side, np.eye(self.two_links[side], part.size))

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        for side, hamiltonian in enumerate(self.at_rest):
            if hamiltonian.basis.size:
                levels = self.counts[side] + GUARD_LEVELS
                spectrum = solve(hamiltonian.with_couplings(couplings), levels, tolerance)
                self._add(side, spectrum.vectors)
                if self.moving[side]:
                    self._add(1 - side, curvature(spectrum.lowest(self.moving[side])).response)
        members = [np.flatnonzero(self.sides == side) for side in (0, 1)]
        zeroth, first, second = np.split(self.subspace.matrices, 3)
        self.zeroth = [zeroth[:, own[:, None], own].copy() for own in members]
        self.first = [first[:, members[1 - side][:, None], members[side]].copy() for side in (0, 1)]
        self.second = [second[:, own[:, None], own].copy() for own in members]

    def at(self, couplings: Couplings) -> dict[Sector, SectorLevels]:
        spectra = [np.linalg.eigh(summed(matrices, self.terms, couplings)) for matrices in self.zeroth]
        return {
            self.at_rest[side].basis.sector: self._levels(side, couplings, *spectra[side], *spectra[1 - side])
            for side in (0, 1)
            if self.counts[side]
        }

    def _levels(
        self,
        side: int,
        couplings: Couplings,
        masses: Array,
        states: Array,
        other_masses: Array,
        others: Array,
    ) -> SectorLevels:
        count = self.counts[side]
        E, v = masses[:count], states[:, :count]
        H0, H1, H2 = self.zeroth[side], self.first[side], self.second[side]
        kick, drag = summed(H1, self.terms, couplings), summed(H2, self.terms, couplings)
        admixtures = others.T @ (kick @ v) / (E - other_masses[:, None])
        r = others @ admixtures
        fitted, unfitted = np.split(np.abs(admixtures), [self.counts[1 - side]])
        source = drag @ v + kick.T @ r

        # The curvature is stationary in r, so only the change of v is needed: `adjoint` accounts for it.
        gaps = E - masses[:, None]
        gaps[np.arange(count), np.arange(count)] = np.inf
        adjoint = states @ (states.T @ source / gaps)
        mass_derivatives = _between(v, H0[1:], v)
        derivatives = (
            _between(v, H2[1:], v)
            + 2 * _between(r, H1[1:], v)
            + 2 * _between(adjoint, H0[1:], v)
            + _between(r, self.zeroth[1 - side][1:], r)
            - mass_derivatives * np.sum(r**2, axis=0)
        )
        return SectorLevels(
            np.vstack([E, mass_derivatives]).T,
            np.sum(v[: self.two_links[side]] ** 2, axis=0),
            np.vstack([np.sum(v * source, axis=0), derivatives]).T[: self.moving[side]],
            np.vstack([fitted, unfitted.max(axis=0, initial=0)]).T,
        )

    def _add(self, side: int, rows: Array) -> None:
        padded = np.zeros((len(rows), self.subspace.vectors.shape[1]))
        padded[:, self.slices[side]] = rows
        self.subspace.add(padded)
        self.sides = np.append(self.sides, np.full(len(self.subspace.vectors) - len(self.sides), side))


def _between(left: Array, matrices: Array, right: Array) -> Array:
    return np.sum(left * (matrices @ right), axis=1)
