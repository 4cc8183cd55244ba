"""Following the minima of χ² from one m² to the next, and choosing the one branch that is the trajectory."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lctl.errors import Doubt
from lctl.fitter.minima import Fit, Minimum
from lctl.fitter.region import coupling_units
from lctl.parameters import Couplings, beta_from_m2
from lctl.terms import changed

# In the coordinates of Region, a branch may move this far, and further by DRIFT for each unit of β.
REACH = 0.08
DRIFT = 4.0
# The distance that a complete change in the two-link content of a state counts for.
CONTENT = 0.3
SAME_MINIMUM = 0.02

IN_DOUBT = Doubt("the trajectory is in doubt", "Compare the other minima before you use this point.")
ENDS = Doubt(
    "the trajectory ends",
    "The points that it reaches are not affected. To silence this, drop those m2; to search further, give "
    "the fit `starts`.",
)
NOT_GOOD = Doubt("the trajectory's minimum is not a good one here", ENDS.advice)


@dataclass(frozen=True)
class Trajectory:
    """The `fits` by rising m², the branch of each of their minima, and the `branch` that is followed."""

    fits: list[Fit]
    branches: list[list[int]]
    branch: int | None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"fits": [each.to_dict() for each in self.fits]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Trajectory:
        return cls(list(map(Fit.from_dict, stored["fits"])), stored["branches"], stored["branch"])

    def on_branch(self, index: int) -> Minimum | None:
        numbers = self.branches[index]
        return self.fits[index].minima[numbers.index(self.branch)] if self.branch in numbers else None

    @property
    def points(self) -> dict[float, Minimum]:
        """The good minima of the branch, by m²."""
        found = {fit.m2: self.on_branch(index) for index, fit in enumerate(self.fits)}
        return {m2: minimum for m2, minimum in found.items() if minimum and minimum.good}

    @property
    def rivals(self) -> list[tuple[float, Minimum]]:
        """The `Fit.rivals` off the branch, each with its m². These and `points` are the acceptable minima."""
        return [
            (fit.m2, minimum)
            for index, fit in enumerate(self.fits)
            for minimum in fit.rivals
            if minimum is not self.on_branch(index)
        ]

    @property
    def gaps(self) -> dict[float, str]:
        """Why there is no point, at each m² that has none."""
        return {fit.m2: self.why_not(at) for at, fit in enumerate(self.fits) if fit.m2 not in self.points}

    @property
    def doubts(self) -> dict[float, str]:
        """Why a point is in doubt, at each m² where it is."""
        doubts: dict[float, str] = {}
        for fit in self.fits:
            if point := self.points.get(fit.m2):
                outdone = "" if point in fit.rivals else "another branch has less than half its χ²"
                if reasons := "; ".join(filter(None, [point.caveat, outdone])):
                    doubts[fit.m2] = IN_DOUBT.reworded(f"{IN_DOUBT}: {reasons}")
        return doubts

    def why_not(self, index: int) -> str:
        """Why the fit with this index gives no point."""
        fit, minimum, points = self.fits[index], self.on_branch(index), self.points
        if not points:
            return fit.verdict
        if minimum:
            return NOT_GOOD.reworded(f"{NOT_GOOD}: {minimum.note}")
        end = min(points, key=lambda m2: abs(m2 - fit.m2))
        return ENDS.reworded(f"{ENDS} at m2 = {end:.12g}, and no minimum here continues it")


def follow_trajectory(
    fits: Sequence[Fit], descend: Callable[[float, Couplings], Fit] | None = None
) -> Trajectory:
    """The branch that `Fit.chosen` picks most often without a caveat; failing that, most often.

    A search can miss a minimum, and two can merge. So from each end of the branch, `descend(m2, start)` goes
    on to the next m², and the branch continues if that stops within reach.
    """
    fits, tried = sorted(fits, key=lambda fit: fit.m2), set()
    joined: list[set[int]] = []
    while True:
        trajectory = _most_chosen(fits, joined)
        ends = [
            (index, beyond, minimum)
            for index in range(len(fits))
            if (minimum := trajectory.on_branch(index))
            for beyond in (index - 1, index + 1)
            if 0 <= beyond < len(fits) and beyond not in tried and not trajectory.on_branch(beyond)
        ]
        if not (descend and ends):
            return trajectory
        index, beyond, minimum = ends[0]
        tried.add(beyond)
        m2, known = fits[beyond].m2, [each for each in fits[beyond].minima if not each.spurious]
        behind = 2 * index - beyond
        path = {
            fits[at].m2: each
            for at in (behind, index)
            if 0 <= at < len(fits) and (each := trajectory.on_branch(at))
        }
        for found in descend(m2, _predicted(path, m2)).minima:
            if not found.spurious:
                same = [each for each in known if _distance(m2, found, m2, each) < SAME_MINIMUM]
                if not same:
                    fits[beyond] = Fit(m2, tuple(sorted([*known, found], key=lambda each: each.chi2)))
                joined.append({id(minimum), id(same[0] if same else found)})


def _most_chosen(fits: list[Fit], joined: Sequence[set[int]]) -> Trajectory:
    branches = follow_branches(fits, joined)
    scores: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for fit, numbers in zip(fits, branches, strict=True):
        if fit.chosen:
            scores[numbers[fit.minima.index(fit.chosen)]] += [not fit.caveat, 1, -fit.chosen.chi2]
    return Trajectory(fits, branches, max(scores, key=lambda branch: tuple(scores[branch]), default=None))


def follow_branches(fits: Sequence[Fit], joined: Sequence[set[int]] = ()) -> list[list[int]]:
    """A branch number for each minimum of each fit. Numbers start at 1, in order of m² and then of χ².

    Minima at neighbouring m² are joined, nearest first, by their couplings and by the two-link content of
    the lowest 2++, which is what tells the two close trajectories of section 4.3 apart. `joined` has
    the ids of pairs of minima that come before all others.
    """
    numbers: list[list[int]] = [[0] * len(fit.minima) for fit in fits]
    count, previous = 0, None
    for index in sorted(range(len(fits)), key=lambda index: fits[index].m2):
        if previous is not None:
            for before, after in _pairs(fits[previous], fits[index], joined):
                numbers[index][after] = numbers[previous][before]
        for position, number in enumerate(numbers[index]):
            if not number:
                count += 1
                numbers[index][position] = count
        previous = index
    return numbers


def _pairs(lower: Fit, upper: Fit, joined: Sequence[set[int]]) -> list[tuple[int, int]]:
    reach = REACH + DRIFT * (beta_from_m2(upper.m2) - beta_from_m2(lower.m2))
    links = sorted(
        ({id(first), id(second)} not in joined, _distance(lower.m2, first, upper.m2, second), before, after)
        for before, first in enumerate(lower.minima)
        for after, second in enumerate(upper.minima)
    )
    pairs: list[tuple[int, int]] = []
    for _, distance, before, after in links:
        if distance <= reach and all(before != taken[0] and after != taken[1] for taken in pairs):
            pairs.append((before, after))
    return pairs


def is_same_branch(m2: float, first: Minimum, second: Minimum) -> bool:
    """For fits at one m², whose cut-offs or counterterms differ. A loose coupling may move by its error."""
    return _distance(m2, first, m2, second, loose=2 * REACH) <= 2 * REACH


def _predicted(path: dict[float, Minimum], m2: float) -> Couplings:
    """The couplings at m2, on the line in β through two points, or with the coordinates of a single one."""
    *earlier, (last_m2, minimum) = path.items()
    old, new = (coupling_units(each, minimum.own_units) for each in (last_m2, m2))
    last = vars(minimum.couplings)
    values = {name: last[name] * new[name] / old[name] for name in old}
    for first_m2, first in earlier:
        start, end, beta = map(beta_from_m2, (first_m2, last_m2, m2))
        steps = {name: (last[name] - getattr(first.couplings, name)) / (end - start) for name in old}
        values = {name: last[name] + (beta - end) * steps[name] for name in old}
    return changed(minimum.couplings, **values)


def _distance(
    first_m2: float, first: Minimum, second_m2: float, second: Minimum, loose: float = math.inf
) -> float:
    """One standard error of a coupling counts for `loose` at most."""
    old, new = coupling_units(first_m2, first.own_units), coupling_units(second_m2, second.own_units)
    # A coupling that is held fixed does not move, whatever its unit does.
    steps = [
        (getattr(first.couplings, name) / old[name] - getattr(second.couplings, name) / new[name])
        / max(1, first.errors[name] / old[name] / loose)
        for name in old
        if name in first.errors
    ]
    return math.hypot(*steps) + CONTENT * abs((first.two_link or 0) - (second.two_link or 0))
