"""χ² at given couplings, on projected matrices, with the scale and the labels already at their best."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lctl.fitter.conditions import Array, Block, Measured
from lctl.fitter.criterion import Criterion
from lctl.fitter.long_loops import LongLoops
from lctl.fitter.projection import (
    ProjectedSector,
    SectorLevels,
    block_hamiltonian,
)
from lctl.fitter.subspaces import ProjectedGlueballs
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.observables.dispersion import NEAR_CROSSING
from lctl.observables.winding import line_weights
from lctl.parameters import SECTORS_AT_REST, Couplings, Sector, Truncation
from lctl.solver.tall import blas_threads
from lctl.spacetime import spacetime
from lctl.terms import FIRST_COUPLINGS
from lctl.vertices import VertexTables

# The labels and the scale are improved in turn. This many rounds is a guard: two or three settle them.
MOST_ROUNDS = 20
_LOOP = Sector(reversal=1)


@dataclass(frozen=True)
class Evaluation:
    """The value of each condition, and its derivatives by the couplings and then by the scale.

    `labels` gives each state's index in `sectors`. `near_crossing`: a fitted c² holds only at a tiny
    momentum, because its level nearly meets another.
    """

    criterion: Criterion
    scale: float
    values: Array
    derivatives: Array
    sectors: dict[Block, SectorLevels]
    labels: list[int]
    a2_sigma: float | None

    @property
    def pulls(self) -> Array:
        return (self.values - self.criterion.targets) / self.criterion.errors

    @property
    def jacobian(self) -> Array:
        return self.derivatives / self.criterion.errors[:, None]

    @property
    def chi2(self) -> float:
        return float(np.sum(self.pulls**2))

    @property
    def near_crossing(self) -> bool:
        """Beside a crossing a curvature has a pole, with which a fit could give c² any value it likes."""
        index = dict(zip(self.criterion.states, self.labels, strict=True))
        for states in self.criterion.speed_states:
            for state in states:
                partner = [index[other] for other in states if other != state]
                mixing = np.delete(self.sectors[state.sector].mixing[index[state]], partner)
                if 2 * NEAR_CROSSING * mixing.max() > 1:
                    return True
        return False


class Effort(NamedTuple):
    """How hard an objective is searched.

    `tolerance` is the residual that its eigenvectors need. The grid of starting points has `side` points up
    to the coordinate `reach`, and its `starts` lowest are descended from. A minimum more than `height` above
    the lowest is dropped.
    """

    tolerance: float
    side: int
    reach: float
    starts: int
    height: float


class Objective:
    """Derivatives are by the couplings in `terms`. Each sector has at least `levels` levels."""

    def __init__(
        self,
        criterion: Criterion,
        tables: VertexTables,
        truncations: Sequence[Truncation],
        terms: Sequence[str],
        levels: int = 0,
    ) -> None:
        self.criterion, self.terms = criterion, terms
        counts = criterion.level_counts | {
            each: max(criterion.level_counts.get(each, 0), levels)
            for each in SECTORS_AT_REST[criterion.dimensions]
            if levels
        }
        self.glueballs = ProjectedGlueballs(tables, truncations, counts, terms, criterion.curvature_counts)
        windings = criterion.windings if criterion.needs_windings else []
        self.loops = [
            ProjectedSector(block_hamiltonian(tables, loop, _LOOP), _LOOP, 1, terms) for loop in windings
        ]
        self.sources = [
            ProjectedSector(SourceHamiltonian(at.truncation, at.L, at.k_max, tables), at, 1, terms)
            for at in criterion.sources
        ]
        self.line_weights = line_weights(criterion.windings)
        # With the paper's terms alone, the region searched ends at the bound in closed form.
        self.long_loops = (
            LongLoops(tables, terms)
            if set(terms) - set(FIRST_COUPLINGS) or spacetime(criterion.dimensions).axes > 1
            else None
        )
        self.labellings = None if criterion.masses_give_labels else criterion.labellings()
        self.powers = np.array([condition.scale_power for condition in criterion.conditions])
        self._states = [condition.states for condition in criterion.conditions]
        # The error of a mass goes as the square of the residual, and that of a curvature as the residual.
        tolerance = 1e-4 if criterion.curvature_counts else 2e-3 if self.loops else 5e-3
        height = 20 if self.loops else math.inf
        # With no mass to hold the levels apart, the poles of the curvatures cut χ² into many basins.
        self.effort = Effort(tolerance, *((7, 0.9, 3) if criterion.masses else (17, 2.5, 30)), height)

    def without(self, indices: list[int], labels: Sequence[int]) -> Objective:
        """With no weight on these conditions, and each state held to its level. The subspaces are shared."""
        reduced, criterion = copy.copy(self), copy.copy(self.criterion)
        criterion.errors = criterion.errors.copy()
        criterion.errors[indices] = math.inf
        reduced.criterion, reduced.labellings = criterion, np.array([labels])
        return reduced

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        """Solve the full problem here and add the solution to the subspaces, which are then exact here.

        The solution may lack a level until `confirm` says otherwise.
        """
        # The sums of threaded BLAS depend on the number of threads.
        with blas_threads(1):
            self.glueballs.enlarge(couplings, tolerance)
            for each in (*self.loops, *self.sources):
                each.enlarge(couplings, tolerance)

    def confirm(self) -> bool:
        """Checks the last solution for missed levels. If it fails, `enlarge` must be repeated."""
        with blas_threads(1):
            passed = [each.confirm() for each in (*self.glueballs.sectors, *self.loops, *self.sources)]
        return all(passed)

    def evaluate(self, couplings: Couplings) -> Evaluation | None:
        """None where there is a tachyon, or no lower bound, string tension or convergence in link number."""
        if self.long_loops and self.long_loops.energy(couplings) <= 0:
            return None
        criterion, sectors, (slope, intercept, diagonal) = (
            self.criterion,
            self.glueballs.at(couplings),
            np.empty((3, 0)),
        )
        if sectors is None:
            return None
        if self.loops:
            loops = np.array([loop.at(couplings)[_LOOP].M2[0] for loop in self.loops])
            slope, intercept, diagonal = self.line_weights @ loops
            if slope[0] <= 0 or loops[:, 0].min() <= 0:
                return None
        if self.labellings is not None:
            labellings = self.labellings
        else:
            labellings = self._by_masses(sectors)[None] if criterion.states else np.empty((1, 0), int)
        places = list(zip(criterion.states, labellings.T, strict=True))
        strengths = np.column_stack(
            [[getattr(couplings, name) for name in self.terms], np.eye(len(self.terms))]
        )
        measured = Measured(
            {state: sectors[state.sector].M2[at] for state, at in places},
            {
                s: sectors[s.sector].curvature[at]
                for s, at in places
                if s.sector in criterion.curvature_counts
            },
            {block: levels.M2 for block, levels in sectors.items()},
            slope,
            intercept,
            diagonal,
            dict(zip(self.terms, strengths, strict=True)),
            {each.block: each.at(couplings)[each.block].M2[0] for each in self.sources},
        )
        values = np.empty((len(labellings), len(self._states), 1 + len(self.terms)))
        for index, (condition, states) in enumerate(zip(criterion.conditions, self._states, strict=True)):
            values[:, index] = condition.value(measured, *states)
        scales = best_scale(values[..., 0], criterion.targets, criterion.errors, self.powers)
        values *= (scales[:, None] ** self.powers)[..., None]
        chi2 = np.sum(((values[..., 0] - criterion.targets) / criterion.errors) ** 2, axis=1)
        best = int(np.argmin(np.where(scales > 0, chi2, np.inf)))
        if not (scale := float(scales[best])) > 0:
            return None
        derivatives = np.column_stack([values[best, :, 1:], self.powers * values[best, :, 0] / scale])
        a2_sigma = float(scale * slope[0]) if self.loops else None
        labels = labellings[best].tolist()
        return Evaluation(criterion, scale, values[best, :, 0], derivatives, sectors, labels, a2_sigma)

    def _by_masses(self, sectors: dict[Block, SectorLevels]) -> np.ndarray:
        """The level of its sector that each state takes."""
        criterion = self.criterion
        masses = [criterion.masses[state] for state in criterion.states]
        targets, errors = np.array([(mass.target, mass.error) for mass in masses]).T
        M2, indices = np.empty(len(masses)), np.empty(len(masses), dtype=int)
        for sector, rows in criterion.rows.items():
            indices[rows[np.argsort(targets[rows])]] = np.argsort(sectors[sector].M2[:, 0])[: len(rows)]
        for _ in range(MOST_ROUNDS):
            for sector, rows in criterion.rows.items():
                M2[rows] = sectors[sector].M2[indices[rows], 0]
            scale = np.sum(M2 * targets / errors**2) / np.sum((M2 / errors) ** 2)
            scaled = {sector: scale * sectors[sector].M2[:, 0] for sector in criterion.rows}
            previous, indices = indices, np.array(criterion.assign(scaled))
            if np.array_equal(indices, previous):
                break
        return indices


def best_scale(values: Array, targets: Array, errors: Array, powers: np.ndarray) -> Array:
    """For each row, the s ≥ 0 that minimises Σ ((s^power × value − target) / error)², for powers up to 2."""
    squares, overlaps = (values / errors) ** 2, values * targets / errors**2
    (a1, b1), (a2, b2) = ((squares @ (powers == power), overlaps @ (powers == power)) for power in (1, 2))
    scale = np.maximum(b1 / np.where(a1 > 0, a1, np.inf), np.sqrt(np.maximum(b2, 0) / np.where(a2, a2, 1)))
    # The derivative is a convex cubic, so Newton's steps fall on its root from above.
    for _ in range(50 if a1.any() and a2.any() else 0):
        step = (a1 * scale - b1 + 2 * scale * (a2 * scale**2 - b2)) / (a1 + 6 * a2 * scale**2 - 2 * b2)
        scale = np.maximum(scale - step, 0)
        if np.all((np.abs(step) < 1e-13 * scale) | (scale == 0)):
            break
    return scale
