"""Runs a plan in this process, without Snakemake and without starting Python for each job."""

import json

from lctl.pipeline.planning import make_plan
from lctl.pipeline.run import run_job

from lctl.config.model import Config
from lctl.store.results import load_results


def run_jobs(folder, jobs):
    """Runs those of `jobs`, and of the jobs before them, that have no result yet."""
    for job in jobs:
        if not (folder / job.path).exists():
            run_jobs(folder, job.needs)
            run_job(folder, job.path, json.loads(job.description))


def run_plan(folder, config, stage=None):
    """The tables of one stage, or of all that are enabled. `config` is a mapping or a Config."""
    plan = make_plan(Config.model_validate(config))
    run_jobs(folder, plan.published[stage] if stage else plan.publishers())
    return load_results(folder)
