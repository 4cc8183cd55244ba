"""The conditions that the presets stand for: `lattice` (section 4.2) and `lorentz` (section 7.3)."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lctl.errors import InputError
from lctl.fitter.conditions import Condition, Doublet, Mass, Speed
from lctl.fitter.criterion import PAPER_OMITS, Criterion
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation


class LatticeData(Criterion):
    """χ² = Σ (scale × M² − M²_lattice)² / error², with M²_lattice in units of σ.

    The error adds `truncation_error` × M²_lattice to the lattice error, in quadrature. `omit` holds labels
    such as "1++", and `max_mass` drops every level above that M/√σ. In each sector the fit may pass over
    `spare_levels` levels that the table does not list.
    """

    def __init__(
        self,
        levels: Sequence[LatticeLevel],
        truncation_error: float = 0.05,
        average_doublets: bool = True,
        omit: Collection[str] = (),
        max_mass: float | None = None,
        spare_levels: int = 0,
    ) -> None:
        listed = listed_levels(levels, average_doublets)
        self.levels = selected_levels(listed, omit, max_mass)
        conditions = lattice_conditions(self.levels, truncation_error)
        super().__init__(conditions, spare_levels=spare_levels, lattice=listed)


def lattice_conditions(levels: Sequence[LatticeLevel], truncation_error: float) -> list[Condition]:
    if not 0 <= truncation_error <= 1:
        raise InputError(f"truncation_error = {truncation_error} is not allowed: it must be from 0 to 1")
    return [Mass.of(level, truncation_error) for level in levels]


def listed_levels(levels: Sequence[LatticeLevel], average_doublets: bool) -> list[LatticeLevel]:
    return averaged_doublets(levels) if average_doublets else _in_order(levels)


def selected_levels(
    listed: Sequence[LatticeLevel], omit: Collection[str], max_mass: float | None
) -> list[LatticeLevel]:
    """The levels that the preset `lattice` fits."""
    omitted = {omit} if isinstance(omit, str) else set(omit)
    if unknown := omitted - {level.label for level in listed} - set(PAPER_OMITS):
        raise InputError(f"omit = {min(unknown)} is not allowed: the lattice spectrum has no such state")
    if max_mass is not None and not max_mass > 0:
        raise InputError(f"max_mass = {max_mass} is not allowed: it must be above 0")
    return [
        level
        for level in listed
        if level.label not in omitted and (max_mass is None or level.M_over_sqrt_sigma <= max_mass)
    ]


def averaged_doublets(levels: Sequence[LatticeLevel]) -> list[LatticeLevel]:
    """Both parities of each J ≠ 0 state, at their weighted mean mass. A missing partner is filled in.

    Each gets √2 times the error of the mean, so that the pair weighs in χ² what its measurements did.
    """
    averaged = [level for level in levels if level.J == 0]
    for key in {(level.J, level.C, level.excitation) for level in levels if level.J}:
        pair = [level for level in levels if (level.J, level.C, level.excitation) == key]
        if any(level.error <= 0 for level in pair):
            raise InputError(f"{pair[0].label} needs a positive error, to be averaged with its partner")
        weight = sum(level.error**-2 for level in pair)
        mass = sum(level.M_over_sqrt_sigma * level.error**-2 for level in pair) / weight
        mean = pair[0]._replace(M_over_sqrt_sigma=mass, error=math.sqrt(2 / weight))
        averaged += [mean._replace(P1=1), mean._replace(P1=-1)]
    return _in_order(averaged)


def _in_order(levels: Sequence[LatticeLevel]) -> list[LatticeLevel]:
    return sorted(levels, key=lambda level: (-level.P1, -level.C, level.J, level.excitation))


@dataclass(frozen=True)
class LorentzState:
    """A glueball, such as "0++*", and the weights 1/error² of its `Speed` and its `Doublet`."""

    state: str
    speed: float = 0.0
    doublet: float = 0.0

    def __post_init__(self) -> None:
        for name, weight in (("speed", self.speed), ("doublet", self.doublet)):
            if not 0 <= weight < math.inf:
                raise InputError(f"{name} = {weight} is not allowed: a weight is a finite number from 0 up")


# docs/lorentz.md gives the reasons for these weights.
LIGHTEST_STATES = (
    LorentzState("0++", speed=100),
    LorentzState("0++*", speed=25),
    LorentzState("0--", speed=100),
    LorentzState("0--*", speed=10),
    LorentzState("2++", speed=25, doublet=200),
    LorentzState("2--", speed=10, doublet=50),
)


class LorentzInvariance(Criterion):
    """c² = 1, and degenerate parity doublets. List all the light `states`, if need be without weights."""

    def __init__(
        self, states: Sequence[LorentzState] = LIGHTEST_STATES, windings: Sequence[Truncation] | None = None
    ) -> None:
        super().__init__(lorentz_conditions(states), windings, sorted(each.state for each in states))


def lorentz_conditions(states: Sequence[LorentzState]) -> list[Condition]:
    states = sorted(states, key=lambda each: each.state)
    speeds = [Speed(each.state, each.speed**-0.5) for each in states if each.speed]
    doublets = [Doublet(each.state, each.doublet**-0.5) for each in states if each.doublet]
    return [*speeds, *doublets]
