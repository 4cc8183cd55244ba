"""A hadron's words as partons, each with a momentum and a place. Loops and mesons differ only here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lctl.basis.patterns import STEPS, link_bits
from lctl.errors import InputError
from lctl.parameters import MesonTruncation, Truncation
from lctl.solver.result import Spectrum

# Which partons of a word are of each kind.
_OF_A_LOOP = {"link": slice(None)}
_OF_A_MESON = {"quark": slice(0, 1), "link": slice(1, -1), "antiquark": slice(-1, None)}
SPIN_BITS = 2


def has_quarks(truncation: Truncation) -> bool:
    return isinstance(truncation, MesonTruncation)


def kinds_of(truncation: Truncation) -> dict[str, slice]:
    return _OF_A_MESON if has_quarks(truncation) else _OF_A_LOOP


def fractions(truncation: Truncation, kind: str) -> np.ndarray:
    """Each x = k/K that a parton of this kind can have. The links of a meson have whole k."""
    K = truncation.K
    return (np.arange(1, K) if has_quarks(truncation) and kind == "link" else np.arange(0.5, K + 0.25)) / K


@dataclass(frozen=True)
class Partons:
    """One word of each of some states of p links, which is enough for what the sector's symmetries keep.

    `amplitudes` is [level, state]. `momenta` is [state, parton], as an index into `fractions`.
    """

    truncation: Truncation
    p: int
    amplitudes: np.ndarray
    momenta: np.ndarray
    patterns: np.ndarray

    @cached_property
    def weights(self) -> np.ndarray:
        return self.amplitudes**2

    @cached_property
    def two_k(self) -> np.ndarray:
        two_k = 2 * self.momenta.astype(np.int64) + 1
        two_k[:, 1:-1] += has_quarks(self.truncation)
        return two_k

    @cached_property
    def places(self) -> np.ndarray:
        """[axis, state, parton] from the centre of P⁺, in steps of a/4K. A link is at its midpoint."""
        axes, quarks = len(self.truncation.net), has_quarks(self.truncation)
        signs = STEPS.T[:axes, link_bits(self.patterns >> SPIN_BITS * quarks, self.p, axes)]
        # A quark sits on a site, as would a link that took no step.
        signs = np.pad(signs, ((0, 0), (0, 0), (int(quarks),) * 2))
        two_y = 2 * np.cumsum(signs, axis=2) - signs
        return self.truncation.two_K * two_y - np.sum(self.two_k * two_y, axis=2, keepdims=True)

    def waves(self, aQ: float) -> np.ndarray:
        """exp(i aQ·b) of each parton, averaged over the directions ±x, and in 3+1 dimensions ±y."""
        return np.cos(aQ / (2 * self.truncation.two_K) * self.places).mean(axis=0)


def partons_of(spectrum: Spectrum, p: int | None = None) -> Iterator[Partons]:
    """The states of p links, or all of them, a few at a time."""
    basis = spectrum.basis
    for links in basis.truncation.link_numbers if p is None else [p]:
        for part, where in zip(basis.parts, basis.part_slices(), strict=True):
            for states, momenta, patterns in part.levels[links].chunks():
                amplitudes = spectrum.vectors[:, where][:, states]
                yield Partons(basis.truncation, links, amplitudes, momenta, patterns)


def add_to_bins(totals: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> None:
    """totals[level, bins[state]] += weights[level, state]."""
    for total, weight in zip(totals, weights, strict=True):
        total += np.bincount(bins, weight, len(total))


def require_rest(spectrum: Spectrum, quantity: str) -> None:
    basis = spectrum.basis
    if basis.truncation.net_links:
        raise InputError(f"{quantity} needs winding 0: a loop that winds round the lattice has no centre")
    if not basis.sector.inversion:
        raise InputError(
            f"{quantity} is defined in the state at rest: it needs a spectrum at aP = 0, in a sector with "
            f"a definite {basis.truncation.spacetime.symmetry}"
        )


def require_loops(spectrum: Spectrum, quantity: str, instead: str) -> None:
    if has_quarks(spectrum.basis.truncation):
        raise InputError(f"{quantity} is for loops of links: for a meson, use {instead}")


def require_quarks(spectrum: Spectrum, quantity: str) -> None:
    if not has_quarks(spectrum.basis.truncation):
        raise InputError(f"{quantity} needs a meson, from model.with_quarks(...): a glueball has no quarks")
    require_rest(spectrum, quantity)
