"""glueballs.csv, from a joint fit at small cut-offs."""

import math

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
    table = run_plan(tmp_path, CONFIG, "glueballs")["glueballs"].set_index("state")
    levels = run_plan(tmp_path, CONFIG, "fit")["fit_levels"].query("chosen")
    along = levels.pivot(index="state", columns="m2", values="M2_over_sigma").loc[MASSES]
    assert set(table.query("status == 'fitted'").index) == set(MASSES)
    assert table.query("status == 'predicted'").lattice.to_dict() == {"2-+*": 8.488, "1+-": 9.38}
    assert set(table.query("c2_fitted").index) == {"0++", "0--"} and table.c2.notna().all()
    parts = table.filter(like="error_").drop(columns="error_MeV")
    assert parts.shape[1] == 5 and (parts > 0).all(axis=None)
    assert list(table.error) == pytest.approx([math.hypot(*row) for row in parts.to_numpy()])
    fitted = table.loc[MASSES]
    spread = (along[0.036] - along[0.065]).abs() / (2 * fitted.M_over_sqrt_sigma)
    assert list(fitted.error_trajectory) == pytest.approx(list(spread), abs=2e-3)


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
