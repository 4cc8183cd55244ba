"""How fast a level converges with the number of links kept (Appendix B)."""

from __future__ import annotations

import math

from lctl.parameters import Couplings, beta_from_m2


def convergence_rate(m2: float, couplings: Couplings) -> float:
    """The exponent c in M²(p_max) − M²(∞) ∝ exp(c p_max), Eq. (cp). Dimensionless; λ3 does not enter.

    With Λ = λ1 + λ2/2,

        c = ln | 2Λ Γ(β+½)³ Γ(2β+1)² / (Γ(3β+3/2) d) |
        d = (1 + 4β + Λ) Γ(β+½)⁴ + 2π (m²/β) Γ(2β+1)⁴ / Γ(4β+1)

    It is −inf at Λ = 0 and +inf at d = 0. The estimate is perturbative: it means nothing unless c < 0
    and d > 0 (at d ≤ 0, long loops are tachyonic).
    """
    beta = beta_from_m2(m2)
    mean_coupling = couplings.lambda1 + couplings.lambda2 / 2
    if mean_coupling == 0:
        return -math.inf
    half, whole = math.gamma(beta + 0.5), math.gamma(2 * beta + 1)
    # m²/β = 2 tan πβ, which also holds at β = 0.
    mass_term = 4 * math.pi * math.tan(math.pi * beta) * whole**4 / math.gamma(4 * beta + 1)
    diagonal = (1 + 4 * beta + mean_coupling) * half**4 + mass_term
    if diagonal == 0:
        return math.inf
    splitting = 2 * mean_coupling * half**3 * whole**2 / math.gamma(3 * beta + 1.5)
    return math.log(abs(splitting)) - math.log(abs(diagonal))
