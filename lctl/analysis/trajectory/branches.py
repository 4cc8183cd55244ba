"""Following the minima of χ² from one m² to the next."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lctl.analysis.trajectory.region import coupling_units
from lctl.analysis.trajectory.results import Fit, Minimum
from lctl.parameters import beta_from_m2

# In the coordinates of Region, a branch may move this far, and further by DRIFT for each unit of β.
REACH = 0.08
DRIFT = 4.0
# The distance that a complete change in the two-link content of a state counts for.
CONTENT = 0.3


def follow_branches(fits: Sequence[Fit]) -> list[list[int]]:
    """A branch number for each minimum of each fit. Numbers start at 1, in order of m² and then of χ².

    Minima at neighbouring m² are joined, nearest first, by their couplings and by the two-link content of
    the lowest 2++, which is what tells the two close trajectories of section 4.3 apart.
    """
    numbers: list[list[int]] = [[0] * len(fit.minima) for fit in fits]
    count, previous = 0, None
    for index in sorted(range(len(fits)), key=lambda index: fits[index].m2):
        if previous is not None:
            for before, after in _pairs(fits[previous], fits[index]):
                numbers[index][after] = numbers[previous][before]
        for position, number in enumerate(numbers[index]):
            if not number:
                count += 1
                numbers[index][position] = count
        previous = index
    return numbers


def _pairs(lower: Fit, upper: Fit) -> list[tuple[int, int]]:
    reach = REACH + DRIFT * (beta_from_m2(upper.m2) - beta_from_m2(lower.m2))
    links = sorted(
        (_distance(lower.m2, first, upper.m2, second), before, after)
        for before, first in enumerate(lower.minima)
        for after, second in enumerate(upper.minima)
    )
    pairs: list[tuple[int, int]] = []
    for distance, before, after in links:
        if distance <= reach and all(before != taken[0] and after != taken[1] for taken in pairs):
            pairs.append((before, after))
    return pairs


def _distance(first_m2: float, first: Minimum, second_m2: float, second: Minimum) -> float:
    def position(m2: float, minimum: Minimum) -> np.ndarray:
        return [minimum.couplings.lambda1, minimum.couplings.lambda2] / coupling_units(m2)

    content = abs((first.two_link or 0) - (second.two_link or 0))
    apart = np.linalg.norm(position(first_m2, first) - position(second_m2, second))
    return float(apart + CONTENT * content)
