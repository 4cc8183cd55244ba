"""A scan over the strength of a term that a user's file defines."""

import pandas as pd
import pytest
from workflow.project import NOTHING, Project, jobs_run

import lctl

FILE = """\
import pathlib
import lctl
pathlib.Path("ran").touch()
def vertex(steps, k, new_steps, new_k):
    return 1 / k[0] if len(steps) == len(new_steps) == 1 else 0
heavier = lctl.Term("link_mass", vertex)
"""
SMALL = {"K": 4, "p_max": 4}
POINT = {"lambda1": -0.2, "lambda2": -0.3, "lambda3": 100, "scale": 3.5}
SCAN = {
    "terms": ["my terms.py:heavier"],
    "scheme": "dlcq",
    "m2": 0.25,
    "couplings": POINT | {"link_mass": [0, 0.25]},
    "save_wavefunctions": True,
    "figures": True,
    "string_tension": {"K": 5, "extra_links": 2},
    "distributions": {"truncation": SMALL},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("own_terms") / "scan", **SCAN)
    project.append("my terms.py", FILE)
    project.run()
    return project


def test_the_tables_have_its_levels_and_its_columns(finished):
    tables = finished.tables()
    for strength in (0, 0.25):
        rows = tables["spectrum"].query(f"link_mass == {strength} and K == 5 and P1 == 1 and C == 1")
        same = lctl.Model(m2=0.25 + strength, scheme="dlcq", **POINT).spectrum(K=5, p_max=4, P1=1, C=1)
        assert list(rows.M2) == pytest.approx(same.M2[:2]) and set(rows.terms) == {"link_mass"}
    assert tables["string_tension"].slope.nunique() == 2
    assert (tables["expectations"].term_link_mass > 0).all()
    assert all(table.link_mass.nunique() == 2 for table in tables.values() if "lambda1" in table)
    assert tables["spectrum"].attrs["config"]["terms"][0]["origin"] == "my terms.py:heavier"
    assert list(pd.read_csv(finished.results / "figures/lattice_spacing.csv").link_mass) == [0, 0.25]


def test_opening_results_runs_no_file(finished, tmp_path, monkeypatch):
    project = finished.copy_to(tmp_path / "scan")
    monkeypatch.chdir(project.folder)
    (project.folder / "ran").unlink()
    file = project.tables()["wavefunctions"].query("link_mass > 0").file.iloc[0]
    (term,) = next(iter(lctl.load_wavefunctions(project.results / file).values())).hamiltonian.tables.terms
    assert term.origin == "my terms.py:heavier" and not (project.folder / "ran").exists()


def test_a_job_stores_nothing_if_the_file_changes_during_the_run(finished, tmp_path):
    project = finished.copy_to(tmp_path / "scan")
    project.append("Snakefile", 'onstart:\n    open("my terms.py", "a").write("# edited")\n')
    before = project.stored("spectrum")
    project.run("grid", "--config", "levels=1", succeeds=False)
    logs = "".join(log.read_text() for log in project.results.rglob("*.log"))
    assert "my terms.py has changed since the run began" in logs and project.stored("spectrum") == before


def test_an_edit_to_the_file_reruns_the_scan(finished, tmp_path):
    project = finished.copy_to(tmp_path / "scan")
    assert NOTHING in project.run("grid")
    project.edit("my terms.py", "1 / k[0]", "2 / k[0]")
    assert jobs_run(project.run("grid"))["spectrum"] == 4
    before, after = (each.tables()["spectrum"].query("link_mass > 0").M2 for each in (finished, project))
    assert (after > before).all()
