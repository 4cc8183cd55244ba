"""The figures of the `mesons` stage. Each draws the rows of one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lctl.inputs.mesons import CHARGE_RADIUS
from lctl.plots.drawing import Drawing
from lctl.plots.selection import Results, groups, truncation_label
from lctl.plots.style import GREY, LATTICE, legend_below, panels, series
from lctl.stages.form_factors import HBAR_C_MEV_FM, MOST_TRANSFERS
from lctl.stages.glueballs.figure import masses_figure
from lctl.stages.mesons import tables
from lctl.store.csv_tables import Table
from lctl.tables.columns import TextRow, plus_minus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MESONS = {"pi": "π", "rho": "ρ"}
QUANTITIES = {
    "f_MeV": "decay constant [MeV]",
    "xi2": "⟨ξ²⟩",
    "charge_radius_fm": "charge radius [fm]",
    "radius_fm": "gravitational radius [fm]",
    "no_link": "probability of no link",
    "x_quarks": "quarks' momentum share",
    "prob_aligned": "helicities aligned",
}
LIMIT = r"$K, p \to \infty$"
# So far apart in x are the bars of two curves.
ASIDE = 0.015
X_LABEL = "momentum fraction $x$"
ON_THE_GRID = (
    "Open markers show the finest cut-off, with no error. Filled ones are the limit with its whole error: "
    "each cut-off is interpolated to that x, and then extrapolated."
)


def property_name(row: Mapping[str, Any]) -> str:
    return f"{MESONS[row['meson']]} {QUANTITIES[row['quantity']]}"


def draw_properties(table: pd.DataFrame) -> Figure:
    figure, axes = panels(len(QUANTITIES), columns=4, height=1.9)
    for panel, (quantity, title) in zip(axes, QUANTITIES.items(), strict=True):
        rows = table[table.quantity == quantity].astype({"measured": float, "measured_error": float})
        places = np.arange(len(rows))
        panel.errorbar(places - 0.1, rows.measured, rows.measured_error, **LATTICE, label="measured")
        panel.errorbar(places + 0.1, rows.value, rows.error, **series(1, linestyle="none"), label="predicted")
        panel.set_xticks(places, [MESONS[each] for each in rows.meson])
        top = 1.15 * np.nanmax([*(rows.value + rows.error.fillna(0)), *rows.measured, 0.01])
        panel.set(
            title=title.replace("⟨ξ²⟩", r"$\langle\xi^2\rangle$"), xlim=(-0.6, 1.6), ylim=(-0.03 * top, top)
        )
    legend_below(figure, axes[0])
    return figure


def _property_rows(rows: Sequence[TextRow]) -> tuple[list[dict[str, str]], str]:
    short = [
        {
            "quantity": property_name(row),
            "predicted": plus_minus(row["value"], row["error"]) + " †" * bool(row["warning"]),
            "measured": plus_minus(row["measured"], row["measured_error"])
            if row["measured_error"]
            else row["measured"],
        }
        for row in rows
        if row["quantity"] in QUANTITIES
    ]
    return short, "From tables/meson_properties.csv, which credits the measurements. † has a warning there."


def draw_form_factors(table: pd.DataFrame) -> Figure:
    figure, axes = panels(4, height=2.3, sharex=True, sharey="row")
    for panel, (transition, current) in zip(axes, product((False, True), "FA"), strict=True):
        rows = table[(table.current == current) & (table.transition == transition)]
        panel.errorbar(rows.Q_MeV, rows.value, rows.error, **series(1), label=r"$\pi^+$, predicted")
        if transition:
            panel.set(xlabel="$Q$  [MeV]", ylabel=f"$|{current}|$ to levels 1 and 2")
        else:
            panel.set(
                ylabel=f"${current}(Q)$", title="electromagnetic" if current == "F" else "gravitational"
            )
    Q, radius = np.linspace(0, table.Q_MeV.max(), 101), CHARGE_RADIUS.measured
    label = f"monopole with the measured radius, {radius:g} fm"
    axes[0].plot(Q, 1 / (1 + (Q * radius / HBAR_C_MEV_FM) ** 2 / 6), color="black", label=label)
    legend_below(figure, axes[0])
    return figure


def _draw_in_x(panel: Axes, rows: pd.DataFrame, index: int, label: str) -> None:
    grid, limit = rows[rows.K.notna()], rows[rows.K.isna()]
    style = series(index, markerfacecolor="none", linewidth=0.6)
    panel.plot(grid.x, grid.value, **style, label=f"{label}, {truncation_label(grid)}")
    style = series(index, linestyle="none", label=f"{label}, {LIMIT}")
    panel.errorbar(limit.x + ASIDE * index, limit.value, limit.error.astype(float), **style)
    panel.set(xlabel=X_LABEL, xlim=(0, 1))


def draw_amplitude(table: pd.DataFrame) -> Figure:
    figure, (panel,) = panels()
    _draw_in_x(panel, table, 0, r"$\pi$")
    x = np.linspace(0, 1, 101)
    panel.plot(x, 6 * x * (1 - x), color=GREY, zorder=1, label="asymptotic, $6x(1 - x)$")
    panel.set(xlabel=f"quark's {X_LABEL}", ylabel=r"distribution amplitude $\phi(x)$", ylim=(0, None))
    panel.legend(loc="lower center")
    return figure


def draw_partons(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2)
    for panel, parton in zip(axes, ("quark", "link"), strict=True):
        _draw_in_x(panel, table[table.parton == parton], 0, r"$\pi$")
        panel.set(ylabel=f"{parton}s per unit $x$", ylim=(0, None))
    legend_below(figure, axes[0])
    return figure


def draw_generalised(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2)
    for panel, parton in zip(axes, ("quark", "link"), strict=True):
        transfers = groups(table[table.parton == parton], ["Q_MeV"])
        picks = dict.fromkeys(np.linspace(0, len(transfers) - 1, MOST_TRANSFERS).round().astype(int))
        for index, rows in enumerate(transfers[pick] for pick in picks):
            _draw_in_x(panel, rows, index, f"$Q$ = {rows.Q_MeV.iloc[0]:.0f} MeV")
        panel.set(ylabel=f"$H(x, Q)$ of {parton}s", ylim=(0, None))
    legend_below(figure, axes[0])
    return figure


def _figure(table: Table, draw: Callable[[pd.DataFrame], Figure], caption: str, **more: Any) -> Drawing:
    def rows(results: Results) -> pd.DataFrame:
        return results.tables[table.name]

    return Drawing(
        table.name, (table.name,), rows, draw, caption, lambda _: "extrapolated in K and p", **more
    )


FIGURES = (
    masses_figure(
        "mesons",
        "M/√σ of each meson, beside the measured mass. Open circles are inputs of the fit, so only the "
        "filled squares test the theory. A meson has a level for each helicity. Predicted levels are named "
        "by their order in the sector. Below, the parts of each error and their total, in per cent of M. A "
        "question mark is a part that is unknown, and † marks a state with a warning in mesons.csv.",
    ),
    _figure(
        tables.AMPLITUDE,
        draw_amplitude,
        f"The pion's distribution amplitude, beside its limit at high energy. {ON_THE_GRID}",
    ),
    _figure(
        tables.FORM_FACTORS,
        draw_form_factors,
        "The form factors of the π⁺ against the transverse momentum transfer Q, with their whole errors. The "
        "black curve stands for experiment: it is the monopole 1/(1 + r²Q²/6) with the measured charge "
        "radius, and not data. Below, the transitions to the next two levels of the pion's sector, added in "
        "quadrature because those levels cross.",
    ),
    _figure(
        tables.PROPERTIES,
        draw_properties,
        "Numbers that describe the π and the ρ of helicity 0, with their whole errors. The currents are bare "
        "ones. The measured ⟨ξ²⟩ is from lattice QCD at 2 GeV, and the others are from experiment.",
        excerpt=_property_rows,
    ),
    _figure(
        tables.PARTONS,
        draw_partons,
        f"The pion's quarks and links by momentum fraction. The antiquark is like the quark. {ON_THE_GRID}",
    ),
    _figure(
        tables.GENERALISED,
        draw_generalised,
        f"The pion's generalised distributions H(x, Q), with no skewness. {ON_THE_GRID} The bars at larger "
        "Q are moved a little to the right.",
    ),
)
OPENING = tuple(each.name for each in FIGURES[:4])
