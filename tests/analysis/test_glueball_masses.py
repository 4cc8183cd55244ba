"""The error budget, on levels whose limit is known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lctl import Couplings, Truncation
from lctl.fitter.leave_one_out import LeftOut
from lctl.stages.extrapolation import Form
from lctl.stages.fit import Fit, FittedLevel, Minimum, Trajectory
from lctl.stages.glueballs import glueball_masses
from lctl.stages.glueballs.budget import Rival, unexplained_fraction

CUTS = [Truncation(K, p) for K in (10, 12, 14, 16) for p in (6, 8, 10)]


def minimum(M2):
    level = FittedLevel("0++", 0, 1, 1, 0, M2 / 4, M2, 0.8, 1.0, None)
    return Minimum(Couplings(), 4.0, {}, None, 24.0, 6, -1.0, None, (level,), (), False, ())


def refits(limit):
    return {cut: minimum(limit + 3 / cut.K + 50 * math.exp(-cut.p_max)) for cut in CUTS}


def test_each_part_of_the_error():
    (found,) = glueball_masses(
        0.065, minimum(16.5), refits(16), refits(16.08), [minimum(16.9), minimum(16.1)], Form()
    )
    assert pytest.approx(4) == found.M
    assert [found.errors[part] for part in ("counterterm", "fit", "trajectory")] == pytest.approx(
        [0.01, 0.2, 0.05]
    )
    assert found.errors["K"] < 0.02 and found.errors["p_max"] < 0.002


def with_rivals(rivals):
    (found,) = glueball_masses(0.065, minimum(16), refits(16), None, [minimum(4.4**2)], Form(), rivals)
    return found


def test_a_rival_that_drifts_with_the_trajectory_adds_nothing():
    alone, twin = with_rivals([]), with_rivals([Rival(minimum(4.4**2), minimum(4.4**2))])
    assert alone.errors["minima"] == 0 and twin.errors == alone.errors
    assert math.isnan(with_rivals(None).error)


@pytest.mark.parametrize(("M", "undetermined"), [(3.7, False), (3.5, True), (4.8, False), (5.0, True)])
def test_a_mass_is_undetermined_if_the_minima_disagree_by_a_fifth(M, undetermined):
    found = with_rivals([Rival(minimum(M**2), minimum(16))])
    assert found.undetermined == undetermined and found.errors["minima"] == pytest.approx(abs(M - 4))
    assert found.extremes == pytest.approx((min(M, 4), max(M, 4.4)))


def test_only_good_minima_near_the_lowest_are_rivals():
    best, near, far = (replace(minimum(16), chi2=chi2) for chi2 in (10, 20.5, 21.5))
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
