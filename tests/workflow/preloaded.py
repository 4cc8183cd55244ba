"""Imported once, by the process from which `WarmSnakemake` forks."""

import smart_open  # noqa: F401
import snakemake.cli
import workflow.warm  # noqa: F401
from workflow.translation import RULE_FILES, translated

import lctl.runs.lifecycle
import lctl.runs.workers
from lctl.config.model import Config

snakemake.cli.get_argument_parser()
for file in RULE_FILES:
    translated(file)
# The first config of a process builds its validators and patterns.
Config.model_validate({"m2": 0.1, "truncations": {"K": 4, "p_max": 4}}).fit.criterion()
lctl.runs.workers._load(expanded_K=0, draws=True)
