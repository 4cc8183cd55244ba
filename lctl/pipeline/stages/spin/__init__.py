"""The free parity of each level, set against the spin that a fit to masses gives it."""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.sector_jobs import sector_jobs
from lctl.pipeline.stages.spin.measure import measure_parity
from lctl.pipeline.stages.spin.tables import SPIN, write_tables

TABLES = (SPIN,)


def add_jobs(plan: Plan) -> None:
    section = plan.config.spin
    jobs = sector_jobs(
        plan, "parity", measure_parity, section.truncation, plan.config.sectors, section.levels
    )
    fit = [job for name, job in plan.table_jobs().items() if name == "fit_levels"]
    settings = {"threshold": section.threshold}
    plan.publish(
        "spin_tables", write_tables, tables=TABLES, settings=settings, inputs={"levels": jobs, "fit": fit}
    )
