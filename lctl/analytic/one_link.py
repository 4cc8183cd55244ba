"""One link at large N: the potential of Eq. (11), and the quartic model of Eq. (76).

Each potential is the V for which the integral over U is exp(−N² V). `eigenvalues` are those of M†M, equally
weighted, and `smearing` is the λ of Eq. (2). All are dimensionless. The model has W(x) = g2 x².
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.errors import InputError
from lctl.support.arguments import real, real_array
from lctl.support.bisection import bracket_root
from lctl.support.docstrings import documented, public


def _checked(eigenvalues: ArrayLike, smearing: float) -> NDArray[np.float64]:
    if not 0 < smearing < math.inf:
        raise InputError(f"smearing = {smearing} is not allowed: it must be positive and finite")
    values = np.atleast_1d(np.asarray(eigenvalues, dtype=float))
    if values.ndim != 1 or not values.size:
        raise InputError(f"eigenvalues of shape {values.shape} are not allowed: give a list of one or more")
    bad = values[~(np.isfinite(values) & (values >= 0))]
    if bad.size:
        raise InputError(f"eigenvalue {bad[0]} is not allowed: it must be finite and at least 0")
    return values


def _shift(scaled: NDArray[np.float64]) -> float:
    """The x of Eq. (11): the root of ⟨(Λ + x)^−½⟩ = 2, or 0 where it has no positive one."""
    if scaled.min() > 0 and np.mean(scaled**-0.5) <= 2:
        return 0.0
    return bracket_root(lambda x: bool(np.mean((scaled + x) ** -0.5) > 2), 0.0, 0.25)[1]


@public
def link_potential(eigenvalues: ArrayLike, smearing: float) -> float:
    """Eq. (11). With Λ = eigenvalues/λ², r = √(Λ + x), and ⟨⟩ the mean over eigenvalues,

    V = x + ⟨λΛ − 2r⟩ + ½ ⟨⟨ln(r + r')⟩⟩ + ¾ + 1/λ

    >>> round(lctl.analytic.link_potential([0.5, 1.0], 2.0), 4)
    0.6894
    """
    scaled = _checked(eigenvalues, smearing) / smearing**2
    x = _shift(scaled)
    roots = np.sqrt(scaled + x)
    repulsion = np.mean(np.log(np.add.outer(roots, roots))) / 2
    return float(x + np.mean(smearing * scaled - 2 * roots) + repulsion + 0.75 + 1 / smearing)


@public
def link_potential_large(eigenvalues: ArrayLike, smearing: float) -> float:
    """V → ⟨M†M⟩/λ for large M, Eq. (13). The relative correction is of order 1/M.

    >>> round(lctl.analytic.link_potential_large([0.5, 1.0], 2.0), 4)
    0.375
    """
    return float(np.mean(_checked(eigenvalues, smearing)) / smearing)


@public
def link_potential_small(eigenvalues: ArrayLike, smearing: float) -> float:
    """V → 1/λ + (1/λ − 1/λ²) ⟨M†M⟩ for small M: Eq. (15), with the constant that it drops.

    >>> round(lctl.analytic.link_potential_small([0.5, 1.0], 2.0), 4)
    0.6875
    """
    mean = np.mean(_checked(eigenvalues, smearing))
    return float(1 / smearing + (1 / smearing - 1 / smearing**2) * mean)


@documented
@dataclass(frozen=True)
class QuarticLink:
    """Z = ∫ dM exp(−N Tr[μ² M†M + g2 (M†M)²]): Eq. (76), with N taken out of its couplings.

    x is an eigenvalue of M†M. Everything is dimensionless.

    Args:
        mu2: μ², dimensionless
        g2: the quartic coupling, positive and dimensionless

    >>> lctl.analytic.QuarticLink(mu2=-5, g2=2).support
    (0.25, 2.25)
    """

    mu2: float
    g2: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, real(name, value))
        if not math.isfinite(self.mu2):
            raise InputError(f"mu2 = {self.mu2} is not allowed: it must be finite")
        if not 0 < self.g2 < math.inf:
            raise InputError(f"g2 = {self.g2} is not allowed: it must be positive and finite")

    @property
    def critical_mu2(self) -> float:
        """−√(8 g2), where the support leaves x = 0 and ∂³F/∂(μ²)³ jumps by 1/√(32 g2³)."""
        return -math.sqrt(8 * self.g2)

    @property
    def gapped(self) -> bool:
        return self.mu2 < self.critical_mu2

    @property
    def support(self) -> tuple[float, float]:
        """(0, b) with μ² b/4 + 3 g2 b²/8 = 1, or −μ²/2g2 ∓ √(2/g2) when gapped."""
        if self.gapped:
            centre, radius = -self.mu2 / (2 * self.g2), math.sqrt(2 / self.g2)
            return centre - radius, centre + radius
        return 0.0, 8 / (self.mu2 + math.sqrt(self.mu2**2 + 24 * self.g2))

    def density(self, x: ArrayLike) -> NDArray[np.float64]:
        """ρ = (μ² + g2 b + 2 g2 x) √((b−x)/x) / 2π, or (g2/π) √((x−a)(b−x)) when gapped; 0 outside (a, b)."""
        points = real_array("x", x)
        if np.isnan(points).any():
            raise InputError("x = nan is not allowed: it must be a number")
        a, b = self.support
        inside = (a < points) & (points < b)
        y, rho = points[inside], np.zeros_like(points)
        if self.gapped:
            rho[inside] = self.g2 / math.pi * np.sqrt((y - a) * (b - y))
        else:
            rho[inside] = (self.mu2 + self.g2 * (b + 2 * y)) * np.sqrt((b - y) / y) / (2 * math.pi)
        return rho

    @property
    def mean(self) -> float:
        """⟨Tr M†M⟩/N = ∂F/∂μ²."""
        a, b = self.support
        return (a + b) / 2 if self.gapped else b**2 * (self.mu2 + 2 * self.g2 * b) / 16

    @property
    def free_energy(self) -> float:
        """F = ∫ρ (μ² x + g2 x²) − ∫∫ρρ ln|x − y|, which is −ln Z/N² up to a constant."""
        a, b = self.support
        centre, radius = (a + b) / 2, (b - a) / 2
        # The virial theorem gives the mean potential; the saddle-point equation, averaged over the
        # arcsine law of the support, gives the Lagrange multiplier.
        potential = (1 + self.mu2 * self.mean) / 2
        multiplier = self.mu2 * centre + self.g2 * (centre**2 + radius**2 / 2) - 2 * math.log(radius / 2)
        return (potential + multiplier) / 2
