"""spectrum.csv, structure.csv and wavefunctions.csv."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lctl.parameters import SHAPE_COLUMNS
from lctl.runs.job import Job, Result
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common, sector_cells

LINK_COLUMNS = {p: f"prob_{p}_links" for p in (2, 4, 6, 8, 10)}

SPECTRUM = Table(
    "spectrum",
    "The lowest levels of each sector, at each coupling point and truncation.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "winding", "P1", "irrep", "C", "aP", "level", "M2", "M2_over_sigma"),
        Column("residual", "Norm of M²ψ − `M2` ψ. The exact eigenvalue lies no further from `M2`.", "g²N/a"),
        Column("tachyon", "Whether the sector's lowest M² is negative."),
        Column("states", "Size of the sector."),
    ),
)
STRUCTURE = Table(
    "structure",
    "The transverse structure of each level of spectrum.csv. The paper's Table 2 is at K = 14, p ≤ 6.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "P1", "irrep", "C", "level", "M2", "M2_over_sigma"),
        *(
            Column(name, f"Probability of the shape `{shape}`, with its rotations, flips and reversals.")
            for name, shape in SHAPE_COLUMNS.items()
        ),
        *(Column(name, f"Probability of {p} links.") for p, name in LINK_COLUMNS.items()),
        Column("prob_more_links", f"Probability of more than {max(LINK_COLUMNS)} links."),
    ),
)
WAVEFUNCTIONS = Table(
    "wavefunctions",
    "Where the eigenvectors are, when `save_wavefunctions` is on.",
    (
        *POINT_COLUMNS,
        *common("K", "p_max"),
        Column("file", "For `lctl.load_wavefunctions`, relative to the results folder."),
    ),
)
TABLES = (SPECTRUM, STRUCTURE, WAVEFUNCTIONS)


def write_tables(job: Job, *, wavefunctions: bool) -> None:
    spectra = job.results("spectra")
    levels = [level for result in spectra for level in _levels(result)]
    for table in (SPECTRUM, STRUCTURE):
        names = table.column_names
        job.write_table(table, ({name: level[name] for name in names} for level in levels))
    if wavefunctions:
        job.write_table(
            WAVEFUNCTIONS,
            (
                {**_place(result), "file": result.path.relative_to(job.folder).as_posix()}
                for result in spectra
            ),
        )
    points = {result.point for result in spectra}
    job.headline(f"{len(levels):,} levels, from {len(spectra):,} spectra at {len(points):,} coupling points")


def _place(result: Result) -> dict[str, Any]:
    return {**result.point.columns, "K": result.settings["K"], "p_max": result.settings["p_max"]}


def _levels(result: Result) -> Iterator[dict[str, Any]]:
    """The cells of both tables, for each level."""
    plain = ("level", "M2", "residual", "tachyon", "states")
    data = result.data(
        *plain, "P1", "C", "irrep", "link_numbers", "link_probabilities", "shape_probabilities"
    )
    for row, M2 in enumerate(data["M2"]):
        links = dict(zip(data["link_numbers"], data["link_probabilities"][row], strict=True))
        yield {
            **_place(result),
            "winding": 0,
            "aP": 0,
            **sector_cells(data["P1"][row], data["C"][row], data["irrep"][row]),
            **{name: data[name][row] for name in plain},
            "M2_over_sigma": result.point.over_sigma(M2),
            **dict(zip(SHAPE_COLUMNS, data["shape_probabilities"][row], strict=True)),
            **{name: links.get(p, 0) for p, name in LINK_COLUMNS.items()},
            "prob_more_links": sum(share for p, share in links.items() if p not in LINK_COLUMNS),
        }
