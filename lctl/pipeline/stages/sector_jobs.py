"""What the stages share that solve the glueball sectors at a truncation of their own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from lctl.parameters import Sector, Truncation
from lctl.pipeline.columns import POINT_COLUMNS, common
from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.solve_cost import solve_cost
from lctl.pipeline.stages.grid.jobs import vertices_jobs
from lctl.pipeline.task import Result

LEVEL_COLUMNS = (*POINT_COLUMNS, *common("K", "p_max", "P1", "C", "level"))


def sector_jobs(
    plan: Plan,
    rule: str,
    function: Callable[..., Mapping[str, Any]],
    truncation: Truncation,
    sectors: Sequence[Sector],
    levels: int,
    solves: int = 1,
    **more_settings: Any,
) -> list[Job]:
    """A job for each point, with the settings of `sector_spectra`. It solves each sector `solves` times."""
    settings = {
        "K": truncation.K,
        "p_max": truncation.p_max,
        "sectors": [[sector.P1, sector.C] for sector in sectors],
        "levels": levels,
        "tolerance": plan.config.tolerance,
        **more_settings,
    }
    cost = sum([solve_cost(truncation, tuple(sectors), levels)] * solves, Cost())
    return [
        plan.compute(
            rule,
            function,
            point=point,
            label=str(truncation),
            settings=settings,
            inputs={"vertices": vertices_jobs(plan, point.m2, truncation.K)},
            cost=cost,
        )
        for point in plan.points
    ]


def level_cells(result: Result, P1: int, C: int, level: int) -> dict[str, Any]:
    """The cells of `LEVEL_COLUMNS`."""
    truncation = {name: result.settings[name] for name in ("K", "p_max")}
    return {**result.point.columns, **truncation, "P1": P1, "C": C, "level": level}
