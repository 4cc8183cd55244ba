"""The stages extrapolation, string_tension, density_of_states and surfaces, run in this process."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from tables.direct import run_plan

from lctl.config.model import Config
from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import Couplings, Truncation
from lctl.stages.string_tension import fit_winding_modes, winding_truncation
from lctl.vertices import vertex_tables

ROW = {"m2": 0.065, "lambda1": -0.202, "lambda2": -0.55, "lambda3": 250, "scale": 3.47}
PAPER = {
    "scheme": "paper",
    "m2": 0.065,
    "truncations": [{"K": 10, "p_max": [4, 6, 8]}, {"K": [11, 12, 13, 14], "p_max": 6}],
    "levels": 6,
    "tolerance": 1e-4,
    "couplings": [ROW],
    "fit": False,
}
SMALL = {
    "scheme": "exact",
    "m2": 0.065,
    "truncations": [{"K": 4, "p_max": 4}],
    "levels": 2,
    "couplings": [{"lambda1": -0.202, "lambda2": -0.55, "lambda3": "inf"}],
    "fit": False,
}


def published(name):
    with (files("lctl") / "data" / f"{name}.csv").open() as file:
        return pd.read_csv(file, comment="#")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that the vertex tables are built once."""
    return tmp_path_factory.mktemp("results")


def test_table_2_is_reproduced_with_a_warning_about_its_form(folder):
    ours = run_plan(folder, PAPER, "extrapolation")["extrapolated"]
    both = published("paper_table2").merge(ours, on=["P1", "C", "level"], suffixes=("_paper", ""))
    assert len(both) == 19
    assert both.M2_over_sigma.to_numpy() == pytest.approx(both.M2_over_sigma_paper, rel=0.005)
    assert ours.error.notna().all()
    assert "does not approach its limit as K^-1" in both.warning[0]


def test_table_3_and_the_remarks_of_section_5_2(folder):
    tables = run_plan(folder, PAPER, "string_tension")
    ours, paper = tables["string_tension"].iloc[0], published("paper_table3").set_index("m2").loc[0.065]
    assert (ours.a2_sigma, ours.b_over_sigma) == pytest.approx(tuple(paper), abs=0.02)
    assert abs(ours.ratio - 1) == pytest.approx(0.05, abs=0.005)
    levels = tables["winding"]
    single = levels[levels.winding == 1].set_index("one_link")
    gap = single.M2 - single.M2_fit
    assert gap[False] > 5 * abs(gap[True])
    assert list(levels.winding[levels.fitted]) == [2, 3, 4, 5]


def test_the_hagedorn_temperature_of_the_paper(folder):
    tables = run_plan(folder, PAPER, "density_of_states")
    fit, counts = tables["density_of_states"].iloc[0], tables["level_counts"]
    assert (fit.K, fit.states, fit.T_c) == (7, 4117, pytest.approx(0.78, abs=0.02))
    assert fit.T_c_error > 0.1 * fit.T_c
    fitted = counts[(counts.K == 7) & counts.fitted]
    M = np.sqrt(fitted.M2_over_sigma)
    residuals = fit.constant + M / fit.T_c - (fit.alpha + 1) * np.log(M) - np.log(fitted.t)
    assert residuals.mean() == pytest.approx(0, abs=1e-9)
    assert set(counts.K) == {5, 6, 7}


def test_a_single_truncation_is_passed_on_with_no_error(tmp_path):
    ours = run_plan(tmp_path, SMALL | {"extrapolation": {"hold_out_above": 3}}, "extrapolation")
    assert ours["hold_out"].empty
    limits = ours["extrapolated"]
    lowest = lowest_M2(Truncation(4, 4), vertex_tables(0.065, "exact"), Couplings(-0.202, -0.55, np.inf))
    assert limits.M2.min() == pytest.approx(lowest)
    assert limits.error.isna().all() and limits.M2_over_sigma.isna().all()
    assert limits.warning.str.contains("not extrapolated in K.*not extrapolated in p").all()


def test_held_out_levels_are_predicted_better_by_a_fitted_power(tmp_path):
    config = SMALL | {
        "truncations": [{"K": [6, 8, 10, 12, 16], "p_max": 6}],
        "sectors": [{"P1": -1, "C": -1}],
        "levels": 1,
        "extrapolation": {"power": "fit", "tracking": "wavefunction", "hold_out_above": 12},
    }
    held = run_plan(tmp_path, config, "extrapolation")["hold_out"]
    assert list(held.K) == [16, 16]
    fitted, paper = abs(held.predicted - held.M2)
    assert fitted < paper / 3
    assert list(held.inside) == [fitted <= held.error[0], paper <= held.error[1]]


def test_a_spectrum_too_small_for_the_window_gets_a_reason_and_no_number(tmp_path):
    tables = run_plan(tmp_path, SMALL | {"density_of_states": {"K": 4}}, "density_of_states")
    (fit,) = tables["density_of_states"].itertuples()
    assert np.isnan(fit.alpha) and "reaches past the last" in fit.warning


def test_the_level_and_the_tension_vanish_on_their_surfaces(tmp_path):
    surfaces = {"K": 5, "p_max": 4, "lambda1": 0, "lambda2": [-1.1, 0], "beta": [0, 0.03, 0.06, 0.09]}
    loops = {"K": 4, "windings": [2, 3], "extra_links": 2}
    tables = run_plan(tmp_path, SMALL | {"surfaces": surfaces, "string_tension": loops}, "surfaces")
    tachyonic, safe = tables["surfaces"].itertuples()
    assert (safe.m2_zero_mass, safe.m2_zero_tension, safe.m2_bound) == (0, 0, 0)
    couplings = Couplings(0, -1.1, 100)

    def level(m2):
        return lowest_M2(Truncation(5, 4), vertex_tables(m2, "exact"), couplings)

    def slope(m2):
        levels = [
            lowest_M2(winding_truncation(n, 4, 2), vertex_tables(m2, "exact"), couplings) for n in (2, 3)
        ]
        return fit_winding_modes([2, 3], levels).slope

    assert level(0.98 * tachyonic.m2_zero_mass) < 0 < level(1.02 * tachyonic.m2_zero_mass)
    assert slope(0.98 * tachyonic.m2_zero_tension) < 0 < slope(1.02 * tachyonic.m2_zero_tension)
    assert tables["surface_trajectory"].M2[0] > 0


@pytest.mark.parametrize(
    ("section", "reason"),
    [
        ({"extrapolation": {"power": 0}}, "from 0.1 to 4, or fit"),
        ({"extrapolation": {"power": "fit", "next_order": True}}, "fixed power"),
        ({"string_tension": {"windings": 2}}, "two windings"),
        ({"string_tension": {"K": 2}}, "winding 5 needs"),
        ({"string_tension": {"K": 128, "extra_links": 20}}, "past the limit"),
        ({"density_of_states": {"window": [5, 1]}}, "must rise"),
        ({"surfaces": {"beta": [0.1, 0.2, 0.3]}}, "must hold 0"),
        ({"surfaces": {"K": 128, "p_max": 32}}, "past the limit"),
    ],
)
def test_settings_that_cannot_work_are_refused(section, reason):
    with pytest.raises(ValueError, match=reason):
        Config.model_validate(SMALL | section)
