"""Leaving out each mass, on masses that the model itself has made."""

import math

import numpy as np
import pytest

import lctl
from lctl.fitter.leave_one_out import leave_each_out, unexplained_fraction
from lctl.fitter.problem import FitProblem
from lctl.stages.fit import Criterion, Mass

M2, SCALE, CUTOFF = 0.065, 3.6, lctl.Truncation(6, 4)
TRUE = {"lambda1": -0.4, "lambda2": -0.3, "lambda3": 100}
# P1, C and level.
PLACES = {
    "0++": (1, 1, 0),
    "0++*": (1, 1, 1),
    "0++**": (1, 1, 2),
    "0--": (-1, -1, 0),
    "0--*": (-1, -1, 1),
    "2-+": (-1, 1, 0),
    "2+-": (1, -1, 0),
}
TABLES = lctl.vertex_tables(M2, "dressed")


@pytest.fixture(scope="module")
def masses():
    theory = {"K": 6, "p_max": 4, "m2": M2, "scheme": "dressed", **TRUE}
    return {
        state: math.sqrt(SCALE * lctl.spectrum(**theory, P1=P1, C=C).M2[level])
        for state, (P1, C, level) in PLACES.items()
    }


def fitted(masses, unfitted=()):
    conditions = [Mass(state, 0.05 * M**2, M**2) for state, M in masses.items() if state not in unfitted]
    criterion = Criterion(conditions, unfitted=unfitted)
    problem = FitProblem(criterion, [CUTOFF], ["lambda1", "lambda2"], {"lambda3": 100}, math.inf)
    return problem, problem.minima(TABLES, [lctl.Couplings(**TRUE)]).chosen


def left_out(masses):
    return {each.state: each for each in leave_each_out(*fitted(masses), TABLES, ())}


def test_the_models_own_masses_leave_no_error(masses):
    found = left_out(masses)
    assert [each.miss for each in found.values()] == pytest.approx([0] * len(PLACES), abs=1e-3)
    assert unexplained_fraction(list(found.values())) == 0


def test_a_wrong_mass_does_not_pull_its_own_prediction(masses):
    found = left_out(masses | {"2+-": 1.2 * masses["2+-"]})["2+-"]
    assert found.M_over_sqrt_sigma == pytest.approx(masses["2+-"], rel=1e-3)
    assert found.miss == pytest.approx(1 / 1.2 - 1, abs=1e-3) and found.chi2 < 1e-2


def test_a_planted_error_is_found(masses):
    shifts = 0.06 * np.array([1, -1, 1, -1, 1, 1, -1])
    wrong = {state: M * (1 + shift) for (state, M), shift in zip(masses.items(), shifts, strict=True)}
    assert unexplained_fraction(list(left_out(wrong).values())) == pytest.approx(0.06, abs=0.02)


def test_each_prediction_is_that_of_a_fit_of_its_own(masses):
    wrong = masses | {"0--": 1.04 * masses["0--"], "2-+": 0.95 * masses["2-+"]}
    found = left_out(wrong)
    for state in ("0++*", "0--"):
        _, minimum = fitted(wrong, [state])
        (level,) = (each for each in minimum.levels if each.state == state)
        M = math.sqrt(level.M2_over_sigma)
        error = level.error / (2 * M) * math.sqrt(max(1, minimum.chi2 / minimum.dof))
        ours = found[state]
        assert (ours.M_over_sqrt_sigma, ours.chi2, ours.dof) == pytest.approx(
            (M, minimum.chi2, minimum.dof), rel=2e-3
        )
        assert ours.error_fit == pytest.approx(error, rel=0.02)


def test_two_parities_that_share_a_mass_are_left_out_together(masses):
    shared = dict.fromkeys(["2++", "2-+"], masses["0++**"])
    found = left_out({state: M for state, M in masses.items() if state != "0++**"} | shared)
    assert found["2-+"].M_over_sqrt_sigma == pytest.approx(masses["2-+"], rel=1e-3)
    assert found["2++"].chi2 < 1e-2 and found["2++"].dof == found["0++"].dof - 1


def test_nothing_is_left_out_of_a_fit_with_no_condition_to_spare(masses):
    assert left_out({state: masses[state] for state in ("0++", "0--", "2-+")}) == {}
