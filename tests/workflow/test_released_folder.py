"""released_folder.tar.gz is a folder from the first release's `lctl init`, with results that it made."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from lctl.store.wavefunctions import load_wavefunctions
from workflow.project import NOTHING, Project, jobs_run

from lctl.store.results import load_results

RULE = """

rule {0}:
    input: "results/tables/spectrum.csv"
    output: "{0}.csv"
    shell: "cp {{input}} {{output}}"
"""


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("released_folder.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return Project(tmp_path)


def test_it_runs_with_a_users_rules_and_its_results_still_open(released):
    folder, results = released.folder, released.folder / "results"
    old = load_results(results)
    (old_file,) = set(old["wavefunctions"].file)

    def saved_levels(file):
        return sorted(M2 for each in load_wavefunctions(results / file).values() for M2 in each.M2)

    assert saved_levels(old_file) == sorted(old["spectrum"].M2)
    released.append("Snakefile", RULE.format("mine"))
    released.edit("Snakefile", "session.target(),", 'session.target(), "mine.csv", "appended.csv",')
    released.append("workflow/rules/grid.smk", RULE.format("appended"))
    before = {path.relative_to(folder): path.read_bytes() for path in folder.glob("workflow/rules/*")}

    assert "before-upgrade/" in released.run()
    assert all((folder / "before-upgrade" / name).read_bytes() == text for name, text in before.items())
    for copy in ("mine.csv", "appended.csv"):
        assert (folder / copy).read_bytes() == (results / "tables/spectrum.csv").read_bytes()
    new = load_results(results)
    assert new["spectrum"].M2.tolist() == pytest.approx(old["spectrum"].M2.tolist(), rel=1e-9)
    for file in (old_file, new["wavefunctions"].file[0]):
        assert saved_levels(file) == pytest.approx(sorted(old["spectrum"].M2), rel=1e-9)

    again = released.run()
    assert NOTHING in again and "note:" not in again


def test_an_edited_rule_file_gets_advice_that_works(released):
    folder = released.folder
    released.edit("workflow/rules/common.smk", "100_000", "50_000")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    printed = released.run(succeeds=False)
    assert "workflow/rules/common.smk cannot be upgraded" in printed and "Traceback" not in printed
    assert "move Snakefile, workflow/ and profiles/ aside, run `lctl init .`" in printed
    assert all(path.read_bytes() == text for path, text in before.items())

    (folder / "aside").mkdir()
    for name in ("Snakefile", "workflow", "profiles"):
        shutil.move(folder / name, folder / "aside")
    subprocess.run([sys.executable, "-m", "lctl", "init", "."], cwd=folder, check=True)
    released.append("mine.smk", RULE.format("mine"))
    released.append("Snakefile", '\ninclude: "mine.smk"\n')
    assert jobs_run(released.run("mine"))["mine"] == 1
    assert (folder / "config.yaml").read_bytes() == before[folder / "config.yaml"]

    released.edit("mine.smk", "cp {input}", "echo edited >")
    released.run("mine")
    assert (folder / "mine.csv").read_text() == "edited\n"
