"""Each mass at K, p → ∞, and the parts of its error. docs/glueballs.md gives the recipe of each."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lctl.errors import NoResult, PartFailed
from lctl.extrapolation.budget import ROOT_SERIES, extrapolate
from lctl.extrapolation.forms import POWER_RANGE, Form
from lctl.fitter.leave_one_out import FEWEST_LEFT_OUT, LeftOut
from lctl.fitter.minima import FittedLevel, Minimum, error_inflation
from lctl.fitter.problem import FitProblem
from lctl.parameters import Truncation, beta_from_m2
from lctl.solver.levels import Progress
from lctl.support.bisection import bracket_root
from lctl.vertices import VertexTables

ERROR_PARTS = ("K", "p_max", "counterterm", "fit", "trajectory", "model", "minima")
# Refits scatter by a few tenths of a per cent of M², from which no power of K can be told.
REFIT_NOISE = 0.01
# A mass whose range over the acceptable minima is wider than this share of its middle is undetermined.
WIDEST_RANGE = 0.2


def refits_at(
    problem: FitProblem,
    first: Minimum,
    tables: VertexTables,
    levels: int,
    shift: float,
    progress: Progress | None,
) -> dict[str, Minimum]:
    """The `minimum` at the problem's cut-off, and that with any counterterm `shifted`."""
    found = {"minimum": problem.refitted(first, tables, levels, progress=progress)}
    if tables.counterterm is not None:
        shifted = tables.with_counterterm(tables.counterterm + shift)
        try:
            # From the unshifted minimum, so that their difference is no hop to a neighbouring one.
            found["shifted"] = problem.refitted(first, shifted, levels, found["minimum"].couplings, progress)
        except NoResult as failure:
            warnings.warn(f"with the counterterm shifted, {failure}", PartFailed, stacklevel=2)
    return found


class Glueball(NamedTuple):
    """`M` and each of its `errors` are in units of √σ. An error that the run cannot give is NaN.

    `extremes` are its lowest and highest M among the acceptable minima, at the fit's cut-offs.
    """

    level: FittedLevel
    M: float
    errors: dict[str, float]
    warnings: tuple[str, ...]
    extremes: tuple[float, float] = (math.nan, math.nan)

    @property
    def error(self) -> float:
        return math.hypot(*self.errors.values())

    @property
    def undetermined(self) -> bool:
        lowest, highest = self.extremes
        return highest - lowest > WIDEST_RANGE * (highest + lowest) / 2


class Rival(NamedTuple):
    """An acceptable `minimum` off the trajectory, and the trajectory's point that it is set `against`."""

    minimum: Minimum
    against: Minimum


def glueball_masses(
    m2: float,
    quoted: Minimum,
    refits: Mapping[Truncation, Minimum],
    shifted: Mapping[Truncation, Minimum] | None,
    others: Sequence[Minimum],
    form: Form,
    rivals: Sequence[Rival] | None = (),
    model_fraction: float | None = None,
) -> list[Glueball]:
    """Each level of the minimum `quoted` at K, p → ∞, by rising mass.

    `refits` repeat that fit at other cut-offs, and `shifted` at another counterterm, if the scheme has one.
    `others` are the rest of the trajectory, and `rivals` is None if those are unknown. Levels are matched by
    their index in the sector. `model_fraction` is the model's error over M.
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
        errors["fit"] = level.error * error_inflation(quoted.chi2, quoted.dof)
        changes = [_M2(other, level) - level.M2_over_sigma for other in others]
        errors["trajectory"] = rms(changes) if changes else math.nan
        M = math.sqrt(best.M2) if best.M2 > 0 else math.nan
        in_mass = {part: error / (2 * M) for part, error in errors.items()}
        if model_fraction is not None:
            in_mass["model"] = model_fraction * M
        # In M itself: minima can lie too far apart for a difference in M² to be linearised.
        apart = [_M(each.minimum, level) - _M(each.against, level) for each in rivals or ()]
        in_mass["minima"] = math.nan if rivals is None else rms(apart) if apart else 0.0
        seen = [_M(each, level) for each in (quoted, *others, *(each.minimum for each in rivals or ()))]
        glueballs.append(Glueball(level, M, in_mass, best.warnings, (min(seen), max(seen))))
    return sorted(glueballs, key=lambda each: (math.isnan(each.M), each.M))


def unexplained_fraction(left_out: Sequence[LeftOut]) -> float | None:
    """The fraction of M that gives these predictions a χ² of 1 each, when added to their own errors.

    None if there are too few.
    """
    counted = [each for each in left_out if each.counts]
    if len(counted) < FEWEST_LEFT_OUT:
        return None
    misses, errors = np.array([(each.miss, each.miss_error) for each in counted]).T

    def is_too_small(fraction: float) -> bool:
        return bool(np.mean(misses**2 / (errors**2 + fraction**2)) > 1)

    return bracket_root(is_too_small, 0.0, rms(misses.tolist()))[0] if misses.any() else 0.0


def rms(values: Sequence[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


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


def _M(minimum: Minimum, like: FittedLevel) -> float:
    return math.sqrt(_M2(minimum, like))
