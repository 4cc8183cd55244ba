"""Where a level's partons are: in momentum fraction x = k/K, and across the transverse lattice."""

from __future__ import annotations

import numpy as np

from lctl.errors import InputError
from lctl.observables.partons import add_to_bins, fractions, has_quarks, kinds_of, partons_of, require_loops
from lctl.observables.sectors import observable
from lctl.solver.result import Spectrum


@observable
def link_distribution(spectrum: Spectrum) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """x, and for each p the mean number n of links at each x, in words of p links.

    Over all p, Σ n is the mean link number, and in a glueball Σ x n = 1. The density in x is K n.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> x, numbers = lctl.observables.link_distribution(found)
    >>> (sum(numbers.values()) @ x).round(3).tolist()
    [1.0, 1.0]
    """
    truncation = spectrum.basis.truncation
    x, links = fractions(truncation, "link"), kinds_of(truncation)["link"]
    numbers = {p: np.zeros((len(spectrum.M2), len(x))) for p in truncation.link_numbers}
    for words in partons_of(spectrum):
        for link in words.momenta[:, links].T:
            add_to_bins(numbers[words.p], link, words.weights)
    return x, numbers


@observable
def transverse_profile(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Distances y from the centre Y = Σ x_i y_i in units of a, and the share of P⁺ at each.

    A link sits at its midpoint and a quark on its site, so y comes in steps of 1/4K. The shares add up
    to 1. In 3+1 dimensions this is the mean of the profiles along both axes.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> y, shares = lctl.observables.transverse_profile(found)
    >>> shares.sum(axis=1).round(3).tolist()
    [1.0, 1.0]
    """
    truncation = spectrum.basis.truncation
    if truncation.net_links:
        raise InputError("a loop of non-zero winding has no centre, and so no transverse profile")
    two_K, axes = truncation.two_K, len(truncation.net)
    # A loop must come back, and an open word need not.
    longest = truncation.link_numbers[-1]
    reach = two_K * (2 * longest if has_quarks(truncation) else longest - 2)
    shares = np.zeros((len(spectrum.M2), 2 * reach + 1))
    for words in partons_of(spectrum):
        for along in words.places:
            for place, two_k in zip(along.T, words.two_k.T, strict=True):
                add_to_bins(shares, reach + place, words.weights * two_k / (axes * two_K))
    # Each state holds a word and its mirror image equally.
    return np.arange(-reach, reach + 1) / (2 * two_K), (shares + shares[:, ::-1]) / 2


@observable
def rms_size(spectrum: Spectrum) -> np.ndarray:
    """√⟨Σ x_i (y_i − Y)²⟩ in units of a. Times √(a²σ), it is in units of 1/√σ.

    In 3+1 dimensions it sums both transverse axes, so it is √2 times the size along one.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.rms_size(found).round(3).tolist()
    [0.014, 0.053]
    """
    y, shares = transverse_profile(spectrum)
    return np.sqrt(len(spectrum.basis.truncation.net) * shares @ y**2)


@observable
def two_link_amplitude(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """x and ψ(x), for the word (+, x)(−, 1 − x). Σ ψ²/K is the probability of two links.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> x, psi = lctl.observables.two_link_amplitude(found)
    >>> (psi**2).mean(axis=1).round(3).tolist()
    [0.996, 0.975]
    """
    require_loops(spectrum, "two_link_amplitude", "distribution_amplitude")
    basis = spectrum.basis
    if basis.truncation.net_links or len(basis.parts) > 1:
        raise InputError("the two-link amplitude needs winding 0 and a sector at rest with all its labels")
    K = round(basis.truncation.K)
    first = np.arange(K)
    states, weights = basis.levels[2].locate(np.column_stack([first, first[::-1]]), np.full(K, 0b01))
    amplitude = np.zeros((len(spectrum.M2), K))
    if weights.any():
        # The words that start with − are these, rotated. Those along y hold as much again, except in E.
        copies = 4 if basis.sector.irrep in ("A1", "B1") else 2
        amplitude = np.sqrt(copies * K) * weights * spectrum.vectors[:, states]
    return (first + 0.5) / K, amplitude
