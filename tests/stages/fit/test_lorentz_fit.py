"""The Lorentz objective, against c² put together from full solutions."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.optimize import brentq

from lctl.basis import Basis
from lctl.errors import InputError
from lctl.fitter.conditions import State
from lctl.fitter.objective import Objective
from lctl.fitter.presets import LIGHTEST_STATES
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.parameters import GLUEBALL_SECTORS, Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.stages.fit import LorentzInvariance, LorentzState, fit_couplings
from lctl.stages.string_tension import fit_winding_modes, winding_truncation
from lctl.vertices import vertex_tables

TABLES = vertex_tables(0.065, "exact")
TRUNCATION = Truncation(6, 4)
LOOPS = [winding_truncation(n, 6, 2) for n in (2, 3, 4)]
CRITERION = LorentzInvariance(windings=LOOPS)


def full(truncation, sector, couplings, levels):
    return solve(Hamiltonian(Basis(truncation, sector), TABLES, couplings), levels)


def full_chi2(couplings, scale, levels):
    """χ² as the docs define it, and a²σ, for these labels."""
    loops = [full(loop, Sector(reversal=1), couplings, 1).M2[0] for loop in LOOPS]
    a2_sigma = scale * fit_winding_modes([2, 3, 4], loops).slope
    spectra = {sector: full(TRUNCATION, sector, couplings, 3) for sector in GLUEBALL_SECTORS}
    speeds = {sector: scale * a2_sigma * curvature(spectrum).values for sector, spectrum in spectra.items()}
    index = {level.state: level.level for level in levels}
    chi2 = 0.0
    for state in LIGHTEST_STATES:
        members = [(each.sector, index[each.label]) for each in State.named(state.state).multiplet("2+1")]
        M2 = [spectra[sector].M2[level] for sector, level in members]
        chi2 += state.speed * (np.mean([speeds[sector][level] for sector, level in members]) - 1) ** 2
        chi2 += state.doublet * ((M2[0] - M2[-1]) / np.mean(M2)) ** 2
    return chi2, a2_sigma


@pytest.fixture(scope="module")
def fit():
    return fit_couplings(CRITERION, 0.065, [TRUNCATION], lambda3=None)


def test_the_lowest_minimum_is_one_of_the_full_problem(fit):
    best = fit.minima[0]
    assert (best.chi2, best.a2_sigma) == pytest.approx(
        full_chi2(best.couplings, best.scale, best.levels), rel=1e-3
    )
    assert best.dof == 4 and set(best.errors) == {"lambda1", "lambda2", "lambda3", "scale"}
    centre = np.array([*astuple(best.couplings)[:3], best.scale])
    for step in 0.02 * np.kron(np.eye(4)[[0, 1, 3]], [[1], [-1]]):
        *lambdas, scale = centre + step
        assert full_chi2(Couplings(*lambdas), scale, best.levels)[0] > best.chi2


def test_each_level_is_used_once_and_towers_rise(fit):
    for minimum in fit.minima:
        level = {each.state: each for each in minimum.levels}
        assert {level[state].level for state in ("0++", "0++*", "2++")} == {0, 1, 2}
        assert level["0++"].M2 < level["0++*"].M2 and level["0--"].M2 < level["0--*"].M2
        assert level["2-+"].level == level["2+-"].level == 0


def test_derivatives_of_every_term_match_finite_differences():
    objective = Objective(CRITERION, TABLES, [TRUNCATION], ("lambda1", "lambda2", "lambda3"))
    objective.enlarge(Couplings(-0.1, -0.4, 3), 1e-4)
    objective.enlarge(Couplings(-0.3, -0.6, 30), 1e-4)
    centre = np.array([-0.2, -0.5, 10])
    derivatives = objective.evaluate(Couplings(*centre)).derivatives
    for column, step in enumerate(1e-5 * np.eye(3)):
        above, below = (objective.evaluate(Couplings(*(centre + sign * step))) for sign in (1, -1))
        expected = 2e-5 * derivatives[:, column] + (above.scale - below.scale) * derivatives[:, 3]
        assert above.values - below.values == pytest.approx(expected, abs=1e-10)


def test_a_heavier_weight_shrinks_its_deviation(fit):
    def splitting(minimum):
        return next(abs(p.value) for p in minimum.pulls if (p.state, p.quantity) == ("2++", "splitting"))

    states = [
        LorentzState(s.state, s.speed, s.doublet * (50 if s.state == "2++" else 1)) for s in LIGHTEST_STATES
    ]
    refit = fit_couplings(
        LorentzInvariance(states, LOOPS), 0.065, [TRUNCATION], lambda3=None, starts=[fit.minima[0].couplings]
    )
    assert splitting(refit.minima[0]) < splitting(fit.minima[0])


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ([("0++*", 1, 0)], "needs 0\\+\\+ below it"),
        ([("2++", 1, 1), ("2-+", 1, 1)], "listed twice"),
        ([("0++", 1, 1)], "has no partner"),
        ([("2++", 0, 1)], "fixes the scale"),
        ([("0++", -1, 0)], "speed = -1"),
        ([("glueball", 1, 0)], "'glueball' is not allowed"),
    ],
)
def test_weights_that_make_no_sense_are_refused(states, message):
    with pytest.raises(InputError, match=message):
        LorentzInvariance([LorentzState(*state) for state in states])


def test_a_crossing_with_another_level_is_flagged_and_never_reported_as_a_minimum(fit):
    def gap(lambda3):
        """Between the fourth (+,+) level, which is not fitted, and the lowest (−,+), which is."""
        couplings = Couplings(0.5, -0.8, lambda3)
        return (
            full(TRUNCATION, Sector(1, 1), couplings, 4).M2[3]
            - full(TRUNCATION, Sector(-1, 1), couplings, 1).M2[0]
        )

    crossing = brentq(gap, 1, 100)
    objective = Objective(CRITERION, TABLES, [TRUNCATION], ("lambda1", "lambda2", "lambda3"))
    for lambda3, flagged in ((crossing - 1e-3, True), (crossing / 2, False)):
        couplings = Couplings(0.5, -0.8, lambda3)
        objective.enlarge(couplings, 1e-6)
        assert objective.evaluate(couplings).near_crossing == flagged
    for minimum in fit.minima:
        objective.enlarge(minimum.couplings, 1e-6)
        assert not objective.evaluate(minimum.couplings).near_crossing
