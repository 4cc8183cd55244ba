"""What a finished run says about itself: problems.csv, provenance.json and summary.txt."""

from __future__ import annotations

import json
import platform
from importlib.metadata import version
from typing import Any

from lctl.code_digest import PACKAGE, code_digest
from lctl.runs.closing import SUMMARY, closing_summary, problem_rows
from lctl.runs.job import Job
from lctl.store.csv_tables import Column, Table
from lctl.store.files import FORMAT_VERSION, checksum, damaged
from lctl.store.results import PROVENANCE
from lctl.version import __version__

LIBRARIES = ("numpy", "scipy", "numba", "mpmath", "pandas", "matplotlib", "snakemake")

PROBLEMS = Table(
    "problems",
    "A row for each job without a result, and for each kind of warning. It has no rows if there are none.",
    (
        Column("severity", "`failed`, `warning`, or `skipped` for a job that needs one that failed."),
        Column("rule", "The rule of the job, or of each job."),
        Column("point", "Its couplings and truncation. For several points, their m² and what they share."),
        Column(
            "message", "What happened. A value that differs between points is given as `[least … greatest]`."
        ),
        Column("grave", "Whether the run's results should not be quoted without it.", since=2),
        Column("count", "How many times it was reported.", since=2),
        Column(
            "points", "Every point in full. Beyond 200 points, a warning goes on in another row.", since=2
        ),
    ),
)
TABLES = (PROBLEMS,)


def write_tables(job: Job, *, config: dict[str, Any], notices: list[str]) -> None:
    published = job.results("published")
    for notice in notices:
        job.warn(notice, point="config")
    problems = job.all_problems()
    job.write_table(PROBLEMS, problem_rows(problems))
    checksums = {file: value for result in published for file, value in result.header["checksums"].items()}
    for file, expected in checksums.items():
        if checksum((job.folder / file).read_bytes()) != expected:
            raise damaged(job.folder / file, "it has changed since it was written")
    provenance = {
        "format_version": FORMAT_VERSION,
        "lctl_version": __version__,
        "code_digest": code_digest(PACKAGE),
        "python": platform.python_version(),
        "libraries": {library: version(library) for library in LIBRARIES},
        "made_with": job.made_with(),
        "config": config,
        "checksums": checksums | job.checksums,
    }
    job.write_file(PROVENANCE, (json.dumps(provenance, indent=2) + "\n").encode())
    job.write_file(SUMMARY, closing_summary(job.folder, published, problems, PROBLEMS.file).encode())
