import json
from importlib.metadata import version

import pytest
from workflow.project import AGGREGATES, OUTPUT, jobs_run

import lctl
from lctl.config.load import load_config
from lctl.config.model import Config
from lctl.store.archive import read_data, read_header, write_archive
from lctl.version import __version__


def test_the_rules_fan_out_over_the_grid(finished):
    assert jobs_run(finished.printed) == {"vertices": 1, "basis": 2, "matrix": 2, "spectrum": 2, **AGGREGATES}


def test_the_table_holds_the_librarys_levels(finished):
    table = finished.tables()["spectrum"]
    assert len(table) == 2 * 4 * 2
    for (K, P1, C), rows in table.groupby(["K", "P1", "C"]):
        levels = lctl.spectrum(K=K, p_max=4, m2=0.001, lambda1=-0.2, lambda2=-0.5, lambda3=1, P1=P1, C=C)
        assert rows.M2.tolist() == pytest.approx(levels.M2[:2])
        assert rows.M2_over_sigma.tolist() == pytest.approx(3.5 * levels.M2[:2])


def test_text_from_the_config_reaches_no_shell_unquoted(finished):
    assert not list(finished.folder.rglob("unquoted"))
    assert OUTPUT in [path.name for path in finished.folder.iterdir()]


def test_the_run_ends_by_saying_what_it_found_and_where(finished):
    summary = (finished.results / "summary.txt").read_text(encoding="utf-8")
    assert summary in finished.printed
    assert f"Results are in {OUTPUT}/" in summary
    assert "tables/spectrum.csv" in summary and "16 levels" in summary


def test_results_record_their_versions_and_settings(finished):
    provenance = json.loads((finished.results / "provenance.json").read_text())
    assert (provenance["format_version"], provenance["lctl_version"]) == (3, __version__)
    assert Config.model_validate(provenance["config"]) == load_config(finished.folder / "config.yaml")
    header = read_header(finished.stored("spectrum")[0])
    assert (header["format_version"], header["lctl_version"]) == (3, __version__)
    assert (header["settings"]["tolerance"], header["point"]["lambda2"]) == (1e-6, -0.5)


def test_each_job_logs_its_progress(finished):
    logs = [path.read_text(encoding="utf-8") for path in finished.results.glob("logs/spectrum/**/*.log")]
    assert len(logs) == 2
    assert all("P1 = -1, C = -1: " in log and log.endswith("ok\n") for log in logs)


def test_provenance_names_the_libraries_behind_each_result(finished, project):
    old = project.stored("spectrum")[0]
    header, data = read_header(old), read_data(old)
    header["made_with"][0]["numpy"] = "1.26.0"
    write_archive(old, header, data)
    (project.results / "tables/spectrum.csv").unlink()
    assert jobs_run(project.run()) == AGGREGATES

    def made_with(run):
        return json.loads((run.results / "provenance.json").read_text())["made_with"]

    (first,) = made_with(finished)
    assert all(first[name] == version(name) for name in ("numpy", "scipy", "numba"))
    stored = [path for rule in ("vertices", "basis", "matrix", "spectrum") for path in finished.stored(rule)]
    assert {path.relative_to(finished.results).as_posix() for path in stored} <= set(first["results"])
    by_numpy = {entry["numpy"]: entry["results"] for entry in made_with(project)}
    assert old.relative_to(project.results).as_posix() in set(by_numpy["1.26.0"]) - set(
        by_numpy[version("numpy")]
    )


def test_a_run_leaves_its_report(project):
    report = (project.results / "report.html").read_text(encoding="utf-8")
    assert "16 levels" in report and "spectrum.csv" in report
