"""How fast a level converges with the number of links kept: Eq. (94), and its test in Fig. 11."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lctl.analytic.paper_terms import closed_form
from lctl.errors import InputError
from lctl.extrapolation.mesons import MESON_LINK_RATE
from lctl.parameters import Couplings, beta_from_m2
from lctl.spacetime import spacetime
from lctl.support.docstrings import public
from lctl.terms import paper_part, quarks_of


@closed_form
def convergence_rate(m2: float, couplings: Couplings) -> float:
    """The exponent c in M²(p_max) − M²(∞) ∝ exp(c p_max), Eq. (94). Dimensionless; λ3 does not enter.

    With Λ = λ1 + λ2/2,

        c = ln | 2Λ Γ(β+½)³ Γ(2β+1)² / (Γ(3β+3/2) d) |
        d = (1 + 4β + Λ) Γ(β+½)⁴ + 2π (m²/β) Γ(2β+1)⁴ / Γ(4β+1)

    It is −inf at Λ = 0 and +inf at d = 0. The estimate is perturbative: it means nothing unless c < 0
    and d > 0 (at d ≤ 0, long loops are tachyonic).

    >>> round(lctl.analytic.convergence_rate(0.1, lctl.Couplings(-0.1, -0.2)), 4)
    -2.2151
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


# The largest share of a fitted Δ that may come from rounding, or from the unconverged reference level.
TOLERATED_SHARE = 0.05
ROUNDING = 1e-14


@dataclass(frozen=True)
class ConvergenceFit:
    """ln Δ = a + c p + b ln p, with Δ in units of g²N/a; `rms` is the root mean square residual of ln Δ."""

    a: float
    b: float
    c: float
    rms: float
    links: tuple[int, ...]


@public
def fit_convergence(
    levels: Mapping[int, float], p_low: int, p_high: int, rate: float | None = None
) -> ConvergenceFit:
    """Unweighted fit of ln |M²(p) − M²(∞)| = a + c p + b ln p over p_low ≤ p ≤ p_high, as in Fig. 11.

    `levels` is what `transverse_lowest_M2` returns. Its last level stands for M²(∞), so it must reach two
    steps beyond the window and be converged there. c is fixed at `rate` if that is given.

    Args:
        levels: M² by p_max, in g²N/a
        p_low: fewest links fitted
        p_high: most links fitted
        rate: c, or None to fit it

    >>> levels = {p: 5 + 2.0**-p for p in range(2, 31, 2)}
    >>> round(lctl.analytic.fit_convergence(levels, 4, 12).c, 4)
    -0.6931
    """
    if rate is not None and not math.isfinite(rate):
        raise InputError(f"rate = {rate} is not allowed: it must be finite")
    known = sorted(levels)
    links = [p for p in known if p_low <= p <= p_high]
    unknowns = 3 if rate is None else 2
    if len(links) < unknowns:
        raise InputError(f"p = {p_low} to {p_high} holds {len(links)} levels, and the fit needs {unknowns}")
    if links[-1] >= known[-2]:
        raise InputError(f"p_high = {p_high} is not allowed: it must leave two levels above it for the limit")
    limit = levels[known[-1]]
    delta = np.abs([levels[p] - limit for p in links])
    noise = max(ROUNDING * max(1.0, abs(limit)), _remaining_drift([levels[p] for p in known[-3:]]))
    if not np.all(TOLERATED_SHARE * delta > noise):
        raise InputError(
            f"p_high = {p_high} is not allowed: the limit is uncertain by {noise:.1g}, "
            f"too much beside Δ = {delta.min():.1g}"
        )
    p = np.array(links, dtype=float)
    design = np.column_stack([np.ones_like(p), np.log(p), p][:unknowns])
    target = np.log(delta) - (rate or 0.0) * p
    solution = np.linalg.lstsq(design, target)[0]
    rms = math.sqrt(np.mean((design @ solution - target) ** 2))
    c = solution[2] if rate is None else rate
    return ConvergenceFit(float(solution[0]), float(solution[1]), float(c), rms, tuple(links))


def _remaining_drift(last_three: list[float]) -> float:
    """How much further the levels move if their steps keep shrinking geometrically."""
    first, second = np.abs(np.diff(last_three))
    if second <= ROUNDING * max(1.0, abs(last_three[-1])):
        return float(second)
    return float(second**2 / (first - second)) if second < first else math.inf


def link_rate(m2: float, couplings: Couplings, dimensions: str) -> float:
    """The c that an extrapolation in link number assumes: for mesons, if the couplings have quarks."""
    if quarks_of(couplings):
        return MESON_LINK_RATE
    return spacetime(dimensions).link_rate or convergence_rate(m2, paper_part(couplings))
