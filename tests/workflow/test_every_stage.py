"""All the stages together, at cut-offs too small to mean anything."""

import csv

import pytest
from workflow.project import Project, jobs_run

from lctl.inputs.lattice import lattice_path
from lctl.runs.scan import ON_REQUEST
from lctl.runs.summary import declared_tables

SMALL = {"K": 5, "p_max": 4}
FIT = {"lattice": "my lattice's levels.csv", "starts": [{"lambda1": -0.5, "lambda2": -0.6}]}
SCAN = {"m2": 0.065, "truncations": {"K": 6, "p_max": 4}, "levels": 3, "couplings": [], "fit": FIT}
LATER_STAGES = {
    "extrapolation": True,
    "string_tension": {"K": 6, "extra_links": 2},
    "density_of_states": {"K": [4, 5], "window": [0.5, 4]},
    "dispersion": {"truncation": SMALL},
    "distributions": {"truncation": SMALL},
    "spin": {"truncation": SMALL},
    "comparison": True,
    "figures": True,
    "surfaces": {"enabled": False, "lambda1": [-0.5, 0], "lambda2": [-0.6, 0], "K": 4, "p_max": 4},
    "chi2_map": {"enabled": False, "lambda1": [-0.5, -0.2], "lambda2": [-0.6, 0.3]},
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("every_stage") / "scan", **SCAN, **LATER_STAGES)
    (project.folder / FIT["lattice"]).write_bytes(lattice_path("teper_1998").read_bytes())
    project.run()
    return project


@pytest.fixture
def project(fitted, tmp_path):
    return fitted.copy_to(tmp_path / "scan")


def test_every_stage_works_from_the_fitted_couplings(fitted):
    tables = fitted.tables()
    (chosen,) = tables["trajectory"].query("chosen").itertuples()
    for name in (
        "extrapolated",
        "string_tension",
        "density_of_states",
        "dispersion",
        "distributions",
        "spin",
    ):
        points = set(tables[name][["source", "lambda1", "scale"]].itertuples(index=False))
        assert points == {("fit", chosen.lambda1, chosen.scale)}, name
    assert (fitted.results / "figures/spectrum.png").exists()
    declared = {table.name: table.column_names for _, table in declared_tables()}
    assert all(list(table.columns) == declared[name] for name, table in tables.items())


def test_a_stage_that_is_off_runs_by_name(project):
    assert not set(ON_REQUEST) & set(project.tables())
    printed = project.run(*ON_REQUEST)
    assert "minima" not in jobs_run(printed)
    for name in ON_REQUEST:
        assert f"tables/{name}.csv" in printed
        assert len(project.tables()[name]) >= 4


def test_new_lattice_data_is_fitted_afresh_and_stages_switched_off_leave_nothing(project):
    before = project.tables()["trajectory"].query("chosen").iloc[0]
    lattice = project.folder / FIT["lattice"]
    rows = list(csv.DictReader(line for line in lattice.read_text().splitlines() if line[0] != "#"))
    with open(lattice, "w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(r | {key: 2 * float(r[key]) for key in ("M_over_sqrt_sigma", "error")} for r in rows)

    assert jobs_run(project.configure(**SCAN).run())["minima"] == 1
    # Masses twice as large are the same couplings at four times the scale.
    assert project.tables()["spectrum"].scale.tolist() == pytest.approx([4 * before.scale] * 12, rel=1e-3)
    assert "spin.csv" not in project.table_bytes() and not list((project.results / "figures").iterdir())


def test_an_m2_with_no_good_minimum_is_named_and_the_rest_is_kept(project):
    given = [{"lambda1": -0.2, "lambda2": -0.5, "lambda3": 100}]
    printed = project.configure(**SCAN | {"couplings": given, "fit": FIT | {"max_chi2_per_dof": 0.01}}).run()
    assert any("failed" in line and "m2 = 0.065" in line for line in printed.splitlines())
    tables = project.tables()
    assert set(tables["spectrum"].source) == {"given"}
    assert {"failed", "skipped"} <= set(tables["problems"].severity)


def test_a_deleted_figure_or_table_comes_back(fitted, project):
    files = ["figures/spectrum.png", "tables/spin.csv", "summary.txt"]
    for file in files:
        (project.results / file).unlink()
    assert set(jobs_run(project.run())) == {"draw_figures", "spin_tables", "run_summary", "front_page", "all"}
    assert all((project.results / f).read_bytes() == (fitted.results / f).read_bytes() for f in files)
