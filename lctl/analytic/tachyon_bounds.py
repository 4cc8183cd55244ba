"""Where a state of Eq. (trbasis) has ⟨M²⟩ ≤ 0, Eq. (bounds). Couplings are in units of g²N.

The bounds are variational: a negative margin proves a tachyon, but a positive one does not exclude it.
Each function is exact in β; `linear=True` gives the paper's O(β) form, which is not a strict bound.
"""

from __future__ import annotations

import math

from lctl.analytic.transverse_elements import contact_strength, shape_coupling, two_link_coupling
from lctl.bisection import bracket_root
from lctl.parameters import Couplings, beta_from_m2, m2_from_beta


def _threshold(beta: float, linear: bool) -> float:
    if linear:
        return -(1 + 8 * beta)
    return -(1 + 4 * beta + math.tan(math.pi * beta) / contact_strength(beta))


def _lowest_shape_coupling(couplings: Couplings) -> float:
    # The coupling is linear in γ, so an end point is lowest.
    return min(shape_coupling(couplings, 0), shape_coupling(couplings, 1))


def tachyon_threshold(m2: float, *, linear: bool = False) -> float:
    """The right side of Eq. (bounds): −(1 + 4β + tan πβ / J), or −(1 + 8β) with `linear`."""
    return _threshold(beta_from_m2(m2), linear)


def two_link_margin(m2: float, couplings: Couplings, *, linear: bool = False) -> float:
    """2λ1 + λ2 + λ3 minus `tachyon_threshold`: the two-link bound above Eq. (bounds)."""
    return two_link_coupling(couplings) - tachyon_threshold(m2, linear=linear)


def many_link_margin(
    m2: float, couplings: Couplings, gamma: float | None = None, *, linear: bool = False
) -> float:
    """2(1−γ)λ1 + γλ2 minus `tachyon_threshold`, Eq. (bounds); by default the lowest over 0 ≤ γ ≤ 1."""
    coupling = _lowest_shape_coupling(couplings) if gamma is None else shape_coupling(couplings, gamma)
    return coupling - tachyon_threshold(m2, linear=linear)


def tachyon_m2(couplings: Couplings, *, linear: bool = False) -> float:
    """The m² below which Eq. (bounds) gives a many-link tachyon for some 0 ≤ γ ≤ 1.

    It is 0 where min(2λ1, λ2) ≥ −1. With `linear` it is inf where min(2λ1, λ2) ≤ −5, which needs β ≥ ½.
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
