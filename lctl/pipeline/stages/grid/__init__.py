"""The spectrum at every coupling point and truncation.

Each rule's job is in a module of its own, so that a change to the solver rebuilds no basis or vertex table.
"""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.grid.jobs import spectrum_job
from lctl.pipeline.stages.grid.tables import SPECTRUM, STRUCTURE, WAVEFUNCTIONS, write_tables

TABLES = (SPECTRUM, STRUCTURE, WAVEFUNCTIONS)


def add_jobs(plan: Plan) -> None:
    config = plan.config
    spectra = [spectrum_job(plan, point, each) for point in plan.points for each in config.truncations]
    plan.publish(
        "spectrum_tables",
        write_tables,
        tables=TABLES if config.save_wavefunctions else (SPECTRUM, STRUCTURE),
        settings={"wavefunctions": config.save_wavefunctions},
        inputs={"spectra": spectra},
    )
