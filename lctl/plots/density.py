"""The density of states (section 6.2)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lctl.plots.selection import POINT, Results, example_points, groups, mass_column, point_title
from lctl.plots.style import panels, series


def level_counts(results: Results) -> pd.DataFrame:
    """ln t against M, which is in units of √σ where there is a scale, with the fit inside its window."""
    counts = example_points(results.tables["level_counts"], results.m2).query("M2 > 0")
    fits = results.tables["density_of_states"][[*POINT, "K", "T_c", "T_c_error", "alpha", "constant"]]
    table = counts.merge(fits, on=[*POINT, "K"], how="left")
    table["M"] = np.sqrt(table.M2_over_sigma.fillna(table.M2).astype(float))
    table["ln_t"] = np.log(table.t)
    fit = table.constant + table.M / table.T_c - (table.alpha + 1) * np.log(table.M)
    table["ln_t_fit"] = fit.where(table.fitted)
    # A large λ3 lifts one level far above the rest, and the axis would follow it.
    highest = 1.3 * table.groupby(POINT, dropna=False).M.transform("quantile", 0.9)
    table = table[table.ln_t_fit.notna() | table.M.le(highest)]
    return table[[*POINT, "K", "M", "ln_t", "ln_t_fit", "T_c", "T_c_error"]]


def draw_level_counts(table: pd.DataFrame) -> Figure:
    points = groups(table, POINT)
    figure, axes = panels(len(points), height=3.0)
    for panel, rows in zip(axes, points, strict=True):
        for index, levels in enumerate(groups(rows, ["K"])):
            style = series(index, linestyle="none", markersize=2.5, markeredgewidth=0.5, fillstyle="none")
            panel.plot(levels.M, levels.ln_t, **style, label=f"$K = {levels.K.iloc[0]:g}$")
        fitted = rows.dropna(subset="ln_t_fit")
        if len(fitted):
            T_c, error = fitted.T_c.iloc[0], fitted.T_c_error.iloc[0]
            value = f"{T_c:.2f}" if pd.isna(error) else rf"({T_c:.2f} \pm {error:.2f})"
            panel.plot(
                fitted.M, fitted.ln_t_fit, color="black", label=rf"fit, $T_c = {value}\sqrt{{\sigma}}$"
            )
        scaled = mass_column(rows) == "M2_over_sigma"
        xlabel = r"$M_t/\sqrt{\sigma}$" if scaled else r"$M_t$  [$\sqrt{g^2N/a}$]"
        panel.set(xlabel=xlabel, ylabel=r"$\ln t$", title=point_title(rows))
        panel.legend(loc="lower right")
    return figure
