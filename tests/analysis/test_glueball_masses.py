"""The error budget, on levels whose limit is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lctl import Couplings, Truncation
from lctl.fitter.budget import Recipe
from lctl.fitter.family import Family
from lctl.fitter.leave_one_out import LeftOut, unexplained_fraction
from lctl.fitter.problem import FitProblem
from lctl.parameters import Theory
from lctl.stages.extrapolation import Form
from lctl.stages.fit import Criterion, Fit, FittedLevel, Mass, Minimum, Trajectory
from lctl.stages.glueballs.answer import glueballs

CUTS = [Truncation(K, p) for K in (10, 12, 14, 16) for p in (6, 8, 10)]
PROBLEM = FitProblem(Criterion([Mass("0++", 1, 16)]), CUTS[:1], ["lambda1"], {}, 10)


def minimum(M):
    """M² has the error 0.8, which χ²/dof = 4 doubles."""
    level = FittedLevel("0++", 0, 1, 1, 0, M**2 / 4, M**2, 0.8, 1.0, None)
    covariance = {"lambda1": {"lambda1": 0.01, "scale": 0}, "scale": {"lambda1": 0, "scale": 1e-12}}
    return Minimum(
        Couplings(),
        4.0,
        {},
        None,
        24.0,
        6,
        -1.0,
        None,
        (level,),
        (),
        False,
        (),
        covariance,
        ({"lambda1": 2},),
    )


def budget(along, rivals=(), shift=0.0):
    """The row of the one mass. `along` has its value at each m², and the first is quoted."""
    points = {m2: minimum(M) for m2, M in along.items()}
    trajectory = Trajectory([Fit(m2, (each,)) for m2, each in points.items()], [[1]] * len(points), 1)
    family = Family(PROBLEM, Theory("dressed", 0.115), trajectory)
    for m2, each in points.items():
        family.remembered(("listed", m2, 1), each.to_dict)
    for cut in CUTS:
        M2 = 16 + 3 / cut.K + 50 * math.exp(-cut.p_max)
        both = {"minimum": minimum(M2**0.5).to_dict(), "shifted": minimum((M2 + shift) ** 0.5).to_dict()}
        family.remembered(("refits", 0.065, cut, 1, 0.015), both.copy)
    if rivals is not None:
        family.remembered(("rivals", 1), lambda: [(m2, minimum(M).to_dict()) for m2, M in rivals])
    return glueballs(replace(family, solves=False), Recipe(0.065, CUTS, 1, 0.015, Form()), None).masses[0]


def test_each_part_of_the_error():
    found = budget({0.065: 4.0, 0.1: 16.4**0.5, 0.2: 15.6**0.5}, shift=0.08)
    assert found["M_over_sqrt_sigma"] == pytest.approx(4)
    parts = [found[f"error_{part}"] for part in ("counterterm", "fit", "trajectory")]
    assert parts == pytest.approx([0.01, 0.2, 0.05], rel=1e-5)
    assert found["error_K"] < 0.02 and found["error_p_max"] < 0.002


def test_a_rival_that_drifts_with_the_trajectory_adds_nothing():
    alone, twin = (budget({0.065: 4, 0.1: 4.4}, rivals) for rivals in ([], [(0.1, 4.4)]))
    assert alone["error_minima"] == 0 and twin["error"] == alone["error"]
    assert math.isnan(budget({0.065: 4, 0.1: 4.4}, None)["error"])


@pytest.mark.parametrize(("M", "undetermined"), [(3.7, False), (3.5, True), (4.8, False), (5.0, True)])
def test_a_mass_is_undetermined_if_the_minima_disagree_by_a_fifth(M, undetermined):
    found = budget({0.065: 4, 0.1: 4.4}, [(0.065, M)])
    assert found["undetermined"] == undetermined and found["error_minima"] == pytest.approx(abs(M - 4))
    assert (found["M_lowest"], found["M_highest"]) == pytest.approx((min(M, 4), max(M, 4.4)))


def test_only_good_minima_near_the_lowest_are_rivals():
    best, near, far = (replace(minimum(4), chi2=chi2) for chi2 in (10, 20.5, 21.5))
    unsettled = replace(best, chi2=11, problems=("full solutions kept moving it",))
    fits = [Fit(0.3, (best, unsettled, near, far)), Fit(0.6, (far,))]
    assert Trajectory(fits, [[1, 2, 3, 4], [4]], 1).rivals == [(0.3, near), (0.6, far)]


@pytest.mark.parametrize("planted", [0, 0.05])
def test_the_fits_own_error_is_not_taken_for_the_models(planted):
    random = np.random.default_rng(0)
    errors = random.uniform(0.02, 0.1, 4000)
    masses = 5 * (1 + random.normal(0, errors) + random.normal(0, planted, len(errors)))
    left_out = [LeftOut("0++", 5, 0, M, 5 * error) for M, error in zip(masses, errors, strict=True)]
    assert unexplained_fraction(left_out) == pytest.approx(planted, abs=0.003 if planted else 0.01)


def test_an_undetermined_prediction_does_not_count():
    known = LeftOut("0++", 5, 0, 5.5, 0.3)
    assert unexplained_fraction([known, known, LeftOut("2++", 7, 0, 70, math.nan)]) is None
    assert unexplained_fraction([known] * 3) == pytest.approx(0.08)
