"""The glueball levels along the scan, their distance from the limit, and the lattice's beside them."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lctl.inputs.lattice_level import LatticeLevel
from lctl.parameters import IRREPS, Sector
from lctl.plots.captions import cut_offs
from lctl.plots.selection import (
    POINT,
    SECTOR,
    STATE,
    Results,
    curves,
    example_points,
    groups,
    in_four_dimensions,
    irrep_symbol,
    largest_truncation,
    mark_doubtful,
    mass_column,
    point_title,
    scan_axis,
    sector_label,
    signs,
    stretches,
    truncation_label,
    with_branches,
)
from lctl.plots.style import GREY, LABELS, LATTICE, legend_below, panels, plain, series
from lctl.spacetime import TWO_AXES
from lctl.stages.fit.conditions import State
from lctl.stages.fit.presets import LatticeData
from lctl.tables.headlines import NO_LIMIT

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
    sectors = groups(table, SECTOR)
    figure, axes = panels(len(sectors))
    axis, column = scan_axis(table), mass_column(table)
    names = "(irrep, $C$)" if in_four_dimensions(table) else "$(P_1, C)$"
    for panel, sector in zip(axes, sectors, strict=True):
        for index, (label, curve) in enumerate(curves(sector, axis)):
            lines = [rows for level in groups(curve, ["level"]) for rows in stretches(level)]
            for rows in lines:
                style = series(index, markersize=3, label=label if rows is lines[0] else None)
                panel.plot(rows[axis], rows[column], **style)
        mark_doubtful(panel, sector, axis, column)
        panel.set(xlabel=LABELS[axis], ylabel=LABELS[column], title=f"{names} = {sector_label(sector)}")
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
        for index, sector in enumerate(groups(rows, SECTOR)):
            style = series(index, linestyle="none", label=sector_label(sector))
            panel.plot(unit * sector.M2, unit * sector.delta, **style)
        top = unit * max(rows.M2.max(), 0)
        panel.plot([0, top], [0, PAPER_ERROR * top], color="black", label=f"${PAPER_ERROR}\\,M^2$")
        delta = r"$\Delta$  [$g^2N/a$]" if column == "M2" else r"$\Delta/\sigma$"
        ylabel = f"{delta}  at {truncation_label(rows)}"
        panel.set(xlabel=f"extrapolated {LABELS[column]}", ylabel=ylabel, title=point_title(rows))
    legend_below(figure, axes[0])
    return figure


COLUMNS = [*POINT, "J", *STATE, "M2", "error", "M2_over_sigma", "error_over_sigma", "state", "warning"]
# A bar beyond this fraction of M² would run through its neighbours, so the error is printed instead.
LONGEST_BAR = 0.15


def against_lattice(results: Results) -> pd.DataFrame:
    """Our levels, then those that the lattice measured, which alone have no couplings.

    If any point lacks a scale, there are neither lattice levels nor spins.
    """
    levels = example_points(best_levels(results), results.m2)
    lattice = results.lattice
    if in_four_dimensions(levels) and levels.scale.notna().all():
        members = [
            {"C": state.C, "irrep": state.irrep, "state": state.label} | _measured(level)
            for level in results.measured
            for state in State.named(level.label).members(TWO_AXES.name)
        ]
        measured = pd.DataFrame(members).assign(source=results.lattice_name)
        return pd.concat([levels, measured]).reindex(columns=COLUMNS)
    if lattice is None or levels.empty or levels.scale.isna().any():
        return levels.reindex(columns=COLUMNS)
    labelled = [rows.merge(_spins(rows, results, lattice), on=STATE[:3]) for rows in groups(levels, POINT)]
    taken = {level.label for level in lattice.levels}
    shown = [level for level in results.measured if level.label in taken]
    measured = pd.DataFrame(
        [{"J": s.J, "P1": s.P1, "C": s.C, "state": s.label} | _measured(s) for s in shown]
    )
    return pd.concat([*labelled, measured.assign(source=results.lattice_name)]).reindex(columns=COLUMNS)


def _measured(level: LatticeLevel) -> dict[str, float]:
    M = level.M_over_sqrt_sigma
    return {"M2_over_sigma": M**2, "error_over_sigma": 2 * M * level.error}


def _spins(rows: pd.DataFrame, results: Results, lattice: LatticeData) -> pd.DataFrame:
    """J for the levels of one point: the fit's own labels, or else the best match to the lattice."""
    if rows.source.iloc[0] == "fit":
        fitted = results.tables["fit_levels"]
        return fitted[fitted.chosen & (fitted.m2 == rows.m2.iloc[0])][["J", "state", *STATE[:3]]]
    sectors = {Sector(s.P1.iloc[0], s.C.iloc[0]): s for s in groups(rows.sort_values("level"), ["P1", "C"])}
    # A scan may keep fewer levels than the lattice lists.
    kept: list[LatticeLevel] = []
    for sector, ours in sectors.items():
        listed = [lattice.levels[row] for row in lattice.rows.get(sector, ())]
        kept += sorted(listed, key=lambda level: level.M_over_sqrt_sigma)[: len(ours)]
    data = LatticeData(kept, average_doublets=False, spare_levels=lattice.spare_levels)
    indices = data.assign({sector: ours.M2_over_sigma.to_numpy() for sector, ours in sectors.items()})
    matches = [
        (level.J, level.label, level.P1, level.C, sectors[Sector(level.P1, level.C)].level.iloc[index])
        for level, index in zip(data.levels, indices, strict=True)
    ]
    return pd.DataFrame(matches, columns=["J", "state", *STATE[:3]]).astype(dict.fromkeys(STATE[:3], int))


def _columns(table: pd.DataFrame) -> list[tuple[float, ...]]:
    """(J, P1, C) of each row, with J = −1 where it is not assigned. In 3+1, the irrep's number is its P1."""
    if in_four_dimensions(table):
        return [(-1, -C * IRREPS.index(irrep), C) for irrep, C in zip(table.irrep, table.C, strict=True)]
    return list(zip(table.J.fillna(-1), table.P1, table.C, strict=True))


def _order(column: tuple[float, ...]) -> tuple[float, ...]:
    """Unassigned levels, then even spins first as in the paper, with parity partners side by side."""
    J, P1, C = column
    return J >= 0, J % 2, J, -C, -P1 * C


def _plot_ours(axes: Axes, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    has_bar = rows.bar.fillna(float("inf")) <= LONGEST_BAR * rows.value.abs()
    axes.errorbar(rows.place, rows.value, rows.bar.where(has_bar), **style, elinewidth=0.8)
    for row in rows[~has_bar].to_dict("records"):
        error = row["bar"]
        text = "±?" if pd.isna(error) else f"±{error:.0f}" if error >= 10 else f"±{error:.2g}"
        at = (row["place"], row["value"])
        axes.annotate(
            text,
            at,
            (0.5, 4),
            textcoords="offset points",
            size=6.5,
            color=style["color"],
            ha="center",
            rotation=90,
        )
    drifting = rows[rows.warning.astype(str).str.contains(NO_LIMIT)]
    style = style | {"markerfacecolor": "white", "label": None, "zorder": 3}
    axes.plot(drifting.place, drifting.value, **style)


def draw_spectrum(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=4.8)
    figure.set_figwidth(2 * figure.get_figwidth())
    columns = sorted(set(_columns(table)), key=_order)
    scaled = bool(table.M2_over_sigma.notna().all())
    value, bar = ("M2_over_sigma", "error_over_sigma") if scaled else ("M2", "error")
    table = table.assign(
        value=table[value].astype(float), bar=table[bar].astype(float), warning=table.get("warning")
    )
    lattice, points = table[table.m2.isna()], groups(table[table.m2.notna()], POINT)
    shown = [lattice] * bool(len(lattice)) + points
    for index, rows in enumerate(shown):
        offset = 0.8 * ((index + 0.5) / len(shown) - 0.5)
        placed = rows.assign(place=[columns.index(column) + offset for column in _columns(rows)])
        if rows is lattice:
            label = f"Euclidean lattice, as measured: {plain(rows.source.iloc[0])}"
            axes.errorbar(placed.place, rows.value, rows.bar, **LATTICE, elinewidth=0.8, label=label)
        else:
            label = point_title(rows).replace("\n", ", ")
            _plot_ours(axes, placed, series(index - bool(len(lattice)), linestyle="none", label=label))
            mark_doubtful(axes, placed, "place", "value")
    if table.warning.astype(str).str.contains(NO_LIMIT).any():
        label = f"open: {NO_LIMIT}, and the error is a lower bound"
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label=label)
    labels = [f"${J:g}^{{{signs(P1, C)}}}$" if J >= 0 else f"${{{signs(P1, C)}}}$" for J, P1, C in columns]
    xlabel = "$|J|^{P_1 C}$" if len(lattice) else "$P_1 C$"
    if in_four_dimensions(table):
        xlabel = "irrep and $C$"
        labels = [f"${irrep_symbol(IRREPS[abs(int(at))])}^{signs(1, C)[1]}$" for _, at, C in columns]
    axes.set_xticks(range(len(columns)), labels)
    axes.set_xticks([index + 0.5 for index in range(len(columns) - 1)], minor=True)
    axes.tick_params(axis="x", which="both", length=0)
    axes.grid(axis="x", which="minor", color="#dddddd", linewidth=0.5)
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(min(axes.get_ylim()[0], 0), 1.05 * axes.get_ylim()[1]))
    axes.set(
        xlabel=xlabel,
        ylabel=LABELS["M2_over_sigma" if scaled else "M2"],
    )
    figure.legend(loc="outside lower left")
    axes.text(
        0.99,
        0.02,
        f"An error above {100 * LONGEST_BAR:g} % is printed in place of its bar; ±? is unknown.",
        ha="right",
        size=8,
        transform=axes.transAxes,
    )
    return figure
