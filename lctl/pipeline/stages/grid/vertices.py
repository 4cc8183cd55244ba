"""Rule `vertices`: the tables of one m² and scheme."""

from __future__ import annotations

from typing import Any

from lctl.pipeline.task import Task
from lctl.vertices import VertexTables


def build_vertices(task: Task, *, m2: float, theory: dict[str, Any], first: int, last: int) -> dict[str, Any]:
    return VertexTables(m2, **theory).arrays(last, first)


def stored_vertices(task: Task, name: str = "vertices") -> VertexTables:
    """The tables in an input that `vertices_jobs` planned."""
    parts = task.all_results(name)
    known = {key: table for part in parts for key, table in part.data().items()}
    return VertexTables(parts[0].settings["m2"], known=known, **parts[0].settings["theory"])
