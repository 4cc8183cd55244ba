"""The scaling trajectory: one fit at each m², and the tables that join them into branches."""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.fit.minima import describe_point, find_minima, follow_branch
from lctl.pipeline.stages.fit.problem import fit_problem
from lctl.pipeline.stages.fit.tables import TABLES, write_tables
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
    settings = {"problem": problem.settings}
    K, loops = max(problem.K, config.string_tension.K), config.string_tension.loops()
    fits = [
        plan.compute(
            "minima",
            find_minima,
            label=f"fit, m2 = {m2:.12g}",
            settings=settings | {"starts": [start.model_dump() for start in config.fit.starts]},
            inputs={"vertices": vertices_jobs(plan, m2, problem.K)},
            cost=problem.cost,
        )
        for m2 in config.m2
    ]
    vertices = {f"vertices_{index}": vertices_jobs(plan, m2, K) for index, m2 in enumerate(config.m2)}
    branch = plan.compute(
        "branch",
        follow_branch,
        label="the trajectory",
        settings=settings | {"masses": config.m2},
        inputs={"fits": fits, **vertices},
        cost=problem.cost,
    )
    points = []
    for m2 in config.m2:
        points.append(
            plan.compute(
                "fit_point",
                describe_point,
                label=f"fit, m2 = {m2:.12g}",
                settings=settings | {"windings": list(map(vars, loops))},
                inputs={"branch": branch, "vertices": vertices_jobs(plan, m2, K)},
                cost=problem.cost,
            )
        )
        plan.add_fitted_point(m2, points[-1])
    plan.publish(
        "fit_tables",
        write_tables,
        tables=TABLES,
        settings={"objective": problem.objective, "theory": config.theory._asdict(), "masses": config.m2},
        inputs={"branch": branch, "points": points},
    )
