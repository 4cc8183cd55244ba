"""The scaling trajectory: one fit at each m², and the tables that join them into branches."""

from __future__ import annotations

from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.stages.fit.minima import find_minima
from lctl.pipeline.stages.fit.problem import fit_problem, winding_settings
from lctl.pipeline.stages.fit.tables import TABLES, write_tables
from lctl.pipeline.stages.fit.tension import measure_tensions
from lctl.pipeline.stages.grid.jobs import vertices_jobs

__all__ = ["TABLES", "add_jobs"]

# A fit holds about a hundred vectors of every basis. Above this many states it must be asked for by name.
MOST_STATES_UNASKED = 3_000_000


def add_jobs(plan: Plan) -> None:
    config, problem = plan.config, fit_problem(plan)
    if config.fit.truncations is None and problem.states > MOST_STATES_UNASKED:
        plan.notices.append(
            f"the fit is skipped: the scan's truncations reach {problem.states:,} states. "
            "List those to fit under fit.truncations"
        )
        return
    starts = [[start.lambda1, start.lambda2, start.lambda3] for start in config.fit.starts]
    fits = []
    for m2 in config.m2:
        fits.append(
            plan.compute(
                "minima",
                find_minima,
                label=f"fit, m2 = {m2:.12g}",
                settings={"problem": problem.settings, "starts": starts},
                inputs={"vertices": vertices_jobs(plan, m2, problem.K)},
                cost=problem.cost,
            )
        )
        plan.add_fitted_point(m2, fits[-1])
    measured = config.fit.objective == "lattice" and config.string_tension.enabled
    plan.publish(
        "fit_tables",
        write_tables,
        tables=TABLES,
        settings={"objective": config.fit.objective, "scheme": config.scheme, "masses": config.m2},
        inputs={"fits": fits, "tensions": [_tension_job(plan, fits)] if measured else []},
    )


def _tension_job(plan: Plan, fits: list[Job]) -> Job:
    K = plan.config.string_tension.K
    vertices = {f"vertices_{index}": vertices_jobs(plan, m2, K) for index, m2 in enumerate(plan.config.m2)}
    return plan.compute(
        "branch_tension",
        measure_tensions,
        label="string tension of every branch",
        settings={"windings": winding_settings(plan)},
        inputs={"fits": fits, **vertices},
        cost=Cost(seconds=len(fits) * (K / 11) ** 8, threaded=False),
    )
