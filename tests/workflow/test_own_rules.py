"""The examples of docs/extending.md, in a folder from `lctl init`."""

import json
import os
import re
import shutil
from collections import Counter

import pytest
from workflow.project import NOTHING, ROOT, jobs_run

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")

THREADS = """
import numba
from threadpoolctl import threadpool_info

from lctl.runs.job import Job

with Job(snakemake) as job:
    blas = [pool["num_threads"] for pool in threadpool_info()]
    counts = [job.threads, numba.config.NUMBA_NUM_THREADS, *blas]
    job.write_file("threads.json", str(counts).encode())
"""
THREADS_RULE = """
rule count_threads:
    input: stamp=stamp("count_threads")
    output: published("count_threads", "threads", files=["threads.json"])
    log: log_of("count_threads")
    script: tracked("scripts/count_threads.py")
"""


def follow(project, heading):
    """Each block of code under the heading goes at the end of the file that its first line names."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    for file, text in re.findall(r"^```\w+\n# (\S+)\n(.*?)^```", section, re.DOTALL | re.MULTILINE):
        project.append(file, f"\n{text}")


def test_a_rule_of_ones_own_reruns_as_in_any_workflow_and_reads_no_stale_table(project):
    def lightest():
        return jobs_run(project.run("lightest")), float((project.results / "lightest.txt").read_text())

    follow(project, "A rule of your own")
    M2 = project.tables()["spectrum"].groupby("K").M2.min()
    alone = Counter(["lightest"])
    assert lightest() == (alone, pytest.approx(2 * M2.min()))
    assert NOTHING in project.run("lightest")

    project.edit("config.yaml", "factor: 2", "factor: 3")
    assert lightest() == (alone, pytest.approx(3 * M2.min()))
    project.edit("scripts/lightest.py", "min()", "min() + 1")
    assert lightest() == (alone, pytest.approx(3 * M2.min() + 1))

    shutil.rmtree(project.folder / ".snakemake")
    project.configure(truncations=[{"K": int(M2.idxmax()), "p_max": 4}], user={"factor": 3})
    assert lightest() == (alone + Counter(["spectrum_tables"]), pytest.approx(3 * M2.max() + 1))


def test_an_edit_to_the_code_of_ones_own_rule_reruns_it(project):
    project.append("Snakefile", '\nrule mine:\n    output: "mine.txt"\n    shell: "echo one > {output}"\n')
    project.run("mine")
    project.edit("Snakefile", "echo one", "echo two")
    project.run("mine")
    assert (project.folder / "mine.txt").read_text() == "two\n"


def test_a_new_stage_joins_the_run_and_keeps_to_its_threads(project):
    follow(project, "A new stage")
    project.append("Snakefile", THREADS_RULE)
    project.append("scripts/count_threads.py", THREADS)
    generous = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "2")
    jobs = jobs_run(project.run(env=os.environ | generous))
    assert jobs == Counter(["gap", "gap", "gap_table", "count_threads", "run_summary", "front_page", "all"])
    counts = json.loads((project.results / "threads.json").read_text())
    assert len(counts) >= 3 and set(counts) == {1}

    tables = project.tables()
    gaps = [rows.M2.nsmallest(2).diff().iloc[1] for _, rows in tables["spectrum"].groupby("K")]
    assert tables["gaps"].gap.tolist() == pytest.approx(gaps)
    assert "tables/gaps.csv" in json.loads((project.results / "provenance.json").read_text())["checksums"]

    project.edit("scripts/gap.py", "second - first", "first - second")
    assert jobs_run(project.run("gaps")) == Counter(gap=2, gap_table=1, gaps=1)
    assert project.tables()["gaps"].gap.tolist() == pytest.approx([-gap for gap in gaps])


VALUE_RULE = """
rule value:
    input: marker=stale_marker("value")
    output: published("value", "own", files=["value.txt"])
    log: log_of("value")
    script: tracked("scripts/value.py")
"""
VALUE = """
from pathlib import Path
from lctl.runs.job import Job

with Job(snakemake) as job:
    import beside, in_project
    digit = (Path(__file__).parent / "digit.txt").read_text()
    job.write_file("value.txt", f"{beside.N}{in_project.N}{digit}".encode())
"""


def test_a_script_reruns_with_the_files_that_it_names_and_stores_nothing_if_they_change_under_it(project):
    def value():
        project.run("value")
        return (project.results / "value.txt").read_text()

    project.append("Snakefile", VALUE_RULE)
    project.append("scripts/value.py", VALUE)
    project.append("scripts/digit.txt", "1")
    for module in ("scripts/beside.py", "in_project.py"):
        project.append(module, "N = 1")
    assert value() == "111"

    date = (project.folder / "in_project.py").stat().st_mtime
    for file in ("scripts/beside.py", "in_project.py", "scripts/digit.txt"):
        project.edit(file, "1", "2")
    os.utime(project.folder / "in_project.py", (date, date))
    assert value() == "222"

    edit = '    Path("in_project.py").write_text("N = {}")\n'
    late = "    import beside, in_project\n"
    project.edit("scripts/value.py", late, edit.format(30) + late + edit.format(2))
    assert "in_project.py has changed" in project.run("value", succeeds=False)
    assert not (project.results / "value.txt").exists()


TERM = """
import json, lctl

def vertex(steps, k, new_steps, new_k):
    return WEIGHTS.get(str(k[0]), 1.0) if len(steps) == len(new_steps) == 1 else 0

WEIGHTS = json.load(open("weights.json"))
heavier = lctl.Term(name="heavier", vertex=vertex)
"""


def test_data_that_a_file_of_terms_reads_enters_the_digests(project):
    def planned_spectra():
        return set(re.findall(r"store/spectrum/(\w+)", project.run("--dry-run")))

    project.append("terms.py", TERM)
    project.append("weights.json", '{"1000": 2}')
    project.configure(terms=["terms.py:heavier"])
    first = planned_spectra()
    # No sample of the term's elements reaches this momentum.
    project.edit("weights.json", "2", "3")
    assert first and first.isdisjoint(planned_spectra())


def test_a_script_may_write_a_file_of_its_own(project):
    follow(project, "A new stage")
    (project.folder / "seen.csv").write_text("old")
    project.edit("scripts/gap.py", "    job.save(", '    open("seen.csv", "w").write("new")\n    job.save(')
    project.run("gaps")
    assert (project.folder / "seen.csv").read_text() == "new"
