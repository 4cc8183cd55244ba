"""What a fit needs, from closed-form counts alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from lctl.basis.counting import count_states
from lctl.parameters import Sector, Truncation

# About as many full solutions as a search takes, for its anchors and to check its minima.
FULL_SOLUTIONS = 12


def subspace_bytes(truncations: Sequence[Truncation], counts: Mapping[Sector, int], moving: bool) -> int:
    """Memory for the subspaces. With curvatures they hold responses too, in the basis of both parities."""
    numbers = sum(
        count_states(truncation, sector) * (count + 1)
        for truncation in truncations
        for sector, count in counts.items()
    )
    return 8 * FULL_SOLUTIONS * numbers * (10 if moving else 1)
