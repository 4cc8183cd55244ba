"""The m² at which the lowest level, or the string tension, vanishes."""

from __future__ import annotations

from dataclasses import replace

from lctl.analysis.string_tension import winding_truncation
from lctl.parameters import Truncation, m2_from_beta
from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.grid.jobs import vertices_jobs
from lctl.pipeline.stages.string_tension import lowest_levels_cost
from lctl.pipeline.stages.surfaces.search import search_point, search_row
from lctl.pipeline.stages.surfaces.tables import SURFACE_TRAJECTORY, SURFACES, write_tables

TABLES = (SURFACES, SURFACE_TRAJECTORY)


def add_jobs(plan: Plan) -> None:
    section, tension = plan.config.surfaces, plan.config.string_tension
    largest_K = max(section.K, tension.K)
    ladder = {
        f"beta_{step}": vertices_jobs(plan, m2_from_beta(beta), largest_K)
        for step, beta in enumerate(section.beta)
    }
    shared = {"K": section.K, "p_max": section.p_max, "lambda3": section.lambda3, "steps": len(ladder)}
    loops = [winding_truncation(winding, tension.K, tension.extra_links) for winding in tension.windings]
    one_step = lowest_levels_cost([Truncation(section.K, section.p_max), *loops])
    one_search = replace(one_step, seconds=one_step.seconds * len(ladder) / 2)
    rows = [
        plan.compute(
            "surface_row",
            search_row,
            label=f"lambda1 = {lambda1:.12g}",
            settings={
                **shared,
                "lambda1": lambda1,
                "lambda2": section.lambda2,
                "loops": list(map(vars, loops)),
            },
            inputs=ladder,
            cost=replace(one_search, seconds=one_search.seconds * len(section.lambda2), threaded=False),
        )
        for lambda1 in section.lambda1
    ]
    points = [
        plan.compute(
            "surface_point",
            search_point,
            point=point,
            settings=shared,
            inputs={**ladder, "vertices": vertices_jobs(plan, point.m2, section.K)},
            cost=one_search,
        )
        for point in plan.points
    ]
    plan.publish(
        "surface_tables",
        write_tables,
        tables=TABLES,
        settings={"theory": plan.config.theory._asdict()},
        inputs={"rows": rows, "points": points},
    )
