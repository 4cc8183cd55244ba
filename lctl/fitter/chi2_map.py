"""χ² over the plane of λ1 and λ2."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from lctl.errors import InputError
from lctl.fitter.conditions import Array
from lctl.fitter.minima import Fit
from lctl.fitter.problem import FitProblem, Progress
from lctl.parameters import Couplings
from lctl.vertices import VertexTables

# Full solutions along each axis of a map, and their λ3 if it is free.
MAP_ANCHORS = 4
MAP_LAMBDA3 = 10
PLANE = ("lambda1", "lambda2")


@dataclass(frozen=True)
class Chi2Map:
    """χ² at its best scale, and best λ3 if that is free. Arrays are indexed by λ1, then λ2.

    They hold NaN where there is a tachyon or the link rate is not negative. `fit` has the local minima.
    """

    chi2: Array
    scale: Array
    lambda3: Array
    fit: Fit


def map_of(
    problem: FitProblem,
    tables: VertexTables,
    lambda1: Sequence[float],
    lambda2: Sequence[float],
    progress: Progress,
) -> Chi2Map:
    check_mappable(problem.free)
    search = problem.new_search(tables, progress=progress)
    region = search.region
    search.survey()
    axes = [np.unique(np.linspace(min(axis), max(axis), MAP_ANCHORS)) for axis in (lambda1, lambda2)]
    search.anchor(region.point(Couplings(x, y, MAP_LAMBDA3)) for x, y in itertools.product(*axes))

    chi2, scale, best_lambda3 = np.full((3, len(lambda1), len(lambda2)), np.nan)
    points = np.zeros((*chi2.shape, region.size))
    for cell in np.ndindex(chi2.shape):
        if found := search.landscape.best_lambda3(lambda1[cell[0]], lambda2[cell[1]]):
            points[cell], evaluation = found
            chi2[cell], scale[cell] = evaluation.chi2, evaluation.scale
            best_lambda3[cell] = region.couplings(points[cell]).lambda3
    search.start_from_dips(points, np.nan_to_num(chi2, nan=np.inf))
    return Chi2Map(chi2, scale, best_lambda3, problem.assessed(search))


def check_mappable(free: Collection[str]) -> None:
    if set(free) - {"lambda3"} != set(PLANE):
        raise InputError("a map of χ² needs lambda1 and lambda2 free, and no other coupling but lambda3")
