"""Which levels of a later table were inputs of the fit, as the fit's tables record them."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from lctl.fitter.conditions import Mass
from lctl.plots.selection import STATE

INPUT_TABLES = ("fit_levels", "fit_pulls")
Tables = Mapping[str, pd.DataFrame]


def has_fitted_mass(rows: pd.DataFrame, tables: Tables) -> pd.Series:
    """For the levels of one point."""
    pulls = _chosen(tables, "fit_pulls", rows, ["state", "quantity"])
    levels = _chosen(tables, "fit_levels", rows, ["state", *STATE])
    return _among(rows, levels[levels.state.isin(pulls.state[pulls.quantity == Mass.quantity])])


def has_fitted_speed(rows: pd.DataFrame, tables: Tables) -> pd.Series:
    """For the levels of one point."""
    levels = _chosen(tables, "fit_levels", rows, ["c2_fitted", *STATE])
    return _among(rows, levels[levels.c2_fitted.eq(True)])


def _chosen(tables: Tables, name: str, rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    table = tables.get(name, pd.DataFrame()).reindex(columns=["m2", "chosen", *columns])
    return table[table.chosen.eq(True) & table.m2.isin(rows.m2[rows.source == "fit"])]


def _among(rows: pd.DataFrame, levels: pd.DataFrame) -> pd.Series:
    def places(table: pd.DataFrame) -> list[tuple[object, ...]]:
        cells = table[STATE].astype(object)
        return list(cells.where(cells.notna(), None).itertuples(index=False, name=None))

    return pd.Series([place in places(levels) for place in places(rows)], rows.index, bool)
