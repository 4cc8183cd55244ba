"""A rerun does all that is needed, and nothing more."""

import math
import os
import shutil
import sys
from collections import Counter

import numpy as np
from lctl.store.wavefunctions import load_wavefunctions
from workflow.project import AGGREGATES, GRID_ONLY, NOTHING, ROOT, finish, jobs_run

from lctl.store.results import load_results

(ROW,) = GRID_ONLY["couplings"]


def test_a_second_run_does_nothing_however_the_config_is_spelt(project):
    assert NOTHING in project.run()

    project.configure(
        m2=["1e-3", "0.0010"],
        truncations=[{"p_max": 4, "K": 5.0}, {"K": "8/2", "p_max": 4}],
        couplings=[ROW | {"lambda3": 1.0}, ROW],
    )
    with open(project.folder / "config.yaml", "a") as config:
        config.write("# A comment.\n")
    assert NOTHING in project.run()


def test_a_scan_that_grows_computes_only_its_new_points(project):
    first = project.tables()["spectrum"]
    # The very next float is another point, with files of its own.
    grown = {"m2": [0.001, math.nextafter(0.001, 1)]}
    new_m2 = jobs_run(project.configure(**grown).run())
    assert new_m2 == Counter(vertices=1, matrix=2, spectrum=2) + AGGREGATES
    assert sorted(set(project.tables()["spectrum"].m2)) == grown["m2"]

    grown = {"truncations": [{"K": [4, 5, 6], "p_max": 4}]}
    new_truncation = jobs_run(project.configure(**grown).run())
    assert new_truncation == Counter(basis=1, matrix=1, spectrum=1) + AGGREGATES

    new_lambda = jobs_run(project.configure(couplings=[ROW | {"lambda1": [-0.2, 0]}]).run())
    assert new_lambda == Counter(spectrum=2) + AGGREGATES

    assert jobs_run(project.configure().run()) == AGGREGATES
    assert project.tables()["spectrum"].equals(first)


def test_another_scheme_or_tolerance_leaves_no_stale_number(project):
    first = project.tables()["spectrum"]
    # Snakemake's own records are not what keeps the tables up to date.
    shutil.rmtree(project.folder / ".snakemake")
    assert jobs_run(project.run("--config", "tolerance=1e-9")) == Counter(spectrum=2) + AGGREGATES

    new_scheme = jobs_run(project.configure(scheme="paper").run())
    assert new_scheme == Counter(vertices=1, matrix=2, spectrum=2) + AGGREGATES
    table = project.tables()["spectrum"]
    assert set(table.scheme) == {"paper"} and np.all(table.M2 != first.M2)


def test_a_change_to_the_numerical_code_leaves_no_stale_number(project, tmp_path):
    first = project.tables()["spectrum"]
    checkout = tmp_path / "checkout"
    # No kernel imports this file, so the copy need not compile them again.
    blocks = shutil.copytree(ROOT / "lctl", checkout / "lctl") / "stages/grid.py"
    shutil.copytree(ROOT / "workflow", checkout / "workflow")
    doubled = """
_single = term_blocks
def term_blocks(*arguments):
    return {name: 2 * b if b.dtype == float else b for name, b in _single(*arguments).items()}
"""
    blocks.write_text(blocks.read_text(encoding="utf-8") + doubled, encoding="utf-8")
    # A cold start is dear, so this one also tries a Python whose path has a space.
    (tmp_path / "my venv").symlink_to(sys.prefix)
    python = tmp_path / "my venv" / os.path.relpath(sys.executable, sys.prefix)
    printed = project.run(python=python, env=os.environ | {"PYTHONPATH": str(checkout)})
    assert jobs_run(printed) == Counter(vertices=1, basis=2, matrix=2, spectrum=2) + AGGREGATES
    assert np.allclose(project.tables()["spectrum"].M2, 2 * first.M2)


def test_wavefunctions_come_back_if_deleted_and_their_table_goes_once_no_longer_planned(project):
    one = {"truncations": [{"K": 4, "p_max": 4}]}
    project.configure(**one, save_wavefunctions=True).run()
    (listed,) = set(project.tables()["wavefunctions"].file)
    (project.results / listed).unlink()
    assert jobs_run(project.run()) == Counter(spectrum=1) + AGGREGATES
    assert len(load_wavefunctions(project.results / listed)) == 4
    (project.results / "report.html").write_text("The tables as they were.")

    project.configure(**one).run(str(project.results.relative_to(project.folder) / "tables/spectrum.csv"))
    assert set(project.table_bytes()) == {"spectrum.csv", "structure.csv"}
    assert not any((project.results / file).exists() for file in ("provenance.json", "report.html"))


def test_two_configs_with_their_own_folders_run_at_once(project):
    one = {"truncations": [{"K": 4, "p_max": 4}]}
    project.configure(
        "other.yaml", **one, output="other", couplings=[{"lambda1": 1, "lambda2": 1, "lambda3": 1}]
    )
    project.configure(**one, couplings=[ROW | {"lambda1": 0}])
    for process in [project.start(), project.start("--configfile", "other.yaml")]:
        finish(process)
    assert set(project.tables()["spectrum"].lambda1) == {0}
    assert set(load_results(project.folder / "other")["spectrum"].lambda1) == {1}
    assert NOTHING in project.run()


def test_a_point_that_does_not_converge_is_named_and_the_rest_is_kept(project):
    # Rounding at so large a coupling leaves residuals above this tolerance.
    changes = {"truncations": [{"K": 5, "p_max": 4}], "couplings": [ROW | {"lambda3": [1, 1e6]}]}
    printed = project.configure(**changes, tolerance=1e-12).run()
    assert "failed: spectrum (given, m2 = 0.001, lambda1 = -0.2, lambda2 = -0.5, lambda3 = 1000000" in printed
    tables = project.tables()
    failed = tables["problems"].query("severity == 'failed'")
    assert failed.point.str.contains("lambda3 = 1000000, K = 5").all()
    assert len(tables["spectrum"].query("lambda3 == 1")) == 8
    assert len(tables["spectrum"]) == 16 - 2 * len(failed)
