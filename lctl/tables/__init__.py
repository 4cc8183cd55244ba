"""The tables of a run. Module STAGE_csv declares those of one stage in `TABLES`, and writes their rows."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lctl.store.csv_tables import Table


def declared_tables() -> list[tuple[str, Table]]:
    """Each table with its stage."""
    modules = sorted(path.stem for path in Path(__file__).parent.glob("*_csv.py"))
    return [
        (module.removesuffix("_csv"), table)
        for module in modules
        for table in import_module(f"lctl.tables.{module}").TABLES
    ]
