"""χ² against a lattice spectrum. J is not a symmetry, so the labels within a sector are part of the fit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lctl.analysis.trajectory.glueballs import ProjectedGlueballs
from lctl.analysis.trajectory.lattice_data import LatticeData
from lctl.analysis.trajectory.objective import Array, AssignedLevel, Effort, Evaluation, least_squares_factor
from lctl.parameters import Couplings, Sector, Truncation
from lctl.vertices import VertexTables

# The labels and the scale are improved in turn. This many rounds is a guard: two or three settle them.
MOST_ROUNDS = 20


class LatticeObjective:
    # The error of a mass goes as the square of the residual: this leaves about 10⁻³ in χ².
    effort = Effort(tolerance=5e-3, side=7, reach=0.9, starts=3, height=math.inf)

    def __init__(self, data: LatticeData, tables: VertexTables, truncations: Sequence[Truncation]) -> None:
        self.data = data
        self.glueballs = ProjectedGlueballs(tables, truncations, data.counts)

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        self.glueballs.enlarge(couplings, tolerance)

    def evaluate(self, couplings: Couplings) -> Evaluation | None:
        sectors = self.glueballs.at(couplings)
        if sectors is None:
            return None
        scale, indices = self._best_labels({sector: levels.M2[:, 0] for sector, levels in sectors.items()})
        assigned = []
        for state, index in zip(self.data.levels, indices, strict=True):
            found = sectors[Sector(state.P1, state.C)]
            assigned.append(
                AssignedLevel(
                    state.label, state.J, state.P1, state.C, index, found.M2[index], found.two_link[index]
                )
            )
        M2 = np.array([level.M2 for level in assigned])
        derivatives = np.column_stack([scale * M2[:, 1:], M2[:, 0]])
        return Evaluation(scale, self.data.conditions, scale * M2[:, 0], derivatives, assigned)

    def _best_labels(self, masses: dict[Sector, Array]) -> tuple[float, list[int]]:
        """The scale, and the level of its sector that each lattice state takes."""
        data = self.data
        M2 = np.empty(len(data.targets))
        for sector, rows in data.rows.items():
            M2[rows[np.argsort(data.targets[rows])]] = np.sort(masses[sector])[: len(rows)]
        scale = least_squares_factor(M2, data.targets, data.errors)
        for _ in range(MOST_ROUNDS):
            indices = data.assign({sector: scale * values for sector, values in masses.items()})
            for sector, rows in data.rows.items():
                M2[rows] = masses[sector][np.take(indices, rows)]
            previous, scale = scale, least_squares_factor(M2, data.targets, data.errors)
            if scale == previous:
                break
        return scale, indices
