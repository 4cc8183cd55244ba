"""What only a meson has: its quarks' momenta and helicities, and the part of it with no link."""

from __future__ import annotations

import math

import numpy as np

from lctl.errors import InputError
from lctl.observables.form_factors import binned
from lctl.observables.partons import SPIN_BITS, add_to_bins, fractions, partons_of, require_quarks
from lctl.observables.sectors import observable
from lctl.solver.result import Spectrum

# The state of the two helicities, for each spin of a pattern: 1, σxσy, σx and σy.
HELICITIES = ("triplet", "singlet", "aligned")
_HELICITY_OF_SPIN = np.array([0, 1, 2, 2])
# An integral of ψ below this is zero, to the precision of an eigenvector.
_VANISHING = 1e-5


@observable
def quark_distribution(spectrum: Spectrum) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """x, and the probability of each x for a meson's `quark` and `antiquark`. The density is K times it.

    >>> mesons = lctl.Model(m2=0.0158, dimensions="3+1").with_quarks(quark_mass=0.6, kappa_S=0.4)
    >>> x, shares = lctl.observables.quark_distribution(mesons.spectrum(K=6, p_max=0, levels=1))
    >>> (shares["quark"] @ x).round(3).tolist()
    [0.5]
    """
    require_quarks(spectrum, "a quark distribution")
    H = binned(spectrum, [0])
    return fractions(spectrum.basis.truncation, "quark"), {
        end: H[end][:, 0] for end in ("quark", "antiquark")
    }


@observable
def helicity_probabilities(spectrum: Spectrum) -> dict[str, np.ndarray]:
    """The probability that a meson's helicities are `aligned`, or opposite in a spin `singlet` or `triplet`.

    >>> mesons = lctl.Model(m2=0.0158, dimensions="3+1").with_quarks(quark_mass=0.6, kappa_S=0.4)
    >>> pion = mesons.spectrum(K=6, p_max=1, irrep="A2", C=1, levels=1)
    >>> lctl.observables.helicity_probabilities(pion)["singlet"].round(3).tolist()
    [1.0]
    """
    require_quarks(spectrum, "the helicity content")
    totals = np.zeros((len(spectrum.M2), len(HELICITIES)))
    for words in partons_of(spectrum):
        add_to_bins(totals, _HELICITY_OF_SPIN[words.patterns % 2**SPIN_BITS], words.weights)
    return dict(zip(HELICITIES, totals.T, strict=True))


@observable
def distribution_amplitude(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """The quark's x, and φ(x): the part of a meson with no link, scaled so that ∫φ dx = Σφ/K = 1.

    It is NaN for a level whose `decay_amplitude` is zero.

    >>> mesons = lctl.Model(m2=0.0158, dimensions="3+1").with_quarks(quark_mass=0)
    >>> pion = mesons.spectrum(K=4, p_max=0, irrep="A2", C=1, levels=1)
    >>> lctl.observables.distribution_amplitude(pion)[1].round(3).tolist()
    [[1.0, 1.0, 1.0, 1.0]]
    """
    psi = no_link_wavefunction(spectrum)
    integral = psi.mean(axis=1, keepdims=True)
    return fractions(spectrum.basis.truncation, "quark"), psi / np.where(
        integral > _VANISHING, integral, np.nan
    )


@observable
def amplitude_moment(spectrum: Spectrum, power: int = 2) -> np.ndarray:
    """⟨ξⁿ⟩ = ∫ φ(x) ξⁿ dx of the `distribution_amplitude`, with ξ = 2x − 1.

    Args:
        power: n

    >>> mesons = lctl.Model(m2=0.0158, dimensions="3+1").with_quarks(quark_mass=0)
    >>> pion = mesons.spectrum(K=32, p_max=0, irrep="A2", C=1, levels=1)
    >>> lctl.observables.amplitude_moment(pion).round(3).tolist()
    [0.333]
    """
    if power < 0:
        raise InputError(f"power = {power} is not allowed: it must be at least 0")
    x, phi = distribution_amplitude(spectrum)
    return np.mean(phi * (2 * x - 1) ** power, axis=1)


@observable
def decay_amplitude(spectrum: Spectrum) -> np.ndarray:
    """|∫ψ dx| of a meson's part with no link. For N = 3 its decay constant is √(6/π) times this, over a.

    >>> mesons = lctl.Model(m2=0.0158, dimensions="3+1").with_quarks(quark_mass=0)
    >>> pion = mesons.spectrum(K=4, p_max=0, irrep="A2", C=1, levels=1)
    >>> lctl.observables.decay_amplitude(pion).round(3).tolist()
    [1.0]
    """
    return np.abs(no_link_wavefunction(spectrum).mean(axis=1))


def decay_constant(amplitude: np.ndarray | float, a2_sigma: float) -> np.ndarray | float:
    """f/√σ for N = 3, in the convention in which f_π is 130 MeV."""
    return math.sqrt(6 / math.pi / a2_sigma) * amplitude


def no_link_wavefunction(spectrum: Spectrum) -> np.ndarray:
    """ψ as [level, x], with Σψ²/K the probability of no link, and ∫ψ dx not negative."""
    require_quarks(spectrum, "the amplitude with no link")
    K, level = round(spectrum.basis.truncation.K), spectrum.basis.levels[0]
    quark, psi = np.arange(K), np.zeros((len(spectrum.M2), K))
    # At most one of the spins has the symmetry of the sector.
    for spin in range(2**SPIN_BITS) if level.states.stop else ():
        states, weights = level.locate(np.column_stack([quark, quark[::-1]]), np.full(K, spin))
        psi += math.sqrt(K) * weights * spectrum.vectors[:, states]
    return psi * np.where(psi.sum(axis=1, keepdims=True) < 0, -1, 1)
