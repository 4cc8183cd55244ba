"""Hagedorn growth of the longitudinal spectrum, with temperatures in units of √σ.

Levels lie at M² = 2πσ n, and G(w) = Σ d_n wⁿ = Π (1 + z w^m) counts them. Each mode adds two links, so the
paper's 2^p shapes give z = 4, the default `degeneracy`. The paper's product runs over every m ≥ 1,
although Eq. (70) allows odd m only; `odd_only` follows Eq. (70).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from lctl.errors import InputError
from lctl.parameters import checked_at_least, checked_integer
from lctl.support.docstrings import public


@public
def string_temperature(dimensions: int = 3) -> float:
    """T_c/√σ = √(3 / (π(D−2))) of the bosonic string in D space-time dimensions, Eq. (61).

    Args:
        dimensions: D, at least 3

    >>> round(lctl.analytic.string_temperature(3), 4)
    0.9772
    """
    return math.sqrt(3 / (math.pi * (checked_at_least("dimensions", dimensions, 3) - 2)))


@public
def longitudinal_M2(modes: Sequence[int]) -> float:
    """M² = 2π Σ n_i in units of g²N/a, Eq. (70), for p/2 distinct odd mode numbers n_i.

    Args:
        modes: the n_i

    >>> round(lctl.analytic.longitudinal_M2([1, 3]), 4)
    25.1327
    """
    numbers = [checked_integer("mode", n) for n in modes]
    if not numbers or len(set(numbers)) < len(numbers) or any(n < 1 or n % 2 == 0 for n in numbers):
        raise InputError(f"modes = {numbers} is not allowed: give one or more distinct positive odd numbers")
    return 2 * math.pi * sum(numbers)


@public
def level_counts(n_max: int, *, odd_only: bool = False, degeneracy: int = 4) -> list[int]:
    """The exact d_0 … d_(n_max) of Eq. (73), in O(n_max²) steps.

    Args:
        n_max: the last level number

    >>> lctl.analytic.level_counts(4)
    [1, 4, 4, 20, 20]
    """
    n_max, z = checked_at_least("n_max", n_max, 0), checked_at_least("degeneracy", degeneracy, 1)
    counts = [1] + [0] * n_max
    for m in range(1, n_max + 1, 2 if odd_only else 1):
        counts[m:] = [without + z * rest for without, rest in zip(counts[m:], counts, strict=False)]
    return counts


@public
def hagedorn_constant(*, odd_only: bool = False, degeneracy: int = 4) -> float:
    """The A in d_n ∼ exp(M √(A/πσ)), Eq. (74): −2 Li₂(−z), or half of that with `odd_only`.

    >>> round(lctl.analytic.hagedorn_constant(), 4)
    4.7399
    """
    from scipy.special import spence

    dilogarithm = float(spence(1 + checked_at_least("degeneracy", degeneracy, 1)))
    return -dilogarithm if odd_only else -2 * dilogarithm


@public
def hagedorn_temperature(*, odd_only: bool = False, degeneracy: int = 4) -> float:
    """T_c/√σ = √(π/A), from Eqs. (62) and (74).

    >>> round(lctl.analytic.hagedorn_temperature(), 4)
    0.8141
    """
    return math.sqrt(math.pi / hagedorn_constant(odd_only=odd_only, degeneracy=degeneracy))


@public
def log_level_count_estimate(
    n: int, *, odd_only: bool = False, degeneracy: int = 4, prefactor: bool = True
) -> float:
    """ln d_n from the saddle point of Eq. (73), with C = A/2:

        d_n ≈ exp(2√(Cn)) × C^¼ / (2√π n^¾ √(1+z))

    The √(1+z) is absent with `odd_only`. Without `prefactor` only the exponential is kept, as in Eq. (74).

    Args:
        n: the level number
        prefactor: whether to keep the power of n

    >>> round(lctl.analytic.log_level_count_estimate(100), 4)
    25.4808
    """
    n = checked_at_least("n", n, 1)
    C = hagedorn_constant(odd_only=odd_only, degeneracy=degeneracy) / 2
    exponent = 2 * math.sqrt(C * n)
    if not prefactor:
        return exponent
    end_term = 0.0 if odd_only else math.log(1 + degeneracy) / 2
    return exponent + math.log(C**0.25 / (2 * math.sqrt(math.pi) * n**0.75)) - end_term
