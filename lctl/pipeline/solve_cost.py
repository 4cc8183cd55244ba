"""The cost of a job that diagonalises."""

from __future__ import annotations

from functools import cache

from lctl.basis.counting import count_states
from lctl.parameters import Sector, Truncation
from lctl.pipeline.resources import Cost
from lctl.solver.cost import estimate_memory, estimate_seconds


@cache
def solve_cost(truncation: Truncation, sectors: tuple[Sector, ...], levels: int) -> Cost:
    """Of the lowest levels of each sector in turn."""
    costs = (
        Cost(
            estimate_seconds(truncation, sector, levels),
            estimate_memory(truncation, sector, levels),
            count_states(truncation, sector),
        )
        for sector in sectors
    )
    return sum(costs, Cost())
