"""A results folder, in pandas."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lctl.errors import InputError
from lctl.store.csv_tables import is_table, read_table
from lctl.store.files import check_format_version, damaged
from lctl.support.arguments import as_path
from lctl.support.docstrings import public

if TYPE_CHECKING:
    import pandas as pd

PROVENANCE = "provenance.json"


@public
def load_results(folder: str | Path = "results") -> dict[str, pd.DataFrame]:
    """Every table of a run, by name: `load_results()["spectrum"]`.

    Once the run has finished, each table is checked against its checksum in provenance.json, and carries
    the package version and the resolved config in `DataFrame.attrs`.

    Args:
        folder: the `output` folder of a run

    >>> levels = lctl.load_results("results")["spectrum"]
    """
    folder = as_path("folder", folder)
    provenance = _read_provenance(folder / PROVENANCE)
    checksums = provenance.get("checksums", {})
    # A named target adds tables that the provenance does not list. A user's own files are left alone.
    files = {file for file in checksums if file.startswith("tables/")}
    files |= {f"tables/{path.name}" for path in (folder / "tables").glob("*.csv") if is_table(path)}
    tables = {}
    for file in sorted(files):
        path = folder / file
        if not path.exists():
            raise InputError(f"{path} is missing: run the command that made it again")
        table = read_table(path, checksums.get(file))
        table.attrs = {key: provenance[key] for key in ("lctl_version", "config") if key in provenance}
        tables[path.stem] = table
    if not tables:
        raise InputError(f"{folder} holds no tables/*.csv: give the `output` folder of a run")
    return tables


def _read_provenance(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        provenance = json.loads(path.read_bytes())
        version = provenance["format_version"]
    except (ValueError, KeyError, TypeError):
        raise damaged(path, "it is not the JSON that lctl writes") from None
    check_format_version(path, version)
    return provenance
