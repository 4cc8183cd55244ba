"""Rule `winding`: the lowest level of each winding, at one coupling point."""

from __future__ import annotations

from typing import Any

from lctl.analysis.string_tension import winding_truncation
from lctl.parameters import Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def loop_truncations(K: float, windings: list[int], extra_links: int) -> list[Truncation]:
    """n = 1 without and with the one-link state, Eq. (onep), and then the windings that are fitted."""
    single = [winding_truncation(1, K, extra_links, one_link) for one_link in (False, True)]
    return single + [winding_truncation(winding, K, extra_links) for winding in windings]


def solve_windings(
    task: Task, *, K: float, windings: list[int], extra_links: int, tolerance: float
) -> dict[str, Any]:
    from lctl.analysis.all_sectors import lowest_M2

    tables, couplings = stored_vertices(task), task.point.couplings
    return {
        "levels": [
            {**vars(loop), "M2": lowest_M2(loop, tables, couplings, tolerance, task.threads)}
            for loop in loop_truncations(K, windings, extra_links)
        ]
    }
