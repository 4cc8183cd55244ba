"""The dispersion, distributions and spin stages."""

import math

import numpy as np
import pandas as pd
import pytest
from reference import words
from tables.direct import run_plan

from lctl.parameters import Couplings, Truncation
from lctl.point import Point
from lctl.stages.dispersion import dispersion_curves
from lctl.stages.spin import fitted_labels, published_labels
from lctl.vertices import vertex_tables

PAPER_ROW = {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250, "scale": 3.47}
SMALL = {"K": 5, "p_max": 6}
CONFIG = {
    "scheme": "exact",
    "m2": 0.065,
    "truncations": SMALL,
    "couplings": [
        PAPER_ROW,
        {"source": "unscaled", "lambda1": 0.1, "lambda2": -0.3, "lambda3": "inf"},
        {"source": "collapsed", "lambda1": 0, "lambda2": -3, "lambda3": 0, "scale": 3},
    ],
    "fit": False,
    "string_tension": {"K": 5, "windings": [2, 3], "extra_links": 2},
    "dispersion": {"truncation": SMALL, "aP": [-0.5, 0.01, 0.5], "levels": 5},
    "distributions": {"truncation": SMALL, "levels": 2},
}
LEVEL = ["source", "P1", "C", "level"]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for stage in ("string_tension", "dispersion", "distributions"):
        found = run_plan(folder, CONFIG, stage)
    return found


def given(table):
    return table[table.source == "given"]


@pytest.mark.parametrize("C", [1, -1])
def test_dispersion_rows_are_the_brute_force_levels_under_their_labels_at_rest(tables, C):
    problem = (5, 6, 0, vertex_tables(0.065), Couplings(-0.202, -0.55, 250))
    rows = given(tables["dispersion"]).query("C == @C")
    assert sorted(set(rows.aP)) == [-0.5, 0, 0.01, 0.5]
    for aP, moving in rows.groupby("aP"):
        assert moving.sort_values("M2").E.to_numpy() == pytest.approx(
            words.spectrum(*problem, C=C, aP=aP)[:5]
        )
    for P1, at_rest in rows[rows.aP == 0].groupby("P1"):
        assert at_rest.M2.to_numpy() == pytest.approx(words.spectrum(*problem, P1=P1, C=C)[at_rest.level])


def test_c2_is_the_slope_of_E_against_P2(tables):
    rows = given(tables["dispersion"]).query("aP == 0.01")
    slope = (rows.E_over_sigma - rows.M2_over_sigma) / rows.P2_over_sigma
    assert rows.c2.to_numpy() == pytest.approx(slope.to_numpy(), rel=0.01, abs=1e-3)
    assert set(rows.a2_sigma) == set(given(tables["string_tension"]).a2_sigma)


@pytest.mark.parametrize("source", ["unscaled", "collapsed"])
def test_without_a_lattice_spacing_only_its_columns_are_empty(tables, source):
    moving, inside = (tables[name][tables[name].source == source] for name in ("dispersion", "expectations"))
    assert len(moving) == 40
    assert moving[["E", "curvature"]].notna().all(axis=None)
    assert moving[["c2", "P2_over_sigma", "a2_sigma"]].isna().all(axis=None)
    assert inside.rms_size.notna().all()
    assert inside.rms_size_sqrt_sigma.isna().all()


@pytest.mark.parametrize(("C", "lambda3", "count"), [(1, 0, 1), (1, math.inf, 0), (-1, 0, 0)])
def test_dispersion_of_a_sector_with_one_state_or_none(C, lambda3, count):
    found = dispersion_curves(Truncation(1), C, vertex_tables(0.065), Couplings(0, 0, lambda3), [0, 0.5])
    assert found.E.shape == (count, 2)
    assert found.curvature.shape == (count,)


def test_distribution_tables_obey_their_sum_rules(tables):
    def total(rows, values):
        return values.groupby([rows[name] for name in LEVEL]).sum().to_numpy()

    expected = tables["expectations"].sort_values(LEVEL)
    links, profiles, amplitudes = (
        tables[name] for name in ("distributions", "profiles", "two_link_amplitudes")
    )
    assert len(expected) == 24
    for rows in (links[links.p.isna()], links[links.p.notna()]):
        assert total(rows, rows.x * rows.density / 5) == pytest.approx(1)
        assert total(rows, rows.density / 5) == pytest.approx(expected.mean_links.to_numpy())
    pairs = links[links.p == 2]
    assert total(amplitudes, amplitudes.amplitude**2) == pytest.approx(total(pairs, pairs.density / 2))
    assert total(profiles, profiles.density / 4) == pytest.approx(1)
    # Sharing between two grid points adds at most (step/2)² to the variance.
    excess = total(profiles, profiles.weight * profiles.y**2) - expected.rms_size.to_numpy() ** 2
    assert np.all((excess > -1e-12) & (excess <= 1 / 64))


def test_terms_add_up_to_the_mass_and_sizes_carry_the_spacing(tables):
    rows, profiles = given(tables["expectations"]), given(tables["profiles"])
    total = rows.term_gauge + sum(rows[f"lambda{i}"] * rows[f"term_lambda{i}"] for i in (1, 2, 3))
    np.testing.assert_allclose(total, rows.M2)
    spacing = math.sqrt(given(tables["string_tension"]).a2_sigma.item())
    np.testing.assert_allclose(rows.rms_size_sqrt_sigma, spacing * rows.rms_size)
    np.testing.assert_allclose(profiles.y_sqrt_sigma, spacing * profiles.y)


def test_only_the_couplings_of_table_2_get_its_labels():
    def labels(m2, *couplings):
        return published_labels(Point("given", "paper", m2, Couplings(*couplings), None))

    assert labels(0.065, -0.202, -0.55, 250)[1, 1, 3] == (0, "0++**")
    assert not labels(0.065, -0.202, -0.55, 10)
    assert not labels(0.065, -0.2, -0.55, 250)
    assert not labels(0.104, -0.202, -0.55, 250)


def test_fitted_labels_come_from_the_chosen_branch_at_that_m2():
    rows = [
        (0.1, False, "2++", 2, 1, 1, 1),
        (0.1, True, "0++*", 0, 1, 1, 1),
        (0.2, True, "0--", 0, -1, -1, 0),
    ]
    fit_levels = pd.DataFrame(rows, columns=["m2", "chosen", "state", "J", "P1", "C", "level"])
    assert fitted_labels(fit_levels, 0.1) == {(1, 1, 1): (0, "0++*")}
    assert fitted_labels(fit_levels, 0.3) == {}


def test_spin_against_what_section_4_2_reports(tmp_path):
    config = CONFIG | {"scheme": "paper", "couplings": [PAPER_ROW]}
    spin = run_plan(tmp_path, config, "spin")["spin"].dropna(subset="state").set_index("state")
    assert len(spin) == 19
    assert set(spin.verdict[["0++", "0++*", "2++", "0--", "0--*", "2--", "2-+"]]) == {"agrees"}
    assert set(spin.verdict[["0-+", "2-+*", "2+-"]]) == {"differs"}
    assert spin.verdict["1+-"] == "ambiguous"
