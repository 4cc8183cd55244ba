"""M² between the states of Eq. (43) in closed form, in units g²N/a = 1.

Each state has the longitudinal wavefunction (k1 ⋯ kp)^β, so only its shape is free. From these elements
follow the loops of winding n, Eq. (55), and the couplings (in g²N) at which ⟨M²⟩ ≤ 0, Eq. (50).

The bounds are variational: a negative margin proves a tachyon, but a positive one does not exclude it.
Each is exact in β; `linear=True` gives the paper's O(β) form, which is not a strict bound.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lctl.analytic.paper_terms import closed_form
from lctl.errors import InputError
from lctl.parameters import Couplings, beta_from_m2, checked_at_least, m2_from_beta
from lctl.support.bisection import bracket_root
from lctl.support.docstrings import public

LN2 = math.log(2)


def checked_gamma(gamma: float) -> float:
    if not 0 <= gamma <= 1:
        raise InputError(f"gamma = {gamma} is not allowed: it must lie from 0 to 1")
    return float(gamma)


def contact_strength(beta: float) -> float:
    """J = Γ(β+½)⁴ Γ(1+4β) / (4π Γ(1+2β)⁴), the factor of each λ in Eq. (46)."""
    return (math.gamma(beta + 0.5) / math.gamma(1 + 2 * beta)) ** 4 * math.gamma(1 + 4 * beta) / (4 * math.pi)


def pair_energy(beta: float, coupling: float) -> float:
    """m²/2β + J (1 + 4β + coupling), the last factor of Eq. (46); m²/2β = tan πβ also at β = 0."""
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


@closed_form
def many_link_M2(m2: float, couplings: Couplings, p: int, gamma: float, *, linear: bool = False) -> float:
    """⟨M²⟩ of a shape with p > 2 links and folding parameter γ, Eq. (46) as printed, in units of g²N/a.

        p (p(1+2β) − 1) (m²/2β + J [1 + 4β + L]),   L = 2(1−γ)λ1 + γλ2

    The equation omits the λ2 exchange of two links where that turns a shape into its own rotation,
    a relative O(1/p) term which `transverse_matrix` includes. With `linear`, only the p² term through β¹:

        (π p²/4) (1 + L + 2β [5 − 4 ln 2 − L (4 ln 2 − 1)])

    >>> round(lctl.analytic.many_link_M2(0.1, lctl.Couplings(-0.1, -0.2), 4, 0.5), 4)
    15.66
    """
    beta, p, L = beta_from_m2(m2), checked_at_least("p", p, 3), shape_coupling(couplings, gamma)
    if linear:
        return math.pi * p**2 / 4 * (1 + L + 2 * beta * (5 - 4 * LN2 - L * (4 * LN2 - 1)))
    return p * pair_weight(beta, p) * pair_energy(beta, L)


@closed_form
def two_link_M2(m2: float, couplings: Couplings, *, linear: bool = False) -> float:
    """⟨M²⟩ of the shape `+-`, in units of g²N/a: a variational upper bound on the lightest glueball.

        2 (1+4β) (m²/2β + J [1 + 4β + L]),   L = 2λ1 + λ2 + λ3

    With `linear`, the expansion printed below Eq. (46), which needs a finite λ3:

        (π/2) (1 + L + 4β [3 − 2 ln 2 − L (2 ln 2 − 1)])

    >>> round(lctl.analytic.two_link_M2(0.1, lctl.Couplings(-0.1, -0.2)), 4)
    2.6661
    """
    beta, L = beta_from_m2(m2), two_link_coupling(couplings)
    if not linear:
        return 2 * pair_weight(beta, 2) * pair_energy(beta, L)
    if math.isinf(L):
        raise InputError(f"lambda3 = {couplings.lambda3} is not allowed in the expansion in β")
    return math.pi / 2 * (1 + L + 4 * beta * (3 - 2 * LN2 - L * (2 * LN2 - 1)))


@closed_form
def winding_matrix(m2: float, couplings: Couplings, winding: int) -> NDArray[np.float64]:
    """M² between the straight loop of n ≥ 2 links and the loop of n + 2 with one fold, exact in β.

    At m² = 0 this is Eq. (55):

        [ π n(n−1)(1+λ2)/4      n √(n+1) (λ1+λ2)                    ]
        [ n √(n+1) (λ1+λ2)      π (n+1)(n+2)(1+λ2)/4 + π (n+1) λ1   ]

    Element [0, 1] is the exact off-diagonal element printed below that equation.

    >>> lctl.analytic.winding_matrix(0.1, lctl.Couplings(-0.1, -0.2), 2).round(3).tolist()
    [[2.932, -0.795], [-0.795, 14.949]]
    """
    beta, n = beta_from_m2(m2), checked_at_least("winding", winding, 2)
    lambda1, lambda2 = couplings.lambda1, couplings.lambda2
    straight = n * pair_weight(beta, n) * pair_energy(beta, lambda2)
    # The two unlike pairs have 2λ1, and also λ2 from the exchange that moves the fold by one link.
    folded = pair_weight(beta, n + 2) * (
        (n + 2) * pair_energy(beta, lambda2) + 4 * lambda1 * contact_strength(beta)
    )
    mixing = 2 * (lambda1 + lambda2) * math.sqrt(n) * splitting_strength(beta, n)
    return np.array([[straight, mixing], [mixing, folded]])


@closed_form
def winding_M2(m2: float, couplings: Couplings, winding: int) -> float:
    """The lowest eigenvalue of `winding_matrix`, Eq. (55): a variational upper bound, in units of g²N/a.

    >>> round(lctl.analytic.winding_M2(0.1, lctl.Couplings(-0.1, -0.2), 2), 4)
    2.8799
    """
    return float(np.linalg.eigvalsh(winding_matrix(m2, couplings, winding))[0])


@closed_form
def winding_mass_per_link(m2: float, couplings: Couplings) -> float:
    """The limit of M/n in Eq. (55) at large n, in units of √(g²N/a).

        √((1+2β) (m²/2β + J [1 + 4β + λ2])),   which is √(π(1+λ2)/4) at m² = 0

    The paper prints it without the π/4. It is an upper bound on aσ: a long loop has many folds,
    which two states cannot describe.

    >>> round(lctl.analytic.winding_mass_per_link(0.1, lctl.Couplings(-0.1, -0.2)), 4)
    1.1065
    """
    beta = beta_from_m2(m2)
    squared = (1 + 2 * beta) * pair_energy(beta, couplings.lambda2)
    if squared < 0:
        raise InputError(f"lambda2 = {couplings.lambda2} makes long loops tachyonic at m2 = {m2}")
    return math.sqrt(squared)


def _threshold(beta: float, linear: bool) -> float:
    if linear:
        return -(1 + 8 * beta)
    return -(1 + 4 * beta + math.tan(math.pi * beta) / contact_strength(beta))


def _lowest_shape_coupling(couplings: Couplings) -> float:
    # The coupling is linear in γ, so an end point is lowest.
    return min(shape_coupling(couplings, 0), shape_coupling(couplings, 1))


@public
def tachyon_threshold(m2: float, *, linear: bool = False) -> float:
    """The right side of Eq. (50): −(1 + 4β + tan πβ / J), or −(1 + 8β) with `linear`.

    >>> round(lctl.analytic.tachyon_threshold(0.1), 4)
    -2.4037
    """
    return _threshold(beta_from_m2(m2), linear)


@closed_form
def two_link_margin(m2: float, couplings: Couplings, *, linear: bool = False) -> float:
    """2λ1 + λ2 + λ3 minus `tachyon_threshold`: the two-link bound above Eq. (50).

    >>> round(lctl.analytic.two_link_margin(0.1, lctl.Couplings(-0.1, -0.2)), 4)
    2.0037
    """
    return two_link_coupling(couplings) - tachyon_threshold(m2, linear=linear)


@closed_form
def many_link_margin(
    m2: float, couplings: Couplings, gamma: float | None = None, *, linear: bool = False
) -> float:
    """2(1−γ)λ1 + γλ2 minus `tachyon_threshold`, Eq. (50); by default the lowest over 0 ≤ γ ≤ 1.

    >>> round(lctl.analytic.many_link_margin(0.1, lctl.Couplings(-0.1, -0.2)), 4)
    2.2037
    """
    coupling = _lowest_shape_coupling(couplings) if gamma is None else shape_coupling(couplings, gamma)
    return coupling - tachyon_threshold(m2, linear=linear)


@closed_form
def tachyon_m2(couplings: Couplings, *, linear: bool = False) -> float:
    """The m² below which Eq. (50) gives a many-link tachyon for some 0 ≤ γ ≤ 1.

    It is 0 where min(2λ1, λ2) ≥ −1. With `linear` it is inf where min(2λ1, λ2) ≤ −5, which needs β ≥ ½.

    >>> round(lctl.analytic.tachyon_m2(lctl.Couplings(lambda2=-2)), 4)
    0.0588
    """
    coupling = _lowest_shape_coupling(couplings)
    if coupling >= -1:
        return 0.0
    if linear:
        beta = -(1 + coupling) / 8
        return m2_from_beta(beta) if beta < 0.5 else math.inf
    # The threshold lies below −(1 + 4β), which brackets a small root tightly.
    low, _ = bracket_root(lambda beta: _threshold(beta, False) > coupling, 0.0, min(0.5, -(1 + coupling) / 4))
    return m2_from_beta(low)
