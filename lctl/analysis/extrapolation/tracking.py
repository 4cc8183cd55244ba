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


def squared_overlaps(first: Array, second: Array) -> Array:
    """|⟨i|j⟩|² between the levels of two truncations, estimated from their fingerprints."""
    norms = np.outer(np.sum(first**2, axis=1), np.sum(second**2, axis=1))
    return (first @ second.T) ** 2 / np.where(norms > 0, norms, 1)


def track_levels(
    truncations: Sequence[Truncation], fingerprints: Sequence[Array], reference: int | None = None
) -> tuple[NDArray[np.intp], Array]:
    """Match the levels of one sector to those of truncation number `reference`, by default the largest K.

    `fingerprints[t]` is `lctl.observables.fingerprints` at truncation t. Returns `index` and `overlap`,
    each [truncation, level]: which level at t continues each reference level (−1 if t has too few), and
    the squared overlap of the two. The matching is one to one and has the largest sum of overlaps.
    """
    from scipy.optimize import linear_sum_assignment

    anchor = fingerprints[reference_index(truncations) if reference is None else reference]
    index = np.full((len(fingerprints), len(anchor)), -1, dtype=np.intp)
    overlap = np.zeros(index.shape)
    for t, sketch in enumerate(fingerprints):
        squared = squared_overlaps(anchor, sketch)
        levels, partners = linear_sum_assignment(squared, maximize=True)
        index[t, levels], overlap[t, levels] = partners, squared[levels, partners]
    return index, overlap
