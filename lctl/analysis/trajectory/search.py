"""Finding the local minima of χ²: descents on the projected matrices, each checked on the full ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter

from lctl.analysis.trajectory.conditions import Array
from lctl.analysis.trajectory.landscape import NEIGHBOURHOOD, VALLEY_STEP, Landscape, Stop, distance
from lctl.analysis.trajectory.objective import Objective
from lctl.analysis.trajectory.region import Region

# In the coordinates of Region: about a sixth of a standard error.
SETTLED = 5e-3
MOST_CHECKS = 8
LAMBDA3_POINTS = 60
# A valley is followed until χ² is this far above the lowest minimum.
VALLEY_HEIGHT = 15
# A stop is no minimum if χ² is this much lower one step along its valley.
LEDGE = 0.05
# Anchors need only point the way: each minimum is solved for again, to the objective's own tolerance.
ROUGH_TOLERANCE = 2e-2


class Search:
    def __init__(self, objective: Objective, region: Region, progress: Callable[[str], None] | None) -> None:
        self.objective, self.region, self.progress = objective, region, progress
        self.landscape = Landscape(objective, region)
        self.effort = objective.effort
        self.stops: list[Stop] = []

    def minima(self) -> list[Stop]:
        """By rising χ². If there are none, the lowest of the spurious ones."""
        inside = [stop for stop in self.stops if not stop.spurious]
        return sorted(inside or self.stops, key=lambda stop: stop.evaluation.chi2)

    def anchor(self, points: Iterable[Array]) -> None:
        for point in points:
            self.objective.enlarge(self.region.couplings(point), ROUGH_TOLERANCE)

    def survey(self) -> None:
        """Start from a grid over the whole region, then from along the valleys of the minima found."""
        self.anchor(self.region.anchors(self.effort.reach))
        grid = self.region.grid(self.effort.side, self.effort.reach)
        self.start_from_dips(grid, np.apply_along_axis(self.landscape.chi2, -1, grid))
        # Minima that differ by the labels of two close levels lie nearer than the grid's points.
        walked: list[Array] = []
        for stop in self.minima() if self.region.plane == 2 else ():
            if not any(distance(stop.point, point) < 2 * VALLEY_STEP for point in walked):
                points, chi2 = self.landscape.valley(stop.point, self._lowest() + VALLEY_HEIGHT)
                walked += list(points)
                self._start_from(points[_dips(chi2)])
        if self.region.frees_lambda3:
            self._search_along_lambda3()

    def explore(self, starts: list[Array]) -> None:
        """Descend from these points alone."""
        for start in starts:
            self.anchor([start, *self.landscape.neighbours(start, NEIGHBOURHOOD)[::2]])
        self._start_from(starts)
        # A level crossing leaves a ledge on the floor of a valley, where a descent can stall.
        for stop in self.minima() if self.region.plane == 2 else ():
            points, chi2 = self.landscape.valley(stop.point, -np.inf)
            if not stop.spurious and min(map(self.landscape.chi2, points)) < stop.evaluation.chi2 - LEDGE:
                self.stops = [each for each in self.stops if each is not stop]
                self._start_from([points[np.argmin(chi2)]])

    def start_from_dips(self, grid: Array, chi2: Array) -> None:
        """Descend from the lowest few points of a grid, and from each that is below its neighbours."""
        lowest = np.sort(chi2, axis=None)[: self.effort.starts][-1]
        promising = (_dips(chi2) | (chi2 <= lowest)) & np.isfinite(chi2)
        self._start_from(grid[promising][np.argsort(chi2[promising])])

    def _search_along_lambda3(self) -> None:
        """λ3 sweeps one level through the others, and their crossings part basins too narrow for a grid."""
        for stop in self.minima():
            line = self.region.lambda3_line(stop.point, LAMBDA3_POINTS)
            chi2 = np.array([self.landscape.chi2(point) for point in line])
            self._start_from(line[_dips(chi2) & np.isfinite(chi2)])

    def _start_from(self, points: Iterable[Array]) -> None:
        ends: list[Stop] = []
        for point in points:
            if stop := self.landscape.descend(point, known=self.stops + ends):
                ends.append(stop)
        for end in sorted(ends, key=lambda stop: (stop.spurious, stop.evaluation.chi2)):
            # A spurious minimum is kept only to explain why there is no other.
            if end.spurious and self.stops:
                continue
            true_minima = [stop.evaluation.chi2 for stop in self.stops if not stop.spurious]
            if end.evaluation.chi2 > min(true_minima, default=np.inf) + self.effort.height:
                continue
            if stop := self._check(end):
                self.stops.append(stop)

    def _check(self, stop: Stop) -> Stop | None:
        """Solve in full and descend again, until the minimum stays put. None if it joins a known one."""
        for _ in range(MOST_CHECKS):
            self.objective.enlarge(self.region.couplings(stop.point), self.effort.tolerance)
            if self.landscape.at(stop.point) is None:
                # Projected masses are upper bounds, so the true edge can lie inside the one that was met.
                return replace(stop, on_edge=True)
            moved = self.landscape.descend(stop.point, self.stops, probed=stop)
            if moved is None:
                return None
            if self.progress:
                self.progress(f"χ² = {moved.evaluation.chi2:.3f} at {self.region.couplings(moved.point)}")
            if distance(moved.point, stop.point) < SETTLED:
                return replace(moved, settled=True)
            stop = moved
        return stop

    def _lowest(self) -> float:
        return self.minima()[0].evaluation.chi2


def _dips(chi2: Array) -> np.ndarray:
    """Whether each entry is as low as all its neighbours."""
    return chi2 == minimum_filter(chi2, size=3, mode="nearest")
