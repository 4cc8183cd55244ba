"""χ² of Lorentz invariance, on projected matrices."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lctl.analysis.string_tension import winding_weights
from lctl.analysis.trajectory.glueballs import ProjectedGlueballs
from lctl.analysis.trajectory.lorentz_invariance import LorentzInvariance, LorentzState
from lctl.analysis.trajectory.objective import Array, AssignedLevel, Effort, Evaluation
from lctl.analysis.trajectory.projected_sector import ProjectedSector, SectorLevels
from lctl.observables.dispersion import NEAR_CROSSING
from lctl.parameters import Couplings, Sector, Truncation
from lctl.vertices import VertexTables


class LorentzObjective:
    """Arrays end in an axis of four: a value, and its derivatives by the three λ's."""

    # The error of a curvature is of first order in the residual. Its poles make χ² rugged, and cut
    # it into many basins.
    effort = Effort(tolerance=1e-4, side=17, reach=2.5, starts=30, height=20)

    def __init__(
        self, criterion: LorentzInvariance, tables: VertexTables, truncations: Sequence[Truncation]
    ) -> None:
        self.conditions = criterion.conditions
        self.states = states = criterion.states
        # A member is a singlet, or one parity of a doublet.
        self.members = [(state, sector) for state in states for sector in state.sectors]
        self.glueballs = ProjectedGlueballs(tables, truncations, criterion.counts, moving=True)
        self.labellings = np.array(_labellings(self.members))
        self.loops = [ProjectedSector(tables, loop, Sector(reversal=1), 1) for loop in criterion.windings]
        self.slope_weights = winding_weights([loop.winding for loop in criterion.windings])[0]

        # Near degeneracy the partners repel, and each curvature has a pole. The poles cancel in the mean.
        means = np.array(
            [[(own == state) / len(state.sectors) for own, _ in self.members] for state in states]
        )
        parities = np.array([sector.P1 for _, sector in self.members])
        self.speed_means = means[[bool(state.speed) for state in states]]
        self.doublet_means = means[[bool(state.doublet) for state in states]]
        self.doublet_differences = 2 * self.doublet_means * parities
        self.speed_weights = np.array([state.speed for state in states if state.speed])
        self.doublet_weights = np.array([state.doublet for state in states if state.doublet])

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        self.glueballs.enlarge(couplings, tolerance)
        for loop in self.loops:
            loop.enlarge(couplings, tolerance)

    def evaluate(self, couplings: Couplings) -> Evaluation | None:
        sectors = self.glueballs.at(couplings)
        loops = np.array([loop.at(couplings)[Sector(reversal=1)].M2[0] for loop in self.loops])
        slope = self.slope_weights @ loops
        if sectors is None or slope[0] <= 0 or loops[:, 0].min() <= 0:
            return None
        # Indexed by labelling, then member.
        columns = [(sectors[sector], self.labellings[:, i]) for i, (_, sector) in enumerate(self.members)]
        M2 = np.stack([levels.M2[indices] for levels, indices in columns], axis=1)
        curvatures = np.stack([levels.curvature[indices] for levels, indices in columns], axis=1)
        speeds = _product(self.speed_means @ curvatures, slope)
        splittings = _product(self.doublet_differences @ M2, _inverse(self.doublet_means @ M2))

        # c² = scale² × speed, so the best scale² is a linear fit.
        squares = (speeds[..., 0] @ self.speed_weights) / (speeds[..., 0] ** 2 @ self.speed_weights)
        chi2 = (squares[:, None] * speeds[..., 0] - 1) ** 2 @ self.speed_weights
        chi2 += splittings[..., 0] ** 2 @ self.doublet_weights
        best = int(np.argmin(np.where(squares > 0, chi2, np.inf)))
        if not squares[best] > 0:
            return None
        scale = float(np.sqrt(squares[best]))
        terms = np.vstack([scale**2 * speeds[best], splittings[best]])
        by_scale = np.concatenate([2 * scale * speeds[best, :, 0], np.zeros(len(self.doublet_weights))])
        assigned = [
            AssignedLevel(
                state.label(sector),
                state.J,
                sector.P1 or 0,
                sector.C or 0,
                index,
                sectors[sector].M2[index],
                sectors[sector].two_link[index],
                float(scale**2 * slope[0] * sectors[sector].curvature[index, 0]),
            )
            for (state, sector), index in zip(self.members, self.labellings[best].tolist(), strict=True)
        ]
        derivatives = np.column_stack([terms[:, 1:], by_scale])
        a2_sigma = float(scale * slope[0])
        near_crossing = self._near_crossing(sectors, self.labellings[best].tolist())
        return Evaluation(scale, self.conditions, terms[:, 0], derivatives, assigned, a2_sigma, near_crossing)

    def _near_crossing(self, sectors: dict[Sector, SectorLevels], indices: list[int]) -> bool:
        """Beside a crossing a curvature has a pole, with which a fit could give c² any value it likes."""
        index_of = dict(zip(self.members, indices, strict=True))
        for (state, sector), index in index_of.items():
            partner = [index_of[state, other] for other in state.sectors if other != sector]
            mixing = np.delete(sectors[sector].mixing[index], partner)
            if state.speed and 2 * NEAR_CROSSING * mixing.max() > 1:
                return True
        return False


def _labellings(members: Sequence[tuple[LorentzState, Sector]]) -> list[list[int]]:
    """Every way to give the members the lowest levels of their sectors, with each spin's tower in order."""
    by_sector = defaultdict(list)
    for position, (_, sector) in enumerate(members):
        by_sector[sector].append(position)
    choices = []
    for positions in by_sector.values():
        towers = [(members[position][0].J, members[position][0].excitation) for position in positions]
        orders = sorted(set(itertools.permutations(J for J, _ in towers)))
        choices.append(
            [
                {positions[towers.index((J, order[:level].count(J)))]: level for level, J in enumerate(order)}
                for order in orders
            ]
        )
    merged = [{k: v for part in parts for k, v in part.items()} for parts in itertools.product(*choices)]
    return [[levels[position] for position in range(len(members))] for levels in merged]


def _product(first: Array, second: Array) -> Array:
    derivatives = first[..., :1] * second[..., 1:] + first[..., 1:] * second[..., :1]
    return np.concatenate([first[..., :1] * second[..., :1], derivatives], axis=-1)


def _inverse(number: Array) -> Array:
    return np.concatenate([1 / number[..., :1], -number[..., 1:] / number[..., :1] ** 2], axis=-1)
