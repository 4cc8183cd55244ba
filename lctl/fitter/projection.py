"""The lowest levels and their curvatures as cheap functions of the couplings.

M² is linear in the couplings, or for quarks in their products. Its parts are projected once on the solutions
at a few couplings. With H = H₀ + aP H₁ + (aP)² H₂, a level v of mass E has the response r = (E − H₀)⁻¹ H₁ v,
of the opposite parity, and the curvature v·H₂v + r·H₁v. A subspace that holds both v and r gives it exactly.
If it also holds the adjoint (E − H₀)⁻¹ (H₂v + H₁r), the derivatives are exact too, and the curvature's error
goes as the square of the residuals.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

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
from lctl.solver.cost import most_dense_states, search_sizes
from lctl.solver.eigenpairs import Eigenpairs
from lctl.solver.levels import solve_trial
from lctl.solver.preconditioner import Preconditioner, responses
from lctl.solver.protocol import Eigenproblem
from lctl.solver.refinement import Refinement, are_lowest, new_directions
from lctl.terms import changed
from lctl.vertices import VertexTables

Operator = TypeVar("Operator", bound=LinkOperator)

# Stands for λ3 = ∞ in a projected matrix. Its distance from the limit and its rounding are both near 1e-7.
STIFF_LAMBDA3 = 1e8
# Levels solved for beyond those fitted, since they may cross below at nearby couplings.
GUARD_LEVELS = 1
# A solution is left out of the subspace if its new part is below this share of the tolerance.
NEGLIGIBLE_SHARE = 0.2
# Anchors need only point the way: each minimum is solved for again, to the objective's own tolerance.
ROUGH_TOLERANCE = 2e-2
# The tolerance of a level is a share of M², which is near this. That of a response is a share of its source.
RESPONSE_SLACK = 10
ROWS_AT_ONCE = 8
# Beyond this, λ3 moves no level by a tolerance, but would slow Lanczos iteration and spoil its check.
NEARLY_INFINITE = 1e5
# A smaller p_max is worth solving first if it has this many times fewer states.
SMALLER_BY = 4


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
        # The lowest level of a winding loop lies far below the next.
        self.guards = 0 if isinstance(block, Truncation) else GUARD_LEVELS
        self.operators = hamiltonian.linear_parts(terms)
        self.products = list(self.operators)
        # Single precision halves the memory. All arithmetic on them is in double precision.
        self.vectors = np.empty((0, basis.size), np.float32)
        self.matrices = np.empty((len(self.operators), 0, 0))
        # λ3 acts on two-link states alone. With all of them in the subspace, a large λ3 does no harm.
        self.two_links = two_link_count(basis.parts[0]) if isinstance(basis, Basis) else 0
        self._append(np.eye(self.two_links, basis.size))
        # Later vectors lie outside those states, so a part that acts on no others needs no more products.
        probe = np.random.default_rng(0).random(basis.size)
        probe[: self.two_links] = 0
        self.operators = {
            names: each for names, each in self.operators.items() if not names or each.apply(probe).any()
        }
        self.diagonal: Array | None = None
        self.unchecked: tuple[Eigenproblem, Eigenpairs] | None = None
        self.has_missed = False

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        hamiltonian, levels = self._at_couplings(couplings), self.count + self.guards
        found = self.unchecked = None
        if refinement := self._refinement(hamiltonian):
            found = refinement.lowest(self.count, tolerance, self.guards, tolerance < ROUGH_TOLERANCE)
        del refinement
        if found is None:
            found = solve_trial(hamiltonian, levels, tolerance)
        else:
            checked = found.lowest(levels + 1)
            self.unchecked = (
                Eigenproblem(hamiltonian),
                replace(checked, vectors=checked.vectors.astype(np.float32)),
            )
        self.add(found.vectors[:levels], tolerance)

    def _at_couplings(self, couplings: Couplings) -> LinkOperator:
        """The subspace has all two-link states, so it makes up for a huge λ3 that is solved as infinite."""
        if couplings.lambda3 > NEARLY_INFINITE and self.two_links:
            with suppress(InputError):
                return self.hamiltonian.with_couplings(changed(couplings, lambda3=math.inf))
        return self.hamiltonian.with_couplings(couplings)

    def confirm(self) -> bool:
        """Whether the last solution lacks no level. If that is in doubt, later ones start from nothing."""
        passed = self.unchecked is None or not self.count or are_lowest(*self.unchecked, self.count)
        self.unchecked, self.has_missed = None, self.has_missed or not passed
        return passed

    def _refinement(self, hamiltonian: LinkOperator) -> Refinement | None:
        """From the lowest Ritz vectors, or at first from the levels of a smaller p_max."""
        kept, held = search_sizes(self.count + self.guards)
        # A refinement would fill a small basis.
        if self.has_missed or hamiltonian.size <= 2 * held or not isinstance(hamiltonian, Hamiltonian):
            return None
        matrix = summed(self.matrices, self.products, hamiltonian.couplings)
        if len(matrix) > self.two_links:
            # The last Ritz vector could be the state that λ3 = ∞ forbids.
            M2, columns = lowest_of(matrix, min(kept, len(matrix) - (hamiltonian.forbidden is not None)))
            rows = columns.T @ self.vectors
        elif smaller := hamiltonian.smaller(most_dense_states(kept) + 1, hamiltonian.size // SMALLER_BY):
            rough, rows = solve_trial(smaller[0], kept, ROUGH_TOLERANCE), np.zeros((kept, hamiltonian.size))
            M2, rows[:, smaller[1]] = rough.M2, rough.vectors
        else:
            return None
        hamiltonian.remove_forbidden(rows)
        return Refinement(
            Eigenproblem(hamiltonian), rows, kept, self.preconditioner(hamiltonian, matrix, M2[0])
        )

    def preconditioner(self, hamiltonian: LinkOperator, matrix: Array, lowest: float) -> Preconditioner:
        if self.diagonal is None:
            assert isinstance(hamiltonian, Hamiltonian)
            self.diagonal = hamiltonian.diagonal_estimate()
        return Preconditioner(hamiltonian, self.diagonal, matrix[: self.two_links, : self.two_links], lowest)

    def add_responses(
        self, couplings: Couplings, E: Array, sources: Array, tolerance: float, known: Array | None = None
    ) -> Array:
        """Adds and returns (E − H)⁻¹ on each source, outside any lowest levels that are `known`."""
        masses, states = np.linalg.eigh(matrix := summed(self.matrices, self.products, couplings))
        precondition = self.preconditioner(self.hamiltonian.with_couplings(couplings), matrix, masses[0])
        first = 0 if known is None else len(known)
        weights = sources @ self.vectors.T @ states[:, first:] / (E[:, None] - masses[first:])
        guesses = weights @ states[:, first:].T @ self.vectors
        found = responses(precondition, E, sources, RESPONSE_SLACK * tolerance, guesses, known)
        self.add(found, tolerance)
        return found

    def add(self, rows: Array, tolerance: float) -> None:
        self._append(new_directions(rows, self.vectors.astype(float), NEGLIGIBLE_SHARE * tolerance))

    def _append(self, new: Array) -> None:
        if not len(new):
            return
        old, self.vectors = len(self.vectors), np.vstack([self.vectors, new], dtype=np.float32)
        self.matrices = padded(self.matrices, len(self.vectors), len(self.vectors))
        vectors = self.vectors.astype(float)
        for names, matrix in zip(self.products, self.matrices, strict=True):
            if names in self.operators:
                matrix[old:] = self.operators[names].apply(vectors[old:]) @ vectors.T
                matrix[:old, old:] = matrix[old:, :old].T

    def set_counterterm(self, counterterm: float) -> None:
        """The subspace stays. Only the part with no coupling depends on Δ."""
        self.hamiltonian, self.unchecked = with_counterterm(self.hamiltonian, counterterm), None
        gauge = self.operators[()] = self.hamiltonian.term("gauge")
        vectors = self.vectors.astype(float)
        for start in range(0, len(vectors), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            self.matrices[0, rows] = gauge.apply(vectors[rows]) @ vectors.T

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels]:
        M2, vectors = lowest_of(summed(self.matrices, self.products, couplings), self.count)
        # Hellmann-Feynman.
        derivatives = _between(vectors, self.matrices[1:], vectors)
        if len(self.products[-1]) > 1:
            derivatives = _slopes(self.products[1:], self.terms, couplings) @ derivatives
        two_link = (vectors[: self.two_links] ** 2).sum(axis=0)
        return {self.block: SectorLevels(np.concatenate([M2[None], derivatives]).T, two_link)}


def with_counterterm(hamiltonian: Operator, counterterm: float) -> Operator:
    other = copy.copy(hamiltonian)
    other.tables = hamiltonian.tables.with_counterterm(counterterm)
    return other.with_couplings(hamiltonian.couplings)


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
    strengths = _strengths(tuple(products), couplings)
    return (strengths @ matrices.reshape(len(matrices), -1)).reshape(matrices.shape[1:])


# Every block asks for the same.
@lru_cache(maxsize=4)
def _strengths(products: tuple[tuple[str, ...], ...], couplings: Couplings) -> Array:
    values = vars(couplings)
    return np.array([min(math.prod(map(values.__getitem__, each)), STIFF_LAMBDA3) for each in products])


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
                self._add_responses(side, couplings, tolerance)
        for side in (0, 1):
            self._project_motion(side)

    def set_counterterm(self, counterterm: float) -> None:
        """The counterterm moves no link, so H₁ and H₂ stay."""
        self.both = with_counterterm(self.both, counterterm)
        for each in self.sides:
            each.set_counterterm(counterterm)

    def _add_responses(self, side: int, couplings: Couplings, tolerance: float) -> None:
        own, other, count = self.sides[side], self.sides[1 - side], self.curvatures[side]
        both, is_rough = self.both.with_couplings(couplings), tolerance >= ROUGH_TOLERANCE
        E, columns = lowest_of(summed(own.matrices, self.products, couplings), count)
        v = columns.T @ own.vectors
        pushed, dragged = both.momentum_images(side, v, subtract=not is_rough)
        r = other.add_responses(couplings, E, pushed, tolerance)
        if not is_rough:
            dragged += both.momentum_images(1 - side, r, subtract=False)[0]
            own.add_responses(couplings, E, dragged, tolerance, known=v)

    def _project_motion(self, side: int) -> None:
        """Extends H₁ and H₂ to the new vectors of one side."""
        own, other, old = self.sides[side], self.sides[1 - side], self.second[side].shape[1]
        first = padded(self.first[side], len(other.vectors), len(own.vectors))
        second = padded(self.second[side], len(own.vectors), len(own.vectors))
        ours, theirs = own.vectors.astype(float), other.vectors.astype(float)
        new = ours[old:]
        for index, name in enumerate(("gauge", *self.terms)):
            if name != "lambda3" and len(new):
                pushed, even = self.both.term(name).momentum_images(side, new, subtract=False)
                first[index, :, old:] = theirs @ pushed.T
                second[index, old:] = even @ ours.T - own.matrices[index, old:] / MOMENTUM_STEP**2
                second[index, :old, old:] = second[index, old:, :old].T
                # The differences leave it symmetric only to their rounding.
                second[index] = (second[index] + second[index].T) / 2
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
        mass_derivatives = _between(v, H0[1:], v)
        at_rest = np.vstack([E, mass_derivatives]).T, np.sum(v[: own.two_links] ** 2, axis=0)
        if not self.curvatures[side]:
            return SectorLevels(*at_rest)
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
        derivatives = (
            _between(v, H2[1:], v)
            + 2 * _between(r, H1[1:], v)
            + 2 * _between(adjoint, H0[1:], v)
            + _between(r, other.matrices[1:], r)
            - mass_derivatives * np.sum(r**2, axis=0)
        )
        return SectorLevels(
            *at_rest,
            np.vstack([curvatures, derivatives]).T[: self.curvatures[side]],
            np.vstack([fitted, unfitted.max(axis=0, initial=0)]).T,
        )


def _between(left: Array, matrices: Array, right: Array) -> Array:
    return (left * (matrices @ right)).sum(axis=1)
