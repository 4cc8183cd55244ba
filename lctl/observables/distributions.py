"""Where a level's links are: in momentum fraction x = k/K, and across the transverse lattice."""

from __future__ import annotations

import numpy as np

from lctl.basis.patterns import orientations
from lctl.errors import InputError
from lctl.observables.content import add_to_bins, weighted_words
from lctl.solver.result import Spectrum


def link_distribution(spectrum: Spectrum) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """x, and for each p the mean number n of links at each x, in words of p links.

    Over all p, Σ x n = 1 and Σ n is the mean link number. The density in x is K n.
    """
    truncation = spectrum.basis.truncation
    x = np.arange(0.5, truncation.K + 0.25) / truncation.K
    numbers = {p: np.zeros((len(spectrum.M2), len(x))) for p in truncation.link_numbers}
    for p, totals in numbers.items():
        for weights, momenta, _ in weighted_words(spectrum, p):
            for link in momenta.T:
                add_to_bins(totals, link, weights)
    return x, numbers


def transverse_profile(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Distances y from the centre Y = Σ x_i y_i in units of a, and the share of P⁺ at each.

    A link sits at its midpoint, so y comes in steps of 1/4K. The shares add up to 1.
    """
    truncation = spectrum.basis.truncation
    if truncation.winding:
        raise InputError(
            f"a loop of winding {truncation.winding} has no centre, and so no transverse profile"
        )
    two_K = truncation.two_K
    reach = two_K * (truncation.link_numbers[-1] - 2)
    shares = np.zeros((len(spectrum.M2), 2 * reach + 1))
    for p in truncation.link_numbers:
        for weights, momenta, patterns in weighted_words(spectrum, p):
            signs, two_k = orientations(patterns, p), 2 * momenta.astype(np.int64) + 1
            two_y = 2 * np.cumsum(signs, axis=1) - signs
            steps = two_K * two_y - np.sum(two_k * two_y, axis=1, keepdims=True)
            for link in range(p):
                add_to_bins(shares, reach + steps[:, link], weights * two_k[:, link] / two_K)
    # Each state holds a word and its mirror image equally.
    return np.arange(-reach, reach + 1) / (2 * two_K), (shares + shares[:, ::-1]) / 2


def rms_size(spectrum: Spectrum) -> np.ndarray:
    """√⟨Σ x_i (y_i − Y)²⟩ in units of a. Times √(a²σ), it is in units of 1/√σ."""
    y, shares = transverse_profile(spectrum)
    return np.sqrt(shares @ y**2)


def two_link_amplitude(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """x and ψ(x), for the word (+, x)(−, 1 − x). Σ ψ²/K is the probability of two links."""
    basis = spectrum.basis
    if basis.truncation.winding or len(basis.parts) > 1:
        raise InputError("the two-link amplitude needs winding 0 and a sector with both P1 and C")
    K = round(basis.truncation.K)
    first = np.arange(K)
    states, weights = basis.levels[2].locate(np.column_stack([first, first[::-1]]), np.full(K, 0b01))
    amplitude = np.zeros((len(spectrum.M2), K))
    if weights.any():
        # The words that start with − are these, rotated, and hold the other half of the probability.
        amplitude = np.sqrt(2 * K) * weights * spectrum.vectors[:, states]
    return (first + 0.5) / K, amplitude
