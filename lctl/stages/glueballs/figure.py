"""The masses beside the lattice's with the parts of their errors, and the table that opens the report."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lctl.inputs.mesons import EXPERIMENT
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    Results,
    groups,
    in_four_dimensions,
    lattice_label,
    mark_doubtful,
)
from lctl.plots.style import COLOURS, GREY, LATTICE, panels, plain, series
from lctl.stages.glueballs.score import ROLES, Wording, coverage, score, sector_name
from lctl.tables.columns import TextRow, plus_minus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each part of the error, with its label, colour and hatching.
PARTS = {
    "error_K": ("$K$", COLOURS[2], ""),
    "error_p_max": (r"$p_\mathrm{max}$", COLOURS[3], "//////"),
    "error_counterterm": ("counterterm", COLOURS[4], "......"),
    "error_fit": ("fit", COLOURS[5], ""),
    "error_trajectory": ("trajectory", COLOURS[6], "xxxxxx"),
    "error_minima": ("minima", "#bbbbbb", "------"),
    "error_model": ("model", COLOURS[0], ""),
}
NOTES = {"†": "has a warning", "±?": "has an unknown error", "J?": "$(-1)^J$ disagrees with the name"}


def states(results: Results, stage: str) -> pd.DataFrame:
    return results.tables[stage].dropna(subset="M_over_sqrt_sigma").assign(lattice_name=results.lattice_name)


# More names than this do not fit side by side.
MOST_LEVEL_NAMES = 20


def _label(row: pd.DataFrame, words: Wording) -> str:
    """The sector and the level come first, since the name of a prediction is only assumed."""
    cells = {"P1": 0, "irrep": None, "state": ""} | row.iloc[0].dropna().to_dict()
    sector = "".join(f"{{{mark}}}" for mark in sector_name(cells))
    state, place = cells["state"], rf"$\mathrm{{{sector}}}_{{{cells['level']:g}}}$"
    if not state:
        return place
    if words.of_mesons:
        return f"{place}  {plain(words.name(state))}"
    J = state.rstrip("+-*")
    return f"{place}\n{plain(J)}$^{{" + "".join(f"{{{mark}}}" for mark in state[len(J) :]) + "}$"


def _undetermined(table: pd.DataFrame) -> pd.Series:
    return table.reindex(columns=["undetermined"]).undetermined.eq(True)


def _notes(row: Mapping[Any, Any]) -> list[str]:
    shown = {
        "±?": pd.isna(row["error"]),
        "†": pd.notna(row["warning"]) and row["warning"],
        "J?": row.get("spin_verdict") == "differs",
    }
    return [note for note, applies in shown.items() if applies]


def draw_masses(axes: Axes, table: pd.DataFrame, words: Wording) -> None:
    """A column for each state, with its mass and the lattice's."""
    numbers = dict.fromkeys(["error", "lattice", "lattice_error"], float)
    table = table.astype(numbers).assign(place=np.arange(len(table)))
    if len(measured := table.dropna(subset="lattice")):
        axes.errorbar(
            measured.place - 0.15,
            measured.lattice,
            measured.lattice_error,
            **LATTICE,
            label=EXPERIMENT if words.heading == EXPERIMENT else lattice_label(words.lattice_name),
        )
    ours, undetermined = table.assign(place=table.place + 0.1), _undetermined(table)
    for index, (status, fill) in enumerate({"fitted": "white", "predicted": None}.items()):
        if len(rows := ours[(ours.status == status) & ~undetermined]):
            style = series(index, linestyle="none", markersize=5, markerfacecolor=fill, label=ROLES[status])
            axes.errorbar(rows.place, rows.M_over_sqrt_sigma, rows.error, **style)
    if len(rows := ours[undetermined]):
        label = "undetermined: range of the minima"
        axes.vlines(rows.place, rows.M_lowest, rows.M_highest, color="#bbbbbb", linewidth=6, label=label)
    axes.set(ylabel=r"$M/\sqrt{\sigma}$", xlim=(-0.5, len(table) - 0.4))
    labels = [_label(row, words) for row in groups(table, ["place"])]
    axes.set_xticks(table.place, labels, size=7, rotation=90 * words.of_mesons)


def draw_budget(table: pd.DataFrame, stage: str) -> Figure:
    words = Wording(stage, table.lattice_name.iloc[0])
    figure, (masses, errors) = panels(2, columns=1, height=2.6, sharex=True, height_ratios=(5, 3))
    figure.set_figwidth(2 * figure.get_figwidth())
    # Where the model's error is empty it is no part of the total, and so not an unknown one.
    parts = [name for name in PARTS if name in table and (name != "error_model" or table[name].notna().any())]
    numbers = dict.fromkeys(["error", *parts, "lattice"], float)
    table = table.astype(numbers).assign(place=np.arange(len(table)))
    draw_masses(masses, table, words)
    ours = table.assign(place=table.place + 0.1)
    records: list[Any] = ours.to_dict("records")
    for row in records:
        at = (row["place"], row["M_over_sqrt_sigma"])
        masses.annotate("\n".join(_notes(row)), at, (4, 0), textcoords="offset points", size=8, va="center")
    if "chi2" in table:
        title = score(records, table.chi2.iloc[0], table.dof.iloc[0], words)
        masses.set_title(textwrap.fill(title, 90), size=9)
    mark_doubtful(masses, ours, "place", "M_over_sqrt_sigma")
    # The axis follows the masses, and a bar that is far longer runs off it.
    low, high = masses.get_ylim()
    masses.set_ylim(max(low, 0), min(high, 1.3 * table[["M_over_sqrt_sigma", "lattice"]].max(axis=None)))
    if in_four_dimensions(table):
        MeV = (table.M_MeV / table.M_over_sqrt_sigma).iloc[0]
        masses.tick_params(right=False)
        scale = masses.secondary_yaxis("right", (lambda M: np.multiply(M, MeV), lambda M: np.divide(M, MeV)))
        scale.set_ylabel(rf"MeV, at $\sqrt{{\sigma}}$ = {MeV:.0f} MeV")
    used = [f"{note} {meaning}" for note, meaning in NOTES.items() if any(note in _notes(r) for r in records)]
    masses.legend(loc="lower right", title=";  ".join(used), title_fontsize=8)

    percent = table[["error", *parts]].div(table.M_over_sqrt_sigma, axis=0) * 100
    width = 0.8 / len(parts)
    for index, name in enumerate(parts):
        label, colour, hatch = PARTS[name]
        places = table.place - 0.4 + width * (index + 0.5)
        errors.bar(places, percent[name], width, color=colour, hatch=hatch, label=label)
        for place in places[percent[name].isna()]:
            errors.text(place, 0, "?", ha="center", va="bottom", size=7)
    errors.hlines(percent.error, table.place - 0.4, table.place + 0.4, color=GREY, label="total")
    errors.set(
        xlabel="(irrep, $C$)$_\\mathrm{level}$ and " + ("name" if words.of_mesons else "$J^{PC}$")
        if in_four_dimensions(table)
        else "$(P_1, C)_\\mathrm{level}$ and $|J|^{P_1 C}$",
        ylabel="error of $M$  [%]",
    )
    # Linear up to 5 %, so that one wild state does not flatten the rest.
    if percent.max(axis=None) > 20:
        errors.set_yscale("symlog", linthresh=5)
        errors.yaxis.set_major_formatter("{x:g}")
        errors.set_yticks([tick for tick in (0, 2, 5, 10, 30, 100, 1000) if tick < errors.get_ylim()[1]])
    upright = words.of_mesons or len(table) > MOST_LEVEL_NAMES
    errors.tick_params(axis="x", labelsize=7 + words.of_mesons, labelrotation=90 * upright)
    errors.legend(
        loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=8, columnspacing=0.8, handlelength=1.4
    )
    for axes in (masses, errors):
        axes.tick_params(axis="x", length=0)
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        for place in table.place[1:]:
            axes.axvline(place - 0.5, color="#dddddd", linewidth=0.5, zorder=0)
    return figure


def _short_rows(rows: Sequence[TextRow], stage: str) -> tuple[list[dict[str, str]], str]:
    words = Wording(stage, rows[0].get("lattice_name", "") if rows else "")
    short = [
        {
            "sector": sector_name({**row, "P1": float(row["P1"] or 0), "C": float(row["C"])}),
            "level": row["level"],
            "state": words.name(row["state"]) + " J?" * (row.get("spin_verdict") == "differs"),
            "M/√σ": "undetermined"
            if row.get("undetermined") == "true"
            else plus_minus(row["M_over_sqrt_sigma"], row["error"]) + " †" * bool(row["warning"]),
            words.heading: plus_minus(row["lattice"], row["lattice_error"]),
            "status": ROLES[row["status"]],
        }
        for row in rows
    ]
    lines = [f"From tables/{words.stage}.csv. † has a warning there."]
    if any(row.get("spin_verdict") == "differs" for row in rows):
        lines.append("J? marks a name that the estimate of (−1)^J disagrees with.")
    if rows and "chi2" in rows[0]:
        numbers = ("M_over_sqrt_sigma", "error", "lattice", "lattice_error", "M_no_potential")
        read = [{**row, **{name: float(row.get(name) or "nan") for name in numbers}} for row in rows]
        quality = score(read, float(rows[0]["chi2"]), float(rows[0]["dof"]), words)
        lines = [quality, coverage(read, words), *lines]
    return short, " ".join(filter(None, lines))


def masses_figure(stage: str, caption: str) -> Drawing:
    return Drawing(
        stage,
        (stage,),
        partial(states, stage=stage),
        partial(draw_budget, stage=stage),
        caption,
        lambda _: "extrapolated in K and p",
        excerpt=partial(_short_rows, stage=stage),
    )


FIGURE = masses_figure(
    "glueballs",
    "M/√σ of each glueball, beside the Euclidean lattice's measurement. Open circles are inputs of "
    "the fit, so only the filled squares test the theory. A grey bar is the range of a mass on which the "
    "acceptable minima disagree by over 20 %. Below, the parts of each error and "
    "their total, in per cent of M. A question mark is a part that is unknown, which leaves the state"
    " without an error. † marks a state with a warning in glueballs.csv, and J? a name that the "
    "level's own estimate of (−1)^J disagrees with.",
)
