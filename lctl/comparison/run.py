"""The rows of a run's tables that were computed with the paper's settings."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lctl.comparison.published import PublishedNumber, paper_point, table1_row
from lctl.errors import LctlError
from lctl.parameters import Truncation

# An eigenvector is in error by about its residual over the gap, and Table 2 has three decimals.
LOOSEST_TOLERANCE = 1e-5


class NotComparable(LctlError):
    """The run has no value that stands for a published number. The message says why."""


@dataclass(frozen=True)
class Run:
    """`changed` names the stage settings that are not at their defaults, as in "string_tension.K"."""

    tables: Mapping[str, pd.DataFrame]
    scheme: str
    tolerance: float
    changed: Collection[str] = ()

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise NotComparable(f"this run makes no {name}.csv")
        return self.tables[name]

    def require_defaults(self, section: str, harmless: Collection[str] = ()) -> None:
        """A stage's defaults are the paper's settings. Only its `harmless` keys may have been changed."""
        for setting in self.changed:
            owner, _, key = setting.partition(".")
            if owner == section and key not in harmless:
                raise NotComparable(f"{setting} is not the default, which follows the paper")

    def paper_rows(self, name: str, m2: float | None, *, scaled: bool = True) -> pd.DataFrame:
        """The rows at the couplings of one row of Table 1, and at its scale if `scaled`."""
        rows, point = self.table(name), paper_point(m2)
        if self.scheme != "paper":
            raise NotComparable(f"the scheme is {self.scheme} and only `paper` gives the published numbers")
        if self.tolerance > LOOSEST_TOLERANCE:
            raise NotComparable(f"the eigensolver's tolerance is above {LOOSEST_TOLERANCE:g}")
        rows = near_m2(rows[rows.source != "fit"], m2)
        wanted = ["lambda1", "lambda2", "lambda3"] + ["scale"] * scaled
        for column in wanted:
            rows = rows[np.isclose(rows[column].astype(float), getattr(point, column), rtol=1e-9, atol=0)]
        if rows.empty:
            settings = ", ".join(f"{column} = {getattr(point, column):g}" for column in ["m2", *wanted])
            raise NotComparable(f"{name}.csv has no row at {settings}")
        # A scan can hold the same point twice, under two names or at two nearby m².
        first = rows.iloc[0]
        return rows[(rows.source == first.source) & (rows.m2 == first.m2)]


def near_m2(rows: pd.DataFrame, m2: float | None) -> pd.DataFrame:
    """The rows whose m² rounds to that of a row of Table 1."""
    printed = table1_row(m2)["m2"]
    half_unit = printed.digit_tolerance if printed.published else 0
    return rows[(rows.m2 - printed.published).abs() <= half_unit]


def at_truncation(rows: pd.DataFrame, truncation: Truncation) -> pd.DataFrame:
    rows = rows[rows.K.eq(truncation.K) & rows.p_max.eq(truncation.p_max)]
    if rows.empty:
        raise NotComparable(f"this run has no levels at {truncation}")
    return rows


def of_state(rows: pd.DataFrame, number: PublishedNumber) -> pd.DataFrame:
    rows = rows[rows.P1.eq(number.P1) & rows.C.eq(number.C) & rows.level.eq(number.level)]
    if rows.empty:
        raise NotComparable(f"this run has no level {number.level} at P1 = {number.P1} and C = {number.C}")
    return rows
