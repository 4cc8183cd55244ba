"""From the end of a descent to a reported minimum: its errors, its pulls, and whether it is a good one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lctl.analytic.link_convergence import link_rate
from lctl.fitter.conditions import Array
from lctl.fitter.minima import FittedLevel, Minimum, Pull
from lctl.fitter.region import Region
from lctl.parameters import SECTORS_AT_REST, Sector
from lctl.terms import changed

if TYPE_CHECKING:
    from lctl.fitter.search import DescentEnd

# A ratio of singular values below which a combination of the parameters is not determined at all.
SINGULAR = 1e-8


def assess(end: DescentEnd, region: Region, max_chi2_per_dof: float, unlabelled: bool) -> Minimum:
    """With `unlabelled`, the levels that no state takes are listed too."""
    evaluation = end.evaluation
    couplings = region.couplings(end.point)
    jacobian = region.jacobian(end.point, evaluation.jacobian)
    covariance = covariance_of(jacobian)
    spread = np.sqrt(np.diag(covariance))
    names = [*region.free, "scale"]
    derivatives = np.append(region.derivatives(end.point), 1)
    of_parameters = covariance * np.outer(derivatives, derivatives)
    lambda3_low = None
    if region.frees_lambda3:
        lambda3_low = float(1 / (end.point[-1] + spread[-2]) - 1)
        if region.at_largest_lambda3(end.point):
            couplings = changed(couplings, lambda3=region.largest_lambda3)
            of_parameters[-2, :] = of_parameters[:, -2] = math.nan
            of_parameters[-2, -2] = math.inf

    def by_name(values: Array) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    scale, states = evaluation.scale, zip(evaluation.criterion.states, evaluation.labels, strict=True)
    places: dict[tuple[Sector, int], tuple[str, int | None]]
    places = {(state.sector, level): (state.label, state.J) for state, level in states}
    for sector in SECTORS_AT_REST[region.dimensions] if unlabelled or not evaluation.criterion.states else ():
        count = len(evaluation.sectors[sector].M2) if sector in evaluation.sectors else 0
        places |= {(sector, n): ("", None) for n in range(count) if (sector, n) not in places}
    levels = []
    for (sector, level), (label, J) in places.items():
        found, c2 = evaluation.sectors[sector], None
        if evaluation.a2_sigma and level < len(found.curvature):
            c2 = float(scale * evaluation.a2_sigma * found.curvature[level, 0])
        M2, two_link = found.M2[level], float(found.two_link[level])
        gradient = region.jacobian(end.point, np.append(scale * M2[1:], M2[0])[None])[0]
        error, mass = math.sqrt(abs(gradient @ covariance @ gradient)), float(M2[0])
        place = (sector.P1, sector.C or 0, level)
        levels.append(FittedLevel(label, J, *place, mass, scale * mass, error, two_link, c2, sector.irrep))
    terms = zip(
        evaluation.criterion.conditions, evaluation.values.tolist(), evaluation.pulls.tolist(), strict=True
    )
    pulls = [
        Pull(term.subject, term.quantity, value, term.target, term.error, pull) for term, value, pull in terms
    ]

    dof = len(pulls) - len(names)
    problems = [*region.unstable(), *flaws(end, covariance)]
    if evaluation.chi2 > max_chi2_per_dof * max(dof, 1):
        problems.append(
            f"χ² = {evaluation.chi2:.1f} for {dof} degrees of freedom is above {max_chi2_per_dof:g} for each"
        )
    return Minimum(
        couplings=couplings,
        scale=evaluation.scale,
        errors=by_name(np.sqrt(np.diag(of_parameters))),
        lambda3_low=lambda3_low,
        chi2=evaluation.chi2,
        dof=dof,
        c=link_rate(region.m2, couplings, region.dimensions),
        a2_sigma=evaluation.a2_sigma,
        levels=tuple(levels),
        pulls=tuple(pulls),
        spurious=end.spurious,
        problems=tuple(problems),
        covariance={name: by_name(row) for name, row in zip(names, of_parameters, strict=True)},
    )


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
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    if singular[-1] <= SINGULAR * singular[0]:
        return np.full((len(singular), len(singular)), np.nan)
    return directions.T / singular**2 @ directions
