"""Runs the real rules in this process, since warm workers take longer to start than a small run takes."""

import json
import shlex
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from snakemake.api import SnakemakeApi
from snakemake.scheduling.greedy import SchedulerSettings
from snakemake.settings import types as settings
from workflow.translation import parse

from lctl.runs import calls
from lctl.runs.scan import Scan
from lctl.store.results import load_results

SNAKEFILE = Path(__file__).resolve().parents[2] / "Snakefile"


class Run(NamedTuple):
    scan: Scan
    jobs: list

    def of(self, rule):
        return [job for job in self.jobs if job.rule.name == rule]


def run_plan(folder, config, stage=None):
    """The tables of one stage, or of all that are enabled. Snakemake works in the parent of `folder`."""
    _snakemake(folder, config, stage, "local")
    return load_results(folder)


def dry_run(folder, config, stage=None):
    return _snakemake(folder, config, stage, "dryrun")


def _run_job(rule, inputs, outputs, params, *_):
    try:
        if "request" in params.keys():  # noqa: SIM118
            calls.run(*shlex.split(params.request))
    except SystemExit as stop:
        raise RuntimeError("the job stopped: see its log") from stop


def _snakemake(folder, config, stage, executor):
    file = folder.with_name(f"{folder.name}.yaml")
    file.write_text(json.dumps(config | {"output": folder.name}, ensure_ascii=False), encoding="utf-8")
    with (
        chdir(folder.parent),
        patch("snakemake.executors.local.run_wrapper", _run_job),
        patch("lctl.runs.workers.start"),
        patch("snakemake.workflow.parse", parse),
        # The lock would last as long as this process, and keep out its next run.
        patch("lctl.runs.folder.lock"),
        SnakemakeApi(settings.OutputSettings(quiet={settings.Quietness.RULES})) as api,
    ):
        workflow = api.workflow(
            settings.ResourceSettings(cores=1),
            settings.ConfigSettings(configfiles=[file]),
            snakefile=SNAKEFILE,
        )
        workflow.dag(settings.DAGSettings(targets={stage or "all"})).execute_workflow(
            executor,
            scheduling_settings=settings.SchedulingSettings(scheduler="greedy"),
            scheduler_settings=SchedulerSettings(),
        )
        return Run(workflow._workflow.globals["scan"], list(workflow._workflow.dag.jobs))
