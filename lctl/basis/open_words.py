"""The states between two static sources: open words of links, whose momenta add up to at most K."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, floor
from typing import NamedTuple

import numpy as np

from lctl.basis.momenta import graded_lists
from lctl.basis.patterns import all_patterns
from lctl.errors import InputError, TooLargeError
from lctl.parameters import MAX_STATES, checked_integer, checked_K
from lctl.spacetime import ONE_AXIS

# The kernel numbers a word's places in one byte.
MAX_OPEN_LINKS = 24
# What each link that the sources need adds to k_max, in √(g²N/a).
K_MAX_PER_LINK = 2.0


@dataclass(frozen=True)
class OpenTruncation:
    """Words of at most `p_max` links whose steps add up to n. For n = 0 the first is the empty word."""

    n: int
    K: float
    p_max: int

    dimensions = ONE_AXIS.name
    one_link = False

    def __post_init__(self) -> None:
        n, p_max = checked_integer("n", self.n), checked_integer("p_max", self.p_max)
        vars(self).update(n=n, K=checked_K(self.K), p_max=p_max)
        if not abs(n) <= p_max <= MAX_OPEN_LINKS:
            raise InputError(
                f"p_max = {p_max} is not allowed: it must be from |n| = {abs(n)} to {MAX_OPEN_LINKS}"
            )
        if abs(n) > 2 * self.K:
            raise InputError(f"K = {self.K:g} cannot go with n = {n}, whose links need K ≥ {abs(n) / 2:g}")
        if (states := sum(self.counts.values())) > MAX_STATES:
            raise TooLargeError(
                f"{self} has {states:,} states, past the limit of {MAX_STATES:,}: lower K or p_max"
            )

    @property
    def winding(self) -> int:
        return self.n

    @property
    def link_numbers(self) -> range:
        return range(abs(self.n), min(round(2 * self.K), self.p_max) + 1, 2)

    def spare(self, p: int) -> int:
        """The most that Σ (k − 1/2) can be."""
        return floor(self.K - p / 2)

    @property
    def counts(self) -> dict[int, int]:
        return {p: comb(p, (p + self.n) // 2) * comb(self.spare(p) + p, p) for p in self.link_numbers}

    def is_part_of(self, other: OpenTruncation) -> bool:
        return replace(self, p_max=other.p_max) == other and self.p_max <= other.p_max

    def __str__(self) -> str:
        return f"n = {self.n}, K = {self.K:g}, p ≤ {self.p_max}"


class OpenBasis:
    """Every word once: by link number, then by `graded_lists` of momenta, then by pattern."""

    sector = "static sources"

    def __init__(self, truncation: OpenTruncation) -> None:
        self.truncation = truncation
        self.sizes = dict(
            zip(truncation.counts, np.cumsum([*truncation.counts.values()]).tolist(), strict=True)
        )
        self.size = max(self.sizes.values())

    @cached_property
    def rows(self) -> dict[int, np.ndarray]:
        """k − 1/2 of each link."""
        return {p: graded_lists(p, self.truncation.spare(p)) for p in self.sizes}

    def patterns(self, p: int) -> np.ndarray:
        return all_patterns(p, (self.truncation.n,))

    def states(self, p: int) -> slice:
        return slice(self.sizes.get(p - 2, 0), self.sizes[p])

    def truncated(self, p_max: int) -> OpenBasis:
        return OpenBasis(replace(self.truncation, p_max=p_max))

    def states_up_to(self, p_max: int) -> np.ndarray:
        return np.arange(self.sizes[p_max])


class Sources(NamedTuple):
    """One solve: the sources' distance, and the cut-offs."""

    n: int
    L: float
    k_max: float
    K: float
    p_max: int

    @classmethod
    def at(cls, n: int, L: float, delta: float, k_max: float, extra_links: int) -> Sources:
        """With this step δ, and about this k_max beyond what the n links need. K leaves no step unused."""
        K = max(1, round((k_max + K_MAX_PER_LINK * n) / delta - n / 2)) + n / 2
        return cls(n, L, round(K * delta, 9), K, n + extra_links)

    @property
    def truncation(self) -> OpenTruncation:
        return OpenTruncation(self.n, self.K, self.p_max)
