"""The stages fit and chi2_map, and their settings."""

from unittest.mock import patch

import pytest
from tables.direct import dry_run, run_plan

from lctl.config.load import load_config
from lctl.errors import InputError
from lctl.inputs.lattice import lattice_path
from lctl.inputs.text import read_text

SMALL = {
    "m2": [0.065, 0.104],
    "truncations": {"K": 6, "p_max": 4},
    "string_tension": {"K": 6, "extra_links": 2},
    "figures": False,
}
MOVING = {"dispersion": {"truncation": SMALL["truncations"], "aP": 0}}
LEVEL = ["source", "m2", "P1", "C", "level"]
START = {"starts": [{"lambda1": -0.5, "lambda2": -0.6}]}


@pytest.fixture
def fit_jobs(tmp_path):
    def outputs(**changes):
        return {job.output[0] for job in dry_run(tmp_path, SMALL | changes, "fit").of("minima")}

    return outputs


def test_later_stages_solve_at_the_chosen_minimum(tmp_path):
    config = SMALL | {"fit": START}
    run_plan(tmp_path, config, "fit")
    run_plan(tmp_path, config, "string_tension")
    tables = run_plan(tmp_path, config, "grid")
    chosen = tables["trajectory"].query("chosen")
    assert list(chosen.m2) == SMALL["m2"] and chosen.branch.nunique() == 1
    assert list(chosen.a2_sigma) == pytest.approx(list(tables["string_tension"].a2_sigma), rel=1e-5)
    pulls = tables["fit_pulls"].query("chosen")
    assert list((pulls.pull**2).groupby(pulls.m2).sum()) == pytest.approx(list(chosen.chi2))
    both = (
        tables["fit_levels"]
        .query("chosen")
        .merge(tables["spectrum"], on=["source", "m2", "P1", "C", "level"])
    )
    assert len(both) == 2 * 19
    speeds = both.merge(
        run_plan(tmp_path, config | MOVING, "dispersion")["dispersion"], on=LEVEL, suffixes=("", "_own")
    )
    assert len(speeds) and list(speeds.c2) == pytest.approx(list(speeds.c2_own), abs=1e-3)
    assert list(both.M2_over_sigma_x) == pytest.approx(list(both.M2_over_sigma_y), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"fit": START | {"max_chi2_per_dof": 0.01}}, "is above 0.01"),
        ({"truncations": {"K": 3, "p_max": 4}}, "the fit failed"),
    ],
)
def test_an_m2_without_a_good_minimum_says_so(tmp_path, changes, note):
    trajectory = run_plan(tmp_path, SMALL | changes, "fit")["trajectory"]
    assert set(trajectory.m2) == set(SMALL["m2"])
    assert not trajectory.chosen.any() and not trajectory.good.any()
    assert all(note in text for text in trajectory.note)


def test_the_lorentz_objective_reads_no_lattice_data(tmp_path):
    fit = START | {"objective": "lorentz", "lattice": "no such file.csv"}
    tables = run_plan(tmp_path, SMALL | {"m2": 0.065, "fit": fit}, "fit")
    assert set(tables["fit_pulls"].quantity) == {"c2", "splitting"}
    assert tables["fit_levels"].c2.notna().all()
    assert tables["trajectory"][["a2_sigma", "lambda3_low"]].notna().all(axis=None)


def test_the_map_lists_its_grid_and_then_its_minima(tmp_path):
    axes = {"lambda1": [-2, -0.5, -0.2], "lambda2": [-0.6, 0.3]}
    fit = {"fixed": {"lambda3_odd": 0.01}}
    table = run_plan(tmp_path, SMALL | {"chi2_map": axes, "fit": fit}, "chi2_map")["chi2_map"]
    assert set(table.lambda3_odd) == {0.01} and set(table.lambda3) == {250} and set(table.lambda4) == {0}
    grid, minima = table[~table.local_minimum], table[table.local_minimum]
    assert set(table.m2) == {0.065}
    assert list(grid.chi2.isna()) == [True] * 2 + [False] * 4
    assert minima.chi2.min() < grid.chi2.min()


def test_a_fit_reruns_when_a_lattice_value_changes_and_not_when_the_file_moves(tmp_path, fit_jobs):
    copy, text = tmp_path / "mine.csv", lattice_path("teper_1998").read_text()
    copy.write_text(text + "\n")
    assert fit_jobs(fit={"lattice": str(copy)}) == fit_jobs() == fit_jobs(string_tension={"K": 8})
    copy.write_text(text.replace("4.065", "4.066"))
    assert not fit_jobs(fit={"lattice": str(copy)}) & fit_jobs()
    assert fit_jobs(m2=0.065) < fit_jobs()


def test_a_huge_scan_is_not_fitted_unasked(tmp_path, fit_jobs):
    huge = {"truncations": {"K": 28, "p_max": 8}}
    assert not fit_jobs(**huge)
    assert any("fit.truncations" in line for line in dry_run(tmp_path, SMALL | huge, "fit").scan.notices)
    assert fit_jobs(**huge, fit={"truncations": SMALL["truncations"]}) == fit_jobs()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("fit: {lambda3: fre}", "inf, or free"),
        ("fit: {omit: 5++}", "no such state"),
        ("fit: {omit: scalar}", "as in 0"),
        ("fit: {max_mass: 5}", "needs at least 3 levels"),
        ("fit: {lattice: missing.csv}", "missing.csv"),
        ("fit: {objective: lorentz, weights: [{state: 0++, speed: 1}]}", "needs at least 4"),
        ("fit: {free: [lambda1, lamda2]}", "lamda2 is not a coupling"),
        ("fit: {free: [lambda1, lambda3], lambda3: 10}", "both free and fixed"),
        ("fit: {conditions: {mass: 0++, speed: 0++, error: 1}}", "exactly one of"),
        ("fit: {conditions: {mass: [0++, 0++*, 0++**], error: 1}}", "the lighter 2"),
        ("fit: {conditions: {mass: 7++, error: 1}}", "no such state"),
        ("fit: {objective: lattice, conditions: {mass: 0++, error: 1}}", "cannot go with conditions"),
        ("scheme: paper\nfit: {lambda3: inf}", "false tachyon"),
    ],
)
def test_bad_settings_are_refused_before_any_job(tmp_path, settings, message):
    path = tmp_path / "config.yaml"
    path.write_text(f"m2: 0.065\ntruncations: {{K: 6, p_max: 4}}\n{settings}\n")
    with pytest.raises(InputError, match=message):
        load_config(path)


def test_a_start_up_reads_the_lattice_file_once(tmp_path):
    with patch("lctl.inputs.lattice.read_text", wraps=read_text) as read:
        dry_run(tmp_path, SMALL | {"figures": True, "glueballs": True, "chi2_map": True})
    assert read.call_count == 1


def test_a_map_of_a_fit_that_cannot_work_is_refused_even_while_both_are_off(tmp_path):
    off = {
        "fit": {"enabled": False, "lattice": "missing.csv"},
        "couplings": START["starts"][0] | {"lambda3": 1},
    }
    assert dry_run(tmp_path, SMALL | off, "grid").of("spectrum")
    with pytest.raises(SystemExit, match=r"error: missing\.csv"):
        dry_run(tmp_path, SMALL | off, "chi2_map")
