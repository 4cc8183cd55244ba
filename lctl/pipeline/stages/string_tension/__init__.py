"""The lowest level at each winding, and the string tension that follows."""

from __future__ import annotations

from collections.abc import Iterable

from lctl.parameters import Sector, Truncation, matching_sectors
from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan, planned_once
from lctl.pipeline.points import PlannedPoint
from lctl.pipeline.resources import Cost
from lctl.pipeline.solve_cost import solve_cost
from lctl.pipeline.stages.grid.jobs import vertices_jobs
from lctl.pipeline.stages.string_tension.levels import loop_truncations, solve_windings
from lctl.pipeline.stages.string_tension.tables import STRING_TENSION, WINDING, write_tables

TABLES = (WINDING, STRING_TENSION)


def add_jobs(plan: Plan) -> None:
    jobs = [winding_job(plan, point) for point in plan.points]
    plan.publish("string_tension_tables", write_tables, tables=TABLES, inputs={"levels": jobs})


@planned_once
def winding_job(plan: Plan, point: PlannedPoint) -> Job:
    section = plan.config.string_tension
    loops = section.model_dump(mode="json", exclude={"enabled"})
    return plan.compute(
        "winding",
        solve_windings,
        point=point,
        settings={**loops, "tolerance": plan.config.tolerance},
        inputs={"vertices": vertices_jobs(plan, point.m2, section.K)},
        cost=lowest_levels_cost(loop_truncations(**loops)),
    )


def lowest_levels_cost(truncations: Iterable[Truncation]) -> Cost:
    """Of `lowest_M2` at each truncation in turn."""
    costs = (solve_cost(each, tuple(matching_sectors(Sector(), each.winding)), 1) for each in truncations)
    return sum(costs, Cost())
