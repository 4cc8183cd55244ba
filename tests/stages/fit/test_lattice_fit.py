"""Fits to spectra whose couplings are known."""

import json
import math
from dataclasses import asdict, astuple
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from lctl.analytic.link_convergence import convergence_rate
from lctl.basis import Basis
from lctl.errors import InputError
from lctl.hamiltonian import Hamiltonian
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import GLUEBALL_SECTORS, Couplings, Truncation
from lctl.solver import solve
from lctl.stages.extrapolation import limit_weights
from lctl.stages.fit import Fit, LatticeData, chi2_map, fit_couplings
from lctl.vertices import vertex_tables

ONE = [Truncation(7, 4)]
THREE = [Truncation(5, 4), Truncation(5, 6), Truncation(7, 6)]
PAPER = [Truncation(*each) for each in [(10, 4), (10, 6), (10, 8), (11, 6), (12, 6), (13, 6), (14, 6)]]


def full_masses(m2, truncations, couplings, sector, levels, scheme="exact"):
    tables = vertex_tables(m2, scheme)
    M2 = [solve(Hamiltonian(Basis(each, sector), tables, couplings), levels).M2 for each in truncations]
    return limit_weights(truncations, convergence_rate(m2, couplings)) @ M2


def made_from(m2, truncations, couplings, scale, scheme="exact"):
    """Three levels a sector, all called spin 0, with errors of 5 % in M²."""
    levels = []
    for sector in GLUEBALL_SECTORS:
        M2 = scale * np.sort(full_masses(m2, truncations, couplings, sector, 3, scheme))
        levels += [LatticeLevel(0, sector.P1, sector.C, n, math.sqrt(value), 0) for n, value in enumerate(M2)]
    return LatticeData(levels)


def published(name):
    return pd.read_csv(files("lctl") / "data" / f"{name}.csv", comment="#")


@pytest.mark.parametrize(
    ("m2", "scheme", "truncations", "couplings", "scale", "free"),
    [
        (0.065, "exact", ONE, Couplings(-0.2, -0.55, 250), 3.5, False),
        (0.0, "paper", ONE, Couplings(0.1, -0.3, 100), 4.4, False),
        (0.3, "exact", ONE, Couplings(-0.7, 0.6, math.inf), 2.5, False),
        (0.065, "exact", THREE, Couplings(-0.15, -0.4, 250), 3.0, False),
        (0.1, "exact", ONE, Couplings(-0.3, -0.5, 3), 3.2, True),
        (0.1, "exact", ONE, Couplings(-0.1, 0.3, 60), 3.2, True),
    ],
)
def test_known_couplings_are_returned(m2, scheme, truncations, couplings, scale, free):
    data = made_from(m2, truncations, couplings, scale, scheme)
    fit = fit_couplings(data, m2, truncations, scheme=scheme, lambda3=None if free else couplings.lambda3)
    assert astuple(fit.chosen.couplings) == pytest.approx(astuple(couplings), rel=1e-3, abs=1e-4)
    assert fit.chosen.scale == pytest.approx(scale, rel=1e-4)
    assert fit.chosen.chi2 < 1e-4
    assert fit.chosen.dof == (8 if free else 9)


def test_a_free_lambda3_can_end_at_infinity():
    data = made_from(0.065, ONE, Couplings(-0.2, -0.5, math.inf), 3.5)
    chosen = fit_couplings(data, 0.065, ONE, lambda3=None, starts=[Couplings(-0.1, -0.4, 30)]).chosen
    assert astuple(chosen.couplings) == pytest.approx(astuple(Couplings(-0.2, -0.5, math.inf)), abs=1e-3)
    assert 1 < chosen.lambda3_low < 1000


def test_the_masses_of_table_2_return_their_row_of_table_1():
    table2 = published("paper_table2").sort_values("M2_over_sigma")
    table2["excitation"] = table2.groupby(["J", "P1", "C"]).cumcount()
    levels = [
        LatticeLevel(row.J, row.P1, row.C, row.excitation, math.sqrt(row.M2_over_sigma), 0)
        for row in table2.itertuples()
    ]
    chosen = fit_couplings(LatticeData(levels, average_doublets=False), 0.065, PAPER, scheme="paper").chosen

    row = published("paper_table1").set_index("m2").loc[0.065]
    # Table 2 is rounded by up to 0.5 %, a tenth of the errors fitted with, and Table 1 to its last digit.
    assert chosen.couplings.lambda1 == pytest.approx(row.lambda1, abs=0.004)
    assert chosen.couplings.lambda2 == pytest.approx(row.lambda2, abs=0.008)
    assert chosen.scale == pytest.approx(row.scale, abs=0.015)
    labels = {(level.J, level.P1, level.C, level.level) for level in chosen.levels}
    assert labels == set(table2[["J", "P1", "C", "level"]].itertuples(index=False, name=None))
    assert chosen.two_link == pytest.approx(0.86, abs=0.01)


def test_one_error_away_chi2_has_risen_by_one():
    truth = Couplings(-0.2, -0.55, 250)
    levels = made_from(0.065, ONE, truth, 3.5).levels
    data = LatticeData(levels, truncation_error=0.002)
    error = fit_couplings(data, 0.065, ONE, starts=[truth]).chosen.errors["lambda2"]
    across = np.linspace(-0.21, -0.19, 101)
    found = chi2_map(data, 0.065, ONE, across, [-0.55 - error, -0.55 + error])
    assert np.nanmin(found.chi2, axis=0) == pytest.approx([1, 1], abs=0.05)


@pytest.fixture(scope="module")
def teper():
    return LatticeData(read_lattice_spectrum("teper_1998"), omit=["1++"])


@pytest.fixture(scope="module")
def teper_fit(teper):
    return fit_couplings(teper, 0.065, ONE)


def test_every_minimum_is_one_of_the_full_problem(teper, teper_fit):
    def chi2(lambda1, lambda2, scale):
        couplings = Couplings(lambda1, lambda2, 250)
        masses = {sector: scale * full_masses(0.065, ONE, couplings, sector, 6) for sector in teper.counts}
        sectors = [next(s for s in masses if (s.P1, s.C) == (level.P1, level.C)) for level in teper.levels]
        values = [masses[sector][index] for sector, index in zip(sectors, teper.assign(masses), strict=True)]
        return np.sum(((values - teper.targets) / teper.errors) ** 2)

    assert len(teper_fit.minima) >= 3
    for minimum in teper_fit.minima[:3]:
        centre = np.array([minimum.couplings.lambda1, minimum.couplings.lambda2, minimum.scale])
        assert chi2(*centre) == pytest.approx(minimum.chi2, abs=0.01)
        assert sum(pull.pull**2 for pull in minimum.pulls) == pytest.approx(minimum.chi2)
        assert all(
            chi2(*(centre + step)) > minimum.chi2 for step in 0.02 * np.vstack([np.eye(3), -np.eye(3)])
        )


def test_the_rule_passes_over_a_lowest_2pp_that_is_not_two_link(teper_fit):
    rejected = next(minimum for minimum in teper_fit.minima if minimum.two_link < 0.5)
    mirrored = next(each for each in teper_fit.minima if each.two_link > 0.5 and each.couplings.lambda2 > 0)
    chosen = teper_fit.chosen
    assert chosen.two_link > 0.5 and chosen.couplings.lambda2 < 0 and not teper_fit.caveat
    assert Fit(0.065, (rejected, mirrored, chosen)).chosen is chosen
    assert "λ2 > 0" in Fit(0.065, (rejected, mirrored)).verdict
    assert "not mostly two-link" in Fit(0.065, (rejected,)).verdict


def test_a_dense_map_finds_nothing_lower_than_the_search(teper, teper_fit):
    found = chi2_map(teper, 0.065, ONE, np.linspace(-1.2, 0.4, 17), np.linspace(-1.2, 1.2, 13))
    assert np.nanmin(found.chi2) >= teper_fit.minima[0].chi2 - 1e-3
    assert found.fit.minima[0].chi2 == pytest.approx(teper_fit.minima[0].chi2, abs=0.01)
    assert np.isnan(found.chi2[0]).all()


def test_a_fit_survives_json(teper_fit):
    assert Fit.from_dict(json.loads(json.dumps(asdict(teper_fit)))) == teper_fit


def test_a_spectrum_that_no_couplings_give_has_no_good_minimum():
    levels = [
        LatticeLevel(0, sector.P1, sector.C, n, 5 + 0.01 * n, 0.01)
        for sector in GLUEBALL_SECTORS
        for n in (0, 1)
    ]
    fit = fit_couplings(LatticeData(levels, truncation_error=0.01), 0.065, [Truncation(5, 4)])
    assert fit.chosen is None
    assert fit.verdict.startswith("no good minimum")


def test_a_descent_into_the_tachyon_says_so(teper):
    nearly_massless = LatticeLevel(0, 1, 1, 0, 0.01, 0.5)
    data = LatticeData([nearly_massless, *teper.levels[1:]], average_doublets=False)
    fit = fit_couplings(data, 0.065, ONE, starts=[Couplings(-0.4, -0.6)])
    assert fit.chosen is None and fit.minima[0].spurious
    assert "falls towards a tachyon" in fit.verdict


def test_what_cannot_be_fitted_is_refused(teper):
    with pytest.raises(InputError, match="3 parameters needs at least 3 levels or weights, and has 2"):
        fit_couplings(LatticeData(teper.levels[:2]), 0.065, ONE)
    with pytest.raises(InputError, match="K = 3, p ≤ 4 is too small to fit"):
        fit_couplings(teper, 0.065, [Truncation(3, 4)])
