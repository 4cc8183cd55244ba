"""Masses, speeds and doublets in one fit, with any couplings free."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import lctl
from lctl import Couplings, Truncation
from lctl.fitter.objective import Objective, best_scale
from lctl.observables import curvature
from lctl.stages.fit import Criterion, Doublet, Mass, Speed, fit_couplings
from lctl.stages.string_tension import fit_winding_modes, winding_truncation

LOOPS = [winding_truncation(n, 6, 2) for n in (2, 3, 4)]
TRUTH, SCALE = {"lambda1": -0.45, "lambda2": -0.25, "lambda3": 20.0}, 3.6
THEORY = {"m2": 0.065, "scheme": "dressed"}


@pytest.fixture(scope="module")
def criterion():
    """Conditions that hold exactly at TRUTH, from full solutions."""
    found = lctl.spectrum(K=6, p_max=4, levels=3, **THEORY, **TRUTH).by_sector
    even, odd, partner = (found[lctl.Sector(*labels)] for labels in ((1, 1), (-1, -1), (-1, 1)))
    loops = [lctl.spectrum(**vars(loop), levels=1, **THEORY, **TRUTH).M2[0] for loop in LOOPS]
    unit = SCALE**2 * fit_winding_modes([2, 3, 4], loops).slope
    masses = {"0++": even.M2[0], "0++*": even.M2[1], "2++": even.M2[2], "0--": odd.M2[0]}
    conditions = [
        *(Mass(state, 0.1 * SCALE * M2, SCALE * M2) for state, M2 in masses.items()),
        Speed("0++", 0.1, unit * curvature(even).values[0]),
        Speed("0--", 0.1, unit * curvature(odd).values[0]),
        Doublet("2++", 0.1, 2 * (even.M2[2] - partner.M2[0]) / (even.M2[2] + partner.M2[0])),
    ]
    return Criterion(conditions, LOOPS)


@pytest.mark.parametrize("free", [TRUTH, ["lambda2"], ["lambda3"], ["lambda1", "lambda3"]], ids=str)
def test_known_couplings_are_returned(criterion, free):
    fixed = {name: value for name, value in TRUTH.items() if name not in free}
    fit = fit_couplings(criterion, truncations=[Truncation(6, 4)], free=free, fixed=fixed, **THEORY)
    best = fit.minima[0]
    assert vars(best.couplings) == pytest.approx(vars(lctl.Couplings(**TRUTH)), rel=2e-3)
    assert best.scale == pytest.approx(SCALE, rel=1e-3) and best.chi2 < 1e-3
    assert set(best.errors) == {*free, "scale"} and best.dof == 6 - len(free)


def test_levels_beyond_the_conditions_are_listed_on_request(criterion):
    start = Couplings(**TRUTH)
    best = fit_couplings(
        criterion, truncations=[Truncation(6, 4)], starts=[start], levels=2, **THEORY
    ).minima[0]
    full = lctl.spectrum(K=6, p_max=4, P1=1, C=-1, levels=2, **THEORY, **vars(best.couplings))
    unlabelled = [level for level in best.levels if (level.P1, level.C, level.state) == (1, -1, "")]
    assert [level.M2 for level in unlabelled] == pytest.approx(list(full.M2), rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_scale_is_the_best_one(seed):
    random, powers = np.random.default_rng(seed), np.array([0, 1, 1, 2, 2])
    values, targets, errors = random.uniform(0.1, 3, (3, 5))
    values[-1] *= (-1) ** seed

    def chi2(scale):
        return np.sum(((scale**powers * values - targets) / errors) ** 2)

    expected = minimize_scalar(chi2, bounds=(0, 30), options={"xatol": 1e-9}).x
    assert best_scale(values[None], targets, errors, powers)[0] == pytest.approx(expected, abs=1e-6)


def test_labellings_keep_each_spin_in_order_and_the_lowest_level_taken():
    labellings = Criterion([Speed("0++", 1), Speed("0++*", 1), Speed("2++", 1)], spare_levels=1).labellings()
    assert len(labellings) == math.perm(4, 3) // 2 - 3
    assert (labellings[:, 0] < labellings[:, 1]).all() and not labellings[:, 3].any()


def test_the_covariance_is_the_inverse_of_the_curvature_of_chi2(criterion):
    # Derivatives of masses are exact after one full solution, which those of speeds are not.
    criterion = Criterion([each for each in criterion.conditions if not isinstance(each, Speed)], LOOPS)
    cutoffs = [Truncation(6, 4)]
    best = fit_couplings(
        criterion, truncations=cutoffs, free=TRUTH, starts=[Couplings(**TRUTH)], **THEORY
    ).chosen
    objective = Objective(criterion, lctl.vertex_tables(**THEORY), cutoffs, list(TRUTH))
    objective.enlarge(best.couplings, 1e-6)
    jacobian, names = objective.evaluate(best.couplings).jacobian, [*TRUTH, "scale"]
    covariance = np.array([[best.covariance[row][column] for column in names] for row in names])
    assert covariance == pytest.approx(np.linalg.inv(jacobian.T @ jacobian), rel=0.02)
    assert np.sqrt(np.diag(covariance)) == pytest.approx([best.errors[name] for name in names])
