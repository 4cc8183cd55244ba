"""The large-N potential for one link M after integrating out U, Eq. (bgint).

Each function returns V, where the integral is exp(−N² V). `eigenvalues` are those of M†M, equally weighted,
and `smearing` is the λ of Eq. (smear). All are dimensionless.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.bisection import bracket_root
from lctl.errors import InputError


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
    """The x of Eq. (bgint): the root of ⟨(Λ + x)^−½⟩ = 2, or 0 where it has no positive one."""
    if scaled.min() > 0 and np.mean(scaled**-0.5) <= 2:
        return 0.0
    return bracket_root(lambda x: bool(np.mean((scaled + x) ** -0.5) > 2), 0.0, 0.25)[1]


def link_potential(eigenvalues: ArrayLike, smearing: float) -> float:
    """Eq. (bgint). With Λ = eigenvalues/λ², r = √(Λ + x), and ⟨⟩ the mean over eigenvalues,

    V = x + ⟨λΛ − 2r⟩ + ½ ⟨⟨ln(r + r')⟩⟩ + ¾ + 1/λ
    """
    scaled = _checked(eigenvalues, smearing) / smearing**2
    x = _shift(scaled)
    roots = np.sqrt(scaled + x)
    repulsion = np.mean(np.log(np.add.outer(roots, roots))) / 2
    return float(x + np.mean(smearing * scaled - 2 * roots) + repulsion + 0.75 + 1 / smearing)


def link_potential_large(eigenvalues: ArrayLike, smearing: float) -> float:
    """V → ⟨M†M⟩/λ for large M, Eq. (large). The relative correction is of order 1/M."""
    return float(np.mean(_checked(eigenvalues, smearing)) / smearing)


def link_potential_small(eigenvalues: ArrayLike, smearing: float) -> float:
    """V → 1/λ + (1/λ − 1/λ²) ⟨M†M⟩ for small M: Eq. (small), with the constant that it drops."""
    mean = np.mean(_checked(eigenvalues, smearing))
    return float(1 / smearing + (1 / smearing - 1 / smearing**2) * mean)
