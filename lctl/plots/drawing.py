"""A figure of a run: the table that it plots, and how it is drawn from that table alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lctl.plots.captions import conditions, cut_offs, labelled, name_the_unit, theory_of
from lctl.plots.selection import Results, by_point, point_title
from lctl.plots.style import LABELS, fix_layout, journal_style, legend_below, panels, render
from lctl.spacetime import TWO_AXES, Spacetime
from lctl.store.csv_tables import csv_bytes
from lctl.tables.columns import TextRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure


PICTURES = ("pdf", "png")
# Any figure of coupling points takes from these what to call the couplings, and which fits are in doubt.
CONTEXT = ("spectrum", "trajectory")


@dataclass(frozen=True)
class Drawing:
    """It reads `tables`, and is not drawn without the first. `rows` makes the table that `panels` plots.

    The caption ends with the settings. `solved` says at which cut-offs, if not at those of the rows shown.
    A figure that does not depend on the scan has a `note` in place of the settings.
    """

    name: str
    tables: tuple[str, ...]
    rows: Callable[[Results], pd.DataFrame]
    panels: Callable[[pd.DataFrame], Figure]
    caption: str
    solved: Callable[[Results], str] | None = None
    note: str | None = None
    needs: Spacetime | None = None
    # A short table and a line about it, for a figure that can open the report.
    excerpt: Callable[[list[TextRow]], tuple[list[dict[str, str]], str]] | None = None

    @property
    def files(self) -> list[str]:
        """The two pictures, the caption and the rows that are plotted."""
        return [f"figures/{self.name}.{kind}" for kind in (*PICTURES, "txt", "csv")]

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.tables + CONTEXT * (self.note is None)

    def select(self, results: Results) -> pd.DataFrame:
        """Its column `conditions` has the settings, for the caption."""
        table = self.rows(results)
        if table.empty or self.note == "":
            return table
        if self.note:
            return table.assign(conditions=self.note)
        table = labelled(table, results) if "source" in table else table
        solved = (
            self.solved(results) if self.solved else f"{cut_offs(table.dropna(subset='K'))}, not extrapolated"
        )
        return table.assign(
            conditions=conditions(table, results, solved), dimensions=theory_of(results).get("dimensions")
        )

    def draw(self, table: pd.DataFrame) -> Figure:
        if table.empty:
            return _empty_figure()
        table = _with_later_columns(table)
        figure = self.panels(table)
        name_the_unit(figure.axes, table.dimensions.iloc[0])
        return figure

    def full_caption(self, table: pd.DataFrame) -> str:
        settings = table.conditions.iloc[0] if "conditions" in table and len(table) else ""
        return self.caption + (f" Settings: {settings}." if settings else "")

    def contents(self, results: Results) -> dict[str, bytes]:
        """Of each of its `files`."""
        table = self.select(results)
        with journal_style():
            figure = self.draw(table)
            fix_layout(figure)
            pictures = [render(figure, kind) for kind in PICTURES]
        texts = [f"{self.full_caption(table)}\n".encode(), csv_bytes(table.columns, table.to_dict("records"))]
        return dict(zip(self.files, pictures + texts, strict=True))


def _with_later_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A figure's rows as a released lctl stored them say these two things only in words."""
    words = table.reindex(columns=["warning", "conditions"]).map(str)
    if "warning" in table and "no_limit" not in table:
        table = table.assign(no_limit=["there may be no limit" in each for each in words.warning])
    if "dimensions" not in table:
        table = table.assign(dimensions=TWO_AXES.name if TWO_AXES.name in words.conditions.iloc[0] else None)
    return table


def panel_for_each_point(
    draw: Callable[[Axes, pd.DataFrame], None], height: float, shared_legend: bool = False
) -> Callable[[pd.DataFrame], Figure]:
    def drawn(table: pd.DataFrame) -> Figure:
        points = by_point(table)
        figure, axes = panels(len(points), height=height)
        for panel, rows in zip(axes, points, strict=True):
            draw(panel, rows)
            panel.set_title(point_title(rows, len(points)))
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
