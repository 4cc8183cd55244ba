"""A lattice spectrum that a program holds, written out as the cells of a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lctl.errors import InputError
from lctl.inputs.lattice_level import LatticeLevel, dimensions_of
from lctl.inputs.lattice_table import MASS, Table, column_of, table_of

# Pairs of a heading and the values under it. Unlike a dict, they let a repeated heading be refused.
_Columns = list[tuple[Any, list[Any]]]


def table_in(source: object, name: str) -> Table:
    """The table of a DataFrame, a Series or dict by state, a dict of columns, or a list of levels or rows."""
    columns = _columns(source, name)
    records = [list(map(_cell, row)) for row in zip(*(values for _, values in columns), strict=True)]
    return table_of([str(heading) for heading, _ in columns], records, name)


def _columns(source: object, name: str) -> _Columns:
    if isinstance(source, pd.DataFrame):
        return _of_frame(source, name)
    if isinstance(source, Mapping) and any(column_of(str(key)) for key in source):
        try:
            return _of_frame(pd.DataFrame(dict(source)), name)
        except (TypeError, ValueError):
            raise InputError(f"{name} has no columns of one length: give each heading a list") from None
    if isinstance(source, pd.Series) and source.name is not None and column_of(str(source.name)) != MASS:
        raise InputError(f"{name} is named {source.name!r}: if it holds M/√σ, name it {MASS}")
    if isinstance(source, Mapping | pd.Series):
        states, values = list(source.keys()), [value for _, value in source.items()]
        if all(isinstance(value, Mapping) for value in values):
            return [("state", states), *_of_rows(values)]
        return [("state", states), (MASS, values)]
    if isinstance(source, Iterable):
        rows = list(source)
        if all(isinstance(row, LatticeLevel) for row in rows):
            # The heading P1 would stand for 2+1 dimensions.
            headings = ("J", "P", "C", "excitation", MASS, "error")
            columns = _of_rows([dict(zip(headings, row, strict=True)) for row in rows])
            return [*columns, ("dimensions", [dimensions_of(rows)] * len(rows))]
        if all(isinstance(row, Mapping) for row in rows):
            return _of_rows(rows)
    raise InputError(
        f"{name} is not a lattice spectrum: give a shipped name, a path, a DataFrame, "
        "a list of levels, or a dict such as {'0++': (4.07, 0.05)}"
    )


def _of_rows(rows: list[Mapping[Any, Any]]) -> _Columns:
    headings = dict.fromkeys(heading for row in rows for heading in row)
    return [(heading, [row.get(heading) for row in rows]) for heading in headings]


def _of_frame(frame: pd.DataFrame, name: str) -> _Columns:
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several rows of headings: give each column one name")
    # Iterating over the array keeps a float32 as it was typed.
    columns = [(heading, list(values.array)) for heading, values in frame.items()]
    for level, heading in enumerate(frame.index.names):
        values = list(frame.index.get_level_values(level))
        numbers_the_rows = heading is None and all(isinstance(each, int | np.integer) for each in values)
        if not numbers_the_rows and (heading, values) not in columns:
            columns.insert(level, ("index" if heading is None else heading, values))
    if any(column_of(str(heading)) == "state" for heading, _ in columns):
        return columns
    return [("state" if _holds_states(*column) else column[0], column[1]) for column in columns]


def _holds_states(heading: object, values: list[Any]) -> bool:
    is_unnamed = heading in ("index", "Unnamed: 0")
    return is_unnamed and any(isinstance(each, str) and re.search("[0-9].*[-+−⁺⁻]", each) for each in values)


def _cell(value: Any) -> str:
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim):
        return " ± ".join(map(_cell, value)).removesuffix(" ± ")
    return "" if pd.isna(value) is True else str(value).strip()
