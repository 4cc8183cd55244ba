"""The fitted couplings against m²."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import pandas as pd

from lctl.plots.captions import cut_offs, in_doubt
from lctl.plots.drawing import Drawing
from lctl.plots.selection import (
    Results,
    groups,
    in_use,
    mark_doubtful,
    source_label,
    with_points,
)
from lctl.plots.style import GREY, LABELS, OTHER_MINIMA, axis_label, legend_below, panels, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def fitted_couplings(results: Results) -> pd.DataFrame:
    """Every minimum of χ², followed by the given couplings that form a line in m²."""
    columns = ["source", "m2", "branch", "chosen", "lambda1", "lambda1_error", "lambda2", "lambda2_error"]
    minima = results.tables["trajectory"].dropna(subset="lambda1")
    others = [name for name in in_use(minima)[4:] if minima[f"{name}_error"].notna().any()]
    columns += ["lambda3", *(name + part for name in others for part in ("", "_error"))]
    minima = minima.reindex(columns=columns).assign(doubtful=in_doubt(minima))
    if minima.empty or "spectrum" not in results.tables:
        return minima
    given = with_points(results.tables["spectrum"].query("source != 'fit'")).drop_duplicates()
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
    panel.set(xlabel=LABELS["m2"], ylabel=axis_label(name))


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
        panel.set_title(title if len(shown) > len(names) else "")
    legend_below(figure, axes[-1])
    return figure


def fitted_with(results: Results) -> str:
    rows = pd.DataFrame(list(results.fit_truncations), columns=["K", "p_max"])
    return f"fitted with {cut_offs(rows)}" if len(rows) else ""


FIGURE = Drawing(
    "trajectory",
    ("trajectory",),
    fitted_couplings,
    draw_trajectory,
    "The fitted couplings against m². Grey dots are local minima of χ², joined along each branch. "
    "The chosen minima have one-sigma bars, and the coloured lines are given couplings. A red cross "
    "marks a chosen minimum that is in doubt, and a grey cross one that is not good. Compare Fig. 2 "
    "of the paper.",
    fitted_with,
)
