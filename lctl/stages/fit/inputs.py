"""Which levels of a figure were inputs of the fit, as its tables record them."""

from __future__ import annotations

import pandas as pd

from lctl.fitter.conditions import Mass, MovingSpeed, Speed, State
from lctl.plots.selection import STATE, Results
from lctl.spacetime import ONE_AXIS

INPUT_TABLES = ("fit_levels", "fit_pulls")


def has_fitted_mass(rows: pd.DataFrame, results: Results) -> pd.Series:
    """For the levels of one point."""
    return _labels(rows, results).isin(_subjects(rows, results, Mass.quantity))


def has_fitted_speed(rows: pd.DataFrame, results: Results) -> pd.Series:
    """For the rows of one point and truncation in dispersion.csv."""
    named = map(State.named, _subjects(rows, results, Speed.quantity))
    at_rest = {member.label for state in named for member in state.multiplet(ONE_AXIS.name)}
    # A condition on a moving level counts the levels of one C together, and names its momentum last.
    moving = {subject.partition(", aP")[0] for subject in _subjects(rows, results, MovingSpeed.quantity)}
    lighter = [((rows.C == row.C) & (rows.M2 < row.M2) & rows.aP.eq(0)).sum() for _, row in rows.iterrows()]
    by_order = [f"C = {C:+.0f}, level {level}" in moving for C, level in zip(rows.C, lighter, strict=True)]
    return _labels(rows, results).isin(at_rest) | pd.Series(by_order, rows.index, bool)


def _chosen(name: str, rows: pd.DataFrame, results: Results, columns: list[str]) -> pd.DataFrame:
    table = results.tables.get(name, pd.DataFrame()).reindex(columns=["m2", "chosen", *columns])
    return table[table.chosen.eq(True) & table.m2.isin(rows.m2[rows.source == "fit"])]


def _subjects(rows: pd.DataFrame, results: Results, quantity: str) -> set[str]:
    pulls = _chosen("fit_pulls", rows, results, ["state", "quantity"])
    return set(pulls.state[pulls.quantity == quantity])


def _labels(rows: pd.DataFrame, results: Results) -> pd.Series:
    def levels(table: pd.DataFrame) -> list[tuple[object, ...]]:
        cells = table[STATE].astype(object)
        return list(cells.where(cells.notna(), None).itertuples(index=False, name=None))

    fitted = _chosen("fit_levels", rows, results, ["state", *STATE])
    known = dict(zip(levels(fitted), fitted.state, strict=True))
    return pd.Series([known.get(level) for level in levels(rows)], rows.index, object)
