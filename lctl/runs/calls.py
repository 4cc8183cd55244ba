"""How a rule of lctl runs: it calls the function that its param `call` names, and keeps what that returns.

The function asks for its arguments by name. It can have any of the rule's params, a wildcard that is a
number, an input, or one of `PROVIDED`. An input is a stored result, or a list of those that did not fail.
"""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from types import SimpleNamespace
from typing import Any

from lctl.runs.job import Job
from lctl.stages.stage import Findings
from lctl.store.checkpoints import checkpoints_in

PROVIDED: dict[str, Callable[[Job], Any]] = {
    "job": lambda job: job,
    "point": lambda job: replace(
        job.point, stored_tables=job.vertices() if "vertices" in job.inputs else None
    ),
    "truncation": lambda job: job.truncation,
    "vertices": lambda job: job.vertices,
    "terms": lambda job: job.terms,
    "tables": Job.tables,
    "threads": lambda job: job.threads,
    "progress": lambda job: job.log,
    "checkpoints": lambda job: job.entered(checkpoints_in(job.folder / "store/checkpoints")),
}


def run(request: str | bytes) -> None:
    """`request` is what Snakemake would give a script, as JSON."""
    with Job(SimpleNamespace(**json.loads(request), log=None)) as job:
        function = resolve_name(job.params["call"])
        returned = function(**_arguments(job, function))
        if isinstance(returned, Findings):
            _publish(job, returned)
        else:
            job.save(**returned)


def _arguments(job: Job, function: Callable[..., Any]) -> dict[str, Any]:
    arguments = {}
    for name in inspect.signature(function).parameters:
        if name in job.settings:
            arguments[name] = job.settings[name]
        elif name in PROVIDED:
            arguments[name] = PROVIDED[name](job)
        elif name in job.inputs:
            arguments[name] = job.result(name) if job.is_single(name) else job.results(name)
    return arguments


def _publish(job: Job, findings: Findings) -> None:
    for table, rows in findings.tables.items():
        job.write_table(table, rows)
    for file, contents in findings.files.items():
        job.write_file(file, contents)
    for message, point, severity, grave in findings.caveats:
        job.warn(message, point=point, severity=severity, grave=grave)
    job.leads, job.headlines = findings.leads, findings.headlines


if __name__ == "__main__":
    run(sys.stdin.buffer.read())
