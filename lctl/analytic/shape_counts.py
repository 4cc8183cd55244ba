"""How many closed shapes of p links differ by more than rotation, reversal and reflection (Appendix B)."""

from __future__ import annotations

import math
from fractions import Fraction

from lctl.analytic.transverse_elements import checked_gamma
from lctl.errors import InputError
from lctl.parameters import checked_integer
from lctl.support.docstrings import public

MAX_P = 1000  # 2^p must fit a float


def _checked_p(p: int) -> int:
    p = checked_integer("p", p)
    if p % 2 or not 2 <= p <= MAX_P:
        raise InputError(f"p = {p} is not allowed: it must be an even number from 2 to {MAX_P}")
    return p


def _compositions(total: int, parts: int) -> int:
    """Ordered ways to write `total` as a sum of `parts` positive integers."""
    return math.comb(total - 1, parts - 1) if total > 0 and parts > 0 else int(total == parts)


def _mirrored_compositions(total: int, pairs: int, singles: int) -> int:
    return sum(_compositions(s, pairs) * _compositions(total - 2 * s, singles) for s in range(total // 2 + 1))


def _shapes_with_runs(half: int, r: int) -> int:
    """Burnside's lemma on the ring of 2r straight runs, in which alternate runs add up to `half` links."""
    fixed = 0
    for shift in range(2 * r):
        period = math.gcd(shift, 2 * r)
        repeats = 2 * r // period
        if period % 2 and 2 * half % repeats == 0:
            fixed += _compositions(2 * half // repeats, period)
        elif period % 2 == 0 and half % repeats == 0:
            fixed += _compositions(half // repeats, period // 2) ** 2
    # r mirrors pass between runs, and r pass through two runs.
    fixed += r * _compositions(half, r)
    if r % 2:
        fixed += r * _mirrored_compositions(half, r // 2, 1) ** 2
    else:
        fixed += r * _mirrored_compositions(half, r // 2 - 1, 2) * _mirrored_compositions(half, r // 2, 0)
    return fixed // (4 * r)


@public
def shape_counts_by_gamma(p: int) -> dict[Fraction, int]:
    """{γ: the exact number of shapes}, which Eq. (88) estimates. γ goes in steps of 2/p.

    >>> lctl.analytic.shape_counts_by_gamma(4)
    {Fraction(0, 1): 1, Fraction(1, 2): 1}
    """
    half = _checked_p(p) // 2
    return {Fraction(half - r, half): _shapes_with_runs(half, r) for r in range(half, 0, -1)}


@public
def shape_count(p: int) -> int:
    """The exact number of shapes of p links and winding 0, which Eq. (87) estimates.

    >>> lctl.analytic.shape_count(8)
    7
    """
    return sum(shape_counts_by_gamma(p).values())


@public
def shape_count_bounds(p: int) -> tuple[float, int]:
    """The bounds C(p, p/2)/4p and C(p, p/2) on `shape_count`, given above Eq. (87).

    >>> lctl.analytic.shape_count_bounds(8)
    (2.1875, 70)
    """
    p = _checked_p(p)
    words = math.comb(p, p // 2)
    return words / (4 * p), words


@public
def shape_count_estimate(p: int) -> float:
    """2^(p−1) / (√(2π) p^(3/2)), Eq. (87).

    >>> round(lctl.analytic.shape_count_estimate(8), 4)
    2.2568
    """
    p = _checked_p(p)
    return 2.0 ** (p - 1) / (math.sqrt(2 * math.pi) * p**1.5)


@public
def shape_peak_estimate(p: int, gamma: float, *, as_printed: bool = False) -> float:
    """The number of shapes at one γ near ½, for large p: 2^p exp(−2p(γ−½)²) / (π p²).

    `as_printed` gives Eq. (88), 2^(p + ½ − 4p(γ−½)²) √(ln 2) / (π p²). That has the same sum over γ,
    but is too high and too narrow by a factor √(2 ln 2).

    Args:
        as_printed: whether to use the paper's form

    >>> round(lctl.analytic.shape_peak_estimate(20, 0.5), 4)
    834.4303
    """
    p, offset = _checked_p(p), checked_gamma(gamma) - 0.5
    sharpness = 2 * math.log(2) if as_printed else 1.0
    return 2.0**p * math.sqrt(sharpness) * math.exp(-2 * sharpness * p * offset**2) / (math.pi * p**2)
