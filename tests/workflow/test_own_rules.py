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
