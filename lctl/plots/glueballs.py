"""M/√σ of each glueball beside the Euclidean lattice's, and where its error comes from."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from lctl.plots.selection import Results, mark_doubtful, signs
from lctl.plots.style import COLOURS, GREY, LATTICE, panels, plain, series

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


def _label(state: object, P1: int, C: int, level: int) -> str:
    if not isinstance(state, str) or not state:
        return "$({{{}}},{{{}}})$\nlevel ".format(*signs(P1, C)) + f"{level:g}"
    J = state.rstrip("+-*")
    return f"{plain(J)}$^{{" + "".join(f"{{{mark}}}" for mark in state[len(J) :]) + "}$"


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
    masses.legend(loc="lower right", title="† has a warning;  ±? has an unknown error", title_fontsize=8)

    percent = table[["error", *PARTS]].div(table.M_over_sqrt_sigma, axis=0) * 100
    for index, (name, (label, hatch)) in enumerate(PARTS.items()):
        places = table.place + 0.15 * (index - 2)
        errors.bar(places, percent[name], 0.15, color=COLOURS[index + 2], hatch=hatch, label=label)
        for place in places[percent[name].isna()]:
            errors.text(place, 0, "?", ha="center", va="bottom", size=7)
    errors.hlines(percent.error, table.place - 0.4, table.place + 0.4, color=GREY, label="total")
    errors.set(xlabel="$|J|^{P_1 C}$", ylabel="error of $M$  [%]")
    # Linear up to 5 %, so that one wild state does not flatten the rest.
    if percent.max(axis=None) > 20:
        errors.set_yscale("symlog", linthresh=5)
        errors.yaxis.set_major_formatter("{x:g}")
        errors.set_yticks([tick for tick in (0, 2, 5, 10, 30, 100, 1000) if tick < errors.get_ylim()[1]])
    errors.set_xticks(table.place, map(_label, table.state, table.P1, table.C, table.level), size=9)
    errors.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=6, columnspacing=1.2)
    for axes in (masses, errors):
        axes.tick_params(axis="x", length=0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        for place in table.place[1:]:
            axes.axvline(place - 0.5, color="#dddddd", linewidth=0.5, zorder=0)
    return figure
