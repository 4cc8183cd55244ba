"""Plans the chain vertices → matrix → spectrum ← basis. Other stages call these to name their inputs."""

from __future__ import annotations

import math
from dataclasses import replace

from lctl.parameters import Truncation
from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan, planned_once
from lctl.pipeline.points import PlannedPoint
from lctl.pipeline.resources import Cost
from lctl.pipeline.solve_cost import solve_cost
from lctl.pipeline.stages.grid.basis import build_basis
from lctl.pipeline.stages.grid.matrix import build_matrix
from lctl.pipeline.stages.grid.spectrum import solve_spectrum
from lctl.pipeline.stages.grid.vertices import build_vertices

# A `vertices` job covers a fixed band of K, so a new truncation never rebuilds the tables already there.
VERTEX_BAND = 32


@planned_once
def vertices_jobs(plan: Plan, m2: float, K: float) -> list[Job]:
    """The jobs that between them hold every table up to K."""
    jobs = []
    for first in range(1, math.ceil(K) + 1, VERTEX_BAND):
        last = first + VERTEX_BAND - 1
        settings = {"m2": m2, "theory": plan.config.theory._asdict(), "first": first, "last": last}
        label = f"{plan.config.scheme}, m2 = {m2:.12g}, K ≤ {last}"
        cost = Cost(seconds=2 * (last / VERTEX_BAND) ** 3, threaded=False)
        jobs.append(plan.compute("vertices", build_vertices, label=label, settings=settings, cost=cost))
    return jobs


@planned_once
def basis_job(plan: Plan, truncation: Truncation) -> Job:
    # The index tables, and the room to build them, are less than a solve for one level needs.
    one_level = solve_cost(truncation, plan.config.sectors[:1], 1)
    cost = replace(one_level, seconds=1 + one_level.seconds / 10, threaded=False)
    return plan.compute(
        "basis", build_basis, label=str(truncation), settings=_settings(truncation), cost=cost
    )


@planned_once
def matrix_job(plan: Plan, m2: float, truncation: Truncation) -> Job:
    return plan.compute(
        "matrix",
        build_matrix,
        label=f"{plan.config.scheme}, m2 = {m2:.12g}, {truncation}",
        settings=_settings(truncation),
        inputs={"vertices": vertices_jobs(plan, m2, truncation.K)},
    )


@planned_once
def spectrum_job(plan: Plan, point: PlannedPoint, truncation: Truncation) -> Job:
    config = plan.config
    cost = solve_cost(truncation, config.sectors, config.levels)
    if config.save_wavefunctions:
        kept = len(config.sectors) * cost.states * (8 * config.levels + 2 * truncation.link_numbers[-1])
        cost = replace(cost, memory=cost.memory + kept)
    return plan.compute(
        "spectrum",
        solve_spectrum,
        point=point,
        label=str(truncation),
        settings={
            **_settings(truncation),
            "sectors": [[sector.P1, sector.C] for sector in config.sectors],
            "levels": config.levels,
            "tolerance": config.tolerance,
            "wavefunctions": config.save_wavefunctions,
        },
        inputs={"basis": basis_job(plan, truncation), "matrix": matrix_job(plan, point.m2, truncation)},
        cost=cost,
    )


def _settings(truncation: Truncation) -> dict[str, float | None]:
    return {"K": truncation.K, "p_max": truncation.p_max}
