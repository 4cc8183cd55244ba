"""Every block of levels that a fit needs, as a cheap function of the couplings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lctl.analytic.link_convergence import link_rate
from lctl.basis.counting import count_states
from lctl.extrapolation.forms import limit_weights
from lctl.fitter.conditions import Array, Block, Moving
from lctl.fitter.criterion import subspace_bytes
from lctl.fitter.projection import ProjectedMotion, ProjectedSector, SectorLevels, block_hamiltonian
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.cost import require_memory
from lctl.terms import changed
from lctl.vertices import VertexTables

WEIGHT_STEP = 1e-7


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

    @property
    def sectors(self) -> list[ProjectedSector]:
        parts = [part for parts in self.parts for part in parts]
        return [
            each for part in parts for each in (part.sides if isinstance(part, ProjectedMotion) else [part])
        ]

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


def _limit(weights: Array, values: Array) -> Array:
    if not values.size:
        return values[0]
    limit = (values.T @ weights[:, 0]).T
    limit[:, 1:] += values[..., 0].T @ weights[:, 1:]
    return limit
