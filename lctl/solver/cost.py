"""Memory and time of a solve, from closed-form counts alone."""

from __future__ import annotations

from collections.abc import Iterable

from lctl.basis.counting import (
    check_size,
    compositions,
    index_bytes,
    largest_sector,
)
from lctl.basis.open_words import OpenTruncation
from lctl.parameters import Sector, Truncation, checked_at_least
from lctl.support.docstrings import public
from lctl.support.memory import require_memory

DENSE_STATES = 400
# A refinement's space is cut back when it holds this many times the rows that it began with.
REFINEMENT_ROOM = 3
# Python, NumPy, SciPy and numba while it compiles.
INTERPRETER_BYTES = 350e6
_SECONDS_PER_STATE_AND_LEVEL = 1.5e-6


def search_sizes(levels: int) -> tuple[int, int]:
    """The Ritz vectors kept, and the vectors held in all."""
    kept = levels + 2 + levels // 10
    return kept, 2 * kept + 10


def most_dense_states(levels: int) -> int:
    return max(DENSE_STATES, 6 * search_sizes(levels)[1])


def is_dense(states: int, levels: int) -> bool:
    return states <= most_dense_states(levels)


def solver_bytes(states: int, levels: int) -> int:
    if is_dense(states, levels):
        return 8 * states * (2 * states + min(levels, states))
    return 8 * states * (search_sizes(levels)[1] + 3)


def refinement_bytes(states: int, levels: int) -> int:
    """The vectors and images of a `Refinement`, its Ritz vectors and residuals, and a block's two arrays."""
    return 8 * states * ((2 * REFINEMENT_ROOM + 3) * search_sizes(levels)[0] + 16)


def open_bytes(truncation: OpenTruncation, levels: int) -> int:
    """Of a solve between static sources, whose index tables cover every list of momenta at every place."""
    tables = sum(150 * p * compositions(truncation.spare(p), p + 1) for p in truncation.link_numbers)
    return tables + solver_bytes(sum(truncation.counts.values()), levels)


@public
def estimate_memory(truncation: Truncation, sector: Sector | None = None, levels: int = 5) -> int:
    """Peak bytes of a process that finds `levels` levels of this sector, or of the largest sector.

    >>> lctl.estimate_memory(lctl.Truncation(10, 6)) < 1e9
    True
    """
    states, levels = largest_sector(truncation, sector), checked_at_least("levels", levels, 1)
    return int(INTERPRETER_BYTES) + index_bytes(truncation) + solver_bytes(states, levels)


def estimate_seconds(truncation: Truncation, sector: Sector | None = None, levels: int = 5) -> float:
    """Rough time on one core for this sector, or for the largest one."""
    states = largest_sector(truncation, sector)
    levels = min(levels, states)
    if is_dense(states, levels):
        return 0.02 + 2e-10 * states**3
    # A small basis fits in the processor's cache.
    per_level = _SECONDS_PER_STATE_AND_LEVEL * states * min(0.5 + states / 1e6, 1)
    return 0.03 + per_level * levels * (1 + levels / 40) * (1 + truncation.K / 40)


def require_solvable(truncation: Truncation, levels: int, sectors: Iterable[Sector] = ()) -> None:
    """Refuse before anything is built, if the largest of these sectors, or of all, would not fit."""
    check_size(truncation)
    states = max((largest_sector(truncation, each) for each in sectors), default=largest_sector(truncation))
    require_memory(
        index_bytes(truncation) + solver_bytes(states, levels), states, f"a sector of {truncation},"
    )


def require_sources(truncation: OpenTruncation, levels: int) -> None:
    states = sum(truncation.counts.values())
    require_memory(open_bytes(truncation, levels), states, f"{truncation}, between static sources,")


def require_full_spectrum(states: int, name: object) -> None:
    require_memory(16 * states**2, states, f"the full spectrum of {name},")
