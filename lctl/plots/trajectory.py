"""The fitted couplings, and the landscapes that they lie in (sections 4.2 and 4.3)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from lctl.plots.selection import POINT, Results, groups, setting, truncation_label
from lctl.plots.style import COLOUR_MAP, GREY, LABELS, MARKERS, panels, plain, series

MOST_MAPS = 4


def fitted_couplings(results: Results) -> pd.DataFrame:
    """Every minimum of χ², followed by the given couplings that form a line in m²."""
    columns = [
        "source",
        "m2",
        "branch",
        "chosen",
        "lambda1",
        "lambda1_error",
        "lambda2",
        "lambda2_error",
        "chi2",
    ]
    minima = results.tables["trajectory"].dropna(subset="lambda1")[columns]
    if minima.empty or "spectrum" not in results.tables:
        return minima
    given = results.tables["spectrum"].query("source != 'fit'").drop_duplicates(POINT)
    lines = [
        rows[["source", "m2", "lambda1", "lambda2"]]
        for rows in groups(given, ["source"])
        if rows.m2.is_unique
    ]
    return pd.concat([minima, *lines])


def draw_trajectory(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2, height=3.1)
    minima, given = table[table.source == "fit"], table[table.source != "fit"]
    chosen = minima[minima.chosen.astype(bool)]
    for panel, name in zip(axes, ("lambda1", "lambda2"), strict=True):
        for index, rows in enumerate(groups(minima.sort_values(["branch", "m2"]), ["branch"])):
            style = {"color": GREY, "marker": MARKERS[index % len(MARKERS)], "fillstyle": "none"}
            panel.plot(
                rows.m2, rows[name], "--", linewidth=0.7, **style, label=f"branch {rows.branch.iloc[0]:g}"
            )
        if len(chosen):
            style = series(0, linestyle="none", zorder=3)
            panel.errorbar(chosen.m2, chosen[name], chosen[f"{name}_error"], **style, label="chosen minimum")
        for index, rows in enumerate(groups(given, ["source"]), start=1):
            style = series(index, linestyle="-", markersize=2.5)
            panel.plot(rows.m2, rows[name], **style, label=plain(rows.source.iloc[0]))
        panel.set(xlabel=LABELS["m2"], ylabel=LABELS[name])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def chi2_maps(results: Results) -> pd.DataFrame:
    table = results.tables["chi2_map"]
    nearest = sorted(table.m2.unique(), key=lambda m2: abs(m2 - results.m2))[:MOST_MAPS]
    shown = table[table.m2.isin(nearest)][["m2", "lambda1", "lambda2", "chi2", "local_minimum"]]
    return shown if shown.chi2.notna().any() else shown[:0]


def _grid(rows: pd.DataFrame, column: str) -> tuple[pd.Index, pd.Index, np.ndarray]:
    grid = rows.pivot(index="lambda2", columns="lambda1", values=column).sort_index().sort_index(axis=1)
    return grid.columns, grid.index, np.ma.masked_invalid(grid.to_numpy(dtype=float))


def _label_plane(panel: Axes, title: str) -> None:
    panel.set(xlabel=LABELS["lambda1"], ylabel=LABELS["lambda2"], title=title)


def draw_chi2_map(table: pd.DataFrame) -> Figure:
    maps = groups(table, ["m2"])
    figure, axes = panels(len(maps), height=3.0)
    lowest = max(table.chi2.min(), 0.1)
    norm = LogNorm(lowest, np.clip(table.chi2.max(), 2 * lowest, 20 * lowest))
    for panel, rows in zip(axes, maps, strict=True):
        mesh = panel.pcolormesh(
            *_grid(rows[~rows.local_minimum], "chi2"), cmap=COLOUR_MAP, norm=norm, shading="nearest"
        )
        minima = rows[rows.local_minimum]
        panel.plot(
            minima.lambda1,
            minima.lambda2,
            "*",
            color="white",
            markeredgecolor="black",
            markersize=9,
            markeredgewidth=0.6,
        )
        _label_plane(panel, f"{setting(rows, 'm2')};  stars: local minima")
    bar = figure.colorbar(mesh, ax=axes, label=r"$\chi^2$", extend="max")
    bar.ax.yaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=FormatStrFormatter("%g"),
        minor_formatter=NullFormatter(),
    )
    return figure


def surfaces(results: Results) -> pd.DataFrame:
    """The grid, followed by the points of each trajectory, which alone have a source."""
    columns = ["lambda1", "lambda2", "lambda3", "K", "p_max", "m2_zero_mass", "m2_zero_tension", "m2_bound"]
    parts = [results.tables["surfaces"][columns]]
    if "surface_trajectory" in results.tables:
        parts.append(
            results.tables["surface_trajectory"][["source", "m2", "lambda1", "lambda2", "m2_zero_mass"]]
        )
    return pd.concat(parts).reindex(columns=[*columns, "source", "m2"]) if len(parts[0]) else parts[0]


def draw_surfaces(table: pd.DataFrame) -> Figure:
    figure, axes = panels(4, height=2.9)
    grid, paths = table[table.source.isna()], table[table.source.notna()]
    titles = {
        "m2_zero_mass": f"(a) zero mass, {truncation_label(grid)}, {setting(grid, 'lambda3')}",
        "m2_bound": "(b) analytic bound",
        "m2_zero_tension": "(c) zero string tension",
    }
    top = max(grid[list(titles)].fillna(0).max(axis=None), 1e-3)
    for panel, (column, title) in zip(axes, titles.items(), strict=False):
        mesh = panel.pcolormesh(
            *_grid(grid, column), cmap=f"{COLOUR_MAP}_r", vmin=0, vmax=top, shading="nearest"
        )
        _label_plane(panel, title)
    figure.colorbar(mesh, ax=axes[1], label=LABELS["m2"])
    for index, rows in enumerate(groups(paths.sort_values("m2"), ["source"])):
        style = series(index, markersize=3) | ({} if rows.m2.is_unique else {"linestyle": "none"})
        for panel in axes[:3]:
            panel.plot(rows.lambda1, rows.lambda2, **style)
        axes[3].plot(rows.m2, rows.m2 - rows.m2_zero_mass, **style, label=plain(rows.source.iloc[0]))
    axes[3].set(
        xlabel=LABELS["m2"], ylabel=r"$m^2 - m^2_\mathrm{zero\ mass}$", title="(d) height above the surface"
    )
    if len(paths):
        axes[3].legend()
    return figure
