"""The lowest levels and their curvatures as cheap functions of the couplings.

M² is linear in the couplings, or for quarks in their products. Its parts are projected once on the solutions
at a few couplings. With H = H₀ + aP H₁ + (aP)² H₂, a level v of mass E has the response r = (E − H₀)⁻¹ H₁ v,
of the opposite parity, and the curvature v·H₂v + r·H₁v. A subspace that holds both v and r gives it exactly.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from lctl.basis import Basis
from lctl.basis.open_words import OpenBasis
from lctl.errors import ConvergenceError, InputError
from lctl.fitter.conditions import Array, Block, Moving, sector_of
from lctl.hamiltonian import Hamiltonian
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.hamiltonian.operator import MOMENTUM_STEP
from lctl.observables.dispersion import curvature_matrix
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.cost import search_sizes
from lctl.solver.eigenpairs import Eigenpairs
from lctl.solver.levels import solve_trial
from lctl.solver.preconditioner import Preconditioner, responses
from lctl.solver.protocol import Eigenproblem
from lctl.solver.refinement import Refinement, are_lowest, new_directions
from lctl.vertices import VertexTables

# Stands for λ3 = ∞ in a projected matrix. Its distance from the limit and its rounding are both near 1e-7.
STIFF_LAMBDA3 = 1e8
# Levels solved for beyond those fitted, since they may cross below at nearby couplings.
GUARD_LEVELS = 1
# A solution is left out of the subspace if its new part is below this share of the tolerance.
NEGLIGIBLE_SHARE = 0.1


class SectorLevels(NamedTuple):
    """One row a level. Those of `M2` and `curvature` hold a value and its derivatives by the couplings.

    `curvature` is dE/d(aP)². `mixing` is |H₁ element / gap| with each fitted level of the opposite parity,
    and then the largest with any other. Neither has rows where curvatures were not asked for.
    """

    M2: Array
    two_link: Array
    curvature: Array = np.empty((0, 4))
    mixing: Array = np.empty((0, 0))


def block_hamiltonian(tables: VertexTables, truncation: Truncation, block: Sector | Moving) -> Hamiltonian:
    aP, aP_y = block[1:] if isinstance(block, Moving) else (0.0, 0.0)
    return hamiltonian_on(truncation, sector_of(block), tables, aP=aP, aP_y=aP_y)


class ProjectedSector:
    """`matrices[i]` is `vectors` × part i × `vectors`ᵀ, and the couplings in `products[i]` multiply it."""

    def __init__(self, hamiltonian: LinkOperator, block: Any, count: int, terms: Sequence[str]) -> None:
        self.hamiltonian, self.block, self.count, self.terms = hamiltonian, block, count, terms
        basis = hamiltonian.basis
        check_level_count(basis, count)
        self.operators = hamiltonian.linear_parts(terms)
        self.products = list(self.operators)
        self.vectors, self.matrices = np.empty((0, basis.size)), np.empty((len(self.operators), 0, 0))
        # λ3 acts on two-link states alone. With all of them in the subspace, a large λ3 does no harm.
        self.two_links = two_link_count(basis.parts[0]) if isinstance(basis, Basis) else 0
        self._append(np.eye(self.two_links, basis.size))
        if isinstance(basis, Basis) and len(basis.parts) == 1:
            self.operators.pop(("lambda3",), None)
        self.diagonal: Array | None = None
        self.unchecked: tuple[Eigenproblem, Eigenpairs] | None = None
        self.has_missed = False

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        hamiltonian, levels = self.hamiltonian.with_couplings(couplings), self.count + GUARD_LEVELS
        found = self.unchecked = None
        if self.can_refine:
            found = self.refinement(hamiltonian).lowest(self.count, tolerance, GUARD_LEVELS)
        if found is None:
            found = solve_trial(hamiltonian, levels, tolerance)
        else:
            self.unchecked = Eigenproblem(hamiltonian), found
        self.add(found.vectors[:levels], tolerance)
        if self.diagonal is None and isinstance(hamiltonian, Hamiltonian):
            self.diagonal = hamiltonian.diagonal_estimate()

    def confirm(self) -> bool:
        """Whether the last solution lacks no level. If that is in doubt, later ones start from nothing."""
        passed = self.unchecked is None or not self.count or are_lowest(*self.unchecked, self.count)
        self.unchecked, self.has_missed = None, self.has_missed or not passed
        return passed

    @property
    def can_refine(self) -> bool:
        """After a first solution, and unless the basis is so small that a refinement would fill it."""
        room = 2 * search_sizes(self.count + GUARD_LEVELS)[1]
        return self.diagonal is not None and self.hamiltonian.size > room and not self.has_missed

    def refinement(self, hamiltonian: LinkOperator) -> Refinement:
        """It starts from the lowest Ritz vectors."""
        matrix = summed(self.matrices, self.products, hamiltonian.couplings)
        # The last Ritz vector could be the state that λ3 = ∞ forbids.
        kept = min(
            search_sizes(self.count + GUARD_LEVELS)[0], len(matrix) - (hamiltonian.forbidden is not None)
        )
        M2, columns = lowest_of(matrix, kept)
        rows = columns.T @ self.vectors
        hamiltonian.remove_forbidden(rows)
        return Refinement(Eigenproblem(hamiltonian), rows, self.preconditioner(hamiltonian, matrix, M2[0]))

    def preconditioner(self, hamiltonian: LinkOperator, matrix: Array, lowest: float) -> Preconditioner:
        assert self.diagonal is not None
        return Preconditioner(hamiltonian, self.diagonal, matrix[: self.two_links, : self.two_links], lowest)

    def add(self, rows: Array, tolerance: float) -> None:
        self._append(new_directions(rows, self.vectors, NEGLIGIBLE_SHARE * tolerance))

    def _append(self, new: Array) -> None:
        if not len(new):
            return
        old, self.vectors = len(self.vectors), np.vstack([self.vectors, new])
        self.matrices = padded(self.matrices, len(self.vectors), len(self.vectors))
        for names, matrix in zip(self.products, self.matrices, strict=True):
            if names in self.operators:
                matrix[old:] = self.operators[names].apply(new) @ self.vectors.T
                matrix[:old, old:] = matrix[old:, :old].T

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels]:
        M2, vectors = lowest_of(summed(self.matrices, self.products, couplings), self.count)
        # Hellmann-Feynman.
        derivatives = _between(vectors, self.matrices[1:], vectors)
        if len(self.products[-1]) > 1:
            derivatives = _slopes(self.products[1:], self.terms, couplings) @ derivatives
        two_link = (vectors[: self.two_links] ** 2).sum(axis=0)
        return {self.block: SectorLevels(np.concatenate([M2[None], derivatives]).T, two_link)}


def lowest_of(matrix: Array, count: int) -> tuple[Array, Array]:
    # Called directly: on matrices this small, SciPy's checks cost as much as LAPACK's work.
    values, vectors, _, _, failure = lapack.dsyevr(matrix, range="I", il=1, iu=count)
    if failure:
        raise ConvergenceError("LAPACK could not diagonalise a projected matrix")
    return values[:count], vectors


def padded(matrices: Array, rows: int, columns: int) -> Array:
    larger = np.zeros((len(matrices), rows, columns))
    larger[:, : matrices.shape[1], : matrices.shape[2]] = matrices
    return larger


def summed(matrices: Array, products: Sequence[tuple[str, ...]], couplings: Couplings) -> Array:
    values = vars(couplings)
    strengths = np.array([min(math.prod(map(values.__getitem__, each)), STIFF_LAMBDA3) for each in products])
    return (strengths @ matrices.reshape(len(matrices), -1)).reshape(matrices.shape[1:])


def _slopes(products: Sequence[tuple[str, ...]], terms: Sequence[str], couplings: Couplings) -> Array:
    """[term, product]: the derivative of each product of one or two couplings."""
    slopes = np.zeros((len(terms), len(products)))
    for column, names in enumerate(products):
        for name, other in zip(names, names[::-1], strict=True):
            slopes[terms.index(name), column] += getattr(couplings, other) if len(names) > 1 else 1
    return slopes


def two_link_count(basis: Basis) -> int:
    """For a meson, the states with no link."""
    shortest = 0 if 0 in basis.levels else 2
    return basis.levels[shortest].states.stop if shortest in basis.levels else 0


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
        self.terms, self.products = terms, [(), *((name,) for name in terms)]
        self.sides = [
            ProjectedSector(Hamiltonian(part, tables), part.sector, counts.get(part.sector, 0), terms)
            for part in basis.parts
        ]
        self.curvatures = [curvatures.get(part.sector, 0) for part in basis.parts]
        self.both = Hamiltonian(basis, tables)
        # H₁ from each side to the other, and H₂ within each.
        self.first = [np.empty((1 + len(terms), 0, 0))] * 2
        self.second = self.first.copy()

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        for own in self.sides:
            if own.hamiltonian.size:
                own.enlarge(couplings, tolerance)
        for side, other in enumerate(self.sides[::-1]):
            if self.curvatures[side] and other.hamiltonian.size:
                other.add(self._responses(side, couplings, tolerance), tolerance)
        for side in (0, 1):
            self._project_motion(side)

    def _responses(self, side: int, couplings: Couplings, tolerance: float) -> Array:
        own, other, count = self.sides[side], self.sides[1 - side], self.curvatures[side]
        E, v = lowest_of(summed(own.matrices, self.products, couplings), count)
        masses, states = np.linalg.eigh(matrix := summed(other.matrices, self.products, couplings))
        rows = v.T @ own.vectors
        sources, _ = self.both.with_couplings(couplings).momentum_images(side, rows, subtract=False)
        guesses = (sources @ other.vectors.T @ states / (E[:, None] - masses)) @ states.T @ other.vectors
        precondition = other.preconditioner(other.hamiltonian.with_couplings(couplings), matrix, masses[0])
        return responses(precondition, E, sources, tolerance, guesses)

    def _project_motion(self, side: int) -> None:
        """Extends H₁ and H₂ to the new vectors of one side."""
        own, other, old = self.sides[side], self.sides[1 - side], self.second[side].shape[1]
        first = padded(self.first[side], len(other.vectors), len(own.vectors))
        second = padded(self.second[side], len(own.vectors), len(own.vectors))
        for index, name in enumerate(("gauge", *self.terms)):
            if name != "lambda3" and old < len(own.vectors):
                pushed, even = self.both.term(name).momentum_images(side, own.vectors[old:], subtract=False)
                first[index, :, old:] = other.vectors @ pushed.T
                second[index, old:] = even @ own.vectors.T - own.matrices[index, old:] / MOMENTUM_STEP**2
                second[index, :old, old:] = second[index, old:, :old].T
        self.first[side], self.first[1 - side], self.second[side] = first, first.swapaxes(1, 2), second

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels]:
        spectra = [np.linalg.eigh(summed(each.matrices, self.products, couplings)) for each in self.sides]
        return {
            own.block: self._levels(side, couplings, *spectra[side], *spectra[1 - side])
            for side, own in enumerate(self.sides)
            if own.count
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
        own, other = self.sides[side], self.sides[1 - side]
        count = own.count
        E, v = masses[:count], states[:, :count]
        H0, H1, H2 = own.matrices, self.first[side], self.second[side]
        kick, drag = summed(H1, self.products, couplings), summed(H2, self.products, couplings)
        pushed = kick @ v
        admixtures = others.T @ pushed / (E - other_masses[:, None])
        r = others @ admixtures
        fitted, unfitted = np.split(np.abs(admixtures), [other.count])
        curvatures = curvature_matrix(v.T @ drag @ v, pushed.T, r.T).diagonal()

        # The curvature is stationary in r, so only the change of v is needed: `adjoint` accounts for it.
        gaps = E - masses[:, None]
        gaps[np.arange(count), np.arange(count)] = np.inf
        adjoint = states @ (states.T @ (drag @ v + kick.T @ r) / gaps)
        mass_derivatives = _between(v, H0[1:], v)
        derivatives = (
            _between(v, H2[1:], v)
            + 2 * _between(r, H1[1:], v)
            + 2 * _between(adjoint, H0[1:], v)
            + _between(r, other.matrices[1:], r)
            - mass_derivatives * np.sum(r**2, axis=0)
        )
        return SectorLevels(
            np.vstack([E, mass_derivatives]).T,
            np.sum(v[: own.two_links] ** 2, axis=0),
            np.vstack([curvatures, derivatives]).T[: self.curvatures[side]],
            np.vstack([fitted, unfitted.max(axis=0, initial=0)]).T,
        )


def _between(left: Array, matrices: Array, right: Array) -> Array:
    return (left * (matrices @ right)).sum(axis=1)
