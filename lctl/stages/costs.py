"""What a job asks the scheduler for, from the size of its problem."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

from lctl.basis.counting import count_states
from lctl.basis.open_words import OpenTruncation
from lctl.parameters import Sector, Truncation
from lctl.solver.cost import estimate_memory, estimate_seconds, open_bytes

# Python with NumPy, SciPy and numba loaded, while it compiles the kernel.
BASE_MEMORY_MB = 600
BASE_MINUTES = 5
# Short jobs share a submission, which asks for the sum of their times.
SHORT_BASE_MINUTES = 1
# Estimates are for a quiet workstation; a cluster's cores can be much slower.
RUNTIME_MARGIN = 4
SECONDS_PER_THREAD = 15
MAX_THREADS = 16


@dataclass(frozen=True)
class Cost:
    """Seconds on one core, and bytes beyond the interpreter's own. `states` is for messages.

    A job that cannot use threads sets `threaded` to False.
    """

    seconds: float = 1.0
    memory: float = 0.0
    states: int = 0
    threaded: bool = True

    def __add__(self, other: Cost) -> Cost:
        """The cost of one after the other."""
        return Cost(
            self.seconds + other.seconds,
            max(self.memory, other.memory),
            max(self.states, other.states),
            self.threaded and other.threaded,
        )

    def __mul__(self, times: float) -> Cost:
        return replace(self, seconds=self.seconds * times)

    @property
    def short(self) -> bool:
        return self.seconds < 2 * SECONDS_PER_THREAD

    @property
    def threads(self) -> int:
        """A power of two. Short jobs take one, as they run best side by side."""
        if self.short or not self.threaded:
            return 1
        return min(2 ** int(math.log2(self.seconds / SECONDS_PER_THREAD)), MAX_THREADS)

    def mem_mb(self, attempt: int = 1) -> int:
        """Doubles with each attempt."""
        return math.ceil(BASE_MEMORY_MB + 1.2 * self.memory / 1e6) * 2 ** (attempt - 1)

    def runtime(self, threads: int = 1, attempt: int = 1) -> int:
        """Minutes, doubling with each attempt. Threads share a memory bus, so n count as √n."""
        minutes = RUNTIME_MARGIN * self.seconds / 60 / math.sqrt(threads)
        return math.ceil((SHORT_BASE_MINUTES if self.short else BASE_MINUTES) + minutes) * 2 ** (attempt - 1)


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
    return sum(costs, Cost(seconds=0))


@cache
def basis_cost(truncation: Truncation) -> Cost:
    # The index tables, and the room to build them, are less than a solve for one level needs.
    return replace(solve_cost(truncation, tuple(truncation.sectors()[:1]), 1) * 0.1, threaded=False)


@cache
def spectrum_cost(truncation: Truncation, sectors: tuple[Sector, ...], levels: int, saved: bool) -> Cost:
    cost = solve_cost(truncation, sectors, levels)
    kept = len(sectors) * cost.states * (8 * levels + 2 * truncation.link_numbers[-1])
    return replace(cost, memory=cost.memory + saved * kept)


def lowest_levels_cost(truncations: Iterable[Truncation]) -> Cost:
    """Of `lowest_M2` at each truncation in turn."""
    costs = (solve_cost(each, tuple(each.sectors()), 1) for each in truncations)
    return sum(costs, Cost(seconds=0))


@cache
def sources_cost(truncation: OpenTruncation, levels: int) -> Cost:
    states = sum(truncation.counts.values())
    return Cost(0.08 + 5e-6 * states * levels, open_bytes(truncation, levels), states)


def full_spectrum_cost(Ks: Iterable[int], dimensions: str) -> Cost:
    whole = [Truncation(K, dimensions=dimensions) for K in Ks]
    sizes = [count_states(each, sector) for each in whole for sector in each.sectors()]
    return Cost(
        0.2 + 1.4e-10 * sum(size**3 for size in sizes), 16 * max(sizes) ** 2, max(sizes), threaded=False
    )
