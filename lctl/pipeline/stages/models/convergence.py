"""Convergence in link number (Appendix B) and in K (Appendix C.1)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from lctl import analytic
from lctl.pipeline.columns import common
from lctl.pipeline.stages.models.solving import TRANSVERSE_COUPLINGS
from lctl.pipeline.task import Task
from lctl.store.tables import Column, Table

FEWEST_FITTED_LINKS = 4

TRANSVERSE = Table(
    "transverse_convergence",
    "The lowest level of the transverse-only model at m² = 0, λ1 = −0.1, λ2 = −0.2 and λ3 = 0.",
    (
        *common("p_max", "M2"),
        Column("ln_delta", "ln of its distance from the last row's `M2`."),
        Column("ln_delta_fit", "a + c p + b ln p, with c from Eq. (cp). Empty outside the fitted range."),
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


def write_tables(task: Task) -> None:
    levels = dict(task.result("transverse")["levels"])
    p_high = max(levels) - 4
    rate = analytic.convergence_rate(0, TRANSVERSE_COUPLINGS)
    fixed = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high, rate)
    free = analytic.fit_convergence(levels, FEWEST_FITTED_LINKS, p_high)
    two_links = task.result("two_links")["rows"]
    form = f"ln Δ = a + c p + b ln p over {FEWEST_FITTED_LINKS} ≤ p ≤ {p_high}"
    fits = [
        ("transverse_rate", rate, "c of Eq. (cp)"),
        ("transverse_constant", fixed.a, f"a in {form} at that c"),
        ("transverse_power", fixed.b, f"b in {form} at that c"),
        ("transverse_free_rate", free.c, f"c in {form} when it is fitted too"),
        *_two_link_fit(two_links),
    ]
    task.write_table(TRANSVERSE, _transverse_rows(levels, fixed))
    task.write_table(TWO_LINK, two_links)
    task.write_table(FITS, (dict(zip(FITS.column_names, fit, strict=True)) for fit in fits))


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
    from lctl.analysis.two_link_convergence import fit_inverse_powers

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
