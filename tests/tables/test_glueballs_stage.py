"""glueballs.csv, from a joint fit at small cut-offs."""

import math
import re

import pytest
from tables.direct import run_plan

from lctl.stages import all_stages
from lctl.store.csv_tables import read_table

MASSES = ["0++", "0++*", "2++", "0--", "0--*", "2-+", "2+-"]
CONFIG = {
    "scheme": "dressed",
    "m2": [0.036, 0.065],
    "truncations": [{"K": [5, 6, 7], "p_max": 4}, {"K": [5, 6], "p_max": 6}],
    "string_tension": {"K": 6, "windings": [2, 3], "extra_links": 2},
    "fit": {
        "lattice": "athenodorou_teper_2016",
        "conditions": [{"mass": MASSES, "error": 0.1}, {"speed": ["0++", "0--"], "error": 0.1}],
        "truncations": {"K": 6, "p_max": 4},
        "max_chi2_per_dof": 10,
    },
    "glueballs": {"m2": 0.065, "levels": 2},
    "figures": False,
}


def test_masses_and_their_budget(tmp_path):
    tables = run_plan(tmp_path, CONFIG, "glueballs")
    table, left_out = (tables[name].set_index("state") for name in ("glueballs", "leave_one_out"))
    levels = run_plan(tmp_path, CONFIG, "fit")["fit_levels"].query("chosen")
    along = levels.pivot(index="state", columns="m2", values="M2_over_sigma").loc[MASSES]
    assert set(table.query("status == 'fitted'").index) == set(MASSES)
    assert table.query("status == 'predicted'").lattice.to_dict() == {"2-+*": 8.488, "1+-": 9.38}
    assert set(table.query("c2_fitted").index) == {"0++", "0--"} and table.c2.notna().all()
    parts = table.filter(like="error_").drop(columns="error_MeV")
    assert parts.shape[1] == 7 and (parts.iloc[:, :6] > 0).all(axis=None) and (parts.error_minima >= 0).all()
    assert list(table.error) == pytest.approx([math.hypot(*row) for row in parts.to_numpy()])
    fitted = table.loc[MASSES]
    spread = (along[0.036] - along[0.065]).abs() / (2 * fitted.M_over_sqrt_sigma)
    assert list(fitted.error_trajectory) == pytest.approx(list(spread), abs=1e-6)
    assert set(left_out.index) == set(MASSES) and (left_out.dof == table.dof.iloc[0] - 1).all()
    fraction = (table.error_model / table.M_over_sqrt_sigma).mean()
    variances = (left_out.error_fit**2 + left_out.lattice_error**2) / left_out.lattice**2 + fraction**2
    assert (left_out.miss**2 / variances).mean() == pytest.approx(1)


def test_the_summary_leads_with_predictions_and_marks_inputs(tmp_path):
    cutoff = CONFIG["fit"]["truncations"]
    off = ("counterterm_check", "density_of_states", "distributions", "models", "comparison")
    stages = {"spin": {"truncation": cutoff}, "dispersion": {"truncation": cutoff, "aP": 0.5}}
    tables = run_plan(
        tmp_path, CONFIG | {"m2": 0.065, "truncations": cutoff} | stages | dict.fromkeys(off, False)
    )
    table, summary = tables["glueballs"], (tmp_path / "summary.txt").read_text(encoding="utf-8")
    predicted = table.query("status == 'predicted'")
    miss = 100 * ((predicted.M_over_sqrt_sigma / predicted.lattice - 1) ** 2).mean() ** 0.5
    (chi2,) = tables["trajectory"].query("chosen").chi2
    first = summary.splitlines()[1]
    assert f"2 predicted levels miss the lattice by {miss:.1f} % rms" in first and f"χ² = {chi2:.1f}" in first
    assert re.search(r"\(-,\+\) +1 +2-\+\* .* predicted.*\n(.*\n)* +\(\+,\+\) +0 +0\+\+ .* input", summary)
    assert re.search(r"the lightest glueball has c² = \S+, an input", summary)
    both = table.merge(tables["spin"], on=["P1", "C", "level"], suffixes=("", "_of_stage"))
    assert len(both) == len(table)
    assert list(both.spin_parity) == pytest.approx(list(both.spin_parity_of_stage), nan_ok=True)
    clear = both.dropna(subset="spin_parity")
    assert list(clear.spin_verdict == "differs") == list(clear.spin_parity != (-1) ** clear.J)


def test_with_one_mass_the_models_error_is_empty_and_a_warning_says_why(tmp_path):
    conditions = [{"mass": "0++", "error": 0.1}, {"speed": ["0++", "0--"], "error": 0.1}]
    start = {"starts": [{"lambda1": -0.45, "lambda2": -0.25}], "free": "lambda1", "fixed": {"lambda2": -0.25}}
    config = CONFIG | {"fit": CONFIG["fit"] | start | {"conditions": conditions}}
    table, left_out = map(run_plan(tmp_path, config, "glueballs").get, ("glueballs", "leave_one_out"))
    assert left_out.empty and table.error_model.isna().all()
    others = table.filter(like="error_").drop(columns=["error_MeV", "error_model"])
    assert list(table.error) == pytest.approx([math.hypot(*row) for row in others.to_numpy()])
    log = next((tmp_path / "logs").rglob("glueball_table*")).read_text(encoding="utf-8")
    assert "it takes 3 fitted masses to leave one out, and this fit has 1" in log


def test_with_one_cut_off_no_error_is_made_up(tmp_path):
    config = CONFIG | {"m2": 0.065, "truncations": {"K": 6, "p_max": 4}}
    table = run_plan(tmp_path, config, "glueballs")["glueballs"]
    assert table[["error", "error_K", "error_p_max", "error_trajectory"]].isna().all(axis=None)
    assert table[["M_over_sqrt_sigma", "error_fit"]].notna().all(axis=None)


def test_the_stages_that_must_be_asked_for_get_their_figures(tmp_path):
    plane = {"lambda1": [-0.5, -0.2], "lambda2": [-0.6, -0.3]}
    config = CONFIG | {
        "m2": 0.065,
        "truncations": {"K": 6, "p_max": 4},
        "figures": True,
        "chi2_map": plane,
        "surfaces": plane | {"K": 4, "p_max": 4, "beta": [0, 0.1, 0.2]},
        "models": {"transverse_p_max": 12},
    }
    off = ("counterterm_check", "density_of_states", "dispersion", "distributions", "spin", "comparison")
    run_plan(tmp_path, config | dict.fromkeys(off, False))
    for name in (
        "glueballs",
        "chi2_map",
        "surfaces",
        *(each.name for each in all_stages()["models"].figures),
    ):
        assert len(read_table(tmp_path / f"figures/{name}.csv")) > 1, name
        assert (tmp_path / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    masses, shown = (read_table(tmp_path / f"figures/{name}.csv") for name in ("glueballs", "spectrum"))
    both = masses.merge(shown[shown.source == "fit"], on=["P1", "C", "level"])
    assert "predicted" in set(both.status) and list(both.state_x) == list(both.state_y)
