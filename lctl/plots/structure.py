"""Dispersion relations, and the inside of a glueball."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from lctl.plots.selection import (
    POINT,
    SECTOR,
    STATE,
    Results,
    curves,
    doubt,
    example_points,
    groups,
    in_use,
    largest_truncation,
    point_title,
    scan_axis,
    sector_label,
    setting,
    source_label,
)
from lctl.plots.style import DOUBTFUL, GREY, panels, series

MOST_LEVELS = 4
MOST_POINTS = 5


def dispersion(results: Results) -> pd.DataFrame:
    """The lightest levels of each example point. `P2` is in the units of E, and empty without a tension."""
    shown = []
    for point in groups(example_points(results.tables["dispersion"], results.m2), POINT):
        rows = largest_truncation(point).sort_values(["M2", "aP"])
        shown += groups(rows, STATE)[:MOST_LEVELS]
    columns = [
        *POINT,
        "K",
        "p_max",
        *STATE,
        "aP",
        "aP_y",
        "E",
        "M2",
        "E_over_sigma",
        "M2_over_sigma",
        "P2_over_sigma",
    ]
    return pd.concat(shown).reindex(columns=columns) if shown else pd.DataFrame(columns=columns)


def draw_dispersion(table: pd.DataFrame) -> Figure:
    points = groups(table, POINT)
    figure, axes = panels(len(points), height=3.3)
    for panel, rows in zip(axes, points, strict=True):
        scaled = rows.P2_over_sigma.notna().all()
        for index, level in enumerate(groups(rows, STATE)):
            label = f"{sector_label(level)}, level {level.level.iloc[0]}"
            level = level.assign(
                x=level.P2_over_sigma if scaled else level.aP**2 + level.aP_y.fillna(0) ** 2,
                y=level.E_over_sigma - level.M2_over_sigma if scaled else level.E - level.M2,
            )
            along, diagonal = level[~level.aP_y.gt(0)], level[level.aP_y.gt(0)]
            # A doublet has two rows at each momentum.
            for member, line in along.groupby(along.groupby("aP").cumcount()):
                panel.plot(line.x, line.y, **series(index), label=None if member else label)
            if len(diagonal):
                panel.plot(
                    diagonal.x, diagonal.y, **series(index, linestyle="none", fillstyle="none", markersize=7)
                )
        if rows.aP_y.gt(0).any():
            panel.plot([], [], "o", color=GREY, fillstyle="none", markersize=7, label="along the diagonal")
        if scaled:
            ends = [0, rows.P2_over_sigma.max()]
            panel.plot(ends, ends, color=GREY, linewidth=2.5, alpha=0.6, zorder=1, label="$E = M^2 + P^2$")
            panel.set(xlabel=r"$P^2/\sigma$", ylabel=r"$(E - M^2)/\sigma$")
        else:
            panel.set(xlabel="$(aP)^2$", ylabel="$E - M^2$  [$g^2N/a$]")
        panel.set_title(point_title(rows))
        low, high = panel.get_ylim()
        panel.set_ylim(top=high + 0.3 * (high - low))
        panel.legend(loc="upper left", ncols=2, columnspacing=1)
    return figure


def _along_the_scan(table: pd.DataFrame) -> pd.DataFrame:
    """The lowest level of the first and last sector, at a few points along one curve of each source."""
    if table.empty:
        return table
    rows = largest_truncation(table[table.level == table.level.min()])
    sectors = groups(
        rows.sort_values(["P1", "irrep", "C"], ascending=[False, True, False], kind="stable"), SECTOR
    )
    rows = rows.loc[sectors[0].index.union(sectors[-1].index)]
    shown = []
    for source in groups(rows, ["source"])[:2]:
        lines = curves(source, scan_axis(source))
        points = groups(lines[len(lines) // 2][1], POINT)
        picks = {round(i * (len(points) - 1) / (MOST_POINTS - 1)) for i in range(MOST_POINTS)}
        shown += [points[i] for i in sorted(picks)]
    return pd.concat(shown)


def link_distributions(results: Results) -> pd.DataFrame:
    table = results.tables["distributions"]
    return _along_the_scan(table[table.p.isna()])[[*POINT, "K", "p_max", *STATE, "x", "density"]]


def profiles(results: Results) -> pd.DataFrame:
    return _along_the_scan(results.tables["profiles"])[[*POINT, "K", "p_max", *STATE, "y", "density"]]


def _draw_densities(
    table: pd.DataFrame, position: str, xlabel: str, ylabel: str, stacked: bool = False
) -> Figure:
    """Curves that would overprint are `stacked`, each on a base line of its own."""
    states = groups(table.sort_values(["P1", "C"], ascending=False, kind="stable"), ["source", *STATE])
    states.sort(key=lambda rows: rows.source.iloc[0] == "fit")
    figure, axes = panels(len(states), height=3.4 if stacked else 2.8)
    for panel, rows in zip(axes, states, strict=True):
        axis = scan_axis(rows)
        points, step = groups(rows, POINT), 1.15 * rows.density.max()
        for index, point in enumerate(points):
            point, label = point.sort_values(position), setting(point, axis) + doubt(point)
            style = series(index, markersize=2.5, **({"color": DOUBTFUL["color"]} if doubt(point) else {}))
            if stacked:
                base = index * step
                panel.fill_between(
                    point[position],
                    base,
                    base + point.density,
                    step="mid",
                    color=style["color"],
                    linewidth=0.5,
                )
                panel.text(0.03, base + 0.55 * step, label, size=8, transform=panel.get_yaxis_transform())
            else:
                panel.plot(point[position], point.density, **style, label=label)
        if stacked:
            # Each base line is a zero, with one more tick for the scale.
            tick = float(f"{step / 2:.1g}")
            ticks = [index * step + height for index in range(len(points)) for height in (0, tick)]
            panel.set_yticks(ticks, ["0", f"{tick:g}"] * len(points), size=8)
        state = f"{sector_label(rows)}, level {rows.level.iloc[0]}"
        title = f"{source_label(rows, 30)}: {state}"
        title += "\n" + ", ".join(setting(rows, name) for name in in_use(rows) if rows[name].nunique() == 1)
        panel.set(xlabel=xlabel, ylabel=ylabel, title=title, ylim=(0, None))
        # A source's panels show the same points, so its first carries the legend.
        if not stacked and rows is next(
            each for each in states if each.source.iloc[0] == rows.source.iloc[0]
        ):
            panel.legend()
    return figure


def draw_link_distributions(table: pd.DataFrame) -> Figure:
    return _draw_densities(table, "x", "momentum fraction $x$", "links per unit $x$")


def draw_profiles(table: pd.DataFrame) -> Figure:
    return _draw_densities(
        table, "y", "distance from the centre, $y/a$", "share of $P^+$ per unit $y/a$", stacked=True
    )
