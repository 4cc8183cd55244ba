"""Follow levels from one truncation to another by their wavefunctions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lctl.analysis.extrapolation.forms import Array, cutoffs
from lctl.parameters import Truncation


def reference_index(truncations: Sequence[Truncation]) -> int:
    """The truncation whose order numbers the levels: the largest K, and there the most links."""
    K, p = cutoffs(truncations)
    return int(np.lexsort((p, K))[-1])


def track_levels(
    truncations: Sequence[Truncation], fingerprints: Sequence[Array]
) -> tuple[NDArray[np.intp], Array]:
    """Match the levels of one sector to those of the truncation with the largest K.

    `fingerprints[t]` is `lctl.observables.fingerprints` at truncation t. Returns `index` and `overlap`,
    each [truncation, level]: which level at t continues each reference level (−1 if t has too few), and
    the squared overlap of the two. The matching is one to one and has the largest sum of overlaps.
    """
    from scipy.optimize import linear_sum_assignment

    units = [f / np.maximum(np.linalg.norm(f, axis=1, keepdims=True), 1e-300) for f in fingerprints]
    reference = units[reference_index(truncations)]
    index = np.full((len(units), len(reference)), -1, dtype=np.intp)
    overlap = np.zeros(index.shape)
    for t, unit in enumerate(units):
        squared = np.abs(reference @ unit.T) ** 2
        levels, partners = linear_sum_assignment(squared, maximize=True)
        index[t, levels], overlap[t, levels] = partners, squared[levels, partners]
    return index, overlap
