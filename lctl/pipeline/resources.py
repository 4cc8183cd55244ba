"""What a job asks the scheduler for, from the size of its problem."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Python with NumPy, SciPy and numba loaded, while it compiles the kernel.
BASE_MEMORY_MB = 600
BASE_MINUTES = 5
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
        return math.ceil(BASE_MINUTES + minutes) * 2 ** (attempt - 1)
