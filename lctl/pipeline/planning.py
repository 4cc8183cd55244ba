"""Builds the plan, one stage after another."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from lctl.pipeline.plan import Plan

if TYPE_CHECKING:
    from lctl.config.model import Config

# A stage may use the points, jobs and tables of those before it.
STAGES = (
    "fit",
    "glueballs",
    "chi2_map",
    "grid",
    "extrapolation",
    "counterterm_check",
    "string_tension",
    "density_of_states",
    "surfaces",
    "dispersion",
    "distributions",
    "spin",
    "models",
    "comparison",
    "figures",
    "summary",
)
# Planned even when switched off, so that naming one as a target runs it.
OPT_IN = ("chi2_map", "surfaces")


def stage_module(stage: str) -> ModuleType:
    return importlib.import_module(f"lctl.pipeline.stages.{stage}")


def make_plan(config: Config) -> Plan:
    plan = Plan(config)
    for stage in STAGES:
        if plan.enabled(stage) or stage in OPT_IN:
            plan.stage = stage
            stage_module(stage).add_jobs(plan)
    return plan
