"""The lowest levels and their curvatures as cheap functions of the couplings, on which M² depends linearly.

Its terms are projected once on the solutions at a few couplings. With H = H₀ + aP H₁ + (aP)² H₂, a level v of
mass E has the response r = (E − H₀)⁻¹ H₁ v, of the opposite parity, and the curvature v·H₂v + r·H₁v. A
subspace that holds both v and r gives it exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from lctl.analytic.link_convergence import link_rate
from lctl.basis import Basis
from lctl.basis.counting import count_states
from lctl.basis.open_words import OpenBasis
from lctl.errors import ConvergenceError, InputError
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.base import LinkOperator
from lctl.observables import curvature
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.cost import require_memory, search_sizes
from lctl.solver.levels import solve_trial
from lctl.stages.extrapolation import limit_weights
from lctl.stages.fit.conditions import Array, Block, Moving, sector_of
from lctl.stages.fit.criterion import subspace_bytes
from lctl.terms import changed
from lctl.vertices import VertexTables

# A vector that adds less than this to the subspace would add mostly rounding errors.
SMALLEST_NEW_PART = 1e-7


class Subspace:
    """`matrices[i]` is `vectors` × operator i × `vectors`ᵀ. An operator acts on each row of an array."""

    def __init__(self, operators: Sequence[Callable[[Array], Array]], size: int) -> None:
        self.operators = operators
        self.vectors = np.empty((0, size))
        self.matrices = np.empty((len(operators), 0, 0))

    def add(self, rows: Array) -> None:
        old = len(self.vectors)
        new = self._orthonormal(rows)
        if not len(new):
            return
        self.vectors = np.vstack([self.vectors, new])
        self.matrices = np.pad(self.matrices, ((0, 0), (0, len(new)), (0, len(new))))
        for matrix, operator in zip(self.matrices, self.operators, strict=True):
            matrix[old:] = operator(new) @ self.vectors.T
            matrix[:old, old:] = matrix[old:, :old].T

    def _orthonormal(self, rows: Array) -> Array:
        """Gram-Schmidt, twice. Unlike a QR factorisation, it keeps a vector's parity exact."""
        new = np.empty((0, self.vectors.shape[1]))
        for row in rows:
            length = np.linalg.norm(row)
            for _ in range(2):
                row = row - (self.vectors @ row) @ self.vectors - (new @ row) @ new
            if np.linalg.norm(row) > SMALLEST_NEW_PART * length:
                new = np.vstack([new, row / np.linalg.norm(row)])
        return new


# Stands for λ3 = ∞ in a projected matrix. Its distance from the limit and its rounding are both near 1e-7.
STIFF_LAMBDA3 = 1e8
# Levels solved for beyond those fitted, since they may cross below at nearby couplings.
GUARD_LEVELS = 1


class SectorLevels(NamedTuple):
    """One row a level. Those of `M2` and `curvature` hold a value and its derivatives by the couplings.

    `curvature` is dE/d(aP)². `mixing` is |H₁ element / gap| with each fitted level of the opposite parity,
    and then the largest with any other. Neither has rows where curvatures were not asked for.
    """

    M2: Array
    two_link: Array
    curvature: Array = np.empty((0, 4))
    mixing: Array = np.empty((0, 0))


def block_hamiltonian(tables: VertexTables, truncation: Truncation, block: Block) -> Hamiltonian:
    aP, aP_y = block[1:] if isinstance(block, Moving) else (0.0, 0.0)
    return Hamiltonian(Basis(truncation, sector_of(block)), tables, aP=aP, aP_y=aP_y)


class ProjectedSector:
    def __init__(self, hamiltonian: LinkOperator, block: Any, count: int, terms: Sequence[str]) -> None:
        self.hamiltonian, self.block, self.count, self.terms = hamiltonian, block, count, terms
        basis = hamiltonian.basis
        check_level_count(basis, count)
        self.subspace = Subspace(
            [self.hamiltonian.term(name).apply for name in ("gauge", *terms)], basis.size
        )
        # λ3 acts on two-link states alone. With all of them in the subspace, a large λ3 does no harm.
        self.two_links = two_link_count(basis.parts[0]) if isinstance(basis, Basis) else 0
        self.subspace.add(np.eye(self.two_links, basis.size))
        self.solved = False

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        hamiltonian, start = self.hamiltonian.with_couplings(couplings), None
        levels = self.count + GUARD_LEVELS
        if self.solved:
            M2, vectors = np.linalg.eigh(summed(self.subspace.matrices, self.terms, couplings))
            kept = min(search_sizes(levels)[0], len(M2))
            rows = vectors[:, :kept].T @ self.subspace.vectors
            hamiltonian.remove_forbidden(rows)
            residuals = np.linalg.norm(hamiltonian.apply(rows) - M2[:kept, None] * rows, axis=1)
            # The solver's own test: if these vectors pass it on the full matrix, they are the solution.
            if np.all((residuals <= tolerance * np.maximum(1, np.abs(M2[:kept])))[:levels]):
                return
            start = rows
        self.subspace.add(solve_trial(hamiltonian, levels, tolerance, start).vectors)
        self.solved = True

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels]:
        M2, vectors = self._eigenvectors(couplings)
        # Hellmann-Feynman.
        derivatives = np.sum(vectors * (self.subspace.matrices[1:] @ vectors), axis=1)
        two_link = np.sum(vectors[: self.two_links] ** 2, axis=0)
        return {self.block: SectorLevels(np.vstack([M2, derivatives]).T, two_link)}

    def _eigenvectors(self, couplings: Couplings) -> tuple[Array, Array]:
        matrix = summed(self.subspace.matrices, self.terms, couplings)
        # Called directly: on matrices this small, SciPy's checks cost as much as LAPACK's work.
        values, vectors, _, _, failure = lapack.dsyevr(matrix, range="I", il=1, iu=self.count)
        if failure:
            raise ConvergenceError(f"LAPACK could not diagonalise a projected matrix at {couplings}")
        return values[: self.count], vectors


def summed(matrices: Array, terms: Sequence[str], couplings: Couplings) -> Array:
    strengths = np.array([1, *(min(getattr(couplings, name), STIFF_LAMBDA3) for name in terms)])
    return (strengths @ matrices.reshape(len(matrices), -1)).reshape(matrices.shape[1:])


def two_link_count(basis: Basis) -> int:
    return basis.levels[2].states.stop if 2 in basis.levels else 0


def check_level_count(basis: Basis | OpenBasis, count: int) -> None:
    # λ3 = ∞ takes one state away.
    available = basis.size - (basis.sector == Sector(1, 1))
    if available < count:
        raise InputError(
            f"{basis.truncation} is too small to fit: {basis.sector} has {available} levels, "
            f"and {count} are needed"
        )


class ProjectedMotion:
    """Both parities at one C. Side 0 is P1 = + and side 1 is P1 = −. `curvatures` counts the curvatures."""

    def __init__(
        self,
        tables: VertexTables,
        truncation: Truncation,
        C: int | None,
        counts: Mapping[Block, int],
        terms: Sequence[str],
        curvatures: Mapping[Sector, int],
    ) -> None:
        basis = Basis(truncation, Sector(C=C))
        self.slices = basis.part_slices()
        self.at_rest = [Hamiltonian(part, tables) for part in basis.parts]
        self.counts = [counts.get(part.sector, 0) for part in basis.parts]
        self.curvatures, self.terms = [curvatures.get(part.sector, 0) for part in basis.parts], terms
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
                spectrum = solve_trial(hamiltonian.with_couplings(couplings), levels, tolerance)
                self._add(side, spectrum.vectors)
                if self.curvatures[side]:
                    self._add(1 - side, curvature(spectrum.lowest(self.curvatures[side])).response)
        members = [np.flatnonzero(self.sides == side) for side in (0, 1)]
        zeroth, first, second = np.split(self.subspace.matrices, 3)
        self.zeroth = [zeroth[:, own[:, None], own].copy() for own in members]
        self.first = [first[:, members[1 - side][:, None], members[side]].copy() for side in (0, 1)]
        self.second = [second[:, own[:, None], own].copy() for own in members]

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels]:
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
            np.vstack([np.sum(v * source, axis=0), derivatives]).T[: self.curvatures[side]],
            np.vstack([fitted, unfitted.max(axis=0, initial=0)]).T,
        )

    def _add(self, side: int, rows: Array) -> None:
        padded = np.zeros((len(rows), self.subspace.vectors.shape[1]))
        padded[:, self.slices[side]] = rows
        self.subspace.add(padded)
        self.sides = np.append(self.sides, np.full(len(self.subspace.vectors) - len(self.sides), side))


def _between(left: Array, matrices: Array, right: Array) -> Array:
    return np.sum(left * (matrices @ right), axis=1)


WEIGHT_STEP = 1e-6


class ProjectedGlueballs:
    """The lowest `counts[block]` levels of each block. `curvatures` says how many need a curvature."""

    def __init__(
        self,
        tables: VertexTables,
        truncations: Sequence[Truncation],
        counts: Mapping[Block, int],
        terms: Sequence[str],
        curvatures: Mapping[Sector, int],
    ) -> None:
        self.m2, self.dimensions, self.terms = tables.m2, tables.dimensions, terms
        self.truncations = sorted(set(truncations), key=lambda cut: (cut.K, cut.link_numbers[-1]))
        finest = self.truncations[-1]
        self.in_links = len({cut.link_numbers[-1] for cut in self.truncations}) > 1
        require_memory(
            subspace_bytes(self.truncations, counts, bool(curvatures)),
            count_states(finest),
            f"a fit at {finest}",
        )
        # Both parities of one C are solved together where a curvature is wanted.
        bent = {sector.C for sector in curvatures}
        alone = {
            block: count
            for block, count in counts.items()
            if isinstance(block, Moving) or block.C not in bent
        }
        self.parts: list[Sequence[ProjectedSector | ProjectedMotion]] = [
            [
                *(ProjectedMotion(tables, cut, C, counts, terms, curvatures) for C in bent),
                *(
                    ProjectedSector(block_hamiltonian(tables, cut, block), block, count, terms)
                    for block, count in alone.items()
                ),
            ]
            for cut in self.truncations
        ]

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        for parts in self.parts:
            for part in parts:
                part.enlarge(couplings, tolerance)

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels] | None:
        """The limit of Eq. (52), level by level in order of index. None if there is a tachyon, or c ≥ 0."""
        if self.in_links and link_rate(self.m2, couplings, self.dimensions) >= 0:
            return None
        found = [
            {sector: levels for part in parts for sector, levels in part.at(couplings).items()}
            for parts in self.parts
        ]
        weights = self._weights(couplings)
        limits = {}
        for sector, finest in found[-1].items():
            masses = np.array([sectors[sector].M2 for sectors in found])
            M2 = _limit(weights, masses)
            if min(masses[..., 0].min(), M2[:, 0].min()) <= 0:
                return None
            curvature = _limit(weights, np.array([sectors[sector].curvature for sectors in found]))
            mixing = np.max([sectors[sector].mixing for sectors in found], axis=0)
            limits[sector] = SectorLevels(M2, finest.two_link, curvature, mixing)
        return limits

    def _weights(self, couplings: Couplings) -> Array:
        """The weight of each truncation and its λ derivatives, which enter through c."""
        if len(self.truncations) == 1:
            return np.eye(1, 1 + len(self.terms))
        below, here, above = (
            limit_weights(
                self.truncations,
                link_rate(self.m2, changed(couplings, lambda1=couplings.lambda1 + step), self.dimensions),
            )
            for step in (-WEIGHT_STEP, 0, WEIGHT_STEP)
        )
        # c depends on λ1 + λ2/2 alone.
        slope = (above - below) / (2 * WEIGHT_STEP)
        shares = [{"lambda1": 1, "lambda2": 0.5}.get(name, 0) for name in self.terms]
        return np.column_stack([here, np.outer(slope, shares)])


def _limit(weights: Array, values: Array) -> Array:
    if not values.size:
        return values[0]
    limit = np.tensordot(weights[:, 0], values, 1)
    limit[:, 1:] += values[..., 0].T @ weights[:, 1:]
    return limit
