"""Imported once, by the process from which `WarmSnakemake` forks."""

import smart_open  # noqa: F401
import snakemake.cli
import workflow.warm  # noqa: F401

import lctl.runs.lifecycle
import lctl.runs.workers

snakemake.cli.get_argument_parser()
lctl.runs.workers._load(expanded_K=0, draws=True)
