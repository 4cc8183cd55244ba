"""Glueball masses with an error budget, from couplings that are fitted afresh at each cut-off."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import Truncation, beta_from_m2
from lctl.spacetime import ONE_AXIS, TWO_AXES
from lctl.stages.extrapolation import Form, extrapolate
from lctl.stages.extrapolation.budget import ROOT_SERIES
from lctl.stages.extrapolation.forms import POWER_RANGE
from lctl.stages.fit.conditions import State
from lctl.stages.fit.minima import FittedLevel, Minimum

ERROR_PARTS = ("K", "p_max", "counterterm", "fit", "trajectory")
# Refits scatter by a few tenths of a per cent of M², from which no power of K can be told.
REFIT_NOISE = 0.01


class Glueball(NamedTuple):
    """`M` and each of its `errors` are in units of √σ. An error that the run cannot give is NaN."""

    level: FittedLevel
    M: float
    errors: dict[str, float]
    warnings: tuple[str, ...]

    @property
    def error(self) -> float:
        return math.hypot(*self.errors.values())


def glueball_masses(
    m2: float,
    quoted: Minimum,
    refits: Mapping[Truncation, Minimum],
    shifted: Mapping[Truncation, Minimum] | None,
    others: Sequence[Minimum],
    form: Form,
) -> list[Glueball]:
    """Each level of the minimum `quoted` at K, p → ∞, by rising mass.

    `refits` repeat that fit at other cut-offs, and `shifted` at another counterterm, if the scheme has one.
    `others` are the rest of the trajectory. Levels are matched by their index in the sector.
    """
    glueballs = []
    for level in quoted.levels:
        M2 = {truncation: _M2(minimum, level) for truncation, minimum in refits.items()}
        # With a counterterm, all that is slower than 1/K comes from a wrong one, and has its own error.
        rival = ROOT_SERIES if shifted is None else Form(1, next_order=True)
        best = extrapolate(list(M2), list(M2.values()), quoted.c, form, rival=rival, noise=REFIT_NOISE)
        errors = {"K": math.hypot(best.error_form, best.error_window), "p_max": best.error_links}
        if shifted is not None:
            shifts = {each: _M2(shifted[each], level) - M2[each] for each in M2 if each in shifted}
            errors["counterterm"] = _largest_shift(shifts, m2)
        errors["fit"] = level.error * math.sqrt(max(1, quoted.chi2 / max(quoted.dof, 1)))
        changes = [_M2(other, level) - level.M2_over_sigma for other in others]
        errors["trajectory"] = float(np.sqrt(np.mean(np.square(changes)))) if changes else math.nan
        M = math.sqrt(best.M2) if best.M2 > 0 else math.nan
        in_mass = {part: error / (2 * M) for part, error in errors.items()}
        glueballs.append(Glueball(level, M, in_mass, best.warnings))
    return sorted(glueballs, key=lambda each: (math.isnan(each.M), each.M))


def with_lattice_labels(levels: Sequence[FittedLevel], lattice: Sequence[LatticeLevel]) -> list[FittedLevel]:
    """Above the labelled levels of a sector, the others take the lattice's remaining states in order."""
    named, dimensions = {}, TWO_AXES.name if any(level.irrep for level in levels) else ONE_AXIS.name
    by_mass = sorted(lattice, key=lambda state: state.M_over_sqrt_sigma)
    members = [member for state in by_mass for member in State.named(state.label).members(dimensions)]
    for sector in {level.sector for level in levels}:
        own = sorted((each for each in levels if each.sector == sector), key=lambda each: each.level)
        taken = {each.state: each.level for each in own if each.state}
        left = [state for state in members if state.sector == sector and state.label not in taken]
        above = [each for each in own if each.level > max(taken.values(), default=-1)]
        for level, state in zip(above, left, strict=False):
            named[level] = level._replace(state=state.label, J=state.J)
    return [named.get(level, level) for level in levels]


def _largest_shift(shifts: Mapping[Truncation, float], m2: float) -> float:
    """At any cut-off, or at K → ∞ along the longest ladder of K, where a wrong Δ fades as K^−2β."""
    if not shifts:
        return math.nan
    ladder = max(([each for each in shifts if each.p_max == own.p_max] for own in shifts), key=len)
    slow = Form(max(2 * beta_from_m2(m2), POWER_RANGE[0]))
    limit = extrapolate(ladder, [shifts[each] for each in ladder], 0.0, slow).M2
    return max(map(abs, [limit, *shifts.values()]))


def _M2(minimum: Minimum, like: FittedLevel) -> float:
    place = (like.sector, like.level)
    return next(each.M2_over_sigma for each in minimum.levels if (each.sector, each.level) == place)
