"""Results are known by their names and contents, so dates, places and Snakemake's records do not matter."""

import os
import re
import shutil
from collections import Counter

import pytest
from workflow.project import AGGREGATES, NOTHING, jobs_run

from lctl.store.results import load_results

DATES = {
    "reversed": lambda date: 2 * 1.6e9 - date,
    "equal": lambda _: 1.7e9,
    "zero": lambda _: 0,
    "future": lambda date: date + 1e6,
}
ONLY_K4 = {"truncations": [{"K": 4, "p_max": 4}]}


def redate(folder, new_date):
    for path in folder.rglob("*"):
        date = new_date(path.stat().st_mtime)
        os.utime(path, (date, date))


@pytest.mark.parametrize("dates", DATES)
def test_a_copy_solves_nothing_and_keeps_no_stale_table(project, dates):
    redate(project.results, DATES[dates])
    assert set(jobs_run(project.run())) <= set(AGGREGATES)

    shutil.rmtree(project.folder / ".snakemake")
    redate(project.results, DATES[dates])
    assert jobs_run(project.configure(**ONLY_K4).run()) == AGGREGATES
    assert set(project.tables()["spectrum"].K) == {4}


def test_results_under_another_name_are_found_again(finished, project):
    shutil.rmtree(project.folder / ".snakemake")
    shutil.copytree(project.results, project.folder / "elsewhere", copy_function=shutil.copyfile)
    printed = project.configure(output="elsewhere").run()
    assert set(jobs_run(printed)) <= set(AGGREGATES) and "Results are in elsewhere/" in printed
    assert load_results(project.folder / "elsewhere")["spectrum"].equals(finished.tables()["spectrum"])


def test_deleting_the_matrices_costs_no_spectrum(project):
    shutil.rmtree(project.results / "store/matrix")
    assert NOTHING in project.run()
    assert jobs_run(project.configure(**ONLY_K4).run()) == AGGREGATES


def test_deleted_provenance_comes_back(finished, project):
    (project.results / "provenance.json").unlink()
    printed = project.run()
    assert jobs_run(printed) == Counter(["run_summary", "front_page", "all"])
    assert project.tables()["spectrum"].attrs == finished.tables()["spectrum"].attrs != {}


def test_forcing_in_a_copy_reruns_what_is_named_and_what_follows_it(project):
    def planned(*forced):
        printed = project.run("--dry-run", *forced)
        return Counter(
            re.findall(r"^ *(?:local)?rule (vertices|basis|matrix|spectrum):", printed, re.MULTILINE)
        )

    shutil.rmtree(project.folder / ".snakemake")
    redate(project.results, DATES["reversed"])
    matrix, spectrum = (
        str(project.stored(rule)[0].relative_to(project.folder)) for rule in ("matrix", "spectrum")
    )
    assert planned("--forcerun", "spectrum_tables") == planned("--force", "grid") == Counter()
    assert planned("--forcerun", "vertices") == Counter(vertices=1, matrix=2, spectrum=2)
    assert planned("--forcerun", matrix) == Counter(matrix=1, spectrum=1)
    assert planned("--force", spectrum) == Counter(spectrum=1)
    assert jobs_run(project.run("--forcerun", "spectrum")) == Counter(spectrum=2) + AGGREGATES
