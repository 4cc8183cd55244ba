"""A figure of a run: the table that it plots, and how it is drawn from that table alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lctl.plots.captions import conditions, cut_offs, labelled, square_the_spacing, write_conditions
from lctl.plots.selection import POINT, Results, groups, point_title
from lctl.plots.style import LABELS, fix_layout, journal_style, legend_below, panels, render
from lctl.spacetime import TWO_AXES, Spacetime
from lctl.store.csv_tables import csv_bytes
from lctl.tables.columns import TextRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure


FORMATS = ("pdf", "png", "csv")
# Any figure of coupling points takes from these what to call the couplings, and which fits are in doubt.
CONTEXT = ("spectrum", "trajectory")


@dataclass(frozen=True)
class Drawing:
    """It reads `tables`, and is not drawn without the first. `rows` makes the table that `panels` plots.

    `solved` says at which cut-offs, if not at those of the rows shown. `fixed` lists the couplings that do
    not vary. A figure that does not depend on the scan has a `note` in place of these.
    """

    name: str
    tables: tuple[str, ...]
    rows: Callable[[Results], pd.DataFrame]
    panels: Callable[[pd.DataFrame], Figure]
    caption: str
    solved: Callable[[Results], str] | None = None
    fixed: bool = False
    note: str | None = None
    needs: Spacetime | None = None
    # A short table and a line about it, for a figure that can open the report.
    excerpt: Callable[[list[TextRow]], tuple[list[dict[str, str]], str]] | None = None

    @property
    def files(self) -> list[str]:
        return [f"figures/{self.name}.{kind}" for kind in FORMATS]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.tables + CONTEXT * (self.note is None)

    def select(self, results: Results) -> pd.DataFrame:
        """Its column `conditions` is written above the figure."""
        table = self.rows(results)
        if table.empty or self.note == "":
            return table
        if self.note:
            return table.assign(conditions=self.note)
        table = labelled(table, results) if "source" in table else table
        solved = (
            self.solved(results) if self.solved else f"{cut_offs(table.dropna(subset='K'))}, not extrapolated"
        )
        return table.assign(conditions=conditions(table, results, solved, self.fixed))

    def draw(self, table: pd.DataFrame) -> Figure:
        if table.empty:
            return _empty_figure()
        figure = self.panels(table)
        if "conditions" in table:
            write_conditions(figure, table.conditions.iloc[0])
            if TWO_AXES.name in table.conditions.iloc[0]:
                square_the_spacing(figure)
        return figure

    def contents(self, results: Results) -> dict[str, bytes]:
        """Of each of its `files`."""
        table = self.select(results)
        with journal_style():
            figure = self.draw(table)
            fix_layout(figure)
            pictures = [render(figure, kind) for kind in FORMATS[:2]]
        return dict(
            zip(self.files, [*pictures, csv_bytes(table.columns, table.to_dict("records"))], strict=True)
        )


def panel_for_each_point(
    draw: Callable[[Axes, pd.DataFrame], None], height: float, shared_legend: bool = False
) -> Callable[[pd.DataFrame], Figure]:
    def drawn(table: pd.DataFrame) -> Figure:
        points = groups(table, POINT)
        figure, axes = panels(len(points), height=height)
        for panel, rows in zip(axes, points, strict=True):
            draw(panel, rows)
            panel.set_title(point_title(rows))
        if shared_legend:
            legend_below(figure, max(axes, key=lambda panel: len(panel.lines)))
        return figure

    return drawn


def _empty_figure() -> Figure:
    figure, (axes,) = panels(height=0.8)
    axes.set_axis_off()
    axes.text(0.5, 0.5, "This scan has no data for this figure.", ha="center", va="center")
    return figure


def _edges(centres: pd.Index) -> np.ndarray:
    values = centres.to_numpy(dtype=float)
    if len(values) == 1:
        return values + np.array([-0.05, 0.05])
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    return (padded[1:] + padded[:-1]) / 2


def shade(panel: Axes, rows: pd.DataFrame, column: str, title: str, **style: Any) -> QuadMesh:
    """One cell for each grid point. An empty value leaves the background showing."""
    grid = rows.pivot(index="lambda2", columns="lambda1", values=column).sort_index().sort_index(axis=1)
    values = np.ma.masked_invalid(grid.to_numpy(dtype=float))
    panel.set(xlabel=LABELS["lambda1"], ylabel=LABELS["lambda2"], title=title)
    return panel.pcolormesh(_edges(grid.columns), _edges(grid.index), values, rasterized=True, **style)
