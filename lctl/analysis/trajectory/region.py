"""The couplings that a fit searches, in coordinates that keep a trajectory nearly still as m² changes."""

from __future__ import annotations

import itertools
import math

import numpy as np

from lctl.analysis.trajectory.objective import Array
from lctl.analytic.tachyon_bounds import tachyon_threshold
from lctl.parameters import MAX_COUPLING, Couplings

# A descent may leave the square of starting points, as far as this.
LARGEST_COORDINATE = 3.0
SMALLEST_LAMBDA3 = -0.5
# Beyond this the expanded tables of the `paper` scheme move the levels towards a false tachyon.
LARGEST_PAPER_LAMBDA3 = 300.0
# The light levels hardly move beyond λ3 = 20, so the starting values lie far apart.
STARTING_LAMBDA3 = (200.0, 25.0, 8.0, 1.0)
ANCHORS = ((-0.3, -0.35), (0.3, -0.6), (-0.6, 0.4), (0.45, 0.45), (1.6, -0.5), (-0.3, 1.6), (1.8, 1.8))


def coupling_units(m2: float) -> Array:
    """The sizes of λ1 and of λ2 at which Eq. (bounds) gives a tachyon."""
    return -tachyon_threshold(m2) * np.array([0.5, 1.0])


class Region:
    """A point is (2λ1/t, λ2/t), followed by 1/(1 + λ3) if `lambda3` is None, which frees it.

    t is the size of the bound in Eq. (bounds), so long loops are tachyonic where a coordinate is below −1.
    The spectrum is smooth in the third coordinate up to λ3 = ∞.
    """

    def __init__(self, m2: float, scheme: str, lambda3: float | None) -> None:
        self.m2, self.lambda3 = m2, lambda3
        self.units = coupling_units(m2)
        self.largest_lambda3 = LARGEST_PAPER_LAMBDA3 if scheme == "paper" else math.inf
        self.size = 3 if lambda3 is None else 2
        # The largest finite λ3 stands for ∞ during a descent, where derivatives are needed.
        stiffest = min(self.largest_lambda3, MAX_COUPLING / 2)
        self.lower = np.array([-1, -1, 1 / (1 + stiffest)])[: self.size]
        self.upper = np.array([LARGEST_COORDINATE] * 2 + [1 / (1 + SMALLEST_LAMBDA3)])[: self.size]

    def couplings(self, point: Array) -> Couplings:
        lambda1, lambda2 = self.units * point[:2]
        return Couplings(lambda1, lambda2, 1 / point[2] - 1 if self.lambda3 is None else self.lambda3)

    def point(self, couplings: Couplings) -> Array:
        inverse = 1 / (1 + max(couplings.lambda3, SMALLEST_LAMBDA3))
        point = np.append([couplings.lambda1, couplings.lambda2] / self.units, inverse)
        return np.clip(point[: self.size], self.lower, self.upper)

    def derivatives(self, point: Array) -> Array:
        """The derivative of each fitted λ by its coordinate."""
        return np.append(self.units, -1 / point[2:] ** 2)

    def jacobian(self, point: Array, by_parameter: Array) -> Array:
        """Columns of derivatives by λ1, λ2, λ3 and the scale, as those by the coordinates and the scale."""
        return np.column_stack([by_parameter[:, : self.size] * self.derivatives(point), by_parameter[:, -1]])

    def on_edge(self, point: Array) -> bool:
        """The largest λ3 is not an edge: it is a theory like its neighbours."""
        return bool(np.any(point[:2] < self.lower[:2] + 1e-3) or np.any(point > self.upper - 1e-3))

    def at_largest_lambda3(self, point: Array) -> bool:
        return self.lambda3 is None and bool(point[2] < self.lower[2] + 1e-5)

    def anchors(self, reach: float) -> list[Array]:
        """Where the first full solutions are taken."""
        within = [anchor for anchor in ANCHORS if max(anchor) <= reach]
        return [
            np.append(anchor, inverse)
            for anchor in within
            for inverse in self.inverses()[:: len(STARTING_LAMBDA3) - 1]
        ]

    def grid(self, side: int, reach: float) -> Array:
        """Starting points, indexed by λ1, λ2 and λ3. They lie closer at negative λ, where χ² is steeper."""
        axis = -0.9 + (reach + 0.9) * np.linspace(0, 1, side) ** 1.3
        points = [[x, y, *inverse] for x, y, inverse in itertools.product(axis, axis, self.inverses())]
        return np.reshape(points, (side, side, -1, self.size))

    def lambda3_line(self, point: Array, count: int) -> Array:
        """Points over the whole range of a free λ3, at the λ1 and λ2 of `point`. Most have λ3 above 1."""
        inverses = np.linspace(self.lower[2] ** (1 / 3), self.upper[2] ** (1 / 3), count) ** 3
        return np.column_stack([np.tile(point[:2], (count, 1)), inverses])

    def inverses(self) -> list[list[float]]:
        """The starting values of the third coordinate; one empty entry if there is none."""
        return [[1 / (1 + value)] for value in STARTING_LAMBDA3] if self.lambda3 is None else [[]]
