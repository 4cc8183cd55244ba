"""Follow and extrapolate all the levels of one sector, and test the errors on truncations held out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lctl.errors import Doubt
from lctl.extrapolation.budget import Extrapolated, extrapolate
from lctl.extrapolation.forms import PAPER_FORM, Array, Form, cutoffs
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


# Squared overlaps. Below the first, a level is more something else than itself. Below the second, its match
# is only what was left over, because the level has moved out of those that were computed.
MIXED_OVERLAP = 0.5
LOST_OVERLAP = 0.25
LOST = Doubt(
    "the level is not found at every truncation",
    "The smallest bases have too few states. It is harmless if you need only lower levels; otherwise raise "
    "the smallest K.",
)
MIXED = Doubt(
    "the level mixes with or crosses another",
    "The extrapolation may then join two different states. It matters only if you quote such a level: try "
    "`extrapolation: {tracking: wavefunction}`.",
)


@dataclass(frozen=True)
class SectorLevels:
    """The lowest M² of one sector at one truncation, and `lctl.observables.fingerprints` of each."""

    truncation: Truncation
    M2: Array
    fingerprints: Array


@dataclass(frozen=True)
class Track:
    """One level at each truncation where it is found. `overlap` is its smallest squared overlap there."""

    level: int
    M2: dict[Truncation, float]
    overlap: float
    warnings: tuple[Doubt, ...]

    def extrapolated(
        self, rate: float, form: Form = PAPER_FORM, target: Truncation | None = None
    ) -> Extrapolated:
        result = extrapolate(list(self.M2), list(self.M2.values()), rate, form, target)
        return replace(result, warnings=result.warnings + self.warnings)


@dataclass(frozen=True)
class Prediction:
    """A level at a truncation that the fit did not see."""

    level: int
    truncation: Truncation
    M2: float
    predicted: Extrapolated


def follow_levels(
    spectra: Sequence[SectorLevels], by_wavefunction: bool = False, reference: int | None = None
) -> list[Track]:
    """The levels of `spectra[reference]`, by default the largest K, followed through the others."""
    truncations = [spectrum.truncation for spectrum in spectra]
    reference = reference_index(truncations) if reference is None else reference
    anchor = spectra[reference]
    if by_wavefunction:
        index, overlap = track_levels(truncations, [each.fingerprints for each in spectra], reference)
        index[overlap < LOST_OVERLAP] = -1
        # A level that the fingerprints do not sample has no overlap even with itself.
        index[reference] = np.arange(len(anchor.M2))
    else:
        index, overlap = np.full((len(spectra), len(anchor.M2)), -1), np.zeros((len(spectra), len(anchor.M2)))
        for t, spectrum in enumerate(spectra):
            diagonal = squared_overlaps(anchor.fingerprints, spectrum.fingerprints).diagonal()
            index[t, : len(diagonal)], overlap[t, : len(diagonal)] = np.arange(len(diagonal)), diagonal
    return [_track(spectra, level, index[:, level], overlap[:, level]) for level in range(len(anchor.M2))]


def _track(spectra: Sequence[SectorLevels], level: int, index: np.ndarray, overlap: Array) -> Track:
    found = np.flatnonzero(index >= 0).tolist()
    worst = found[overlap[found].argmin()]
    warnings = []
    if len(found) < len(spectra):
        warnings.append(
            LOST.reworded(f"the level is found at only {len(found)} of {len(spectra)} truncations")
        )
    if overlap[worst] < MIXED_OVERLAP:
        warnings.append(MIXED.reworded(f"{MIXED} at {spectra[worst].truncation}"))
    M2 = {spectra[t].truncation: float(spectra[t].M2[index[t]]) for t in found}
    return Track(level, M2, float(overlap[worst]), tuple(warnings))


def predict_held_out(
    spectra: Sequence[SectorLevels], largest_K: float, rate: float, form: Form, by_wavefunction: bool = False
) -> Iterator[Prediction]:
    """Fit the truncations up to `largest_K` and predict the others. The fitted ones number the levels."""
    seen = [t for t, spectrum in enumerate(spectra) if largest_K >= spectrum.truncation.K]
    if not seen:
        return
    reference = seen[reference_index([spectra[t].truncation for t in seen])]
    for track in follow_levels(spectra, by_wavefunction, reference):
        known = {truncation: M2 for truncation, M2 in track.M2.items() if largest_K >= truncation.K}
        for truncation, M2 in track.M2.items():
            if truncation not in known:
                predicted = extrapolate(list(known), list(known.values()), rate, form, truncation)
                yield Prediction(track.level, truncation, M2, predicted)
