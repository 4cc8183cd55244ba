"""Quantities that need a wavefunction between its grid points.

The wavefunction is taken as constant on the cell around each point, and sampled at a fixed set of
random words, so the results are the same on every run.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from lctl.basis.counting import spare_momentum
from lctl.basis.patterns import all_patterns
from lctl.errors import InputError
from lctl.observables.content import link_probabilities
from lctl.observables.partons import has_quarks
from lctl.observables.sectors import observable
from lctl.parameters import MesonTruncation, Truncation
from lctl.solver.result import Spectrum
from lctl.spacetime import ONE_AXIS

_PARITY_SAMPLES = 1 << 15
# For the four smallest link numbers.
_FINGERPRINT_SAMPLES = (128, 512, 512, 256)


@observable
def free_parity(spectrum: Spectrum) -> np.ndarray:
    """The mean of the map x_m → 1/(x_m Σ 1/x), to about 0.02. Its sign times P1 estimates (−1)^J.

    With the root of its Jacobian J = Π x'/Π x, the map is unitary, so the result lies in [−1, 1].

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.free_parity(found).round(1).tolist()
    [1.0, -1.0]
    """
    ONE_AXIS.require(spectrum.basis.truncation.dimensions, "the free parity")
    total = np.zeros(len(spectrum.M2))
    for p, probability in link_probabilities(spectrum).items():
        patterns, momenta, images, jacobian = _random_words(spectrum.basis.truncation, p, _PARITY_SAMPLES)
        here, there = _amplitudes(spectrum, momenta, patterns), _amplitudes(spectrum, images, patterns)
        # Each sample stands for both x and its image, which keeps the weights bounded.
        overlap = 2 * (here * there) @ (np.sqrt(jacobian) / (1 + jacobian))
        norm = here**2 @ (1 / (1 + jacobian)) + there**2 @ (jacobian / (1 + jacobian))
        total += probability * overlap / np.where(norm > 0, norm, 1)
    return total


@observable
def fingerprints(spectrum: Spectrum) -> np.ndarray:
    """A short vector for each level, whose dot products estimate overlaps between any two truncations.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.fingerprints(found).shape
    (2, 1408)
    """
    links, probabilities = spectrum.basis.truncation.link_numbers, link_probabilities(spectrum)
    pieces = []
    for step, samples in enumerate(_FINGERPRINT_SAMPLES):
        p, piece = links.start + links.step * step, np.zeros((len(spectrum.M2), samples))
        if p in probabilities:
            patterns, momenta, *_ = _random_words(spectrum.basis.truncation, p, samples)
            piece = _amplitudes(spectrum, momenta, patterns)
            norm = np.sum(piece**2, axis=1)
            piece *= np.sqrt(probabilities[p] / np.where(norm > 0, norm, 1))[:, None]
        pieces.append(piece)
    return np.hstack(pieces)


@lru_cache(maxsize=16)
def _random_words(truncation: Truncation, p: int, count: int) -> tuple[np.ndarray, ...]:
    """Patterns, the momenta nearest to a uniform x and to its image under P2f, and the map's Jacobian."""
    random = np.random.default_rng(p)
    if isinstance(truncation, MesonTruncation):
        least, spare, every = np.array([0.5, *[1] * p, 0.5]), truncation.spare(p), np.arange(4 ** (p + 1))
    else:
        least, spare, every = np.full(p, 0.5), spare_momentum(truncation, p), all_patterns(p, truncation.net)
    x, patterns = random.dirichlet(np.ones(len(least)), count), random.choice(every, count)
    image = 1 / x / np.sum(1 / x, axis=1, keepdims=True)
    nearest = [_nearest_momenta(each * truncation.K - least, spare) for each in (x, image)]
    return patterns, *nearest, np.prod(image / x, axis=1)


def _amplitudes(spectrum: Spectrum, momenta: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    if not (spectrum.basis.sector.inversion or spectrum.basis.sector.reversal):
        raise InputError("sampling a wavefunction needs a sector with both P1 (or irrep) and C")
    level = spectrum.basis.levels[momenta.shape[1] - 2 * has_quarks(spectrum.basis.truncation)]
    if level.states.start == level.states.stop:
        return np.zeros((len(spectrum.M2), len(momenta)))
    states, weights = level.locate(momenta, patterns)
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
