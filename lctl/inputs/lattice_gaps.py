"""The states that a lattice table seems to lack. Each hands its level to the next one of its sector."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from statistics import median_low

from lctl.inputs.lattice import SHIPPED, read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.spacetime import spacetime

# Tables at other N or lattice spacings lie within these multiples of the shipped masses. SU(2) has 1.2.
_SCALES = (0.9, 1.25)
# Once scaled, two calculations of one mass are taken to differ by at least this fraction.
_SCATTER = 0.01
# A row is taken for a higher state than its label says only if that lowers χ² by this much.
_COST_OF_A_GAP = 7.0

# A state, with the mass at which it is expected, and why.
_Suspect = tuple[LatticeLevel, str]


def missing_states(levels: Sequence[LatticeLevel], dimensions: str) -> list[tuple[str, str]]:
    """The label of each state that seems to be missing below a listed one of its sector, and the reason.

    A shipped table's own gaps are left out, for it and for edited copies of it: the manual lists them.
    """
    known = {
        label
        for shipped in _shipped(dimensions)
        if 2 * len(_measurements(levels) & _measurements(shipped)) > len(levels)
        for label, _ in all_gaps(shipped, dimensions)
    }
    return [gap for gap in all_gaps(levels, dimensions) if gap[0] not in known]


def all_gaps(levels: Sequence[LatticeLevel], dimensions: str) -> list[tuple[str, str]]:
    """As `missing_states`, and with the gaps of the shipped tables too."""
    if not levels:
        return []
    reference, scatter = _scaled(max(_shipped(dimensions), key=len), levels)
    towers, expected = _towers(levels), _towers(reference)
    gaps = dict(_skipped_excitations(levels))
    for key, tower in towers.items():
        gaps = dict(_relabelled(tower, expected[key], scatter)) | gaps

    suspects = list(_partners(levels)) if spacetime(dimensions).axes == 1 else []
    suspects += [
        (each, f"the shipped spectrum puts it near {each.M_over_sqrt_sigma:.3g}") for each in reference
    ]
    for state, reason in suspects:
        tower = towers.get(state[:3], [])
        if any(each.excitation == state.excitation for each in tower):
            continue
        # With a gap in its tower, the state is there under the label of the one below.
        if any(each.label in gaps for each in tower):
            continue
        above = [each for each in levels if _displaces(each, state, dimensions)]
        if above:
            first = min(above, key=lambda each: each.M_over_sqrt_sigma)
            gaps.setdefault(state.label, f"{reason}, below {first.label} at {first.M_over_sqrt_sigma:g}")
    return list(gaps.items())


@cache
def _shipped(dimensions: str) -> list[Sequence[LatticeLevel]]:
    return [read_lattice_spectrum(name) for name, own in SHIPPED.items() if own == spacetime(dimensions).name]


def _measurements(levels: Sequence[LatticeLevel]) -> set[tuple[int, int, int, float]]:
    return {(each.J, each.P1, each.C, each.M_over_sqrt_sigma) for each in levels}


def _towers(levels: Sequence[LatticeLevel]) -> dict[tuple[int, int, int], list[LatticeLevel]]:
    towers = defaultdict(list)
    for level in sorted(levels):
        towers[level[:3]].append(level)
    return towers


def _scaled(
    reference: Sequence[LatticeLevel], levels: Sequence[LatticeLevel]
) -> tuple[list[LatticeLevel], float]:
    """The reference at the table's scale, and the fraction by which their masses then differ."""
    masses = {each.label: each.M_over_sqrt_sigma for each in reference if not each.excitation}
    ratios = [each.M_over_sqrt_sigma / masses[each.label] for each in levels if each.label in masses] or [1]
    # A missing row can only raise a ratio.
    scale = median_low([ratio for ratio in ratios if _SCALES[0] < ratio < _SCALES[1]] or [1])
    scatter = max(_SCATTER, median_low(abs(ratio / scale - 1) for ratio in [scale, *ratios]))
    return [each._replace(M_over_sqrt_sigma=scale * each.M_over_sqrt_sigma) for each in reference], scatter


def _skipped_excitations(levels: Sequence[LatticeLevel]) -> Iterator[tuple[str, str]]:
    listed = {each.label for each in levels}
    for level in sorted(levels, reverse=True):
        for lower in range(level.excitation):
            if (label := level._replace(excitation=lower).label) not in listed:
                yield label, f"{level.label} is listed"


def _relabelled(
    tower: list[LatticeLevel], expected: list[LatticeLevel], scatter: float
) -> Iterator[tuple[str, str]]:
    """The first state of a tower whose row seems to hold a higher one, as when rows are numbered by mass."""

    def cost(states: tuple[LatticeLevel, ...]) -> float:
        pulls = [
            (own.M_over_sqrt_sigma - state.M_over_sqrt_sigma)
            / math.hypot(own.error, state.error, scatter * state.M_over_sqrt_sigma)
            for own, state in zip(tower, states, strict=True)
        ]
        return sum(pull**2 for pull in pulls) + _COST_OF_A_GAP * (
            states[-1].excitation - tower[-1].excitation
        )

    best = min(combinations(expected, len(tower)), key=cost, default=())
    for own, state in zip(tower, best, strict=False):
        if state.excitation > own.excitation:
            mass = own.M_over_sqrt_sigma
            yield (
                own.label,
                f"the row read as {own.label}, at {mass:g}, fits the shipped {state.label} better",
            )
            return


def _partners(levels: Sequence[LatticeLevel]) -> Iterator[_Suspect]:
    for level in levels:
        if level.J:
            yield (
                level._replace(P1=-level.P1),
                f"its partner {level.label} lies at {level.M_over_sqrt_sigma:g}",
            )


def _displaces(listed: LatticeLevel, absent: LatticeLevel, dimensions: str) -> bool:
    """Whether `listed` would take the level of `absent`: it shares a sector, and is heavier beyond errors."""
    gap = listed.M_over_sqrt_sigma - absent.M_over_sqrt_sigma
    # A higher excitation is simply where the table stops.
    return (
        listed[:3] != absent[:3]
        and gap > math.hypot(listed.error, absent.error)
        and share_a_sector(listed, absent, dimensions)
    )


def share_a_sector(first: LatticeLevel, second: LatticeLevel, dimensions: str) -> bool:
    if first.C != second.C:
        return False
    if spacetime(dimensions).axes == 1:
        return first.P1 == second.P1
    # Every J > 0 has members in E. A scalar meets Jz = 0 of its own P (−1)^J, and |Jz| = 4 of either.
    spins = sorted([first.J, second.J])
    return spins[0] > 0 or spins[1] >= 4 or first.P1 * (-1) ** first.J == second.P1 * (-1) ** second.J
