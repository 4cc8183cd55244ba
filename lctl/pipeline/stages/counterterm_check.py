"""The counterterm in use, set against the one that stops the drift in K."""

from __future__ import annotations

from typing import Any

from lctl.pipeline.columns import POINT_COLUMNS
from lctl.pipeline.plan import Plan
from lctl.pipeline.resources import Cost
from lctl.pipeline.stages.grid.jobs import vertices_jobs
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

COUNTERTERM = Table(
    "counterterm",
    "In scheme `dressed`: the counterterm that best stops the drift in K at each point. See continuum.md.",
    (
        *POINT_COLUMNS,
        Column("best_counterterm", "Δ*, from the drift of six low levels at p ≤ 6.", "g²N/a"),
        Column("spread", "The rms spread of the Δ that single levels prefer.", "g²N/a"),
        Column("sensitivity", "Change of a typical M² over a doubling of K, for each unit of Δ − Δ*."),
        Column("reliable", "Whether the levels agree on a Δ*, with no tachyon."),
        Column("far", "Whether a reliable Δ* is far enough from `counterterm` to make the levels drift."),
    ),
)
TABLES = (COUNTERTERM,)


def add_jobs(plan: Plan) -> None:
    if plan.config.scheme != "dressed":
        return
    jobs = [
        plan.compute(
            "best_counterterm",
            estimate,
            point=point,
            inputs={"vertices": vertices_jobs(plan, point.m2, 24)},
            cost=Cost(seconds=5, threaded=False),
        )
        for point in plan.points
    ]
    plan.publish("counterterm_tables", write_tables, tables=TABLES, inputs={"estimates": jobs})


def estimate(task: Task) -> dict[str, Any]:
    from lctl.analysis.counterterm import best_counterterm

    tables = stored_vertices(task)
    found, used = best_counterterm(tables, task.point.couplings, task.threads), tables.counterterm or 0.0
    if not found.reliable:
        task.warn(f"the counterterm cannot be checked: {found.reason}")
    if far := found.is_far_from(used):
        drift = found.sensitivity * abs(used - found.counterterm)
        task.warn(
            f"counterterm = {used:g} is far from the best one, {found.counterterm:.3f}: "
            f"a typical M² drifts by {drift:.2f} g²N/a for each doubling of K"
        )
    return {"cells": {**found.columns, "far": far}}


def write_tables(task: Task) -> None:
    rows = [result.point.columns | result["cells"] for result in task.results("estimates")]
    task.write_table(COUNTERTERM, rows)
    if best := [row["best_counterterm"] for row in rows if row["reliable"]]:
        ends = " to ".join(dict.fromkeys(f"{value:.3f}" for value in (min(best), max(best))))
        task.headline(f"best counterterm {ends}, at the {len(best)} of {len(rows)} points that fix one")
