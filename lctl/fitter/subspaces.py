"""Every block of levels that a fit needs, as a cheap function of the couplings."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from lctl.analytic.link_convergence import link_rate
from lctl.basis.counting import count_states
from lctl.basis.open_words import Sources
from lctl.extrapolation.forms import limit_weights
from lctl.fitter.conditions import Array, Block, Moving
from lctl.fitter.criterion import subspace_bytes
from lctl.fitter.long_loops import LongLoops
from lctl.fitter.projection import ProjectedMotion, ProjectedSector, SectorLevels, block_hamiltonian
from lctl.hamiltonian.base import LinkOperator
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.parameters import Couplings, MesonTruncation, Sector, Truncation
from lctl.solver.tall import blas_threads
from lctl.support.memory import require_memory
from lctl.terms import FIRST_COUPLINGS, changed
from lctl.vertices import VertexTables

WEIGHT_STEP = 1e-7


class Subspaces:
    """The lowest `counts[block]` levels of each block. `curvatures` says how many need a curvature.

    Only in the `unbounded` blocks may a level reach zero. The `known` ones depend on no free coupling.
    """

    def __init__(
        self,
        tables: VertexTables,
        truncations: Sequence[Truncation],
        counts: Mapping[Block, int],
        terms: Sequence[str],
        curvatures: Mapping[Sector, int],
        unbounded: Collection[Block] = (),
        known: Mapping[Block, SectorLevels] | None = None,
    ) -> None:
        self.unbounded, self.known = unbounded, dict(known or {})
        self.m2, self.dimensions, self.terms = tables.m2, tables.dimensions, terms
        self.truncations = sorted(set(truncations), key=lambda cut: (cut.K, cut.link_numbers[-1]))
        finest = self.truncations[-1]
        if isinstance(finest, MesonTruncation):
            # The pion is so light that most steps towards a minimum pass through a tachyon.
            self.unbounded = set(counts)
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
            if isinstance(block, Moving) or (isinstance(block, Sector) and block.C not in bent)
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
        self.own_cutoffs = [
            ProjectedSector(_own_operator(block, tables), block, count, terms)
            for block, count in counts.items()
            if isinstance(block, Truncation | Sources) and block not in self.known
        ]
        # With the paper's terms alone, the region searched ends at the bound in closed form.
        has_closed_form = set(terms) <= set(FIRST_COUPLINGS) and finest.spacetime.axes == 1
        self.long_loops = (
            None if has_closed_form or isinstance(finest, MesonTruncation) else LongLoops(tables, terms)
        )

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        """Solve in full here, and add the solution. It may lack a level until `confirm` says otherwise."""
        # The sums of threaded BLAS depend on the number of threads.
        with blas_threads(1):
            for part in itertools.chain(*self.parts, self.own_cutoffs):
                part.enlarge(couplings, tolerance)

    def set_counterterm(self, counterterm: float) -> None:
        """Long loops cannot split, so they have none."""
        with blas_threads(1):
            for part in itertools.chain(*self.parts, self.own_cutoffs):
                part.set_counterterm(counterterm)

    def confirm(self) -> bool:
        with blas_threads(1):
            passed = [each.confirm() for each in self.sectors]
        return all(passed)

    @property
    def sectors(self) -> list[ProjectedSector]:
        parts = itertools.chain(*self.parts, self.own_cutoffs)
        return [
            each for part in parts for each in (part.sides if isinstance(part, ProjectedMotion) else [part])
        ]

    def at(self, couplings: Couplings) -> dict[Block, SectorLevels] | None:
        """The limit of Eq. (52), level by level. None at a tachyon, at c ≥ 0, or if M² has no lower bound."""
        if self.long_loops and not self.long_loops.are_stable(couplings):
            return None
        if self.in_links and link_rate(self.m2, couplings, self.dimensions) >= 0:
            return None
        found = [
            {sector: levels for part in parts for sector, levels in part.at(couplings).items()}
            for parts in self.parts
        ]
        weights = self._weights(couplings)
        limits = dict(self.known)
        for sector, finest in found[-1].items():
            masses = np.array([sectors[sector].M2 for sectors in found])
            M2 = _limit(weights, masses)
            if min(masses[..., 0].min(), M2[:, 0].min()) <= 0 and sector not in self.unbounded:
                return None
            curvature = _limit(weights, np.array([sectors[sector].curvature for sectors in found]))
            mixing = np.max([sectors[sector].mixing for sectors in found], axis=0)
            limits[sector] = SectorLevels(M2, finest.two_link, curvature, mixing)
        for each in self.own_cutoffs:
            limits |= each.at(couplings)
            if limits[each.block].M2[0, 0] <= 0 and each.block not in self.unbounded:
                return None
        return limits

    def _weights(self, couplings: Couplings) -> Array:
        """The weight of each truncation and its λ derivatives, which enter through c."""
        if len(self.truncations) == 1:
            return np.eye(1, 1 + len(self.terms))
        here, above = (
            limit_weights(
                self.truncations,
                link_rate(self.m2, changed(couplings, lambda1=couplings.lambda1 + step), self.dimensions),
            )
            for step in (0, WEIGHT_STEP)
        )
        # c depends on λ1 + λ2/2 alone.
        slope = (above - here) / WEIGHT_STEP
        shares = [{"lambda1": 1, "lambda2": 0.5}.get(name, 0) for name in self.terms]
        return np.column_stack([here, np.outer(slope, shares)])


def _own_operator(block: Truncation | Sources, tables: VertexTables) -> LinkOperator:
    if isinstance(block, Sources):
        return SourceHamiltonian(block.truncation, block.L, block.k_max, tables)
    return block_hamiltonian(tables, block, Sector(reversal=1))


def _limit(weights: Array, values: Array) -> Array:
    if not values.size:
        return values[0]
    limit = (values.T @ weights[:, 0]).T
    limit[:, 1:] += values[..., 0].T @ weights[:, 1:]
    return limit
