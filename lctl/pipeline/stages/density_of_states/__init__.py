"""Full spectra at small K, and the Hagedorn temperature that follows."""

from __future__ import annotations

from lctl.basis.counting import count_states
from lctl.parameters import GLUEBALL_SECTORS, Truncation
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.stages.density_of_states.levels import solve_every_level
from lctl.pipeline.stages.density_of_states.tables import DENSITY_OF_STATES, LEVEL_COUNTS, write_tables
from lctl.pipeline.stages.grid.jobs import vertices_jobs

TABLES = (LEVEL_COUNTS, DENSITY_OF_STATES)


def add_jobs(plan: Plan) -> None:
    section = plan.config.density_of_states
    sizes = [count_states(Truncation(K), sector) for K in section.K for sector in GLUEBALL_SECTORS]
    cost = Cost(1 + 2e-10 * sum(size**3 for size in sizes), 16 * max(sizes) ** 2, max(sizes), threaded=False)
    jobs = [
        plan.compute(
            "full_spectrum",
            solve_every_level,
            point=point,
            settings={"K": list(section.K)},
            inputs={"vertices": vertices_jobs(plan, point.m2, max(section.K))},
            cost=cost,
        )
        for point in plan.points
    ]
    plan.publish(
        "density_tables",
        write_tables,
        tables=TABLES,
        settings={"window": list(section.window)},
        inputs={"spectra": jobs},
    )
