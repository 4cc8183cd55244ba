"""Finding the local minima of χ²: descents on the projected matrices, each checked by full solutions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from lctl.analysis.trajectory.objective import Array, Evaluation, Objective
from lctl.analysis.trajectory.region import Region

# Lengths are in the coordinates of Region, where a standard error is about 0.03.
SAME_POINT = 0.02
SETTLED = 5e-3
PROBE = 0.01
NEIGHBOURHOOD = 0.1
VALLEY_STEP = 0.02
MOST_VALLEY_STEPS = 100
VALLEY_HEIGHT = 15
MOST_CHECKS = 8
MOST_EVALUATIONS = 40
# Anchors need only point the way: each minimum is solved for again, to the objective's own tolerance.
ROUGH_TOLERANCE = 2e-2


@dataclass(frozen=True)
class Stop:
    """Where a descent ended. `settled`: a full solution there no longer moves it."""

    point: Array
    evaluation: Evaluation
    on_edge: bool
    settled: bool = False


class Search:
    def __init__(self, objective: Objective, region: Region, progress: Callable[[str], None] | None) -> None:
        self.objective, self.region, self.progress = objective, region, progress
        self.effort = objective.effort
        self.stops: list[Stop] = []

    def anchor(self, points: Iterable[Array]) -> None:
        for point in points:
            self.objective.enlarge(self.region.couplings(point), ROUGH_TOLERANCE)

    def survey(self) -> None:
        """Start from a grid over the whole region, then along the valleys of the minima found."""
        self.anchor(self.region.anchors(self.effort.reach))
        grid = self.region.grid(self.effort.side, self.effort.reach)
        chi2 = np.apply_along_axis(self.chi2, -1, grid)
        self.start_from_dips(grid, chi2)
        # Minima that differ by the labels of two close levels lie nearer than the grid's points.
        walked: list[Array] = []
        for stop in self.minima():
            if not any(_distance(stop.point, point) < 2 * VALLEY_STEP for point in walked):
                points, chi2 = self.valley(stop.point, self.minima()[0].evaluation.chi2 + VALLEY_HEIGHT)
                walked += list(points)
                self.start_from(points[chi2 == minimum_filter(chi2, size=3, mode="nearest")])

    def valley(self, start: Array, ceiling: float) -> tuple[Array, Array]:
        """Points along the floor of the valley through `start` in the (λ1, λ2) plane, and χ² at each."""
        floor = [(start, self.chi2(start))]
        for sense in (1, -1):
            floor.reverse()
            point, heading = start.copy(), None
            for _ in range(MOST_VALLEY_STEPS):
                evaluation = self.objective.evaluate(self.region.couplings(point))
                if not evaluation or self.region.on_edge(point):
                    break
                columns = self._jacobian(point, evaluation)[:, :2]
                across, along = np.linalg.svd(columns, full_matrices=False)[2]
                slope, pulls = columns @ across, evaluation.pulls
                shift = np.clip(-(slope @ pulls) / (slope @ slope), -VALLEY_STEP, VALLEY_STEP)
                point[:2] += shift * across
                if heading is not None:
                    floor.append((point.copy(), float(np.sum((pulls + shift * slope) ** 2))))
                    if floor[-1][1] > ceiling:
                        break
                heading = sense * along if heading is None else np.copysign(1, along @ heading) * along
                point[:2] += VALLEY_STEP * heading
        return np.array([point for point, _ in floor]), np.array([chi2 for _, chi2 in floor])

    def explore(self, starts: list[Array]) -> None:
        """Descend from these points alone."""
        for start in starts:
            self.anchor([start, *self.neighbours(start, NEIGHBOURHOOD)[::2]])
        self.start_from(starts)

    def start_from_dips(self, grid: Array, chi2: Array) -> None:
        """Descend from the lowest few points of a grid, and from each that is below its neighbours."""
        lowest = np.sort(chi2, axis=None)[: self.effort.starts][-1]
        promising = (chi2 == minimum_filter(chi2, size=3, mode="nearest")) | (chi2 <= lowest)
        promising &= np.isfinite(chi2)
        self.start_from(grid[promising][np.argsort(chi2[promising])])

    def best_lambda3(self, lambda1: float, lambda2: float) -> tuple[Array, Evaluation] | None:
        """The point of least χ² at these λ1 and λ2. A free λ3 is scanned, ever more finely."""
        plane = [lambda1, lambda2] / self.region.units
        if np.any(plane < self.region.lower[:2]):
            return None
        point = plane
        if self.region.lambda3 is None:
            inverses = np.linspace(self.region.lower[2] ** 0.5, self.region.upper[2] ** 0.5, 11) ** 2
            for _ in range(3):
                best = int(np.argmin([self.chi2(np.append(plane, inverse)) for inverse in inverses]))
                point = np.append(plane, inverses[best])
                inverses = np.linspace(*inverses[max(best - 1, 0) : best + 2][[0, -1]], 5)
        evaluation = self.objective.evaluate(self.region.couplings(point))
        return (point, evaluation) if evaluation else None

    def start_from(self, points: Iterable[Array]) -> None:
        ends: list[Stop] = []
        for point in points:
            if stop := self.descend(point, known=self.stops + ends):
                ends.append(stop)
        for end in sorted(ends, key=lambda stop: (stop.on_edge, stop.evaluation.chi2)):
            if self.stops and end.evaluation.chi2 > self.minima()[0].evaluation.chi2 + self.effort.height:
                continue
            # An edge is no minimum. It is only kept to explain why there is none.
            if not (end.on_edge and self.stops) and (stop := self.check(end)):
                self.stops.append(stop)

    def minima(self) -> list[Stop]:
        inside = [stop for stop in self.stops if not stop.on_edge]
        return sorted(inside or self.stops, key=lambda stop: stop.evaluation.chi2)

    def check(self, stop: Stop) -> Stop | None:
        """Solve in full and descend again, until the minimum stays put. None if it joins a known one."""
        for _ in range(MOST_CHECKS):
            self.objective.enlarge(self.region.couplings(stop.point), self.effort.tolerance)
            moved = self.descend(stop.point, self.stops, probed=stop)
            if moved is None:
                return None
            if self.progress:
                self.progress(f"χ² = {moved.evaluation.chi2:.3f} at {self.region.couplings(moved.point)}")
            if _distance(moved.point, stop.point) < SETTLED:
                return replace(moved, settled=True)
            stop = moved
        return stop

    def descend(self, point: Array, known: list[Stop], probed: Stop | None = None) -> Stop | None:
        """The local minimum below `point`. None if it is among the `known`, or `point` has no χ²."""
        for _ in range(MOST_CHECKS):
            try:
                point, evaluation = self._gauss_newton(point, known)
            except _Abandoned:
                return None
            if probed and _distance(point, probed.point) < SETTLED / 5:
                return Stop(point, evaluation, probed.on_edge)
            # Gauss-Newton can stall where two levels cross, so look around before calling it a minimum.
            around = self.neighbours(point, PROBE)
            chi2 = np.array([self.chi2(neighbour) for neighbour in around])
            on_edge = bool(np.isinf(chi2).any()) or self.region.on_edge(point)
            stop = Stop(point, evaluation, on_edge)
            if on_edge or chi2.min() > evaluation.chi2 - 1e-3:
                break
            point = around[int(np.argmin(chi2))]
        return stop

    def neighbours(self, point: Array, distance: float) -> Array:
        steps = distance * np.kron(np.eye(len(point)), [[1], [-1]])
        return np.clip(point + steps, self.region.lower, self.region.upper)

    def chi2(self, point: Array) -> float:
        evaluation = self.objective.evaluate(self.region.couplings(point))
        return evaluation.chi2 if evaluation else np.inf

    def _jacobian(self, point: Array, evaluation: Evaluation) -> Array:
        columns = self.region.jacobian(point, evaluation.jacobian)
        by_lambda, by_scale = columns[:, :-1], columns[:, -1]
        # The scale follows the λ's, and takes up the part of each column that lies along its own.
        return by_lambda - np.outer(by_scale, by_scale @ by_lambda) / (by_scale @ by_scale)

    def _gauss_newton(self, start: Array, known: list[Stop]) -> tuple[Array, Evaluation]:
        """Minimises over the step from `start`, so that the first trust radius is NEIGHBOURHOOD."""
        evaluations: dict[bytes, Evaluation | None] = {}

        def at(step: Array) -> Evaluation | None:
            if step.tobytes() not in evaluations:
                evaluations[step.tobytes()] = self.objective.evaluate(self.region.couplings(start + step))
            return evaluations[step.tobytes()]

        def pulls(step: Array) -> Array:
            return evaluation.pulls if (evaluation := at(step)) else np.full(len(first.pulls), np.inf)

        def jacobian(step: Array) -> Array:
            evaluation = at(step)
            if not evaluation or any(_distance(start + step, stop.point) < SAME_POINT for stop in known):
                raise _Abandoned
            return self._jacobian(start + step, evaluation)

        start = np.clip(start, self.region.lower + 1e-9, self.region.upper - 1e-9)
        if not (found := at(np.zeros_like(start))):
            raise _Abandoned
        first = found
        bounds = (self.region.lower - start, self.region.upper - start)
        step = least_squares(
            pulls,
            np.zeros_like(start),
            jacobian,
            bounds,
            x_scale=NEIGHBOURHOOD,
            ftol=1e-5,
            xtol=1e-4,
            max_nfev=MOST_EVALUATIONS,
        ).x
        return start + step, at(step) or first


class _Abandoned(Exception):
    """A descent has nothing new to find."""


def _distance(first: Array, second: Array) -> float:
    return float(np.abs(first - second).max())
