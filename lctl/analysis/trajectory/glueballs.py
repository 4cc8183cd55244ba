"""The glueball levels as cheap functions of the λ's: projected in each truncation, then extrapolated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lctl.analysis.extrapolation import limit_weights
from lctl.analysis.trajectory.conditions import Array
from lctl.analysis.trajectory.cost import subspace_bytes
from lctl.analysis.trajectory.projected_motion import ProjectedMotion
from lctl.analysis.trajectory.projected_sector import ProjectedSector, SectorLevels
from lctl.analytic.link_convergence import convergence_rate
from lctl.basis.counting import count_states
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver.cost import require_memory
from lctl.terms import changed
from lctl.vertices import VertexTables

WEIGHT_STEP = 1e-6


class ProjectedGlueballs:
    """The lowest `counts[sector]` levels of each sector; the curvatures of the lowest `moving[sector]`."""

    def __init__(
        self,
        tables: VertexTables,
        truncations: Sequence[Truncation],
        counts: Mapping[Sector, int],
        terms: Sequence[str],
        moving: Mapping[Sector, int],
    ) -> None:
        self.m2, self.terms = tables.m2, terms
        self.truncations = sorted(set(truncations), key=lambda cut: (cut.K, cut.link_numbers[-1]))
        finest = self.truncations[-1]
        self.in_links = len({cut.link_numbers[-1] for cut in self.truncations}) > 1
        require_memory(
            subspace_bytes(self.truncations, counts, bool(moving)), count_states(finest), f"a fit at {finest}"
        )
        self.parts: list[Sequence[ProjectedSector | ProjectedMotion]] = [
            [ProjectedMotion(tables, cut, C, counts, terms, moving) for C in {sector.C for sector in counts}]
            if moving
            else [ProjectedSector(tables, cut, sector, count, terms) for sector, count in counts.items()]
            for cut in self.truncations
        ]

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        for parts in self.parts:
            for part in parts:
                part.enlarge(couplings, tolerance)

    def at(self, couplings: Couplings) -> dict[Sector, SectorLevels] | None:
        """The limit of Eq. (ccc), level by level in order of index. None if there is a tachyon, or c ≥ 0."""
        if self.in_links and convergence_rate(self.m2, couplings) >= 0:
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
                convergence_rate(self.m2, changed(couplings, lambda1=couplings.lambda1 + step)),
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
