"""Finding the local minima of χ²: descents on the projected matrices, each checked on the full ones."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from lctl.fitter.conditions import Array
from lctl.fitter.objective import Evaluation, Objective
from lctl.fitter.projection import ROUGH_TOLERANCE
from lctl.fitter.region import Region
from lctl.support.progress_bar import now_doing

# Lengths are in the coordinates of Region, where a standard error is about 0.03.
SAME_POINT = 0.02
PROBE = 0.01
UNMOVED = 1e-3
NEIGHBOURHOOD = 0.1
VALLEY_STEP = 0.02
MOST_VALLEY_STEPS = 100
MOST_RESTARTS = 8
MOST_EVALUATIONS = 40
NEGLIGIBLE_CHI2 = 1e-3


@dataclass(frozen=True)
class DescentEnd:
    """Where a descent ended. `settled`: a full solution there lacks no level, and no longer moves it."""

    point: Array
    evaluation: Evaluation
    on_edge: bool
    settled: bool = False

    @property
    def spurious(self) -> bool:
        """No minimum of the theory: the descent met an edge, or found a pole to tune."""
        return self.on_edge or self.evaluation.near_crossing


class _Abandoned(Exception):
    """A descent has nothing new to find."""


def distance(first: Array, second: Array) -> float:
    return float(np.abs(first - second).max())


class Landscape:
    # No descent goes further than this from its start, before the next full solution.
    leash = np.inf
    # A descent stops when a step lowers χ² by less than this fraction.
    smallest_gain = 1e-5

    def __init__(self, objective: Objective, region: Region) -> None:
        self.objective, self.region = objective, region

    def at(self, point: Array) -> Evaluation | None:
        return self.objective.evaluate(self.region.couplings(point))

    def chi2(self, point: Array) -> float:
        return evaluation.chi2 if (evaluation := self.at(point)) else np.inf

    def neighbours(self, point: Array, apart: float) -> Array:
        """One step up, then one down, in each coordinate."""
        steps = apart * np.kron(np.eye(len(point)), [[1], [-1]])
        return np.clip(point + steps, self.region.lower, self.region.upper)

    def descend(
        self, point: Array, known: Sequence[DescentEnd], probed: DescentEnd | None = None
    ) -> DescentEnd | None:
        """The local minimum below `point`. None if it is among the `known`, or `point` has no χ².

        `probed` is an earlier end of this descent, whose surroundings need no second look.
        """
        for _ in range(MOST_RESTARTS):
            try:
                start, (point, evaluation) = point, self._gauss_newton(point, known)
            except _Abandoned:
                return None
            if distance(start, point) > 0.99 * self.leash:
                return DescentEnd(point, evaluation, on_edge=False)
            if probed and distance(point, probed.point) < UNMOVED:
                return DescentEnd(point, evaluation, probed.on_edge)
            # Gauss-Newton can stall where two levels cross, so look around before calling it a minimum.
            around = self.neighbours(point, PROBE)
            chi2 = np.array([self.chi2(neighbour) for neighbour in around])
            end = DescentEnd(point, evaluation, bool(np.isinf(chi2).any()) or self.region.on_edge(point))
            if end.on_edge or chi2.min() > evaluation.chi2 - NEGLIGIBLE_CHI2:
                break
            point = around[int(np.argmin(chi2))]
        return end

    def valley(self, start: Array, ceiling: float) -> tuple[Array, Array]:
        """Points in order along the valley through `start` in the (λ1, λ2) plane, and χ² at each."""
        floor = [
            *self._walk(start, -1, ceiling)[::-1],
            (start, self.chi2(start)),
            *self._walk(start, 1, ceiling),
        ]
        return np.array([point for point, _ in floor]), np.array([chi2 for _, chi2 in floor])

    def best_lambda3(self, lambda1: float, lambda2: float) -> tuple[Array, Evaluation] | None:
        """The point of least χ² at these λ1 and λ2. A free λ3 is scanned, ever more finely."""
        point = plane = [lambda1, lambda2] / self.region.units
        if np.any(plane < self.region.lower[:2]) or np.any(plane > self.region.upper[:2]):
            return None
        if self.region.frees_lambda3:
            inverses = self.region.lambda3_line(plane, 15)[:, 2]
            for _ in range(3):
                best = int(np.argmin([self.chi2(np.append(plane, inverse)) for inverse in inverses]))
                point, bracket = np.append(plane, inverses[best]), inverses[max(best - 1, 0) : best + 2]
                inverses = np.linspace(bracket[0], bracket[-1], 5)
        return (point, evaluation) if (evaluation := self.at(point)) else None

    def _walk(self, start: Array, sense: int, ceiling: float) -> list[tuple[Array, float]]:
        """Steps along the flattest direction, each followed by a Gauss-Newton step across it."""
        floor: list[tuple[Array, float]] = []
        point, heading = start.copy(), None
        for _ in range(MOST_VALLEY_STEPS):
            evaluation = self.at(point)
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
        return floor

    def _jacobian(self, point: Array, evaluation: Evaluation) -> Array:
        columns = self.region.jacobian(point, evaluation.jacobian)
        by_lambda, by_scale = columns[:, :-1], columns[:, -1]
        # The scale follows the λ's, and takes up the part of each column that lies along its own.
        return by_lambda - np.outer(by_scale, by_scale @ by_lambda) / (by_scale @ by_scale)

    def _gauss_newton(self, start: Array, known: Sequence[DescentEnd]) -> tuple[Array, Evaluation]:
        """Minimises over the step from `start`. The first trial lies within NEIGHBOURHOOD of it."""
        start = np.clip(start, self.region.lower + 1e-9, self.region.upper - 1e-9)
        evaluations: dict[bytes, Evaluation | None] = {}

        def after(step: Array) -> Evaluation | None:
            if step.tobytes() not in evaluations:
                evaluations[step.tobytes()] = self.at(start + step)
            return evaluations[step.tobytes()]

        if not (first := after(np.zeros_like(start))):
            raise _Abandoned
        forbidden = np.full(len(first.pulls), np.inf)

        def pulls(step: Array) -> Array:
            return evaluation.pulls if (evaluation := after(step)) else forbidden

        def jacobian(step: Array) -> Array:
            evaluation = after(step)
            if not evaluation or any(distance(start + step, end.point) < SAME_POINT for end in known):
                raise _Abandoned
            return self._jacobian(start + step, evaluation)

        # From a zero step, SciPy's first trust region reaches √(x_scale × room) along each coordinate,
        # where room is the distance downhill to its bound.
        lower, upper = np.clip(
            [self.region.lower - start, self.region.upper - start], -self.leash, self.leash
        )
        room = np.where(first.pulls @ self._jacobian(start, first) < 0, upper, -lower)
        step = least_squares(
            pulls,
            np.zeros_like(start),
            jacobian,
            bounds=(lower, upper),
            x_scale=NEIGHBOURHOOD**2 / np.maximum(room, NEIGHBOURHOOD),
            ftol=self.smallest_gain,
            xtol=1e-4,
            max_nfev=MOST_EVALUATIONS * max(1, self.region.plane // 2),
        ).x
        return start + step, after(step) or first


# In the coordinates of Region: about a sixth of a standard error.
SETTLED = 5e-3
MOST_CHECKS = 16
LAMBDA3_POINTS = 60
# A valley is followed until χ² is this far above the lowest minimum.
VALLEY_HEIGHT = 15
# A point is no minimum if χ² is this much lower one step along its valley.
LEDGE = 0.05
MOST_DRAWS, SCATTERED_ANCHORS = 50, 12
FINE_TOLERANCE = 1e-3


class Search:
    def __init__(self, objective: Objective, region: Region, progress: Callable[[str], None] | None) -> None:
        self.objective, self.region, self.progress = objective, region, progress
        self.landscape = Landscape(objective, region)
        self.effort = objective.criterion.effort
        self.ends: list[DescentEnd] = []

    def for_a_limit(self) -> Search:
        """Finer, since an extrapolation magnifies the scatter between refits some fifty times."""
        self.effort = self.effort._replace(tolerance=min(self.effort.tolerance, 5e-4))
        self.landscape.smallest_gain = 1e-8
        return self

    def minima(self) -> list[DescentEnd]:
        """By rising χ². If there are none, the lowest of the spurious ones."""
        inside = [end for end in self.ends if not end.spurious]
        return sorted(inside or self.ends, key=lambda end: end.evaluation.chi2)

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
        for end in self.minima() if self.region.plane == 2 else ():
            if not any(distance(end.point, point) < 2 * VALLEY_STEP for point in walked):
                points, chi2 = self.landscape.valley(end.point, self._lowest() + VALLEY_HEIGHT)
                walked += list(points)
                self._start_from(points[_dips(chi2)])
        if self.region.frees_lambda3:
            self._search_along_lambda3()

    def scatter(self, count: int) -> None:
        """Descend from this many points, drawn at random where χ² has a meaning."""
        points = self.region.scattered(MOST_DRAWS * count)
        self.anchor([points.mean(axis=0)])
        allowed = (point for point in points if self.landscape.at(point))
        starts = []
        for point in itertools.islice(allowed, count):
            starts.append(point)
            self.anchor([point] if len(starts) <= SCATTERED_ANCHORS else [])
        self._start_from(starts)

    def explore(self, starts: list[Array]) -> None:
        """Descend from these points alone."""
        for start in starts:
            self.anchor_around(start)
        self.descend_past_ledges(starts)

    def without(self, indices: list[int], whole: DescentEnd) -> DescentEnd | None:
        """What becomes of an examined minimum if the conditions with these indices are dropped."""
        reduced = Search(self.objective.without(indices, whole.evaluation.labels), self.region, self.progress)
        reduced.descend_past_ledges([whole.point])
        return next(iter(reduced.minima()), None)

    def descend_past_ledges(self, starts: list[Array]) -> None:
        self._start_from(starts)
        # A level crossing leaves a ledge on the floor of a valley, where a descent can stall.
        for end in self.minima() if self.region.plane == 2 else ():
            points, chi2 = self.landscape.valley(end.point, -np.inf)
            if not end.spurious and min(map(self.landscape.chi2, points)) < end.evaluation.chi2 - LEDGE:
                self.ends = [each for each in self.ends if each is not end]
                self._start_from([points[np.argmin(chi2)]])

    def examine(self, point: Array) -> DescentEnd | None:
        """A full solution at a minimum that is already known. None if χ² has no meaning there."""
        for _ in range(MOST_CHECKS):
            self.objective.enlarge(self.region.couplings(point), FINE_TOLERANCE)
            if self.objective.confirm():
                evaluation = self.landscape.at(point)
                return DescentEnd(point, evaluation, on_edge=False, settled=True) if evaluation else None
        return None

    def start_from_dips(self, grid: Array, chi2: Array) -> None:
        """Descend from the lowest few points of a grid, and from each that is below its neighbours."""
        lowest = np.sort(chi2, axis=None)[: self.effort.starts][-1]
        promising = (_dips(chi2) | (chi2 <= lowest)) & np.isfinite(chi2)
        self._start_from(grid[promising][np.argsort(chi2[promising])])

    def anchor_around(self, point: Array) -> None:
        # With many couplings, the full solutions that check a minimum cost less than one beside each.
        beside = self.landscape.neighbours(point, NEIGHBOURHOOD)[::2]
        self.anchor([point, *beside[: 0 if self.region.plane > 2 else None]])

    def _search_along_lambda3(self) -> None:
        """λ3 sweeps one level through the others, and their crossings part basins too narrow for a grid."""
        for end in self.minima():
            line = self.region.lambda3_line(end.point, LAMBDA3_POINTS)
            chi2 = np.array([self.landscape.chi2(point) for point in line])
            self._start_from(line[_dips(chi2) & np.isfinite(chi2)])

    def _start_from(self, points: Iterable[Array]) -> None:
        reached: list[DescentEnd] = []
        for point in points:
            if end := self.landscape.descend(point, known=self.ends + reached):
                reached.append(end)
        for end in sorted(reached, key=lambda each: (each.spurious, each.evaluation.chi2)):
            # A spurious minimum is kept only to explain why there is no other.
            if end.spurious and self.ends:
                continue
            true_minima = [each.evaluation.chi2 for each in self.ends if not each.spurious]
            if end.evaluation.chi2 > min(true_minima, default=np.inf) + self.effort.height:
                continue
            if checked := self._check(end):
                self.ends.append(checked)

    def _check(self, end: DescentEnd) -> DescentEnd | None:
        """Solve in full and descend again, until the minimum stays put. None if it joins a known one."""
        for _ in range(MOST_CHECKS):
            self.objective.enlarge(self.region.couplings(end.point), self.effort.tolerance)
            if self.landscape.at(end.point) is None:
                # Projected masses are upper bounds, so the true edge can lie inside the one that was met.
                return replace(end, on_edge=True)
            moved = self.landscape.descend(end.point, self.ends, probed=end)
            if moved is None:
                return None
            now_doing(f"chi2 = {moved.evaluation.chi2:.3f}")
            if self.progress:
                self.progress(f"χ² = {moved.evaluation.chi2:.3f} at {self.region.couplings(moved.point)}")
            if distance(moved.point, end.point) < SETTLED and self.objective.confirm():
                return replace(moved, settled=True)
            end = moved
        return end

    def _lowest(self) -> float:
        return self.minima()[0].evaluation.chi2


def _dips(chi2: Array) -> np.ndarray:
    """Whether each entry is as low as all its neighbours."""
    return chi2 == minimum_filter(chi2, size=3, mode="nearest")
