"""Matrix elements of M² between the states of Eq. (trbasis), in units g²N/a = 1.

Each state has the longitudinal wavefunction (k1 ⋯ kp)^β, so only its shape is free.
"""

from __future__ import annotations

import math

from lctl.errors import InputError
from lctl.parameters import Couplings, beta_from_m2, checked_at_least

LN2 = math.log(2)


def checked_gamma(gamma: float) -> float:
    if not 0 <= gamma <= 1:
        raise InputError(f"gamma = {gamma} is not allowed: it must lie from 0 to 1")
    return float(gamma)


def contact_strength(beta: float) -> float:
    """J = Γ(β+½)⁴ Γ(1+4β) / (4π Γ(1+2β)⁴), the factor of each λ in Eq. (tro)."""
    return (math.gamma(beta + 0.5) / math.gamma(1 + 2 * beta)) ** 4 * math.gamma(1 + 4 * beta) / (4 * math.pi)


def pair_energy(beta: float, coupling: float) -> float:
    """m²/2β + J (1 + 4β + coupling), the last factor of Eq. (tro); m²/2β = tan πβ also at β = 0."""
    return math.tan(math.pi * beta) + contact_strength(beta) * (1 + 4 * beta + coupling)


def pair_weight(beta: float, p: int) -> float:
    """p(1+2β) − 1, which is (1+4β) times the mean of 1/(x1 + x2) in a state of p links."""
    return p * (1 + 2 * beta) - 1


def splitting_strength(beta: float, p: int) -> float:
    """The amplitude per unit coupling for one given link of p to split in three; √(p(p+1))/2 at β = 0.

    The Coulomb part of the vertex is odd in the momenta of the new pair, so it drops out.
    """
    b = 1 + 2 * beta
    vertex = math.gamma(1 + 4 * beta) * math.gamma(beta + 0.5) ** 3 / math.gamma(3 * beta + 1.5)
    log_norms = (math.lgamma(b * p) + math.lgamma(b * (p + 2))) / 2 - math.lgamma(b * (p + 1) - 1)
    return vertex * math.exp(log_norms) / (4 * math.pi * math.gamma(b) ** 2)


def shape_coupling(couplings: Couplings, gamma: float) -> float:
    """2(1−γ)λ1 + γλ2, where γ is the fraction of neighbouring links that point the same way."""
    gamma = checked_gamma(gamma)
    return 2 * (1 - gamma) * couplings.lambda1 + gamma * couplings.lambda2


def two_link_coupling(couplings: Couplings) -> float:
    return 2 * couplings.lambda1 + couplings.lambda2 + couplings.lambda3


def many_link_M2(m2: float, couplings: Couplings, p: int, gamma: float, *, linear: bool = False) -> float:
    """⟨M²⟩ of a shape with p > 2 links and folding parameter γ, Eq. (tro) as printed, in units of g²N/a.

        p (p(1+2β) − 1) (m²/2β + J [1 + 4β + L]),   L = 2(1−γ)λ1 + γλ2

    The equation omits the λ2 exchange of two links where that turns a shape into its own rotation,
    a relative O(1/p) term which `transverse_matrix` includes. With `linear`, only the p² term through β¹:

        (π p²/4) (1 + L + 2β [5 − 4 ln 2 − L (4 ln 2 − 1)])
    """
    beta, p, L = beta_from_m2(m2), checked_at_least("p", p, 3), shape_coupling(couplings, gamma)
    if linear:
        return math.pi * p**2 / 4 * (1 + L + 2 * beta * (5 - 4 * LN2 - L * (4 * LN2 - 1)))
    return p * pair_weight(beta, p) * pair_energy(beta, L)


def two_link_M2(m2: float, couplings: Couplings, *, linear: bool = False) -> float:
    """⟨M²⟩ of the shape `+-`, in units of g²N/a: a variational upper bound on the lightest glueball.

        2 (1+4β) (m²/2β + J [1 + 4β + L]),   L = 2λ1 + λ2 + λ3

    With `linear`, the expansion printed below Eq. (tro), which needs a finite λ3:

        (π/2) (1 + L + 4β [3 − 2 ln 2 − L (2 ln 2 − 1)])
    """
    beta, L = beta_from_m2(m2), two_link_coupling(couplings)
    if not linear:
        return 2 * pair_weight(beta, 2) * pair_energy(beta, L)
    if math.isinf(L):
        raise InputError(f"lambda3 = {couplings.lambda3} is not allowed in the expansion in β")
    return math.pi / 2 * (1 + L + 4 * beta * (3 - 2 * LN2 - L * (2 * LN2 - 1)))
