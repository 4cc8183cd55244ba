"""Figures of the solvable models and of Appendices B and C. They do not depend on the scan."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from lctl.analytic import splitting_cells
from lctl.plots.selection import Results, groups
from lctl.plots.style import GREY, LABELS, legend_below, panels, series

TREATMENT_LABELS = {
    "dlcq": "plain DLCQ",
    "paper_order_0": r"improved, order $\beta^0$",
    "paper": r"improved, order $\beta^1$",
    "exact": r"improved, exact in $\beta$",
}


def draw_transverse_convergence(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    fitted = table.dropna(subset="ln_delta_fit")
    axes.plot(table.p_max, table.ln_delta, **series(0, linestyle="none"), label="transverse-only model")
    axes.plot(fitted.p_max, fitted.ln_delta_fit, **series(1, marker="none"), label=r"$a + c\,p + b \ln p$")
    axes.set(xlabel="largest number of links $p$", ylabel=r"$\ln\,|M^2_p - M^2_\infty|$,  $M^2$ in $g^2N/a$")
    axes.locator_params("x", integer=True, steps=[2, 4, 10])
    axes.legend()
    return figure


def massless_two_links(results: Results) -> pd.DataFrame:
    # At β = 0 the improved treatments coincide.
    return results.tables["two_link_convergence"].query(
        "m2 == 0 and level != 1 and treatment in ['dlcq', 'exact']"
    )


def massive_two_links(results: Results) -> pd.DataFrame:
    return results.tables["two_link_convergence"].query("m2 > 0 and level != 1")


def draw_two_link_convergence(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2)
    titles = ("(a) ground state", "(b) second excited state")
    for panel, title, level in zip(
        axes, titles, groups(table.sort_values(["level", "K"]), ["level"]), strict=True
    ):
        for index, (treatment, label) in enumerate(TREATMENT_LABELS.items()):
            rows = level[level.treatment == treatment]
            if len(rows):
                panel.plot(1 / rows.K, rows.M2, **series(index, markersize=3), label=label)
        panel.set(xlabel="$1/K$", ylabel=LABELS["M2"], xlim=(0, None))
        panel.set_title(f"{title}, $m^2 = {table.m2.iloc[0]:g}$")
    legend_below(figure, axes[0])
    return figure


def cell_corners(_: Results) -> pd.DataFrame:
    rows = [
        (k, *momenta, x, y)
        for k in (1.5, 2.5, 5.5)
        for momenta, corners in splitting_cells(k).items()
        for x, y in corners
    ]
    return pd.DataFrame(rows, columns=["k", "k1", "k2", "k3", "x", "y"])


def draw_splitting_cells(table: pd.DataFrame) -> Figure:
    figure, axes = panels(3, columns=3, height=2.5, sharey=True)
    for panel, rows in zip(axes, groups(table, ["k"]), strict=True):
        for cell in groups(rows, ["k1", "k2"]):
            panel.fill(cell.x, cell.y, facecolor="#e8e8e8", edgecolor="black", linewidth=0.7)
        panel.plot(rows.k1 / rows.k, rows.k2 / rows.k, **series(0, linestyle="none", markersize=3))
        panel.set(xlabel="momentum fraction $x$", aspect="equal", title=f"$k = {2 * rows.k.iloc[0]:g}/2$")
    axes[0].set_ylabel("momentum fraction $y$")
    return figure


def draw_hagedorn_counts(table: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    for index, rows in enumerate(groups(table, ["modes"])):
        mass = rows.M_over_sqrt_sigma
        style = series(index, linestyle="none", markevery=0.05)
        axes.plot(mass, rows.ln_count, **style, label=f"exact, {rows.modes.iloc[0]} modes")
        axes.plot(mass, rows.ln_saddle, color="black", label=None if index else "saddle point")
        label = None if index else "its exponential alone"
        axes.plot(mass, rows.ln_exponential, color=GREY, linestyle=":", label=label)
    axes.set(xlabel=r"$M/\sqrt{\sigma}$", ylabel=r"$\ln d_n$")
    axes.legend()
    return figure
