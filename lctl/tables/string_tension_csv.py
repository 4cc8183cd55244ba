"""winding.csv and string_tension.csv."""

from __future__ import annotations

import math
from typing import Any

from lctl.analytic.transverse_elements import winding_M2
from lctl.runs.job import Job, Result
from lctl.runs.points import Point
from lctl.spacetime import ONE_AXIS, TWO_AXES
from lctl.stages.string_tension import (
    LATTICE_ROOT_SIGMA,
    LATTICE_ROOT_SIGMA_ERROR,
    WindingFit,
    coupling_ratio,
    fit_winding_modes,
)
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import POINT_COLUMNS, common
from lctl.tables.headlines import by_source, place, span
from lctl.terms import beyond_the_paper

Row = dict[str, Any]
UNEQUAL = 0.2

WINDING = Table(
    "winding",
    "The lowest level at each winding. n = 1 has two rows, one for each definition of Eq. (58).",
    (
        *POINT_COLUMNS,
        *common("K", "p_max", "winding"),
        Column(
            "winding_y", "Winding along y. In 3+1, the rows along the diagonal have their own fit.", since=2
        ),
        Column("one_link", "Whether the one-link state is kept, at M² = m². If not, it is infinitely heavy."),
        Column("fitted", "Whether the level enters the fit of Eq. (57)."),
        *common("M2", "M2_over_sigma"),
        Column("M2_fit", "The fit of Eq. (57) at this winding.", "g²N/a"),
        Column(
            "M2_variational",
            "The two-state estimate of Eq. (55), for n ≥ 2 and the paper's potential.",
            "g²N/a",
        ),
    ),
)
STRING_TENSION = Table(
    "string_tension",
    "The fit M² = `slope` n² + `intercept` to the winding modes, Eq. (57). Not extrapolated in K or p.",
    (
        *POINT_COLUMNS,
        Column("slope", "Coefficient of n².", "g²N/a"),
        Column("intercept", "Constant term.", "g²N/a"),
        Column("residual", "Largest distance of a fitted level from the fit.", "g²N/a"),
        Column("a2_sigma", "a²σ, `scale` × `slope`."),
        Column("b_over_sigma", "b/σ, `scale` × `intercept`."),
        Column(
            "ratio", "g²σ here over g²σ on the Euclidean lattice: 0.1974 × `scale` × √`a2_sigma`. Not in 3+1."
        ),
        Column("ratio_error", "The part of its error that comes from 0.1974(12)."),
        Column(
            "diagonal_slope", "In 3+1, `slope` along the diagonal. The two should agree.", "g²N/a", since=2
        ),
        Column("warning", "Why the fit should not be taken at face value."),
    ),
)
TABLES = (WINDING, STRING_TENSION)


def _is_fitted(level: Row) -> bool:
    return level["winding"] + level["winding_y"] > 1


def _length(level: Row) -> float:
    return math.hypot(level["winding"], level["winding_y"])


def tension_fit(result: Result, diagonal: bool = False) -> WindingFit:
    """Eq. (57) fitted to the result of a `winding` job."""
    fitted = [each for each in result["levels"] if _is_fitted(each) and bool(each["winding_y"]) == diagonal]
    return fit_winding_modes(list(map(_length, fitted)), [level["M2"] for level in fitted])


def write_tables(job: Job) -> None:
    levels: list[Row] = []
    tensions: list[Row] = []
    for result in job.results("levels"):
        point, own, fit = result.point, result["levels"], tension_fit(result)
        diagonal = tension_fit(result, True) if point.theory.dimensions == TWO_AXES.name else fit
        levels += [_level_row(point, level, diagonal if level["winding_y"] else fit) for level in own]
        warnings, row = [], _tension_row(point, fit)
        if diagonal is not fit:
            row["diagonal_slope"] = diagonal.slope
        if abs(diagonal.slope - fit.slope) > UNEQUAL * abs(fit.slope):
            warnings.append(f"the tensions along an axis and the diagonal differ by over {100 * UNEQUAL:g} %")
        if fit.slope <= 0:
            warnings.append("the string tension is not positive")
        if any(level["M2"] < 0 for level in own if _is_fitted(level)):
            warnings.append("a fitted winding mode is a tachyon")
        for warning in warnings:
            job.warn(warning, point=result.header["label"])
        tensions.append(row | {"warning": "; ".join(warnings)})
    job.write_table(WINDING, levels)
    job.write_table(STRING_TENSION, tensions)
    for ratios in by_source(row for row in tensions if not math.isnan(row.get("ratio", math.nan))):
        a2_sigma, ratio = (span([row[name] for row in ratios]) for name in ("a2_sigma", "ratio"))
        job.headline(
            f"a²σ = {a2_sigma}; g²σ is {ratio} of its value on the Euclidean lattice ({place(ratios)})"
        )
    for rows in by_source(row for row in tensions if "diagonal_slope" in row and row["slope"] > 0):
        ratio = span([row["diagonal_slope"] / row["slope"] for row in rows])
        job.headline(
            f"the diagonal's winding modes have {ratio} times the slope of the axis's ({place(rows)})"
        )


def _level_row(point: Point, level: Row, fit: WindingFit) -> Row:
    winding = level["winding"]
    return {
        **point.columns,
        **level,
        "fitted": _is_fitted(level),
        "M2_over_sigma": point.over_sigma(level["M2"]),
        "M2_fit": fit.M2(_length(level)),
        "M2_variational": winding_M2(point.m2, point.couplings, winding)
        if winding > 1 and point.theory.dimensions == ONE_AXIS.name and not beyond_the_paper(point.columns)
        else None,
    }


def _tension_row(point: Point, fit: WindingFit) -> Row:
    row = {**point.columns, **vars(fit)}
    if point.scale is None:
        return row
    ratio = (
        coupling_ratio(point.scale, point.scale * fit.slope)
        if row["dimensions"] == ONE_AXIS.name
        else math.nan
    )
    return row | {
        "a2_sigma": point.scale * fit.slope,
        "b_over_sigma": point.scale * fit.intercept,
        "ratio": ratio,
        "ratio_error": ratio * LATTICE_ROOT_SIGMA_ERROR / LATTICE_ROOT_SIGMA,
    }


def lattice_spacings(job: Job) -> dict[Point, float]:
    """a²σ, from the input `windings`. A point whose tension is not positive has no spacing."""
    spacings = {}
    for result in job.results("windings"):
        a2_sigma = result.point.over_sigma(tension_fit(result).slope)
        if a2_sigma is not None and a2_sigma > 0:
            spacings[result.point] = a2_sigma
        else:
            job.warn("the string tension is not positive", point=result.header["label"])
    return spacings
