"""A hadron at rest, probed at the transverse momentum transfer Q. docs/form-factors.md defines each sum."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lctl.errors import Doubt, InputError
from lctl.observables.partons import (
    Partons,
    add_to_bins,
    fractions,
    kinds_of,
    partons_of,
    require_quarks,
    require_rest,
)
from lctl.observables.sectors import observable
from lctl.solver.result import Spectrum
from lctl.solver.validity import warn
from lctl.support.arguments import one_of

# The probe's wavelength is then about three lattice spacings.
LARGEST_AQ = 2.0
TOO_LARGE = Doubt(
    "aQ is too large for the lattice",
    f"A form factor holds only well below aQ = π. Keep aQ at or below {LARGEST_AQ:g}, or take a smaller m2, "
    "which has a finer lattice.",
)


@observable
def form_factor(
    spectrum: Spectrum, aQ: ArrayLike, charges: Sequence[float] | None = None, final_level: int | None = None
) -> np.ndarray:
    """The gravitational form factor A as [level, aQ], or with `charges` a meson's electromagnetic one, F.

    In 3+1 dimensions it is the mean over Q along both axes. A transition stays within one sector, and its
    sign is as arbitrary as those of the two eigenvectors.

    Args:
        final_level: for a transition, the index in the sector of the level that it leads to

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, P1=1, C=1, levels=2)
    >>> lctl.observables.form_factor(found, [0, 2]).round(4).tolist()
    [[1.0, 0.9996], [1.0, 0.9998]]
    """
    if final_level is not None and not 0 <= final_level < len(spectrum.M2):
        raise InputError(
            f"final_level = {final_level} is not allowed: {spectrum.basis.sector} has {len(spectrum.M2)} "
            "levels, numbered from 0"
        )
    matrix = transitions(spectrum, _transfers(aQ), charges)
    return matrix.diagonal().T.copy() if final_level is None else matrix[:, final_level]


@observable
def mean_square_radius(spectrum: Spectrum, charges: Sequence[float] | None = None) -> np.ndarray:
    """r² in units of a², from the slope of `form_factor`: A = 1 − r²Q²/6, or 1 − r²Q²/4 in 2+1 dimensions.

    The slope of F is divided by the total charge, unless that is 0. A charge radius can have r² < 0.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.mean_square_radius(found).round(4).tolist()
    [0.0004, 0.0057]
    """
    ends, truncation = _seen_charges(spectrum, charges), spectrum.basis.truncation
    total = np.zeros(len(spectrum.M2))
    for words in partons_of(spectrum):
        squares = np.mean((words.places / (2 * truncation.two_K)) ** 2, axis=0)
        total += words.weights @ np.sum(_strengths(words, ends) * squares, axis=1)
    charge = sum(ends) if ends and not math.isclose(ends[0], -ends[1]) else 1
    # The continuous direction of space counts as one more axis.
    return (len(truncation.net) + 1) * total / charge


@observable
def generalised_distribution(
    spectrum: Spectrum, aQ: ArrayLike, parton: str = "link"
) -> tuple[np.ndarray, np.ndarray]:
    """x, and H as [level, aQ, x]: the partons at each x, each counted with its exp(i aQ·b). No skewness.

    At aQ = 0 it is their mean number. Over all kinds of parton, Σ x H is A, and Σ charge × H is F.

    Args:
        parton: link, or in a meson also quark or antiquark

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, P1=1, C=1, levels=2)
    >>> x, H = lctl.observables.generalised_distribution(found, [0, 2])
    >>> (H @ x).round(4).tolist()
    [[1.0, 0.9996], [1.0, 0.9998]]
    """
    truncation = spectrum.basis.truncation
    parton = one_of("parton", parton, kinds_of(truncation))
    return fractions(truncation, parton), binned(spectrum, _transfers(aQ))[parton]


def transitions(
    spectrum: Spectrum, aQ: Sequence[float], charges: Sequence[float] | None = None
) -> np.ndarray:
    """A or F as [level, final level, aQ]."""
    ends = _seen_charges(spectrum, charges)
    matrix = np.zeros((len(spectrum.M2), len(spectrum.M2), len(aQ)))
    for words in partons_of(spectrum):
        strengths = _strengths(words, ends)
        for column, transfer in enumerate(aQ):
            current = np.sum(strengths * words.waves(transfer), axis=1)
            matrix[:, :, column] += (words.amplitudes * current) @ words.amplitudes.T
    return matrix


def binned(spectrum: Spectrum, aQ: Sequence[float]) -> dict[str, np.ndarray]:
    """H of each kind of parton, as [level, aQ, x]."""
    require_rest(spectrum, "a parton's distribution")
    truncation = spectrum.basis.truncation
    kinds = kinds_of(truncation)
    H = {kind: np.zeros((len(spectrum.M2), len(aQ), len(fractions(truncation, kind)))) for kind in kinds}
    for words in partons_of(spectrum):
        for column, transfer in enumerate(aQ):
            waves = words.waves(transfer)
            for kind, which in kinds.items():
                for bins, wave in zip(words.momenta[:, which].T, waves[:, which].T, strict=True):
                    add_to_bins(H[kind][:, column], bins, words.weights * wave)
    if "quark" in H and spectrum.basis.sector.C:
        # A state of definite C also holds the word in which the two ends have changed places.
        H["quark"] = H["antiquark"] = (H["quark"] + H["antiquark"]) / 2
    return H


def too_large(aQ: Sequence[float]) -> list[Doubt]:
    largest = max(map(abs, aQ), default=0)
    return [TOO_LARGE.reworded(f"aQ = {largest:g} is too large for the lattice")] * (largest > LARGEST_AQ)


def _transfers(aQ: ArrayLike) -> list[float]:
    values = np.atleast_1d(aQ)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(
            f"aQ = {values.tolist()} is not allowed: it must be a finite number, or a list of them"
        )
    for doubt in too_large(transfers := values.tolist()):
        warn(doubt)
    return transfers


def _seen_charges(spectrum: Spectrum, charges: Sequence[float] | None) -> Sequence[float] | None:
    """Those of the two ends of a word. Between states of one C, each end acts with their mean."""
    if charges is None:
        require_rest(spectrum, "a form factor")
        return None
    require_quarks(spectrum, "the electromagnetic form factor")
    if len(charges) != 2 or not all(map(math.isfinite, charges)):
        raise InputError(
            f"charges = {charges} is not allowed: give the quark's and the antiquark's, such as (2/3, 1/3)"
        )
    return [sum(charges) / 2] * 2 if spectrum.basis.sector.C else charges


def _strengths(words: Partons, ends: Sequence[float] | None) -> np.ndarray:
    """What the probe couples to: each parton's x, or its charge."""
    if ends is None:
        return words.two_k / words.truncation.two_K
    return np.array([ends[0], *[0] * words.p, ends[1]])
