"""Each level of the grid at K, p → ∞, with its error budget."""

from __future__ import annotations

from lctl.pipeline.plan import Plan
from lctl.pipeline.stages.extrapolation.columns import EXTRAPOLATED, HOLD_OUT
from lctl.pipeline.stages.extrapolation.tables import write_tables
from lctl.pipeline.stages.grid.jobs import spectrum_job

TABLES = (EXTRAPOLATED, HOLD_OUT)


def add_jobs(plan: Plan) -> None:
    section, truncations = plan.config.extrapolation, plan.config.truncations
    plan.publish(
        "extrapolation_tables",
        write_tables,
        tables=(EXTRAPOLATED,) if section.hold_out_above is None else TABLES,
        settings={
            "form": vars(section.form),
            "by_wavefunction": section.tracking == "wavefunction",
            "hold_out_above": section.hold_out_above,
        },
        inputs={
            "spectra": [spectrum_job(plan, point, each) for point in plan.points for each in truncations]
        },
    )
