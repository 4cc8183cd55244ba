"""What the caption of a figure says of how its numbers were made."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from lctl.plots.selection import POINT, Results, groups, in_use, point_columns, three_digits
from lctl.spacetime import TWO_AXES
from lctl.tables.headlines import MAY_DRIFT, whose
from lctl.terms import POTENTIAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes


NAMES = {"m2": "m²", "scale": "scale"} | {term.name: term.symbol for term in POTENTIAL}
THEORY = {
    "dimensions": "{} dimensions",
    "scheme": "scheme {}",
    "counterterm": "counterterm {:g}",
    "group": "{}(N)",
}


def labelled(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Adds `couplings_from`, a legend's name for `source`, and `doubtful`, true at a doubtful fit point."""
    points = results.tables.get("spectrum", results.tables.get("surface_trajectory", table))
    points = points.reindex(columns=[*dict.fromkeys([*POINT, *point_columns(points)])]).dropna(subset="m2")
    names = {
        rows.source.iloc[0]: whose(rows.to_dict("records"))
        for rows in groups(points.drop_duplicates(), ["source"])
    } | {"fit": "fitted couplings"}
    table = table.assign(couplings_from=[names.get(source, source) for source in table.source])
    if "doubtful" in table:
        return table
    minima = results.tables.get("trajectory", pd.DataFrame()).reindex(
        columns=["m2", "chosen", "good", "note"]
    )
    masses = minima.m2[minima.chosen.eq(True) & in_doubt(minima)]
    return table.assign(doubtful=table.source.eq("fit") & table.m2.isin(masses))


def in_doubt(minima: pd.DataFrame) -> pd.Series:
    """For each row of trajectory.csv: it is not a good minimum, or it is chosen in spite of a note."""
    rows = minima.reindex(columns=["chosen", "good", "note"])
    return rows.good.eq(False) | (rows.chosen.eq(True) & rows.note.notna() & rows.note.ne(""))


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(
        dict.fromkeys(three_digits(value).replace("inf", "∞") for value in (ordered[0], ordered[-1]))
    )


def cut_offs(rows: pd.DataFrame) -> str:
    links = rows.reindex(columns=["p_max"]).p_max.astype(float).fillna(math.inf)
    momenta = f"k_max = {_range(rows.k_max)}, " if "k_max" in rows else ""
    return f"K = {_range(rows.K)}, {momenta}" + (
        "any p" if links.min() == math.inf else f"p ≤ {_range(links)}"
    )


def theory_of(results: Results) -> dict[str, Any]:
    """A run has one, which any of its tables can tell."""
    theory = {}
    for name in THEORY:
        known = (table[name].dropna() for table in results.tables.values() if name in table)
        if (cells := next(filter(len, known), None)) is not None:
            theory[name] = cells.iloc[0]
    return theory


def conditions(table: pd.DataFrame, results: Results, truncation: str) -> str:
    """The theory, the cut-offs, and the couplings that do not vary in the figure."""
    parts = [", ".join(THEORY[name].format(value) for name, value in theory_of(results).items()), truncation]
    columns = dict.fromkeys(["couplings_from", *POINT, *point_columns(table)])
    points = table.reindex(columns=[*columns]).dropna(subset="lambda1")
    for rows in groups(points, ["couplings_from"]):
        held = [
            f"{NAMES.get(name, name)} = {_range(rows[name].dropna())}"
            for name in [*in_use(rows), "scale"]
            if rows[name].nunique() == 1
        ]
        source = rows.couplings_from.iloc[0]
        if held:
            parts.append((f"{source}: " if pd.notna(source) else "") + ", ".join(held))
    if "no_limit" in table and (count := table.no_limit.eq(True).sum()):
        parts.append(f"for {count} of the {len(points)} levels {MAY_DRIFT}")
    return "; ".join(filter(None, parts))


def name_the_unit(panels: Iterable[Axes], dimensions: str | None) -> None:
    """The unit of M² in 3+1 dimensions is g²N/a²."""
    if dimensions != TWO_AXES.name:
        return
    for label in (axis.label for axes in panels for axis in (axes.xaxis, axes.yaxis)):
        label.set_text(label.get_text().replace("g^2N/a", "g^2N/a^2").replace(r"\mu^2 a ", r"\mu^2 a^2 "))
