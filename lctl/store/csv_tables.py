"""CSV tables with declared columns."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lctl.store.files import FORMAT_VERSION, check_format_version, checksum, damaged

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet reads a cell that starts with one of these as a formula, unless an apostrophe comes first.
# The apostrophe is itself in the list, so that reading can always take one off.
NEEDS_APOSTROPHE = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


@dataclass(frozen=True)
class Column:
    """`since` is the format version that brought it."""

    name: str
    meaning: str
    unit: str = ""
    since: int = 1


@dataclass(frozen=True)
class Table:
    """The declaration of tables/`name`.csv. docs/outputs.md is made from these."""

    name: str
    description: str
    columns: tuple[Column, ...]

    def __post_init__(self) -> None:
        # Later columns go last, so that scripts which count columns keep working.
        object.__setattr__(self, "columns", tuple(sorted(self.columns, key=lambda column: column.since)))

    @property
    def file(self) -> str:
        return f"tables/{self.name}.csv"

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


def csv_bytes(columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Rows as CSV, with `format_version` last. A cell is empty for None, NaN or a column left out."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [*columns, "format_version"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        cells = {name: _cell(value) for name, value in row.items()}
        writer.writerow({**cells, "format_version": FORMAT_VERSION})
    return text.getvalue().encode()


def is_table(path: Path) -> bool:
    """Whether the file starts as those of `csv_bytes` do."""
    with open(path, "rb") as stream:
        return stream.readline().rstrip().endswith(b",format_version")


def read_table(path: Path, expected_checksum: str | None = None) -> pd.DataFrame:
    """What `csv_bytes` wrote, with the same floats and the same text."""
    import pandas as pd

    contents = path.read_bytes()
    if expected_checksum not in (None, checksum(contents)):
        raise damaged(path, "it has changed since it was written")
    # Before version 3.1, pandas may get the last bit of a float wrong unless it is asked not to.
    is_old = tuple(int(part) for part in pd.__version__.split(".")[:2]) < (3, 1)
    exact_floats = {"float_precision": "round_trip"} if is_old else {}
    try:
        frame = pd.read_csv(
            io.BytesIO(contents),
            dtype={"source": str},
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **exact_floats,
        )
        versions = frame.pop("format_version")
    except (ValueError, KeyError):
        raise damaged(path, "it is not a table written by lctl") from None
    if versions.isna().any():
        raise damaged(path, "a row is cut short")
    for version in versions.unique():
        check_format_version(path, version)
    for name in frame.columns:
        if pd.api.types.infer_dtype(frame[name], skipna=True) == "string":
            frame[name] = frame[name].str.removeprefix("'")
    return frame


def _cell(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        # repr is the shortest text that reads back as the same float.
        return "" if math.isnan(value) else repr(value + 0).removesuffix(".0")
    if isinstance(value, str):
        return f"'{value}" if value.startswith(NEEDS_APOSTROPHE) else value
    raise TypeError(f"a cell holds a number, a flag or text, not {value!r}")
