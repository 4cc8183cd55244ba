"""Rule `momentum`: the lowest levels of each C at every aP, at one coupling point."""

from __future__ import annotations

from typing import Any

from lctl.parameters import Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task


def solve_dispersion(
    task: Task,
    *,
    K: float,
    p_max: int | None,
    sectors: list[list[Any]],
    levels: int,
    tolerance: float,
    aP: list[float],
) -> dict[str, Any]:
    from lctl.analysis.dispersion import dispersion

    truncation, tables, couplings = Truncation(K, p_max), stored_vertices(task), task.point.couplings
    found = []
    for _, C in sectors:
        curves = dispersion(truncation, C, tables, couplings, aP, levels, tolerance, task.threads, task.log)
        if (lowest := curves.E.min(initial=0)) < -tolerance:
            task.warn(f"C = {C:+d} has a tachyon: E = {lowest:.4g}")
        found.append({"C": C, **vars(curves)})
    return {"sectors": found}
