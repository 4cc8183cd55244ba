"""The cut-offs of the potential between static sources, and its limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lctl.basis.open_words import K_MAX_PER_LINK, OpenTruncation

# V = V∞ + a δ^q + b / k_max^r. The first of each is used, and the others give the error.
DELTA_POWERS, K_MAX_POWERS = (1, 0.7, 1.5), (2, 1, 4)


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


class Limit(NamedTuple):
    """An error that the cut-offs cannot give is NaN."""

    value: float
    error_K: float
    error_k_max: float
    error_links: float

    @property
    def error(self) -> float:
        return math.hypot(*self[1:])


def limit(
    deltas: Sequence[float], k_maxes: Sequence[float], values: Sequence[float], more_links: float
) -> Limit:
    """At δ → 0 and k_max → ∞. `more_links` is the shift that two more links make at the coarsest cut-off."""
    variables, V = np.array([deltas, 1 / np.asarray(k_maxes)]), np.asarray(values)
    varied = [len(np.unique(each.round(9))) > 1 for each in variables]

    def fitted(*powers: float) -> tuple[float, float]:
        design = np.column_stack([np.ones(len(V)), *(variables ** np.array(powers)[:, None])[varied]])
        solution = np.linalg.lstsq(design, V)[0]
        return solution[0], np.abs(design @ solution - V).max()

    (q, *other_q), (r, *other_r) = DELTA_POWERS, K_MAX_POWERS
    value, misfit = fitted(q, r)
    errors = [
        max(misfit, *(abs(fitted(*powers)[0] - value) for powers in others)) if known else math.nan
        for known, others in zip(varied, (product(other_q, [r]), product([q], other_r)), strict=True)
    ]
    return Limit(float(value + np.nan_to_num(more_links)), errors[0], errors[1], abs(more_links))
