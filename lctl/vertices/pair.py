"""Pair tables H, U and W of Appendix C.1: κ × κ, indexed by k1 − 1/2, stacked on the first axis."""

from functools import lru_cache
from typing import Literal

import numpy as np

from lctl.parameters import beta_from_m2, m2_from_beta
from lctl.vertices.expansion import taylor_coefficients
from lctl.vertices.two_link import two_link_levels


def basis_size(kappa: int) -> int:
    """Polynomials per parity. It depends on κ alone, so a table is the same at every K."""
    return 40 if kappa <= 32 else 72 if kappa <= 64 else 136


def _fractions(kappa: int) -> np.ndarray:
    return (np.arange(kappa) + 0.5) / kappa


def projected_tables(beta: float, kappa: int, size: int, means: np.ndarray | None = None) -> np.ndarray:
    """H, U, W and the table of 1/w. With `means`, momenta are whole, and those stand for each k^β."""
    x, factors = _fractions(kappa), np.ones(kappa)
    if means is not None:
        k = np.arange(1, kappa + 1)
        x, factors = k / (kappa + 1), means * means[::-1] / (k * k[::-1]) ** beta
    tables = np.zeros((4, kappa, kappa))
    # The levels alternate in parity, and samples of opposite parity are already orthogonal.
    for odd in (False, True):
        count = (kappa + 1 - odd) // 2
        if count == 0:
            continue
        levels = two_link_levels(beta, odd, size)
        # At a large m² the samples are nearly dependent, and rounding would mix in the other parity.
        mirrored = (np.eye(kappa) + (-1) ** odd * np.eye(kappa)[::-1])[:, :count]
        mirrored /= np.linalg.norm(mirrored, axis=0)
        Q, R = np.linalg.qr(mirrored.T * factors @ levels.sample(x)[:, :count])
        Q = mirrored @ Q * np.sign(np.diag(R))
        contact = Q @ levels.contact[:count]
        tables[0] += Q * levels.energies[:count] @ Q.T
        tables[1 + odd] = np.outer(contact, contact)
        tables[3] += Q @ levels.inverse_w[:count, :count] @ Q.T
    return tables


def exact_pair_table(m2: float, kappa: int, size: int | None = None) -> np.ndarray:
    return projected_tables(beta_from_m2(m2), kappa, size or basis_size(kappa))[:3]


@lru_cache(maxsize=64)
def _expanded_tables(kappa: int) -> list[np.ndarray]:
    """Their coefficients through β², which serve every m²."""

    def analytic_parts(beta: float) -> np.ndarray:
        tables = projected_tables(beta, kappa, basis_size(kappa))
        tables[0] -= 2 * beta * np.tan(np.pi * beta) * tables[3]
        tables[3] *= beta
        return tables

    return taylor_coefficients(analytic_parts, 3)


def paper_pair_table(m2: float, kappa: int, order: Literal[0, 1] = 1) -> np.ndarray:
    """Each table through β^order. The table of 1/w starts at 1/β, and the m² before it is not expanded."""
    beta = beta_from_m2(m2)
    zeroth, first, second = _expanded_tables(kappa)
    tables = zeroth + order * beta * first
    if m2_from_beta(beta) > 0:
        tables[0] += m2 / beta * (zeroth[3] + beta * first[3] + order * beta**2 * second[3])
    return tables[:3]


def dlcq_pair_table(m2: float, kappa: int) -> np.ndarray:
    """Plain DLCQ: the kernel of Eq. (96) sampled at x = k1/κ.

    The Coulomb pole is subtracted: ψ(y) becomes ψ(y) − ψ(x), the term y = x is dropped, and the
    principal value of what was subtracted, 1/(2√w), is added back in closed form.
    """
    x = _fractions(kappa)
    w = x * (1 - x)
    u = 1 / np.sqrt(kappa * w)
    U = np.outer(u, u)
    total, gap = np.add.outer(x, x), np.subtract.outer(x, x)
    np.fill_diagonal(gap, np.inf)
    exchange = U * total * (2 - total) / gap**2 / (2 * np.pi)
    H = np.diag(m2 / w + 0.5 / np.sqrt(w) + exchange.sum(axis=1)) - exchange - U / (2 * np.pi)
    return np.array([H, U, U * np.outer(2 * x - 1, 2 * x - 1)])
