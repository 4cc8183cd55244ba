"""Tables of the closed forms, the solvable models, and the convergence tests of Appendices B and C."""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.stages.models import bounds, convergence, counts, one_link
from lctl.pipeline.stages.models.solving import solve_transverse_model, solve_two_links

TABLES = (*bounds.TABLES, *convergence.TABLES, *counts.TABLES, *one_link.TABLES)


def add_jobs(plan: Plan) -> None:
    plan.publish(
        "bound_tables",
        bounds.write_tables,
        tables=bounds.TABLES,
        settings={"points": [point.description for point in plan.points]},
        inputs={"fits": [point.fit for point in plan.points if point.fit]},
    )
    p_max = plan.config.models.transverse_p_max
    cost = Cost(seconds=5, memory=5e8, threaded=False)
    transverse = plan.compute(
        "transverse_model", solve_transverse_model, label=f"p ≤ {p_max}", settings={"p_max": p_max}, cost=cost
    )
    plan.publish(
        "convergence_tables",
        convergence.write_tables,
        tables=convergence.TABLES,
        inputs={"transverse": transverse, "two_links": plan.compute("two_link_model", solve_two_links)},
    )
    plan.publish("count_tables", counts.write_tables, tables=counts.TABLES)
    plan.publish("one_link_tables", one_link.write_tables, tables=one_link.TABLES)
