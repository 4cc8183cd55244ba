"""The lowest levels of one sector at any λ's. M² is linear in them, so its terms are projected once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from lctl.analysis.trajectory.conditions import Array
from lctl.analysis.trajectory.subspace import Subspace
from lctl.basis import Basis
from lctl.errors import ConvergenceError, InputError
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import Spectrum, solve
from lctl.solver.cost import search_sizes
from lctl.vertices import VertexTables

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


class ProjectedSector:
    def __init__(
        self, tables: VertexTables, truncation: Truncation, sector: Sector, count: int, terms: Sequence[str]
    ) -> None:
        self.sector, self.count, self.terms = sector, count, terms
        self.hamiltonian = Hamiltonian(Basis(truncation, sector), tables)
        basis = self.hamiltonian.basis
        check_level_count(basis, count)
        self.subspace = Subspace(
            [self.hamiltonian.term(name).apply for name in ("gauge", *terms)], basis.size
        )
        # λ3 acts on two-link states alone. With all of them in the subspace, a large λ3 does no harm.
        self.two_links = two_link_count(basis)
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
            start = Spectrum(hamiltonian, M2[:kept], rows, residuals)
        self.subspace.add(solve(hamiltonian, levels, tolerance, start).vectors)
        self.solved = True

    def at(self, couplings: Couplings) -> dict[Sector, SectorLevels]:
        M2, vectors = self._eigenvectors(couplings)
        # Hellmann-Feynman.
        derivatives = np.sum(vectors * (self.subspace.matrices[1:] @ vectors), axis=1)
        two_link = np.sum(vectors[: self.two_links] ** 2, axis=0)
        return {self.sector: SectorLevels(np.vstack([M2, derivatives]).T, two_link)}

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


def check_level_count(basis: Basis, count: int) -> None:
    # λ3 = ∞ takes one state away.
    available = basis.size - (basis.sector == Sector(1, 1))
    if available < count:
        raise InputError(
            f"{basis.truncation} is too small to fit: {basis.sector} has {available} levels, "
            f"and {count} are needed"
        )
