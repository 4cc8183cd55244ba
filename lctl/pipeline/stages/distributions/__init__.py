"""Inside each level: its links in x and across the lattice, and the terms of its mass."""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.distributions.measure import measure_structure
from lctl.pipeline.stages.distributions.tables import TABLES, write_tables
from lctl.pipeline.stages.lattice_spacing import spacing_jobs
from lctl.pipeline.stages.sector_jobs import sector_jobs


def add_jobs(plan: Plan) -> None:
    section = plan.config.distributions
    jobs = sector_jobs(
        plan, "partons", measure_structure, section.truncation, plan.config.sectors, section.levels
    )
    inputs = {"levels": jobs, "windings": spacing_jobs(plan)}
    plan.publish("distributions_tables", write_tables, tables=TABLES, inputs=inputs)
