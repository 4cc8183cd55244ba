"""report.html as an output of the workflow, and Snakemake's own report."""

import html
import shutil
from collections import Counter

from workflow.project import NOTHING, OUTPUT, ROOT, jobs_run

MARKUP = "</script><b id=mine>{{ 6 * 7 }}"
STAGE = """
rule note:
    input: marker=stale_marker("note")
    output: published("note", "notes", files=["tables/note.csv"])
    script: tracked("scripts/note.py")

rule notes:
    input: target("notes")
"""
SCRIPT = """
from pathlib import Path
from lctl.runs.job import Job

with Job(snakemake) as job:
    job.write_file("tables/note.csv", Path("note.csv").read_bytes())
    job.warn(Path("note.csv").read_text())
    with open("config.yaml", "a") as config:
        config.write("user: {added: meanwhile}\\n" * Path("edit").exists())
"""


def with_a_stage(project):
    project.append("Snakefile", STAGE)
    project.append("scripts/note.py", SCRIPT)
    project.append("note.csv", f"note\n{MARKUP}\n")
    return project.results / "report.html"


def test_a_report_that_is_cut_short_or_edited_is_made_again(project):
    report = project.results / "report.html"
    whole = report.read_bytes()
    for damaged in (whole[:1000], whole.replace(b"16 levels", b"61 levels")):
        report.write_bytes(damaged)
        assert jobs_run(project.run()) == Counter(["front_page", "all"])
        assert report.read_bytes() == whole
    assert NOTHING in project.run()


def test_an_edit_of_the_config_during_the_run_does_not_reach_it(project):
    report = with_a_stage(project)
    (project.folder / "edit").touch()
    project.run()
    page = report.read_text(encoding="utf-8")
    assert "meanwhile" in (project.folder / "config.yaml").read_text() and "meanwhile" not in page
    assert "note.csv (1 row)" in page and page.count(html.escape(MARKUP)) >= 2 and MARKUP not in page


def test_a_named_target_leaves_it_whole_unless_a_result_changes(project):
    report = with_a_stage(project)
    project.run()
    whole = report.read_bytes()
    assert jobs_run(project.run("notes", "--forcerun", "note"))["note"] == 1
    assert report.read_bytes() == whole

    project.append("note.csv", "another\n")
    project.run("notes", "--forcerun", "note")
    assert not report.exists() and not (project.results / "provenance.json").exists()
    project.run()
    assert "note.csv (2 rows)" in report.read_text(encoding="utf-8")


def test_snakemake_s_report_has_no_users_markup_and_runs_no_template_of_the_results(project):
    lattice = "<!--<script {x}.csv"
    shutil.copy(ROOT / "lctl/data/teper_1998.csv", project.folder / lattice)
    project.configure(user={"note": MARKUP}, fit={"enabled": False, "lattice": lattice}, figures=True).run()
    (project.results / "store/front_page.rst").write_text("It ran {{ 111 * 111 }}")
    project.run("--report", f"{OUTPUT}/report.html")
    page = (project.results / "report.html").read_text(encoding="utf-8")
    assert "spectrum.csv" in page and "id=mine" in page
    assert not [text for text in ("<b id=mine>", lattice, "It ran") if text in page]
