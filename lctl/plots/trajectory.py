"""The fitted couplings against m² (section 4.2)."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from lctl.plots.selection import POINT, Results, groups
from lctl.plots.style import GREY, LABELS, legend_below, panels, plain, series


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
            style = series(index, color=GREY, linestyle="--", linewidth=0.7, fillstyle="none")
            panel.plot(rows.m2, rows[name], **style, label=f"branch {rows.branch.iloc[0]:g}")
        if len(chosen):
            style = series(0, linestyle="none", zorder=3)
            panel.errorbar(chosen.m2, chosen[name], chosen[f"{name}_error"], **style, label="chosen minimum")
        for index, rows in enumerate(groups(given, ["source"]), start=1):
            style = series(index, linestyle="-", markersize=2.5)
            panel.plot(rows.m2, rows[name], **style, label=plain(rows.source.iloc[0]))
        panel.set(xlabel=LABELS["m2"], ylabel=LABELS[name])
    legend_below(figure, axes[0])
    return figure
