"""Each level at transverse momentum, and the speed of light that follows."""

from __future__ import annotations

from lctl.parameters import Sector
from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.dispersion.levels import solve_dispersion
from lctl.pipeline.stages.dispersion.tables import DISPERSION, write_tables
from lctl.pipeline.stages.lattice_spacing import spacing_jobs
from lctl.pipeline.stages.sector_jobs import sector_jobs

TABLES = (DISPERSION,)


def add_jobs(plan: Plan) -> None:
    section = plan.config.dispersion
    sectors = list(dict.fromkeys(Sector(C=sector.C) for sector in plan.config.sectors))
    momenta = sorted({0.0, *section.aP})
    # The curvature costs about as much as two more momenta.
    jobs = sector_jobs(
        plan,
        "momentum",
        solve_dispersion,
        section.truncation,
        sectors,
        section.levels,
        len(momenta) + 2,
        aP=momenta,
    )
    inputs = {"levels": jobs, "windings": spacing_jobs(plan)}
    plan.publish("dispersion_tables", write_tables, tables=TABLES, inputs=inputs)
