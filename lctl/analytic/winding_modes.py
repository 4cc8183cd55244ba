"""A loop of winding n in the two-state basis of Eq. (mass), in units g²N/a = 1."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from lctl.analytic.transverse_elements import (
    contact_strength,
    pair_energy,
    pair_weight,
    splitting_strength,
)
from lctl.errors import InputError
from lctl.parameters import Couplings, beta_from_m2, checked_at_least


def winding_matrix(m2: float, couplings: Couplings, winding: int) -> NDArray[np.float64]:
    """M² between the straight loop of n ≥ 2 links and the loop of n + 2 with one fold, exact in β.

    At m² = 0 this is Eq. (mass):

        [ π n(n−1)(1+λ2)/4      n √(n+1) (λ1+λ2)                    ]
        [ n √(n+1) (λ1+λ2)      π (n+1)(n+2)(1+λ2)/4 + π (n+1) λ1   ]

    Element [0, 1] is the exact off-diagonal element printed below that equation.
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


def winding_M2(m2: float, couplings: Couplings, winding: int) -> float:
    """The lowest eigenvalue of `winding_matrix`, Eq. (mass): a variational upper bound, in units of g²N/a."""
    return float(np.linalg.eigvalsh(winding_matrix(m2, couplings, winding))[0])


def winding_mass_per_link(m2: float, couplings: Couplings) -> float:
    """The limit of M/n in Eq. (mass) at large n, in units of √(g²N/a).

        √((1+2β) (m²/2β + J [1 + 4β + λ2])),   which is √(π(1+λ2)/4) at m² = 0

    The paper prints it without the π/4. It is an upper bound on aσ: a long loop has many folds,
    which two states cannot describe.
    """
    beta = beta_from_m2(m2)
    squared = (1 + 2 * beta) * pair_energy(beta, couplings.lambda2)
    if squared < 0:
        raise InputError(f"lambda2 = {couplings.lambda2} makes long loops tachyonic at m2 = {m2}")
    return math.sqrt(squared)
