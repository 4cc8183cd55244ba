"""From the end of a descent to a reported minimum: its errors, its pulls, and whether it is a good one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lctl.analysis.trajectory.objective import Array
from lctl.analysis.trajectory.region import Region
from lctl.analysis.trajectory.results import FittedLevel, Minimum, Pull
from lctl.analytic.link_convergence import convergence_rate

if TYPE_CHECKING:
    from lctl.analysis.trajectory.landscape import Stop

# A ratio of singular values below which a combination of the parameters is not determined at all.
SINGULAR = 1e-8


def assess(stop: Stop, region: Region, max_chi2_per_dof: float) -> Minimum:
    evaluation = stop.evaluation
    couplings = region.couplings(stop.point)
    jacobian = region.jacobian(stop.point, evaluation.jacobian)
    covariance = _covariance(jacobian)
    spread = np.sqrt(np.diag(covariance))
    names = [*("lambda1", "lambda2", "lambda3")[: region.size], "scale"]
    sizes = np.abs(np.append(region.derivatives(stop.point), 1))
    errors = dict(zip(names, (sizes * spread).tolist(), strict=True))
    lambda3_low = None
    if region.lambda3 is None:
        lambda3_low = float(1 / (stop.point[2] + spread[2]) - 1)
        if region.at_largest_lambda3(stop.point):
            couplings, errors["lambda3"] = replace(couplings, lambda3=region.largest_lambda3), math.inf

    levels = []
    for state, J, P1, C, level, M2, two_link, c2 in evaluation.levels:
        gradient = region.jacobian(stop.point, np.append(evaluation.scale * M2[1:], M2[0])[None])[0]
        error, mass = math.sqrt(abs(gradient @ covariance @ gradient)), float(M2[0])
        levels.append(
            FittedLevel(state, J, P1, C, level, mass, evaluation.scale * mass, error, float(two_link), c2)
        )
    terms = zip(evaluation.conditions, evaluation.values.tolist(), evaluation.pulls.tolist(), strict=True)
    pulls = [
        Pull(term.state, term.quantity, value, term.target, term.error, pull) for term, value, pull in terms
    ]

    dof = len(pulls) - len(names)
    failures = {
        "χ² still falls towards a tachyon or the edge of the region searched": stop.on_edge,
        "a c² rests on the pole of a level crossing": evaluation.near_crossing,
        "full solutions kept moving it": not stop.settled,
        "the parameters are not all determined": not np.isfinite(spread).all(),
        f"χ² = {evaluation.chi2:.1f} for {dof} degrees of freedom is above {max_chi2_per_dof:g} for each": (
            evaluation.chi2 > max_chi2_per_dof * max(dof, 1)
        ),
    }
    return Minimum(
        couplings=couplings,
        scale=evaluation.scale,
        errors=errors,
        lambda3_low=lambda3_low,
        chi2=evaluation.chi2,
        dof=dof,
        c=convergence_rate(region.m2, couplings),
        a2_sigma=evaluation.a2_sigma,
        levels=tuple(levels),
        pulls=tuple(pulls),
        spurious=stop.spurious,
        problems=tuple(reason for reason, failed in failures.items() if failed),
    )


def _covariance(jacobian: Array) -> Array:
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    if singular[-1] <= SINGULAR * singular[0]:
        return np.full((len(singular), len(singular)), np.nan)
    return directions.T / singular**2 @ directions
