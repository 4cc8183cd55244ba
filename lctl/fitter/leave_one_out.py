"""Predicting each fitted mass from a fit that lacks it. All these fits share one set of subspaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lctl.errors import NoResult
from lctl.fitter.assessment import covariance_of, flaws
from lctl.fitter.conditions import Mass
from lctl.fitter.minima import Minimum, error_inflation
from lctl.fitter.problem import FitProblem, Progress
from lctl.fitter.region import Region
from lctl.inputs.lattice_level import LatticeLevel
from lctl.support.bisection import bracket_root
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from lctl.fitter.search import DescentEnd

# Fewer misses than this say next to nothing about their typical size.
FEWEST_LEFT_OUT = 3


class LeftOut(NamedTuple):
    """The mass of `state`, from a fit with no condition on it. Masses and errors are in units of √σ."""

    state: str
    lattice: float
    lattice_error: float
    M_over_sqrt_sigma: float = math.nan
    error_fit: float = math.nan
    chi2: float = math.nan
    dof: int | None = None
    note: str = "the descent found no minimum"

    @property
    def miss(self) -> float:
        return self.M_over_sqrt_sigma / self.lattice - 1

    @property
    def miss_error(self) -> float:
        return math.hypot(self.error_fit, self.lattice_error) / self.lattice

    @property
    def counts(self) -> bool:
        """Whether the other conditions determine it."""
        return math.isfinite(self.error_fit)


def leave_each_out(
    problem: FitProblem,
    minimum: Minimum,
    tables: VertexTables,
    lattice: Sequence[LatticeLevel],
    progress: Progress = None,
) -> list[LeftOut]:
    """Each fit descends from `minimum`, and every state keeps its level there. Empty with too few masses."""
    conditions = problem.criterion.conditions
    masses = [index for index, each in enumerate(conditions) if isinstance(each, Mass) and each.target]
    if len(masses) < FEWEST_LEFT_OUT or minimum.dof < 1:
        return []
    search = problem.new_search(tables, progress=progress)
    search.anchor_around(point := search.region.point(minimum.couplings))
    if not (whole := search.examine(point)):
        raise NoResult("χ² has no meaning at the fit's own minimum")
    errors, found = {level.label: level.error for level in lattice}, []
    for index in masses:
        mass = conditions[index]
        unknown = LeftOut(mass.state, math.sqrt(mass.target), errors.get(mass.state, 0.0))
        # Both parities of an averaged doublet hold the same number, so either would give the other away.
        dropped = [other for other in masses if conditions[other].target == mass.target]
        if (dof := minimum.dof - len(dropped)) < 0:
            found.append(unknown._replace(note="too few conditions are left"))
        elif end := search.without(dropped, whole):
            found.append(_predicted(unknown, index, end, search.region, dof))
        else:
            found.append(unknown)
    return found


def _predicted(unknown: LeftOut, index: int, end: DescentEnd, region: Region, dof: int) -> LeftOut:
    evaluation = end.evaluation
    covariance = covariance_of(region.jacobian(end.point, evaluation.jacobian))
    gradient = region.jacobian(end.point, evaluation.derivatives)[index]
    M = math.sqrt(evaluation.values[index])
    error = math.sqrt(abs(gradient @ covariance @ gradient)) * error_inflation(evaluation.chi2, dof) / (2 * M)
    note = "; ".join(flaws(end, covariance))
    return unknown._replace(M_over_sqrt_sigma=M, error_fit=error, chi2=evaluation.chi2, dof=dof, note=note)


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
