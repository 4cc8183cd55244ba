"""Runs a function as the body of a script, with a stand-in for what Snakemake gives one."""

import warnings
from types import SimpleNamespace

from lctl.errors import ConvergenceError, PhysicsWarning, TooLargeError
from lctl.runs.job import Job, Result
from lctl.support.code_digest import code_digest


def run(folder, rule, body, *, inputs=None, params=None, wildcards=None, files=(), code=None):
    output = folder / "store" / f"{rule}.npz"
    snakemake = SimpleNamespace(
        rule=rule,
        threads=1,
        params=params or {},
        wildcards={"digest": code or code_digest(), **(wildcards or {})},
        config={"output": str(folder), "scheme": "exact", "counterterm": None, "group": "SU"},
        input={name: [str(each.path) for each in results] for name, results in (inputs or {}).items()},
        output=[*(folder / file for file in files), output],
        log=[folder / "job.log"],
    )
    with Job(snakemake) as job:
        body(job)
    return Result(output)


def echo(job):
    job.save(**job.params)


def use_the_point(job):
    job.save(m2=job.point.m2)


def fail_to_converge(job):
    raise ConvergenceError("no convergence")


def run_out_of_memory(job):
    raise TooLargeError("too large")


def warn_twice(job):
    for _ in range(2):
        warnings.warn("take care", PhysicsWarning, stacklevel=1)
