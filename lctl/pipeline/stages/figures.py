"""figures/NAME.pdf and NAME.png, each beside the NAME.csv that it plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lctl.analysis.lattice_level import LatticeLevel
from lctl.inputs.lattice import read_lattice_spectrum
from lctl.pipeline.job import Job
from lctl.pipeline.plan import Plan
from lctl.pipeline.task import Task
from lctl.store.tables import csv_bytes

TABLES = ()
FORMATS = ("pdf", "png", "csv")

# Each figure, and the table without which it is not drawn.
SCAN_FIGURES = {
    "glueballs": "glueballs",
    "spectrum": "spectrum",
    "levels": "spectrum",
    "truncation_error": "extrapolated",
    "trajectory": "trajectory",
    "winding": "winding",
    "coupling_ratio": "string_tension",
    "lattice_spacing": "string_tension",
    "density_of_states": "level_counts",
    "dispersion": "dispersion",
    "link_distributions": "distributions",
    "transverse_profiles": "profiles",
}
MODEL_FIGURES = {
    "hagedorn_counts": "hagedorn_counts",
    "transverse_convergence": "transverse_convergence",
    "two_link_massless": "two_link_convergence",
    "two_link_massive": "two_link_convergence",
    "splitting_cells": "two_link_convergence",
}
# These belong to the targets of their own stages, which can be asked for by name while switched off.
# Each names the tables of other stages that it reads as well, when the run has them.
OPT_IN_FIGURES = {"chi2_map": (), "surfaces": ("trajectory",)}
FIGURES = (*SCAN_FIGURES, *OPT_IN_FIGURES, *MODEL_FIGURES)
# What a scan figure reads as well, when the run has it.
ALSO_READ = ("density_of_states", "fit_levels")


def add_jobs(plan: Plan) -> None:
    tables, m2 = plan.table_jobs(), plan.config.figures.m2
    lattice = plan.config.fit.lattice_data()
    fitted = [[each.K, each.p_max] for each in plan.config.fit.truncations or plan.config.truncations]
    names, read = _available(SCAN_FIGURES, tables, *ALSO_READ)
    _publish(
        plan,
        "scan_figures",
        names,
        read,
        m2=m2,
        lattice=lattice.levels,
        lattice_name=Path(plan.config.fit.lattice).name,
        spare_levels=lattice.spare_levels,
        measured=read_lattice_spectrum(plan.config.fit.lattice),
        fit_truncations=fitted,
    )
    _publish(plan, "model_figures", *_available(MODEL_FIGURES, tables))
    for stage, also in OPT_IN_FIGURES.items():
        if read := plan.table_jobs(stage):
            read |= {table: tables[table] for table in also if table in tables}
            _publish(plan, f"{stage}_figure", [stage], read, stage=stage, m2=m2, fit_truncations=fitted)


def _available(
    figures: Mapping[str, str], tables: Mapping[str, Job], *also: str
) -> tuple[list[str], dict[str, Job]]:
    """The figures that can be drawn, and the tables that they read."""
    names = [name for name, table in figures.items() if table in tables]
    return names, {table: tables[table] for table in (*figures.values(), *also) if table in tables}


def _publish(
    plan: Plan,
    rule: str,
    names: list[str],
    tables: Mapping[str, Job],
    stage: str | None = None,
    **settings: Any,
) -> None:
    if names:
        plan.publish(
            rule,
            write_figures,
            files=[f"figures/{name}.{kind}" for name in names for kind in FORMATS],
            settings={"names": names, "tables": list(tables), **settings},
            inputs={"tables": list(dict.fromkeys(tables.values()))},
            stage=stage,
        )


def write_figures(
    task: Task,
    *,
    names: list[str],
    tables: list[str],
    m2: float = 0.0,
    lattice: list[list[Any]] | None = None,
    lattice_name: str = "",
    spare_levels: int = 0,
    measured: Sequence[list[Any]] = (),
    fit_truncations: Sequence[list[Any]] = (),
) -> None:
    from lctl.analysis.trajectory.lattice_data import LatticeData
    from lctl.plots.catalogue import DRAWINGS, figure_files
    from lctl.plots.selection import Results

    levels = [LatticeLevel(*level) for level in lattice or ()]
    data = LatticeData(levels, average_doublets=False, spare_levels=spare_levels) if levels else None
    results = Results(
        {name: task.table(name) for name in tables},
        m2,
        data,
        lattice_name,
        [LatticeLevel(*level) for level in measured],
        fit_truncations,
    )
    for name in names:
        table = DRAWINGS[name].select(results)
        task.write_file(f"figures/{name}.csv", csv_bytes(table.columns, table.to_dict("records")))
        for kind, contents in figure_files(name, table).items():
            task.write_file(f"figures/{name}.{kind}", contents)
