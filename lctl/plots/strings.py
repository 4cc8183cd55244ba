"""Winding modes (section 5.2), static sources, and the density of states (section 6.2)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lctl.plots.captions import labelled
from lctl.plots.selection import (
    POINT,
    Results,
    curves,
    example_points,
    groups,
    mark_doubtful,
    mass_column,
    point_title,
    scan_axis,
    stretches,
    with_branches,
)
from lctl.plots.style import GREY, LABELS, OTHER_MINIMA, legend_below, panels, series
from lctl.stages.string_tension import coupling_ratio


def winding_levels(results: Results) -> pd.DataFrame:
    return example_points(results.tables["winding"], results.m2)


def draw_winding(table: pd.DataFrame) -> Figure:
    points = groups(table, POINT)
    figure, axes = panels(len(points), height=3.0)
    for panel, rows in zip(axes, points, strict=True):
        column = mass_column(rows)
        unit = rows.scale.iloc[0] if column == "M2_over_sigma" else 1
        rows = rows.sort_values("winding")
        if "winding_y" in rows and len(diagonal := rows[rows.winding_y > 0]):
            style = series(2, linestyle="none", label=r"along the diagonal, at $\sqrt{2}\,n$")
            panel.plot(np.sqrt(2) * diagonal.winding, diagonal[column], **style)
            rows = rows.drop(diagonal.index)
        loops, one_link = rows[~rows.one_link], rows[rows.one_link]
        panel.plot(loops.winding, loops[column], **series(0, linestyle="none"), label="lowest level")
        if len(one_link):
            style = series(1, linestyle="none", fillstyle="none")
            panel.plot(one_link.winding, one_link[column], **style, label="with the one-link state")
        # The fit is linear in n², so interpolating in n² redraws it exactly.
        n = np.linspace(loops.winding.min(), loops.winding.max())
        fit = np.interp(n**2, loops.winding**2, loops.M2_fit)
        panel.plot(n, unit * fit, color="black", zorder=1, label="fit, linear in $n^2$")
        if loops.M2_variational.notna().any():
            panel.plot(
                loops.winding, unit * loops.M2_variational, "--", color=GREY, label="two-state estimate"
            )
        panel.set(xlabel="winding number $n$", ylabel=LABELS[column], title=point_title(rows))
        panel.locator_params("x", integer=True)
    # Inside a panel it would cover the level at n = 1, which can lie anywhere.
    legend_below(figure, max(axes, key=lambda panel: len(panel.lines)))
    return figure


def potential_levels(results: Results) -> pd.DataFrame:
    """`string` is σr − π/(24r), plus the constant that suits the points beyond 1/√σ."""
    table = example_points(results.tables["potential"].query("level == 0"), results.m2).copy()
    r = table.r_sqrt_sigma.astype(float)
    bare = r - np.pi / 24 / r.where(r > 0)
    offsets = table.assign(offset=(table.V_over_sqrt_sigma.astype(float) - bare).where(r > 1))
    return table.assign(string=bare + offsets.groupby(POINT, dropna=False).offset.transform("mean"))


def draw_potential(table: pd.DataFrame) -> Figure:
    points = groups(table, POINT)
    figure, axes = panels(len(points), height=3.2)
    for panel, rows in zip(axes, points, strict=True):
        scaled = rows.r_sqrt_sigma.notna().all()
        columns = (
            ["r_sqrt_sigma", "V_over_sqrt_sigma", "error_over_sqrt_sigma"] if scaled else ["L", "V", "error"]
        )
        for index, own in enumerate(groups(rows, ["n"])):
            style = series(index, linewidth=0.6, label=f"$n = {own.n.iloc[0]}$")
            panel.errorbar(*(own[name].astype(float) for name in columns), **style)
        if len(known := rows.dropna(subset="string")):
            r, first = np.linspace(0.3, rows.r_sqrt_sigma.max()), known.iloc[0]
            line = first.string + r - first.r_sqrt_sigma - np.pi / 24 * (1 / r - 1 / first.r_sqrt_sigma)
            panel.plot(r, line, color=GREY, zorder=1, label=r"$\sigma r - \pi/24r$ + constant")
        xlabel = r"$\sqrt{a^2n^2 + L^2}\ \sqrt{\sigma}$" if scaled else r"$L$  [$1/\sqrt{g^2N/a}$]"
        ylabel = r"$V/\sqrt{\sigma}$" if scaled else r"$V$  [$\sqrt{g^2N/a}$]"
        panel.set(xlabel=xlabel, ylabel=ylabel, title=point_title(rows))
        panel.legend()
    return figure


def _draw_curves(axes: Axes, table: pd.DataFrame, axis: str, column: str, error: str | None = None) -> None:
    for index, (label, curve) in enumerate(curves(table, axis)):
        for part, rows in enumerate(stretches(curve)):
            style = series(index, label=None if part else label)
            axes.errorbar(rows[axis], rows[column], rows[error] if error else None, **style)
    mark_doubtful(axes, table, axis, column)
    axes.set_xlabel(LABELS[axis])


def tensions(results: Results) -> pd.DataFrame:
    table = results.tables["string_tension"]
    return with_branches(table[[*POINT, "slope", "a2_sigma"]].dropna(subset="slope"), results)


def draw_lattice_spacing(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    scaled = table.scale.notna().all()
    _draw_curves(axes, table, scan_axis(table), "a2_sigma" if scaled else "slope")
    axes.set_ylabel(r"$a^2\sigma$" if scaled else r"$(a\sigma)^2$  [$g^2N/a$]")
    legend_below(figure, axes)
    return figure


def ratios(results: Results) -> pd.DataFrame:
    """The ratio at each point of the scan, followed by that at the other good minima of the fit."""
    scanned = with_branches(results.tables["string_tension"][[*POINT, "ratio", "ratio_error"]], results)
    parts = [labelled(scanned, results).assign(other_minimum=False)]
    if "trajectory" in results.tables:
        others = results.tables["trajectory"].query("good == True and chosen == False")
        ratio = list(map(coupling_ratio, others.scale, others.a2_sigma))
        parts.append(others[[*POINT, "branch"]].assign(ratio=ratio, other_minimum=True, doubtful=False))
    return pd.concat(parts).dropna(subset="ratio")


def draw_ratio(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    axis = scan_axis(table)
    axes.axhline(1, color=GREY, linewidth=0.6)
    for index, rows in enumerate(groups(table[table.other_minimum].sort_values("m2"), ["branch"])):
        axes.plot(rows[axis], rows.ratio, **OTHER_MINIMA, label=None if index else "other minima")
    _draw_curves(axes, table[~table.other_minimum], axis, "ratio", "ratio_error")
    axes.set_ylabel(r"$(g^2\sigma)_\mathrm{LCTL}\,/\,(g^2\sigma)_\mathrm{lattice}$")
    legend_below(figure, axes)
    return figure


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
