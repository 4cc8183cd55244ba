"""What the fit finds: its couplings, the planes of λ1 and λ2 around them, and the glueball masses."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from lctl.plots.captions import in_doubt
from lctl.plots.selection import (
    POINT,
    Results,
    groups,
    in_four_dimensions,
    in_use,
    irrep_symbol,
    mark_doubtful,
    sector_label,
    setting,
    source_label,
    stretches,
    truncation_label,
    with_branches,
)
from lctl.plots.style import (
    COLOUR_MAP,
    COLOURS,
    GREY,
    LABELS,
    LATTICE,
    OTHER_MINIMA,
    legend_below,
    panels,
    plain,
    series,
)


def fitted_couplings(results: Results) -> pd.DataFrame:
    """Every minimum of χ², followed by the given couplings that form a line in m²."""
    columns = ["source", "m2", "branch", "chosen", "lambda1", "lambda1_error", "lambda2", "lambda2_error"]
    minima = results.tables["trajectory"].dropna(subset="lambda1")
    others = [name for name in in_use(minima)[4:] if minima[f"{name}_error"].notna().any()]
    columns += ["lambda3", *(name + part for name in others for part in ("", "_error"))]
    minima = minima.reindex(columns=columns).assign(doubtful=in_doubt(minima))
    if minima.empty or "spectrum" not in results.tables:
        return minima
    given = results.tables["spectrum"].query("source != 'fit'").drop_duplicates(POINT)
    lines = [
        rows[["source", "m2", "lambda1", "lambda2", "lambda3"]].assign(doubtful=False)
        for rows in groups(given, ["source"])
        if rows.m2.is_unique
    ]
    return pd.concat([minima, *lines])


def _draw_coupling(panel: Axes, table: pd.DataFrame, name: str) -> None:
    minima, given = table[table.source == "fit"], table[table.source != "fit"]
    for index, rows in enumerate(groups(minima.sort_values("m2"), ["branch"])):
        panel.plot(rows.m2, rows[name], **OTHER_MINIMA, label=None if index else "minima, joined by branch")
    sources = groups(given, ["source"])
    for index, rows in enumerate(sources):
        panel.plot(rows.m2, rows[name], **series(index, markersize=3), label=source_label(rows))
    chosen = minima[minima.chosen.astype(bool)]
    if len(chosen):
        style = series(len(sources), linestyle="none", zorder=3, label="chosen minimum")
        panel.errorbar(chosen.m2, chosen[name], chosen[f"{name}_error"], **style)
    mark_doubtful(panel, chosen, "m2", name)
    if "doubtful" in table and len(bad := minima[minima.doubtful.eq(True) & minima.chosen.eq(False)]):
        panel.plot(bad.m2, bad[name], "x", color=GREY, markersize=6, label="not a good minimum")
    panel.set(xlabel=LABELS["m2"], ylabel=LABELS[name])


def draw_trajectory(table: pd.DataFrame) -> Figure:
    """The branches that are ever chosen, and below them all the branches if there are others."""
    chosen_branches = table.branch[table.chosen.eq(True)]
    main = table[table.branch.isna() | table.branch.isin(chosen_branches)]
    views = {"all minima": table}
    if len(chosen_branches) and len(main) < len(table):
        views = {"chosen branches": main} | views
    names = [name.removesuffix("_error") for name in table.columns if name.endswith("_error")]
    # With many couplings, the other branches would double a figure that is already long.
    shown = list(product(list(views)[: 2 if len(names) == 2 else 1], names))
    figure, axes = panels(len(shown))
    for panel, (title, name) in zip(axes, shown, strict=True):
        _draw_coupling(panel, views[title], name)
        panel.set_title(title)
    legend_below(figure, axes[-1])
    return figure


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


# Each part of the error, with its label and hatching.
PARTS = {
    "error_K": ("$K$", ""),
    "error_p_max": (r"$p_\mathrm{max}$", "//////"),
    "error_counterterm": ("counterterm", "......"),
    "error_fit": ("fit", ""),
    "error_trajectory": ("trajectory", "xxxxxx"),
}


def states(results: Results) -> pd.DataFrame:
    return (
        results.tables["glueballs"]
        .dropna(subset="M_over_sqrt_sigma")
        .assign(lattice_name=results.lattice_name)
    )


def _label(row: pd.DataFrame) -> str:
    state = row.state.iloc[0]
    if not isinstance(state, str) or not state:
        return f"{sector_label(row)}\nlevel {row.level.iloc[0]:g}"
    below = f"\n${irrep_symbol(row.irrep.iloc[0])}$" if in_four_dimensions(row) else ""
    J = state.rstrip("+-*")
    return f"{plain(J)}$^{{" + "".join(f"{{{mark}}}" for mark in state[len(J) :]) + "}$" + below


def draw_glueballs(table: pd.DataFrame) -> Figure:
    figure, (masses, errors) = panels(2, columns=1, height=2.6, sharex=True, height_ratios=(5, 3))
    figure.set_figwidth(2 * figure.get_figwidth())
    numbers = dict.fromkeys(["error", *PARTS, "lattice", "lattice_error"], float)
    table = table.astype(numbers).assign(place=np.arange(len(table)))
    if len(measured := table.dropna(subset="lattice")):
        masses.errorbar(
            measured.place - 0.15,
            measured.lattice,
            measured.lattice_error,
            **LATTICE,
            label=f"Euclidean lattice: {plain(table.lattice_name.iloc[0])}",
        )
    ours = table.assign(place=table.place + 0.1)
    for index, (status, fill) in enumerate({"fitted": "white", "predicted": None}.items()):
        if len(rows := ours[ours.status == status]):
            style = series(index, linestyle="none", markersize=5, markerfacecolor=fill, label=status)
            masses.errorbar(rows.place, rows.M_over_sqrt_sigma, rows.error, **style)
    for row in ours.to_dict("records"):
        notes = ["±?"] * pd.isna(row["error"]) + ["†"] * bool(pd.notna(row["warning"]) and row["warning"])
        at = (row["place"], row["M_over_sqrt_sigma"])
        masses.annotate("\n".join(notes), at, (4, 0), textcoords="offset points", size=8, va="center")
    mark_doubtful(masses, ours, "place", "M_over_sqrt_sigma")
    # The axis follows the masses, and a bar that is far longer runs off it.
    masses.set(ylabel=r"$M/\sqrt{\sigma}$", xlim=(-0.5, len(table) - 0.4))
    low, high = masses.get_ylim()
    masses.set_ylim(max(low, 0), min(high, 1.3 * table[["M_over_sqrt_sigma", "lattice"]].max(axis=None)))
    if in_four_dimensions(table):
        MeV = (table.M_MeV / table.M_over_sqrt_sigma).iloc[0]
        masses.tick_params(right=False)
        scale = masses.secondary_yaxis("right", (lambda M: np.multiply(M, MeV), lambda M: np.divide(M, MeV)))
        scale.set_ylabel(rf"MeV, at $\sqrt{{\sigma}}$ = {MeV:.0f} MeV")
    masses.legend(loc="lower right", title="† has a warning;  ±? has an unknown error", title_fontsize=8)

    percent = table[["error", *PARTS]].div(table.M_over_sqrt_sigma, axis=0) * 100
    for index, (name, (label, hatch)) in enumerate(PARTS.items()):
        places = table.place + 0.15 * (index - 2)
        errors.bar(places, percent[name], 0.15, color=COLOURS[index + 2], hatch=hatch, label=label)
        for place in places[percent[name].isna()]:
            errors.text(place, 0, "?", ha="center", va="bottom", size=7)
    errors.hlines(percent.error, table.place - 0.4, table.place + 0.4, color=GREY, label="total")
    errors.set(
        xlabel="$J^{PC}$ and irrep" if in_four_dimensions(table) else "$|J|^{P_1 C}$",
        ylabel="error of $M$  [%]",
    )
    # Linear up to 5 %, so that one wild state does not flatten the rest.
    if percent.max(axis=None) > 20:
        errors.set_yscale("symlog", linthresh=5)
        errors.yaxis.set_major_formatter("{x:g}")
        errors.set_yticks([tick for tick in (0, 2, 5, 10, 30, 100, 1000) if tick < errors.get_ylim()[1]])
    errors.set_xticks(table.place, map(_label, groups(table, ["place"])), size=9)
    errors.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=6, columnspacing=1.2)
    for axes in (masses, errors):
        axes.tick_params(axis="x", length=0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        for place in table.place[1:]:
            axes.axvline(place - 0.5, color="#dddddd", linewidth=0.5, zorder=0)
    return figure
