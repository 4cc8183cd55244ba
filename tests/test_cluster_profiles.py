"""The cluster profiles, without a cluster. .ci/slurm-test runs them on a real one."""

import math
import re
import subprocess
from collections import Counter
from pathlib import Path

import pytest
import yaml

from lctl.config.load import load_config
from lctl.pipeline.planning import make_plan

ROOT = Path(__file__).parents[1]


def group_sizes(profile):
    return yaml.safe_load((ROOT / "profiles" / profile / "config.yaml").read_text())["group-components"]


def submitted_jobs(plan):
    """What the enabled stages need, but for the jobs that write tables and figures, which are local."""
    needed, waiting = {}, list(plan.publishers())
    while waiting:
        job = waiting.pop()
        if job.path not in needed:
            needed[job.path] = job
            waiting += job.needs
    return [job for job in needed.values() if not job.files]


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_every_submitted_rule_has_a_group_size(profile):
    rules = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow").rglob("*.smk"))
    assert set(group_sizes(profile)) == set(re.findall(r"use rule compute as (\w+)", rules))


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_the_default_run_is_tens_of_submissions(profile):
    jobs = submitted_jobs(make_plan(load_config(ROOT / "config.yaml")))
    short = Counter(job.rule for job in jobs if job.cost.short)
    groups = sum(math.ceil(count / group_sizes(profile)[rule]) for rule, count in short.items())
    assert len(jobs) > 200
    assert groups + len(jobs) - short.total() < 50


@pytest.mark.parametrize(
    ("squeue", "status"),
    [
        ("echo PENDING", "running"),
        ("echo COMPLETED", "success"),
        ("echo OUT_OF_MEMORY", "failed"),
        ("echo TIMEOUT", "failed"),
        ("echo 'error: Invalid job id specified' >&2; return 1", "success"),
        ("echo 'error: Unable to contact slurm controller' >&2; return 1", "running"),
    ],
)
def test_generic_status(squeue, status):
    script = f"squeue() {{ {squeue}; }}\n" + (ROOT / "profiles/generic/status.sh").read_text()
    assert subprocess.check_output(["sh", "-c", script, "status.sh", "7"], text=True) == f"{status}\n"
