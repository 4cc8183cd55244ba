"""Maps over the plane of λ1 and λ2: χ² (section 4.3), and the surfaces of zero mass and tension."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from lctl.plots.selection import (
    Results,
    groups,
    mark_doubtful,
    setting,
    source_label,
    stretches,
    truncation_label,
    with_branches,
)
from lctl.plots.style import COLOUR_MAP, LABELS, legend_below, panels, series

MOST_MAPS = 4
STAR: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 9, "markeredgewidth": 0.6}


def _edges(centres: pd.Index) -> np.ndarray:
    values = centres.to_numpy(dtype=float)
    if len(values) == 1:
        return values + np.array([-0.05, 0.05])
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    return (padded[1:] + padded[:-1]) / 2


def _shade(panel: Axes, rows: pd.DataFrame, column: str, title: str, **style: Any) -> QuadMesh:
    """One cell for each grid point. An empty value leaves the background showing."""
    grid = rows.pivot(index="lambda2", columns="lambda1", values=column).sort_index().sort_index(axis=1)
    values = np.ma.masked_invalid(grid.to_numpy(dtype=float))
    panel.set(xlabel=LABELS["lambda1"], ylabel=LABELS["lambda2"], title=title)
    return panel.pcolormesh(_edges(grid.columns), _edges(grid.index), values, rasterized=True, **style)


def chi2_maps(results: Results) -> pd.DataFrame:
    table = results.tables["chi2_map"]
    nearest = sorted(table.m2.unique(), key=lambda m2: abs(m2 - results.m2))[:MOST_MAPS]
    shown = table[table.m2.isin(nearest)][["m2", "lambda1", "lambda2", "chi2", "local_minimum"]]
    shown = shown.assign(lambda3=table.get("lambda3"))
    return shown if shown.chi2.notna().any() else shown[:0]


def draw_chi2_map(table: pd.DataFrame) -> Figure:
    maps = groups(table, ["m2"])
    figure, axes = panels(len(maps), height=3.0)
    # The valleys matter, so the scale stops well short of the largest χ².
    lowest = max(table.chi2.min(), 0.1)
    norm = LogNorm(lowest, np.clip(table.chi2.max(), 3 * lowest, 20 * lowest))
    for panel, rows in zip(axes, maps, strict=True):
        title = f"{setting(rows, 'm2')};  stars: local minima"
        mesh = _shade(panel, rows[~rows.local_minimum], "chi2", title, cmap=COLOUR_MAP, norm=norm)
        minima = rows[rows.local_minimum]
        panel.plot(minima.lambda1, minima.lambda2, "*", **STAR)
    figure.colorbar(mesh, ax=axes, label=r"$\chi^2$", extend="max").ax.yaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=FormatStrFormatter("%g"),
        minor_formatter=NullFormatter(),
    )
    return figure


def surfaces(results: Results) -> pd.DataFrame:
    """The grid, followed by the points of each trajectory, which alone have a source."""
    columns = ["lambda1", "lambda2", "lambda3", "K", "p_max", "m2_zero_mass", "m2_zero_tension", "m2_bound"]
    grid = results.tables["surfaces"][columns]
    paths = results.tables["surface_trajectory"][["source", "m2", "lambda1", "lambda2", "M2"]]
    return pd.concat([grid, with_branches(paths, results)]) if len(grid) else grid


def draw_surfaces(table: pd.DataFrame) -> Figure:
    figure, axes = panels(4, height=2.9)
    grid, paths = table[table.source.isna()], table[table.source.notna()]
    titles = {
        "m2_zero_mass": f"(a) zero mass, {truncation_label(grid)}, {setting(grid, 'lambda3')}",
        "m2_bound": "(b) analytic bound",
        "m2_zero_tension": "(c) zero string tension",
    }
    # White is kept for exactly zero, and the darkest greys are left out so that the lines show.
    greys = ListedColormap(colormaps["Greys"](np.linspace(0.15, 0.8, 128))).with_extremes(under="white")
    top = max(grid[list(titles)].fillna(0).max(axis=None), 1e-3)
    for panel, (column, title) in zip(axes, titles.items(), strict=False):
        mesh = _shade(panel, grid, column, title, cmap=greys, vmin=1e-12, vmax=top)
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
