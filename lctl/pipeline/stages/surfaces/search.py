"""Rules `surface_row` and `surface_point`: climb a ladder of m² until the spectrum is free of tachyons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from lctl.analysis.string_tension import fit_winding_modes
from lctl.analysis.surfaces import zero_crossing
from lctl.parameters import Couplings, Truncation
from lctl.pipeline.stages.grid.vertices import stored_vertices
from lctl.pipeline.task import Task
from lctl.vertices import VertexTables

# The error of a level goes as the square of this, far below that of interpolating in β.
TOLERANCE = 1e-4


def search_row(
    task: Task,
    *,
    K: int,
    p_max: int,
    lambda1: float,
    lambda2: list[float],
    lambda3: float,
    steps: int,
    loops: list[dict[str, Any]],
) -> dict[str, Any]:
    ladder, windings = _ladder(task, steps), [Truncation(**loop) for loop in loops]
    zero_mass, zero_tension = [], []
    for couplings in (Couplings(lambda1, each, lambda3) for each in lambda2):
        task.log(f"lambda2 = {couplings.lambda2:g}")
        zero_mass.append(_zero(partial(_lowest, task, Truncation(K, p_max), couplings), ladder))
        zero_tension.append(_zero(partial(_slope, task, windings, couplings), ladder))
    return {"m2_zero_mass": zero_mass, "m2_zero_tension": zero_tension}


def search_point(task: Task, *, K: int, p_max: int, lambda3: float, steps: int) -> dict[str, Any]:
    lowest = partial(_lowest, task, Truncation(K, p_max), replace(task.point.couplings, lambda3=lambda3))
    return {"m2_zero_mass": _zero(lowest, _ladder(task, steps)), "M2": lowest(stored_vertices(task))}


def _ladder(task: Task, steps: int) -> dict[float, VertexTables]:
    ladder = [stored_vertices(task, f"beta_{step}") for step in range(steps)]
    return {tables.m2: tables for tables in ladder}


def _zero(quantity: Callable[[VertexTables], float], ladder: dict[float, VertexTables]) -> float:
    return zero_crossing(lambda m2: quantity(ladder[m2]), list(ladder))


def _lowest(task: Task, truncation: Truncation, couplings: Couplings, tables: VertexTables) -> float:
    from lctl.analysis.all_sectors import lowest_M2

    return lowest_M2(truncation, tables, couplings, TOLERANCE, task.threads)


def _slope(task: Task, loops: list[Truncation], couplings: Couplings, tables: VertexTables) -> float:
    levels = [_lowest(task, loop, couplings, tables) for loop in loops]
    return fit_winding_modes([loop.winding for loop in loops], levels).slope
