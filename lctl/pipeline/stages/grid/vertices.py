"""Rule `vertices`: the tables of one m² and scheme."""

from __future__ import annotations

from typing import Any

from lctl.pipeline.task import Task
from lctl.vertices import VertexTables


def build_vertices(task: Task, *, m2: float, scheme: str, first: int, last: int) -> dict[str, Any]:
    """The tables that K = `last` needs, and K = `first` − 1 does not."""
    tables = VertexTables(m2, scheme)
    pairs = {f"pair_{kappa}": tables.pair(kappa) for kappa in range(first, last + 1)}
    return pairs | {f"splitting_{n}": tables.splitting(n) for n in range(max(first - 2, 0), last - 1)}


def stored_vertices(task: Task, name: str = "vertices") -> VertexTables:
    """The tables in an input that `vertices_jobs` planned."""
    parts = task.all_results(name)
    known = {key: table for part in parts for key, table in part.data().items()}
    return VertexTables(parts[0].settings["m2"], parts[0].settings["scheme"], known=known)
