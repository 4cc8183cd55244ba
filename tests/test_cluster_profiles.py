"""The cluster profiles, without a cluster. .ci/slurm-test runs them on a real one."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from lctl.scaffold import init_project

ROOT = Path(__file__).parents[1]


def group_sizes(profile):
    return yaml.safe_load((ROOT / "profiles" / profile / "config.yaml").read_text())["group-components"]


def test_both_profiles_group_every_submitted_rule_alike():
    rules = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow").rglob("*.smk"))
    assert set(group_sizes("slurm")) == set(re.findall(r"use rule compute as (\w+)", rules))
    assert group_sizes("generic") == group_sizes("slurm")


def test_the_default_run_is_tens_of_submissions(tmp_path):
    init_project(tmp_path)
    command = [sys.executable, "-m", "snakemake", "--profile", "profiles/generic", "--dry-run"]
    listing = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, encoding="utf-8")
    # The members of a group are indented. Rules without a group size run on the login node.
    jobs = re.findall(r"^( *)Job \d+: (\w+)", listing, re.MULTILINE)
    alone = [rule for indent, rule in jobs if not indent and rule in group_sizes("generic")]
    assert len(jobs) > 200
    assert 0 < listing.count("Group job") + len(alone) < 50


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
