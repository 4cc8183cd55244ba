"""Rule `full_spectrum`: every level at each K, with any number of links, at one coupling point."""

from __future__ import annotations

from typing import Any

from lctl.parameters import Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def solve_every_level(task: Task, *, K: list[int]) -> dict[str, Any]:
    from lctl.analysis.all_sectors import every_M2

    tables = stored_vertices(task)
    return {"M2": [every_M2(Truncation(each), tables, task.point.couplings, task.threads) for each in K]}
