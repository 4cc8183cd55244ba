"""surfaces.csv and surface_trajectory.csv."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from lctl.analytic.transverse_elements import tachyon_m2
from lctl.parameters import Couplings
from lctl.runs.job import Job, Result
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import THEORY_COLUMNS, common
from lctl.terms import COUPLING_NAMES

_ZERO_MASS = Column(
    "m2_zero_mass",
    "m² at which the lowest M² is zero. 0 if it is positive at m² = 0; empty if it is negative at every β.",
    "g²N/a",
)
SURFACES = Table(
    "surfaces",
    "Over (λ1, λ2), the m² below which there is a tachyon, or a negative string tension.",
    (
        *THEORY_COLUMNS,
        *common("lambda1", "lambda2", "lambda3", "K", "p_max"),
        _ZERO_MASS,
        Column("m2_zero_tension", "The same for the slope of Eq. (57).", "g²N/a"),
        Column("m2_bound", "The m² below which Eq. (50), exact in β, has a long tachyonic loop.", "g²N/a"),
        Column("m2_bound_linear", "The same to first order in β, as the paper prints it.", "g²N/a"),
    ),
)
SURFACE_TRAJECTORY = Table(
    "surface_trajectory",
    "Each coupling point of the scan, at the λ3 and cut-offs of the surface, and the surface below it.",
    (
        *common("source"),
        *THEORY_COLUMNS,
        *common("m2", *COUPLING_NAMES, "K", "p_max"),
        Column("M2", "Lowest M² of any sector.", "g²N/a"),
        _ZERO_MASS,
    ),
)
TABLES = (SURFACES, SURFACE_TRAJECTORY)


def write_tables(job: Job, *, theory: dict[str, Any]) -> None:
    grid = [theory | row for result in job.results("rows") for row in _grid_rows(result)]
    job.write_table(SURFACES, grid)
    job.write_table(SURFACE_TRAJECTORY, map(_trajectory_row, job.results("points")))
    if soft := [row for row in grid if row["m2_zero_tension"] > 0]:
        first = sum(
            math.isnan(row["m2_zero_mass"]) or row["m2_zero_mass"] > row["m2_zero_tension"] for row in soft
        )
        job.headline(f"a tachyon comes first at {first} of the {len(soft)} points where the tension vanishes")


def _surface_cells(result: Result) -> dict[str, Any]:
    return {name: result.settings[name] for name in ("lambda3", "K", "p_max")}


def _grid_rows(result: Result) -> Iterator[dict[str, Any]]:
    lambda1, zeros = result.settings["lambda1"], result.data("m2_zero_mass", "m2_zero_tension")
    for index, lambda2 in enumerate(result.settings["lambda2"]):
        yield {
            "lambda1": lambda1,
            "lambda2": lambda2,
            **_surface_cells(result),
            **{name: values[index] for name, values in zeros.items()},
            "m2_bound": tachyon_m2(Couplings(lambda1, lambda2)),
            "m2_bound_linear": tachyon_m2(Couplings(lambda1, lambda2), linear=True),
        }


def _trajectory_row(result: Result) -> dict[str, Any]:
    point = {name: value for name, value in result.point.columns.items() if name != "scale"}
    return point | _surface_cells(result) | result.data("M2", "m2_zero_mass")
