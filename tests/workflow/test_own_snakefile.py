"""Nothing that a user adds to the Snakefile or to a profile takes anything away from lctl."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter

from workflow.project import AGGREGATES, GRID_ONLY, NOTHING, ROOT, jobs_run
from workflow.test_own_rules import follow

from lctl.runs.folder import lock

# A Snakefile runs among the globals of this module.
LIST_NAMES = "import snakemake.api, snakemake.workflow; print(*vars(snakemake.workflow))"
HANDLERS = """
onstart:
    print("my start")

onsuccess:
    print("my success")

onerror:
    print("my error")
"""
(ROW,) = GRID_ONLY["couplings"]


def test_a_users_handlers_run_beside_the_lock_the_memory_check_and_the_summary(finished, project):
    project.append("Snakefile", HANDLERS)
    descriptor = lock(project.results)
    try:
        assert "error: another run is writing to" in project.configure(levels=3).run(succeeds=False)
    finally:
        os.close(descriptor)
    assert project.table_bytes() == finished.table_bytes()
    huge = project.configure(truncations={"K": 56, "p_max": 8}, levels=200).run(succeeds=False)
    assert "GB are available" in huge and not jobs_run(huge)

    printed = project.configure(levels=3).run()
    assert "my start" in printed and "my success" in printed and "23 levels" in printed


def test_touch_after_an_edit_deletes_nothing_and_passes_no_stale_table_for_a_new_one(finished, project):
    assert "--touch leaves" in project.configure(levels=3).run("--touch")
    assert project.table_bytes() == finished.table_bytes()
    assert jobs_run(project.run()) == Counter(spectrum=2) + AGGREGATES
    assert len(project.tables()["spectrum"]) == 23


def test_forcing_from_a_profile_reruns_all_that_follows(project):
    project.append("profiles/default/config.yaml", "\nforcerun: [matrix]\n")
    assert jobs_run(project.run()) == Counter(matrix=2, spectrum=2) + AGGREGATES


def test_no_name_of_the_users_stops_the_workflow_and_lctl_overwrites_none(project):
    text = " ".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow/rules").iterdir())
    snakemakes = subprocess.check_output([sys.executable, "-c", LIST_NAMES], text=True).split()
    reserved = {*snakemakes, "config", "rules", "workflow", "target"}
    defined = re.findall(r"(?:def|import|for|class) (\w+)|(\w+)(?:, \w+)* = ", text)
    names = sorted(
        {*"".join(" ".join(each) + " " for each in defined).split(), "points", "costs", "scan"} - reserved
    )
    assert len(names) > 80
    snakefile = project.folder / "Snakefile"
    kept = f"assert {' == '.join(names)} == 'mine'"
    snakefile.write_text(
        f"{' = '.join(names)} = 'mine'\n{snakefile.read_text()}\n{kept}\n{' = '.join(names)} = target = 3\n"
    )
    assert jobs_run(project.configure(levels=3).run()) == Counter(spectrum=2) + AGGREGATES


def test_a_new_point_reruns_no_old_spectrum_once_the_matrices_are_deleted(project):
    shutil.rmtree(project.results / "store/matrix")
    printed = project.configure(couplings=[ROW | {"lambda1": [-0.2, 0]}]).run()
    assert jobs_run(printed) == Counter(matrix=2, spectrum=2) + AGGREGATES
    assert NOTHING in project.run()


def test_a_folder_can_be_zipped_with_a_users_stage_in_it_and_after_a_dry_run(project, tmp_path):
    follow(project, "A new stage")
    project.run()
    os.utime(project.results / "tables/spectrum.csv", (0, 0))
    project.configure(levels=3).run("--dry-run")
    zipfile.main(["-c", str(tmp_path / "scan.zip"), str(project.folder)])
    assert any(
        name.endswith("/gap.py") and ".snakemake" in name
        for name in zipfile.ZipFile(tmp_path / "scan.zip").namelist()
    )
