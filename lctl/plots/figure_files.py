"""figures/NAME.pdf and NAME.png, each beside the NAME.csv that it plots."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lctl.inputs.lattice_level import LatticeLevel
from lctl.runs.job import Job
from lctl.store.csv_tables import csv_bytes

FORMATS = ("pdf", "png", "csv")

# Each figure, and the table without which it is not drawn.
SCAN_FIGURES = {
    "glueballs": "glueballs",
    "spectrum": "spectrum",
    "levels": "spectrum",
    "truncation_error": "extrapolated",
    "trajectory": "trajectory",
    "winding": "winding",
    "potential": "potential",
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
FIGURES = (*SCAN_FIGURES, "chi2_map", "surfaces", *MODEL_FIGURES)


def figure_paths(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{kind}" for name in names for kind in FORMATS]


def write_figures(
    job: Job,
    *,
    names: list[str],
    m2: float = 0.0,
    lattice: Mapping[str, Any] | None = None,
    fit_truncations: Sequence[list[Any]] = (),
) -> None:
    """`lattice` has its `name`, its levels as `measured` and as `fitted`, and `spare_levels`."""
    from lctl.plots.catalogue import DRAWINGS, figure_files
    from lctl.plots.selection import Results
    from lctl.stages.fit.presets import LatticeData

    lattice = lattice or {}
    fitted, measured = (
        [LatticeLevel(*level) for level in lattice.get(k, ())] for k in ("fitted", "measured")
    )
    data = (
        LatticeData(fitted, average_doublets=False, spare_levels=lattice["spare_levels"]) if fitted else None
    )
    results = Results(job.tables(), m2, data, lattice.get("name", ""), measured, fit_truncations)
    for name in names:
        table = DRAWINGS[name].select(results)
        job.write_file(f"figures/{name}.csv", csv_bytes(table.columns, table.to_dict("records")))
        for kind, contents in figure_files(name, table).items():
            job.write_file(f"figures/{name}.{kind}", contents)
