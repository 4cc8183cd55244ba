"""The glueball levels along the scan, and their distance from the limit (section 4.2)."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from lctl.plots.conditions import cut_offs
from lctl.plots.selection import (
    POINT,
    STATE,
    Results,
    curves,
    example_points,
    groups,
    largest_truncation,
    mark_doubtful,
    mass_column,
    point_title,
    scan_axis,
    sector_label,
    stretches,
    truncation_label,
    with_branches,
)
from lctl.plots.style import LABELS, legend_below, panels, series

LEVELS_SHOWN = 3
PAPER_ERROR = 0.05


def best_levels(results: Results) -> pd.DataFrame:
    """The extrapolated levels, or without them those of the largest truncation."""
    columns = [*POINT, *STATE, "M2", "M2_over_sigma", "error", "error_over_sigma", "warning"]
    if "extrapolated" in results.tables:
        return results.tables["extrapolated"][columns].dropna(subset="M2")
    return largest_truncation(results.tables["spectrum"]).reindex(columns=columns)


def how_solved(results: Results) -> str:
    """The truncation of `best_levels`. The stage can run and still lack the cut-offs to extrapolate."""
    spectrum = results.tables["spectrum"]
    if "extrapolated" not in results.tables:
        return f"{cut_offs(largest_truncation(spectrum))}, not extrapolated"
    warnings = results.tables["extrapolated"].warning.map(str)
    words = f"extrapolated from {cut_offs(spectrum)}"
    for name in ("K", "p"):
        if (left := warnings.str.contains(f"not extrapolated in {name}")).any():
            words += f", but {'not' if left.all() else 'not always'} in {name}"
    return words


def along_the_scan(results: Results) -> pd.DataFrame:
    return with_branches(best_levels(results).query(f"level < {LEVELS_SHOWN}"), results)


def draw_levels(table: pd.DataFrame) -> Figure:
    sectors = groups(table, ["P1", "C"])
    figure, axes = panels(len(sectors))
    axis, column = scan_axis(table), mass_column(table)
    for panel, sector in zip(axes, sectors, strict=True):
        for index, (label, curve) in enumerate(curves(sector, axis)):
            lines = [rows for level in groups(curve, ["level"]) for rows in stretches(level)]
            for rows in lines:
                style = series(index, markersize=3, label=label if rows is lines[0] else None)
                panel.plot(rows[axis], rows[column], **style)
        mark_doubtful(panel, sector, axis, column)
        panel.set(xlabel=LABELS[axis], ylabel=LABELS[column], title=f"$(P_1, C)$ = {sector_label(sector)}")
    legend_below(figure, axes[0])
    return figure


def truncation_errors(results: Results) -> pd.DataFrame:
    """`delta` is in the units of `M2`."""
    limits = example_points(best_levels(results), results.m2)
    largest = largest_truncation(results.tables["spectrum"])[[*POINT, *STATE, "K", "p_max", "M2"]]
    table = limits.merge(largest.rename(columns={"M2": "M2_unextrapolated"}), on=[*POINT, *STATE])
    table["delta"] = (table.M2_unextrapolated - table.M2).abs()
    return table[[*POINT, "K", "p_max", *STATE, "M2", "M2_unextrapolated", "delta"]]


def draw_truncation_error(table: pd.DataFrame) -> Figure:
    points = groups(table, POINT)
    figure, axes = panels(len(points), height=3.0)
    for panel, rows in zip(axes, points, strict=True):
        column = mass_column(rows)
        unit = 1 if column == "M2" else rows.scale.iloc[0]
        for index, sector in enumerate(groups(rows, ["P1", "C"])):
            style = series(index, linestyle="none", label=sector_label(sector))
            panel.plot(unit * sector.M2, unit * sector.delta, **style)
        top = unit * max(rows.M2.max(), 0)
        panel.plot([0, top], [0, PAPER_ERROR * top], color="black", label=f"${PAPER_ERROR}\\,M^2$")
        delta = r"$\Delta$  [$g^2N/a$]" if column == "M2" else r"$\Delta/\sigma$"
        ylabel = f"{delta}  at {truncation_label(rows)}"
        panel.set(xlabel=f"extrapolated {LABELS[column]}", ylabel=ylabel, title=point_title(rows))
        panel.legend()
    return figure
