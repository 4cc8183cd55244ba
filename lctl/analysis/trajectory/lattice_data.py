"""A Euclidean lattice spectrum as the target of a fit (section 4.2)."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lctl.analysis.lattice_level import LatticeLevel
from lctl.analysis.trajectory.objective import Array, Condition, Objective
from lctl.errors import InputError
from lctl.parameters import Sector, Truncation

if TYPE_CHECKING:
    from lctl.vertices import VertexTables


class LatticeData:
    """χ² = Σ (scale × M² − M²_lattice)² / error², with M²_lattice in units of σ.

    The error adds `truncation_error` × M²_lattice to the lattice error, in quadrature. `omit` holds labels
    such as "1++", and `max_mass` drops every level above that M/√σ. In each sector the fit may pass over
    `spare_levels` levels that the table does not list.
    """

    def __init__(
        self,
        levels: Sequence[LatticeLevel],
        truncation_error: float = 0.05,
        average_doublets: bool = True,
        omit: Collection[str] = (),
        max_mass: float | None = None,
        spare_levels: int = 0,
    ) -> None:
        if not 0 <= truncation_error <= 1:
            raise InputError(f"truncation_error = {truncation_error} is not allowed: it must be from 0 to 1")
        if spare_levels < 0:
            raise InputError(f"spare_levels = {spare_levels} is not allowed: it must be 0 or more")
        self.spare_levels = spare_levels
        self.levels = [
            level
            for level in (averaged_doublets(levels) if average_doublets else _in_order(levels))
            if level.label not in omit and (max_mass is None or level.M_over_sqrt_sigma <= max_mass)
        ]
        self.conditions = [_condition(level, truncation_error) for level in self.levels]
        self.targets = np.array([condition.target for condition in self.conditions])
        self.errors = np.array([condition.error for condition in self.conditions])
        sectors = [Sector(level.P1, level.C) for level in self.levels]
        self.rows = {sector: np.flatnonzero([each == sector for each in sectors]) for sector in sectors}
        self.counts = {sector: len(rows) + spare_levels for sector, rows in self.rows.items()}

    def assign(self, masses: Mapping[Sector, Array]) -> list[int]:
        """For each of `levels`, the index that it takes in its sector's M²/σ, at the least χ².

        The states of one J keep their order. Spare levels are passed over, but never the lowest: a lattice
        would not have missed the lightest state of a sector that it measured.
        """
        from scipy.optimize import linear_sum_assignment

        assigned = np.empty(len(self.levels), dtype=int)
        for sector, rows in self.rows.items():
            values = np.asarray(masses.get(sector, ()))[: self.counts[sector]]
            if len(values) < len(rows):
                raise InputError(f"{sector} has {len(values)} levels, too few for {len(rows)} lattice states")
            cost = ((values - self.targets[rows, None]) / self.errors[rows, None]) ** 2
            cost[:, np.argmin(values)] -= 2 * len(rows) * cost.max()
            indices = linear_sum_assignment(cost)[1]
            spins = [self.levels[row].J for row in rows]
            assigned[rows] = indices[np.lexsort((values[indices], spins))]
        return assigned.tolist()

    def objective(self, tables: VertexTables, truncations: Sequence[Truncation]) -> Objective:
        # Imported late: planning a workflow reads the targets, and should not load the solver.
        from lctl.analysis.trajectory.lattice_objective import LatticeObjective

        return LatticeObjective(self, tables, truncations)


def averaged_doublets(levels: Sequence[LatticeLevel]) -> list[LatticeLevel]:
    """Both parities of each J ≠ 0 state, at their weighted mean mass. A missing partner is filled in.

    Each gets √2 times the error of the mean, so that the pair weighs in χ² what its measurements did.
    """
    averaged = [level for level in levels if level.J == 0]
    for key in {(level.J, level.C, level.excitation) for level in levels if level.J}:
        pair = [level for level in levels if (level.J, level.C, level.excitation) == key]
        if any(level.error <= 0 for level in pair):
            raise InputError(f"{pair[0].label} needs a positive error, to be averaged with its partner")
        weight = sum(level.error**-2 for level in pair)
        mass = sum(level.M_over_sqrt_sigma * level.error**-2 for level in pair) / weight
        mean = pair[0]._replace(M_over_sqrt_sigma=mass, error=math.sqrt(2 / weight))
        averaged += [mean._replace(P1=1), mean._replace(P1=-1)]
    return _in_order(averaged)


def _in_order(levels: Sequence[LatticeLevel]) -> list[LatticeLevel]:
    return sorted(levels, key=lambda level: (-level.P1, -level.C, level.J, level.excitation))


def _condition(level: LatticeLevel, truncation_error: float) -> Condition:
    M2 = level.M_over_sqrt_sigma**2
    error = math.hypot(2 * level.M_over_sqrt_sigma * level.error, truncation_error * M2)
    if not (M2 > 0 and 0 < error < math.inf):
        raise InputError(f"{level.label} needs a positive mass, and a positive error or truncation_error")
    return Condition(level.label, "M2_over_sigma", M2, error)
