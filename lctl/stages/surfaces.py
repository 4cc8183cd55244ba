"""The m² at which a level or the string tension passes through zero (sections 4.2 and 5.2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from lctl.analytic.transverse_elements import tachyon_m2
from lctl.errors import InputError
from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import MAX_K, MAX_LINKS, Couplings, Truncation, beta_from_m2, m2_from_beta
from lctl.plots.drawing import Drawing, shade
from lctl.plots.selection import (
    Results,
    groups,
    mark_doubtful,
    source_label,
    stretches,
    with_branches,
)
from lctl.plots.style import LABELS, legend_below, panels, series
from lctl.point import Point
from lctl.settings.fields import Axis, Beta, Lambda, Lambda3, Section, Whole
from lctl.settings.truncations import require_indexable
from lctl.stages.stage import Findings, Stage, Stored
from lctl.stages.string_tension import fit_winding_modes
from lctl.store.csv_tables import Column, Table
from lctl.support.bisection import bracket_root
from lctl.tables.columns import THEORY_COLUMNS, Row, common
from lctl.terms import COUPLING_NAMES, changed, check_lambda3
from lctl.vertices import VertexTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# The error of a level goes as the square of this, far below that of interpolating in β.
TOLERANCE = 1e-4
MOST_SURFACE_VALUES = 100


class SurfacesSection(Section):
    """The surfaces of zero mass and of zero string tension over (λ1, λ2)."""

    flat_because = "it maps the paper's plane of λ1 and λ2, beside bounds that hold for one transverse axis"

    lambda1: Annotated[Axis[Lambda], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 5 for n in range(-6, 2)), description="The λ1 axis of the grid."
    )
    lambda2: Annotated[Axis[Lambda], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 5 for n in range(-8, 1)), description="The λ2 axis of the grid."
    )
    lambda3: Lambda3 = Field(100, description="λ3 on the whole surface.")
    K: Annotated[Whole, Field(ge=1, le=MAX_K)] = Field(14, description="K of the zero-mass surface.")
    p_max: Annotated[Whole, Field(ge=2, le=MAX_LINKS)] = Field(
        6, description="Its largest number of links. The tension has the cut-offs of `string_tension`."
    )
    beta: Annotated[Axis[Beta], Field(max_length=MOST_SURFACE_VALUES)] = Field(
        tuple(n / 40 for n in range(11)), description="The β between which a zero is interpolated."
    )

    @field_validator("beta")
    @classmethod
    def _a_ladder_from_zero(cls, beta: tuple[float, ...]) -> tuple[float, ...]:
        if len(beta) < 3 or beta[0] != 0:
            raise ValueError("it must hold 0 and at least two more values")
        return beta

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        require_indexable(Truncation(self.K, self.p_max))
        return self

    def check_against(self, config: Any) -> None:
        check_lambda3(self.lambda3, config.scheme, config.dimensions, "surfaces.lambda3")


def zeros_along_a_row(
    vertices: Callable[[float], VertexTables],
    ladder: Sequence[float],
    lambda1: float,
    lambda2: Sequence[float],
    lambda3: float,
    K: int,
    p_max: int,
    loops: Sequence[Row],
) -> dict[str, list[float]]:
    rungs, windings = list(map(vertices, ladder)), [Truncation(**each) for each in loops]
    row = [Couplings(lambda1, each, lambda3) for each in lambda2]
    return {
        "m2_zero_mass": [zero_mass(Truncation(K, p_max), rungs, each) for each in row],
        "m2_zero_tension": [zero_tension(windings, rungs, each) for each in row],
    }


def zero_below_a_point(
    point: Point,
    vertices: Callable[[float], VertexTables],
    ladder: Sequence[float],
    lambda3: float,
    K: int,
    p_max: int,
) -> dict[str, float]:
    truncation, couplings = Truncation(K, p_max), changed(point.couplings, lambda3=lambda3)
    return {
        "m2_zero_mass": zero_mass(truncation, list(map(vertices, ladder)), couplings),
        "M2": lowest_M2(truncation, point.tables, couplings, TOLERANCE),
    }


def zero_mass(truncation: Truncation, ladder: Sequence[VertexTables], couplings: Couplings) -> float:
    """The m² below which there is a tachyon, from the tables of a `ladder` of m² that rises from 0."""
    tables = {rung.m2: rung for rung in ladder}
    return zero_crossing(lambda m2: lowest_M2(truncation, tables[m2], couplings, TOLERANCE), list(tables))


def zero_tension(loops: Sequence[Truncation], ladder: Sequence[VertexTables], couplings: Couplings) -> float:
    """The m² below which the winding modes fall with n."""
    tables = {rung.m2: rung for rung in ladder}

    def slope(m2: float) -> float:
        levels = [lowest_M2(loop, tables[m2], couplings, TOLERANCE) for loop in loops]
        return fit_winding_modes([loop.winding for loop in loops], levels).slope

    return zero_crossing(slope, list(tables))


def zero_crossing(quantity: Callable[[float], float], m2_values: Sequence[float]) -> float:
    """The smallest m² above which `quantity(m2)` is positive.

    The quantity is evaluated only at `m2_values`, which rise from 0, because each m² needs its own vertex
    tables. The zero is that of a parabola in β: levels are smooth in β, and not in m² ≈ 2πβ².
    Returns 0 if the quantity is not negative at m² = 0, and NaN if it is negative at every m² given.
    """
    if len(m2_values) < 3 or m2_values[0] != 0 or np.any(np.diff(m2_values) <= 0):
        raise InputError(f"m2 = {list(m2_values)} is not allowed: give three or more values that rise from 0")
    values: list[float] = []
    for m2 in m2_values:
        values.append(quantity(m2))
        if values[-1] >= 0:
            break
    else:
        return math.nan
    above = len(values) - 1
    if above == 0:
        return 0.0
    if above == 1:
        values.append(quantity(m2_values[2]))
    betas = [beta_from_m2(m2) for m2 in m2_values[: len(values)]]
    parabola = np.polynomial.Polynomial.fit(betas[-3:], values[-3:], 2)
    _, high = bracket_root(lambda beta: bool(parabola(beta) < 0), betas[above - 1], betas[above], 50)
    return m2_from_beta(high)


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
        Column("m2_zero_tension", "The m² at which the string tension vanishes.", "g²N/a"),
        Column("m2_bound", "The m² below which the stability bound, exact in β, is broken.", "g²N/a"),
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


def tabulate(rows: Sequence[Stored], points: Sequence[Stored], theory: Row) -> Findings:
    grid = [theory | row for stored in rows for row in _grid_rows(stored)]
    findings = Findings({SURFACES: grid, SURFACE_TRAJECTORY: map(_trajectory_row, points)})
    if soft := [row for row in grid if row["m2_zero_tension"] > 0]:
        first = sum(
            math.isnan(row["m2_zero_mass"]) or row["m2_zero_mass"] > row["m2_zero_tension"] for row in soft
        )
        findings.headlines.append(
            f"a tachyon comes first at {first} of the {len(soft)} points where the tension vanishes"
        )
    return findings


def _surface_cells(stored: Stored) -> dict[str, Any]:
    return {name: stored.settings[name] for name in ("lambda3", "K", "p_max")}


def _grid_rows(stored: Stored) -> Iterator[dict[str, Any]]:
    lambda1, zeros = stored.settings["lambda1"], stored.data("m2_zero_mass", "m2_zero_tension")
    for index, lambda2 in enumerate(stored.settings["lambda2"]):
        yield {
            "lambda1": lambda1,
            "lambda2": lambda2,
            **_surface_cells(stored),
            **{name: values[index] for name, values in zeros.items()},
            "m2_bound": tachyon_m2(Couplings(lambda1, lambda2)),
            "m2_bound_linear": tachyon_m2(Couplings(lambda1, lambda2), linear=True),
        }


def _trajectory_row(stored: Stored) -> dict[str, Any]:
    point = {name: value for name, value in stored.point.columns.items() if name != "scale"}
    return point | _surface_cells(stored) | stored.data("M2", "m2_zero_mass")


def surfaces(results: Results) -> pd.DataFrame:
    """The grid, followed by the points of each trajectory, which alone have a source."""
    columns = ["lambda1", "lambda2", "lambda3", "K", "p_max", "m2_zero_mass", "m2_zero_tension", "m2_bound"]
    grid = results.tables["surfaces"][columns]
    paths = results.tables["surface_trajectory"][["source", "m2", "lambda1", "lambda2", "M2"]]
    return pd.concat([grid, with_branches(paths, results)]) if len(grid) else grid


def draw_surfaces(table: pd.DataFrame) -> Figure:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    figure, axes = panels(4, height=2.9)
    grid, paths = table[table.source.isna()], table[table.source.notna()]
    titles = {
        "m2_zero_mass": "(a) zero mass",
        "m2_bound": "(b) analytic bound",
        "m2_zero_tension": "(c) zero string tension",
    }
    # White is kept for exactly zero, and the darkest greys are left out so that the lines show.
    greys = ListedColormap(colormaps["Greys"](np.linspace(0.15, 0.8, 128))).with_extremes(under="white")
    top = max(grid[list(titles)].fillna(0).max(axis=None), 1e-3)
    for panel, (column, title) in zip(axes, titles.items(), strict=False):
        mesh = shade(panel, grid, column, title, cmap=greys, vmin=1e-12, vmax=top)
        # The axes end with the grid: beyond it, a blank or hatched area would read as a result.
        (left, bottom), (right, upper) = np.asarray(mesh.get_coordinates())[[0, -1], [0, -1]]
        panel.set(xlim=(left, right), ylim=(bottom, upper))
        panel.patch.set(hatch="xxx", edgecolor="black")
    figure.colorbar(mesh, ax=axes[1], label=LABELS["m2"])
    for index, rows in enumerate(groups(paths.sort_values("m2"), ["source"])):
        style = series(index, markersize=3)
        if not rows.m2.is_unique:
            style["linestyle"] = "none"
        for number, line in enumerate(stretches(rows)):
            for panel in axes[:3]:
                panel.plot(line.lambda1, line.lambda2, **style)
            axes[3].plot(line.m2, line.M2, **style, label=None if number else source_label(rows))
    for panel in axes[:3]:
        mark_doubtful(panel, paths, "lambda1", "lambda2")
    mark_doubtful(axes[3], paths, "m2", "M2")
    axes[3].axhline(0, color="black", linewidth=0.6)
    axes[3].set(xlabel=LABELS["m2"], ylabel=LABELS["M2"], title="(d) lowest level along the lines")
    legend_below(figure, axes[3])
    return figure


FIGURE = Drawing(
    "surfaces",
    ("surfaces", "surface_trajectory"),
    surfaces,
    draw_surfaces,
    "The m² below which (a) the lowest glueball is a tachyon, (b) the transverse-only model proves a "
    "tachyon, and (c) the string tension is negative. White means that no m² ≥ 0 does so, and a "
    "hatched cell that every m² searched does. The lines are the scanned couplings within the grid, "
    "with doubtful fit points crossed. (d) is the lowest level along them, which vanishes on surface "
    "(a). Compare Fig. 4 of the paper.",
)
STAGE = Stage(SurfacesSection, (SURFACES, SURFACE_TRAJECTORY), (FIGURE,), by_default=False, on_request=True)
