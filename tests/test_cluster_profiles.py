"""The cluster profiles, without a cluster. .ci/slurm-test runs them on a real one."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from snakemake_executor_plugin_slurm.job_status_query import query_job_status_sacct

from lctl.runs.cluster import BEGAN, made_meanwhile, prepare_submissions
from lctl.scaffold import init_project

ROOT = Path(__file__).parents[1]


def settings(profile):
    return yaml.safe_load((ROOT / "profiles" / profile / "config.yaml").read_text())


def test_the_profiles_differ_only_in_how_they_reach_the_scheduler():
    own = ("executor", "slurm-", "cluster-generic-", "max-status-checks")
    slurm, generic = (
        {key: value for key, value in settings(profile).items() if not key.startswith(own)}
        for profile in ("slurm", "generic")
    )
    assert slurm == generic


def test_every_rule_that_is_grouped_has_a_group_size():
    rules = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow").rglob("*.smk"))
    assert set(settings("slurm")["group-components"]) == set(
        re.findall(r"use rule lctl_compute as (\w+)", rules)
    )


def test_the_default_run_is_tens_of_submissions(tmp_path):
    init_project(tmp_path)
    command = [sys.executable, "-m", "snakemake", "--profile", "profiles/generic", "--dry-run"]
    listing = subprocess.check_output(command, cwd=tmp_path, stderr=subprocess.STDOUT, encoding="utf-8")
    # The members of a group are indented, and what runs on the login node is a `localrule`.
    indents = re.findall(r"^( *)rule \w+:", listing, re.MULTILINE)
    assert len(indents) > 200
    assert 0 < listing.count("Group job") + indents.count("") < 50
    assert set(re.findall(r"^ *rule (\w+):", listing, re.MULTILINE)) <= set(
        settings("slurm")["group-components"]
    )


@pytest.mark.parametrize(
    ("sacct", "states"),
    [
        ("echo '1|CANCELLED by 1000'; echo '2|RUNNING'", "1|CANCELLED\n2|RUNNING\n"),
        ("echo '1|PREEMPTED'", "1|CANCELLED\n"),
        ("echo 'accounting storage is disabled' >&2; exit 1", "3|CANCELLED\n"),
    ],
)
def test_the_slurm_plugin_is_told_states_that_it_knows(sacct, states, tmp_path, monkeypatch):
    for name, body in {
        "sacct": sacct,
        "squeue": "case $* in *'--name run') echo '3|PREEMPTED'; esac",
    }.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv(BEGAN, "0")
    monkeypatch.chdir(tmp_path)
    prepare_submissions(Path("scratch"))
    assert os.environ["PATH"].startswith(f"{tmp_path}/scratch/bin:")
    assert subprocess.check_output(query_job_status_sacct("run"), shell=True, text=True) == states


def test_only_a_result_made_during_a_cluster_run_is_spared(tmp_path, monkeypatch):
    result = tmp_path / "result.npz"
    monkeypatch.setenv(BEGAN, "100")
    assert not made_meanwhile(result)
    result.touch()
    assert made_meanwhile(result)
    os.utime(result, (99, 99))
    assert not made_meanwhile(result)
    result.touch()
    monkeypatch.delenv(BEGAN)
    assert not made_meanwhile(result)


@pytest.mark.parametrize(
    ("squeue", "status"),
    [
        ("echo PENDING", "running"),
        ("echo COMPLETED", "success"),
        ("echo OUT_OF_MEMORY", "failed"),
        ("echo TIMEOUT", "failed"),
        ("echo CANCELLED", "failed"),
        ("echo PREEMPTED", "failed"),
        ("echo 'error: Invalid job id specified' >&2; return 1", "success"),
        ("echo 'error: Unable to contact slurm controller' >&2; return 1", "running"),
    ],
)
def test_generic_status(squeue, status):
    script = f"squeue() {{ {squeue}; }}\n" + (ROOT / "profiles/generic/status.sh").read_text()
    assert subprocess.check_output(["sh", "-c", script, "status.sh", "7"], text=True) == f"{status}\n"
