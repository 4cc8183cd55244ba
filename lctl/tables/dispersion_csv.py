"""dispersion.csv."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from lctl.runs.job import Job, Result
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import LEVEL_COLUMNS, common, level_cells
from lctl.tables.headlines import by_source, place, span
from lctl.tables.string_tension_csv import lattice_spacings

DISPERSION = Table(
    "dispersion",
    "Each level at each transverse momentum, under its `P1` and `level` at rest. See dispersion.md.",
    (
        *LEVEL_COLUMNS,
        *common("aP"),
        Column(
            "aP_y",
            "Its component along y. In 3+1, an E doublet has the rows of both members.",
            "1/a",
            since=2,
        ),
        Column("E", "2P⁺P⁻ at this momentum.", "g²N/a"),
        *common("M2"),
        Column(
            "E_over_sigma",
            "`scale` × `E`. Lorentz invariance makes it `M2_over_sigma` + `P2_over_sigma`.",
            "σ",
        ),
        *common("M2_over_sigma"),
        Column("P2_over_sigma", "P², which is (`aP`² + `aP_y`²) / `a2_sigma`.", "σ"),
        Column(
            "curvature", "dE/d(aP)² at rest. Empty exactly at a crossing, where E is linear in aP.", "g²N/a"
        ),
        Column("near_crossing", "Whether the level mixes fully with another below aP = 0.25."),
        Column("a2_sigma", "a²σ from the winding modes. Empty without a scale or a positive tension."),
        Column("c2", "Speed of light squared at rest, `scale` × `a2_sigma` × `curvature`."),
    ),
)
TABLES = (DISPERSION,)


def write_tables(job: Job) -> None:
    spacings = lattice_spacings(job)
    rows, lightest = [], []
    for result in job.results("levels"):
        own = list(_rows(result, spacings.get(result.point)))
        rows += own
        if own and (row := min(own, key=lambda row: row["M2"]))["c2"] is not None:
            lightest.append(row)
    job.write_table(DISPERSION, rows)
    for points in by_source(lightest):
        c2 = span([row["c2"] for row in points])
        job.headline(
            f"the lightest glueball has c² = {c2}, where Lorentz invariance needs 1 ({place(points)})"
        )


def _rows(result: Result, a2_sigma: float | None) -> Iterator[dict[str, Any]]:
    point = result.point
    for sector in result["sectors"]:
        for i, (M2, curvature) in enumerate(zip(sector["M2"], sector["curvature"], strict=True)):
            at_rest = {
                **level_cells(result, sector["P1"][i], sector["C"], sector["level"][i], sector["irrep"][i]),
                "M2": M2,
                "M2_over_sigma": point.over_sigma(M2),
                "curvature": curvature,
                "near_crossing": sector["near_crossing"][i],
                "a2_sigma": a2_sigma,
                "c2": a2_sigma and point.over_sigma(a2_sigma * curvature),
            }
            for aP, aP_y, E in zip(sector["aP"], sector["aP_y"], sector["E"][i], strict=True):
                moving = {"aP": aP, "aP_y": aP_y, "E": E, "E_over_sigma": point.over_sigma(E)}
                yield at_rest | moving | {"P2_over_sigma": a2_sigma and (aP**2 + aP_y**2) / a2_sigma}
