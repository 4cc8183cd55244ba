"""χ² at given couplings, on projected matrices, with the scale and the labels already at their best."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lctl.fitter.conditions import Array, Block, Measured
from lctl.fitter.criterion import Criterion
from lctl.fitter.projection import SectorLevels
from lctl.fitter.sampling import SampledFunction
from lctl.fitter.subspaces import Subspaces
from lctl.parameters import Couplings, Truncation
from lctl.vertices import VertexTables


@dataclass(frozen=True)
class Evaluation:
    """The value of each condition, and its derivatives by the couplings and then by the scale.

    `labels` gives each state's index in its block.
    """

    criterion: Criterion
    scale: float
    values: Array
    derivatives: Array
    blocks: dict[Block, SectorLevels]
    measured: Measured
    labels: list[int]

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
        return self.criterion.near_crossing(self.blocks, self.labels)


class Objective:
    """Derivatives are by the couplings in `terms`.

    `more` asks for levels that no condition needs. `functions` has the user's own, by their indices.
    `known` has levels that need no solving. It takes over any `subspaces` of a fit with another counterterm.
    """

    def __init__(
        self,
        criterion: Criterion,
        tables: VertexTables,
        truncations: Sequence[Truncation],
        terms: Sequence[str],
        more: Mapping[Block, int] | None = None,
        functions: Mapping[int, SampledFunction] | None = None,
        known: Mapping[Block, SectorLevels] | None = None,
        subspaces: Subspaces | None = None,
    ) -> None:
        self.criterion, self.terms, self.functions = criterion, terms, functions or {}
        counts = criterion.level_counts
        counts |= {block: max(counts.get(block, 0), count) for block, count in (more or {}).items()}
        unbounded = {block for each in criterion.conditions for block in each.unbounded}
        if subspaces:
            subspaces.set_counterterm(tables.counterterm or 0)
        self.subspaces = subspaces or Subspaces(
            tables, truncations, counts, terms, criterion.curvature_counts, unbounded, known
        )
        self.powers = np.array([condition.scale_power for condition in criterion.conditions])
        self._states = [condition.states for condition in criterion.conditions]
        self._solved_at = Couplings()

    def without(self, indices: list[int], labels: Sequence[int]) -> Objective:
        """That of `Criterion.without`, on the same subspaces."""
        reduced = copy.copy(self)
        reduced.criterion = self.criterion.without(indices, labels)
        return reduced

    def enlarge(self, couplings: Couplings, tolerance: float) -> None:
        """Solve the full problem here, so that χ² is exact here once `confirm` agrees."""
        self.subspaces.enlarge(couplings, tolerance)
        self._solved_at = couplings
        if self.functions and self.subspaces.at(couplings) is not None:
            found = self.evaluate(couplings)
            for each in self.functions.values():
                each.sample(couplings, found.scale if found else None)

    def confirm(self) -> bool:
        """Whether the last solution lacks no level, and had the best scale. If not, repeat `enlarge`."""
        if not self.subspaces.confirm():
            return False
        if not self.functions:
            return True
        found = self.evaluate(self._solved_at)
        return bool(
            found and all(each.is_exact_at(self._solved_at, found.scale) for each in self.functions.values())
        )

    def evaluate(self, couplings: Couplings) -> Evaluation | None:
        """None where χ² has no meaning, as at a tachyon."""
        criterion, blocks = self.criterion, self.subspaces.at(couplings)
        strengths = np.column_stack(
            [[getattr(couplings, name) for name in self.terms], np.eye(len(self.terms))]
        )
        if blocks is None or not (
            found := criterion.measure(blocks, dict(zip(self.terms, strengths, strict=True)))
        ):
            return None
        measured, labellings = found
        # Each condition has the value offset + scale^power × factor.
        factors = np.empty((len(labellings), len(self._states), 1 + len(self.terms)))
        offsets = np.zeros(factors.shape[1:])
        for index, (condition, states) in enumerate(zip(criterion.conditions, self._states, strict=True)):
            if index not in self.functions:
                factors[:, index] = condition.value(measured, *states)
            elif line := self.functions[index].line_in_scale(couplings):
                offsets[index], factors[:, index] = line
            else:
                return None
        targets = criterion.targets - offsets[:, 0]
        scales = best_scale(factors[..., 0], targets, criterion.errors, self.powers)
        scaled = factors * (scales[:, None] ** self.powers)[..., None]
        chi2 = np.sum(((scaled[..., 0] - targets) / criterion.errors) ** 2, axis=1)
        best = int(np.argmin(np.where(scales > 0, chi2, np.inf)))
        if not (scale := float(scales[best])) > 0:
            return None
        values = offsets + scaled[best]
        derivatives = np.column_stack([values[:, 1:], self.powers * scaled[best, :, 0] / scale])
        return Evaluation(
            criterion, scale, values[:, 0], derivatives, blocks, measured, labellings[best].tolist()
        )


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
