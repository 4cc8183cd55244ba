"""Quantities that need a wavefunction between its grid points.

The wavefunction is taken as constant on the cell around each point, and sampled at a fixed set of
random words, so the results are the same on every run.
"""

from __future__ import annotations

import numpy as np

from lctl.basis.level import LinkLevel
from lctl.basis.patterns import all_patterns
from lctl.errors import InputError
from lctl.observables.content import link_probabilities
from lctl.solver.levels import Spectrum

_PARITY_SAMPLES = 1 << 15
# For the four smallest link numbers.
_FINGERPRINT_SAMPLES = (128, 512, 512, 256)


def free_parity(spectrum: Spectrum) -> np.ndarray:
    """⟨P2f⟩ of Eq. (pfree), x_m → 1/(x_m Σ 1/x), to about 0.02. Its sign times P1 estimates (−1)^J.

    With the root of its Jacobian J = Π x'/Π x, the map is unitary, so the result lies in [−1, 1].
    """
    total = np.zeros(len(spectrum.M2))
    for p, probability in link_probabilities(spectrum).items():
        level, (x, patterns) = _random_words(spectrum, p, _PARITY_SAMPLES)
        image = 1 / x / np.sum(1 / x, axis=1, keepdims=True)
        jacobian = np.prod(image / x, axis=1)
        here, there = _amplitudes(spectrum, level, x, patterns), _amplitudes(spectrum, level, image, patterns)
        # Each sample stands for both x and its image, which keeps the weights bounded.
        overlap = 2 * (here * there) @ (np.sqrt(jacobian) / (1 + jacobian))
        norm = here**2 @ (1 / (1 + jacobian)) + there**2 @ (jacobian / (1 + jacobian))
        total += probability * overlap / np.where(norm > 0, norm, 1)
    return total


def fingerprints(spectrum: Spectrum) -> np.ndarray:
    """A short vector for each level, whose dot products estimate overlaps between any two truncations."""
    fewest, probabilities = spectrum.basis.truncation.fewest_links, link_probabilities(spectrum)
    pieces = []
    for step, samples in enumerate(_FINGERPRINT_SAMPLES):
        p, piece = fewest + 2 * step, np.zeros((len(spectrum.M2), samples))
        if p in probabilities:
            level, words = _random_words(spectrum, p, samples)
            piece = _amplitudes(spectrum, level, *words)
            norm = np.sum(piece**2, axis=1)
            piece *= np.sqrt(probabilities[p] / np.where(norm > 0, norm, 1))[:, None]
        pieces.append(piece)
    return np.hstack(pieces)


def _random_words(spectrum: Spectrum, p: int, count: int) -> tuple[LinkLevel, tuple[np.ndarray, np.ndarray]]:
    if len(spectrum.basis.parts) > 1:
        raise InputError("sampling a wavefunction needs a sector with both P1 and C")
    level, random = spectrum.basis.levels[p], np.random.default_rng(p)
    return level, (random.dirichlet(np.ones(p), count), random.choice(all_patterns(p, level.winding), count))


def _amplitudes(spectrum: Spectrum, level: LinkLevel, x: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    if level.states.start == level.states.stop:
        return np.zeros((len(spectrum.M2), len(x)))
    states, weights = level.locate(
        _nearest_momenta(x * spectrum.basis.truncation.K - 0.5, level.spare), patterns
    )
    return weights * spectrum.vectors[:, states]


def _nearest_momenta(target: np.ndarray, total: int) -> np.ndarray:
    """The nearest integers from 0 up that add up to `total`, for each row."""
    momenta = np.maximum(np.round(target), 0).astype(np.int64)
    while len(wrong := np.flatnonzero(excess := momenta.sum(axis=1) - total)):
        step = -np.sign(excess[wrong])
        gain = step[:, None] * (target[wrong] - momenta[wrong])
        gain[momenta[wrong] + step[:, None] < 0] = -np.inf
        momenta[wrong, gain.argmax(axis=1)] += step
    return momenta
