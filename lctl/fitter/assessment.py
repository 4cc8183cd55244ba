"""From the end of a descent to a reported minimum: its errors, its pulls, and whether it is a good one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lctl.analytic.link_convergence import link_rate
from lctl.fitter.conditions import Array, Prior
from lctl.fitter.minima import INVERSE_LAMBDA3, FittedLevel, Minimum, Pull
from lctl.fitter.region import Region
from lctl.fitter.states import Place, State
from lctl.parameters import MAX_COUPLING, SECTORS_AT_REST
from lctl.terms import changed

if TYPE_CHECKING:
    from lctl.fitter.search import DescentEnd

# A ratio of singular values below which a combination of the parameters is not determined at all.
SINGULAR = 1e-8
STEEP = 1e3
# In 1/(1 + λ3), and in units of a condition's error.
NEAR_LIMIT, SAME_PULL = 1e-5, 1e-2


def assess(end: DescentEnd, region: Region, max_chi2_per_dof: float, unlabelled: bool) -> Minimum:
    """With `unlabelled`, the levels that no state takes are listed too."""
    evaluation, couplings = end.evaluation, region.couplings(end.point)
    covariance = covariance_of(region.jacobian(end.point, evaluation.jacobian))
    names, spread = [*region.free, "scale"], np.sqrt(np.diag(covariance))
    derivatives = np.append(region.derivatives(end.point), 1)
    errors = dict(zip(names, (spread * np.abs(derivatives)).tolist(), strict=True))
    lambda3_low = float(1 / (end.point[-1] + spread[-2]) - 1) if region.frees_lambda3 else None
    if _at_largest_lambda3(end, region):
        couplings, errors["lambda3"] = changed(couplings, lambda3=region.largest_lambda3), math.inf
        if math.isinf(couplings.lambda3):
            names[-2], derivatives[-2] = INVERSE_LAMBDA3, 1
    of_parameters = (covariance * np.outer(derivatives, derivatives)).tolist()

    criterion, scale, slope = evaluation.criterion, evaluation.scale, evaluation.measured.slope
    a2_sigma = float(scale * slope[0]) if len(slope) else None
    labels = dict(zip(criterion.states, evaluation.labels, strict=True))
    speeds = [at for each in criterion.conditions for at in each.speeds(evaluation.measured.levels, labels)]
    places: dict[Place, State | None] = {(state.sector, level): state for state, level in labels.items()}
    for sector in SECTORS_AT_REST[region.dimensions] if unlabelled or not labels else ():
        for level in range(len(evaluation.measured.levels.get(sector, ()))):
            places.setdefault((sector, level), None)
    places |= {place: None for place in speeds if place not in places}
    levels, gradients = [], []
    variables = [*region.free[: region.plane], *[INVERSE_LAMBDA3] * region.frees_lambda3]
    for (sector, level), state in places.items():
        found, c2 = evaluation.blocks[sector], None
        if a2_sigma and level < len(found.curvature):
            c2 = float(scale * a2_sigma * found.curvature[level, 0])
        M2, two_link = found.M2[level], float(found.two_link[level])
        gradient = region.jacobian(end.point, np.append(scale * M2[1:], M2[0])[None])[0]
        error, mass = math.sqrt(abs(gradient @ covariance @ gradient)), float(M2[0])
        label, J = (state.label, state.J) if state else ("", None)
        place = (sector.P1, sector.C or 0, level)
        levels.append(FittedLevel(label, J, *place, mass, scale * mass, error, two_link, c2, sector.irrep))
        by_variable = np.append(M2[1 : 1 + region.plane], gradient[region.plane : -1] / scale)
        gradients.append(dict(zip(variables, by_variable.tolist(), strict=True)))
    terms = zip(
        evaluation.criterion.conditions, evaluation.values.tolist(), evaluation.pulls.tolist(), strict=True
    )
    pulls = [
        Pull(term.subject, term.quantity, value, term.target, term.error, pull) for term, value, pull in terms
    ]

    dof = len(pulls) - len(names)
    problems = [*region.unstable(), *flaws(end, covariance)]
    if any(each.M2_over_sigma < -2 * each.error for each in levels):
        problems.append("it has a tachyon")
    if evaluation.chi2 > max_chi2_per_dof * max(dof, 1):
        problems.append(
            f"χ² = {evaluation.chi2:.1f} for {dof} degrees of freedom is above {max_chi2_per_dof:g} for each"
        )
    return Minimum(
        couplings=couplings,
        scale=evaluation.scale,
        errors=errors,
        lambda3_low=lambda3_low,
        chi2=evaluation.chi2,
        dof=dof,
        c=link_rate(region.m2, couplings, region.dimensions),
        a2_sigma=a2_sigma,
        levels=tuple(levels),
        pulls=tuple(pulls),
        spurious=end.spurious,
        problems=tuple(problems),
        covariance={
            name: dict(zip(names, row, strict=True)) for name, row in zip(names, of_parameters, strict=True)
        },
        gradients=tuple(gradients),
        fitted_speeds=tuple(index for index, place in enumerate(places) if place in speeds),
        own_units=region.own_units,
    )


def _at_largest_lambda3(end: DescentEnd, region: Region) -> bool:
    """Whether λ3 is so near its limit that no pull can tell the two apart. That of a prior always can."""
    evaluation = end.evaluation
    if not region.frees_lambda3 or (short := end.point[-1] - region.lower[-1]) > NEAR_LIMIT:
        return False
    if any(isinstance(each, Prior) and each.state == "lambda3" for each in evaluation.criterion.conditions):
        return False
    slopes = region.jacobian(end.point, evaluation.jacobian)[:, -2]
    return bool(np.abs(slopes).max() * (short + 1 / MAX_COUPLING) < SAME_PULL)


def flaws(end: DescentEnd, covariance: Array) -> list[str]:
    """Why it is no true minimum, whatever its χ²."""
    failures = {
        "χ² still falls towards a tachyon or the edge of the region searched": end.on_edge,
        "a c² rests on the pole of a level crossing": end.evaluation.near_crossing,
        "full solutions kept moving it": not end.settled,
        "the parameters are not all determined": not np.isfinite(covariance).all(),
    }
    return [reason for reason, failed in failures.items() if failed]


def covariance_of(jacobian: Array) -> Array:
    # A parameter that is pinned very tightly must not make the others look undetermined.
    shrinking = 1 / np.maximum(1, np.linalg.norm(jacobian, axis=0) / STEEP)
    _, singular, directions = np.linalg.svd(jacobian * shrinking, full_matrices=False)
    if singular[-1] <= SINGULAR * singular[0]:
        return np.full((len(singular), len(singular)), np.nan)
    return directions.T / singular**2 @ directions * np.outer(shrinking, shrinking)
