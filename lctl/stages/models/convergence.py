"""How levels converge with the number of links (Appendix B), and with K under each treatment (Appendix C)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lctl import analytic
from lctl.errors import InputError
from lctl.inputs.published import TRANSVERSE_COUPLINGS
from lctl.parameters import Truncation, checked_integer, checked_m2
from lctl.plots.drawing import Drawing
from lctl.plots.selection import Results, groups
from lctl.plots.style import LABELS, legend_below, panels, series
from lctl.stages.stage import Findings, Stored
from lctl.store.csv_tables import Column, Table
from lctl.tables.columns import Row, common
from lctl.vertices.pair import dlcq_pair_table, exact_pair_table, paper_pair_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# "paper" is the improved table through β¹, and "paper_order_0" the same through β⁰.
TREATMENTS: dict[str, Callable[[float, int], np.ndarray]] = {
    "dlcq": dlcq_pair_table,
    "paper_order_0": partial(paper_pair_table, order=0),
    "paper": paper_pair_table,
    "exact": exact_pair_table,
}


def two_link_spectrum(m2: float, K: int, treatment: str = "exact") -> NDArray[np.float64]:
    """All K levels of the two-link truncation at λ1 = λ2 = λ3 = 0, rising, in units of g²N/a.

    M² = H + U/2π in the pair tables of κ = K. The annihilation term W cancels between the two orders
    of the links.
    """
    if treatment not in TREATMENTS:
        raise InputError(f"treatment = {treatment!r} is not allowed: choose from {', '.join(TREATMENTS)}")
    H, U, _ = TREATMENTS[treatment](checked_m2(m2), checked_integer("K", Truncation(K, 2).K))
    return np.linalg.eigvalsh(H + U / (2 * np.pi))


def fit_inverse_powers(Ks: Sequence[int], M2: ArrayLike) -> tuple[float, float, float]:
    """(a, b, c) of the unweighted fit M² = a + b/K + c/K², as in Fig. 12."""
    if len(set(Ks)) < 3:
        raise InputError(f"K = {list(Ks)} is not allowed: the fit needs three different values")
    a, b, c = np.polynomial.polynomial.polyfit(1 / np.array(Ks), np.asarray(M2, dtype=float), 2)
    return float(a), float(b), float(c)


def two_link_levels() -> dict[str, list[Row]]:
    rows = [
        {"m2": m2, "treatment": treatment, "K": K, "level": level, "M2": float(M2)}
        for m2 in (0.0, 0.5)
        for treatment in TREATMENTS
        # An odd K has the same even-parity levels as the K above it, which would put steps into the fit.
        for K in range(4, 25, 2)
        for level, M2 in enumerate(two_link_spectrum(m2, K, treatment)[:3])
    ]
    return {"rows": rows}


def transverse_levels(links: int) -> dict[str, list[tuple[int, float]]]:
    return {"levels": list(analytic.transverse_lowest_M2(0, TRANSVERSE_COUPLINGS, links).items())}


FEWEST_FITTED_LINKS = 4

TRANSVERSE = Table(
    "transverse_convergence",
    "The lowest level of the transverse-only model at m² = 0, λ1 = −0.1, λ2 = −0.2 and λ3 = 0.",
    (
        *common("p_max", "M2"),
        Column("ln_delta", "ln of its distance from the last row's `M2`."),
        Column("ln_delta_fit", "a + c p + b ln p, with c from Eq. (94). Empty outside the fitted range."),
    ),
)
TWO_LINK = Table(
    "two_link_convergence",
    "The lowest two-link levels at λ1 = λ2 = λ3 = 0, with all sectors together.",
    (
        *common("m2"),
        Column("treatment", "A vertex scheme, or `paper_order_0` for `paper` through β⁰ only."),
        *common("K"),
        Column("level", "Index from 0, in rising order."),
        *common("M2"),
    ),
)
FITS = Table(
    "convergence_fits",
    "The coefficients fitted to transverse_convergence.csv and two_link_convergence.csv.",
    (
        Column("quantity", "Its name, as in comparison.csv."),
        Column("value", "Its value, with M² in units of g²N/a."),
        Column("meaning", "The fit that it belongs to."),
    ),
)
TABLES = (TRANSVERSE, TWO_LINK, FITS)


def tabulate(transverse: Stored, two_links: Stored) -> Findings:
    levels = dict(transverse["levels"])
    p_high = max(levels) - 4
    rate = analytic.convergence_rate(0, TRANSVERSE_COUPLINGS)
    fixed = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high, rate)
    free = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high)
    form = f"ln Δ = a + c p + b ln p over {FEWEST_FITTED_LINKS} ≤ p ≤ {p_high}"
    fits = [
        ("transverse_rate", rate, "c of Eq. (94)"),
        ("transverse_constant", fixed.a, f"a in {form} at that c"),
        ("transverse_power", fixed.b, f"b in {form} at that c"),
        ("transverse_free_rate", free.c, f"c in {form} when it is fitted too"),
        *_two_link_fit(two_links["rows"]),
    ]
    named = [dict(zip(FITS.column_names, fit, strict=True)) for fit in fits]
    return Findings({TRANSVERSE: _transverse_rows(levels, fixed), TWO_LINK: two_links["rows"], FITS: named})


def _transverse_rows(levels: dict[int, float], fit: analytic.ConvergenceFit) -> Iterator[dict[str, Any]]:
    limit = levels[max(levels)]
    for p, M2 in levels.items():
        yield {
            "p_max": p,
            "M2": M2,
            "ln_delta": math.log(abs(M2 - limit)) if limit != M2 else None,
            "ln_delta_fit": fit.a + fit.c * p + fit.b * math.log(p) if p in fit.links else None,
        }


def _two_link_fit(rows: list[dict[str, Any]]) -> list[tuple[str, float, str]]:
    levels = {
        row["K"]: row["M2"] for row in rows if (row["m2"], row["treatment"], row["level"]) == (0, "exact", 2)
    }
    a, b, c = fit_inverse_powers(list(levels), list(levels.values()))
    form = f"M² = a + b/K + c/K² for level 2 at m² = 0 over even {min(levels)} ≤ K ≤ {max(levels)}"
    return [
        ("two_link_limit", a, f"a in {form}"),
        ("two_link_slope", b, f"b in {form}"),
        ("two_link_curvature", c, f"c in {form}"),
    ]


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
        for momenta, corners in analytic.splitting_cells(k).items()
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


_TWO_LINKS = "two links only, λ1 = λ2 = λ3 = 0"
FIGURES = (
    Drawing(
        "transverse_convergence",
        (TRANSVERSE.name,),
        lambda results: results.tables[TRANSVERSE.name],
        draw_transverse_convergence,
        "Convergence of the lowest level of the transverse-only model with the number of links. In the "
        "fit, c is held at the predicted link rate. Compare Fig. 11 of the paper.",
        note="m² = 0, λ1 = −0.1, λ2 = −0.2, λ3 = 0",
    ),
    Drawing(
        "two_link_massless",
        (TWO_LINK.name,),
        massless_two_links,
        draw_two_link_convergence,
        "Convergence of two-link levels with K at m² = 0, in plain DLCQ and with the improved matrix "
        "elements. Compare Fig. 12 of the paper.",
        note=_TWO_LINKS,
    ),
    Drawing(
        "two_link_massive",
        (TWO_LINK.name,),
        massive_two_links,
        draw_two_link_convergence,
        "Convergence of two-link levels with K at m² = 0.5, in plain DLCQ and with the improved matrix "
        "elements to each order in β. Compare Fig. 13 of the paper.",
        note=_TWO_LINKS,
    ),
    Drawing(
        "splitting_cells",
        (TWO_LINK.name,),
        cell_corners,
        draw_splitting_cells,
        "The regions over which the splitting of a link of momentum k is integrated. Each dot is a point "
        "(k1, k2)/k. Compare Fig. 14 of the paper.",
        note="",
    ),
)
