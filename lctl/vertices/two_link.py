"""The two-link equation (96), solved in the basis (x(1−x))^β × Jacobi polynomials.

Its matrix elements are known in closed form only between monomials w^a, w = x(1−x), and the
change to the orthonormal basis cancels about five bits per basis function. So that one step is
done in long integers, and everything after it in doubles.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np

# β = 0 is a limit: several elements are 0/0 there. This β is zero to double precision.
SMALLEST_BETA = 1e-30


@dataclass(frozen=True)
class TwoLinkLevels:
    """The eigenfunctions χ_t of one parity under x → 1 − x, lowest first."""

    beta: float
    odd: bool
    energies: np.ndarray
    coefficients: np.ndarray
    contact: np.ndarray
    """∫χ/√w for even functions, ∫χ (2x−1)/√w for odd ones."""
    inverse_w: np.ndarray
    """∫χ_t χ_u / w."""

    def sample(self, x: np.ndarray) -> np.ndarray:
        """χ_t(x) as [x, t]."""
        w = x * (1 - x)
        basis = _orthonormal_jacobi(len(self.energies), 2 * self.beta, self.odd - 0.5, 4 * w)
        envelope = (4 * w) ** self.beta * (2 * x - 1) ** self.odd
        return envelope[:, None] * basis @ self.coefficients


def _orthonormal_jacobi(size: int, a: float, b: float, s: np.ndarray) -> np.ndarray:
    """P_n^(a,b)(1 − 2s) as [s, n], orthonormal with weight s^a (1−s)^b / 2 on [0, 1]."""
    n = np.arange(1, size + 1)
    total = 2 * n + a + b
    centre = np.concatenate([[(b - a) / (a + b + 2)], (b * b - a * a) / (total * (total + 2))])
    step = 2 / total * np.sqrt(n * (n + a) * (n + b) * (n + a + b) / (total * total - 1))
    values = np.zeros((len(s), size + 1))
    values[:, 0] = float(mpmath.sqrt(2 / mpmath.beta(a + 1, b + 1)))
    for i in range(size):
        previous = step[i - 1] * values[:, i - 1] if i else 0
        values[:, i + 1] = ((1 - 2 * s - centre[i]) * values[:, i] - previous) / step[i]
    return values[:, :size]


class _FixedPoint:
    """Exact sums of long integers: far faster than mpmath's matrices."""

    def __init__(self, size: int) -> None:
        self.bits = 6 * size + 200
        self.mp = mpmath.mp.clone()
        self.mp.prec = self.bits

    def encode(self, values: list[Any]) -> np.ndarray:
        return np.array([int(self.mp.ldexp(value, self.bits)) for value in values], dtype=object)

    def decode(self, values: np.ndarray, factors: int) -> np.ndarray:
        return (values / (1 << factors * self.bits)).astype(float)

    def sandwich(self, left: np.ndarray, middle: np.ndarray, right: np.ndarray) -> np.ndarray:
        """left · middle · rightᵀ for lower triangular `left` and `right`."""
        half = np.array([row[: n + 1] @ middle[: n + 1] for n, row in enumerate(left)]) >> self.bits
        return self.decode(np.array([half[:, : n + 1] @ row[: n + 1] for n, row in enumerate(right)]).T, 2)


def _monomial_coefficients(fixed: _FixedPoint, size: int, a: Any, b: Any) -> np.ndarray:
    """The polynomials of `_orthonormal_jacobi` in powers of s."""
    mp = fixed.mp
    rows = np.zeros((size, size), dtype=object)
    gammas = mp.gamma(a + b + 1) / (mp.gamma(a + 1) * mp.gamma(b + 1))
    shift_a, shift_ab = fixed.encode([a, a + b])
    one = 1 << fixed.bits
    for n in range(size):
        (rows[n, 0],) = fixed.encode([mp.sqrt(2 * (2 * n + a + b + 1) * gammas)])
        for i in range(n):
            top, bottom = (i - n) * ((n + i + 1) * one + shift_ab), (i + 1) * ((i + 1) * one + shift_a)
            rows[n, i + 1] = rows[n, i] * top // bottom
        gammas *= (n + a + 1) * (n + a + b + 1) / ((n + 1) * (n + b + 1))
    return rows


@lru_cache(maxsize=64)
def two_link_levels(beta: float, odd: bool, size: int) -> TwoLinkLevels:
    """Solve Eq. (96) with `size` basis functions. Small negative β continues it analytically."""
    fixed = _FixedPoint(size)
    mp = fixed.mp
    exponent = mp.mpf(beta if abs(beta) > SMALLEST_BETA else SMALLEST_BETA)
    half = mp.mpf(1) / 2
    polynomials = _monomial_coefficients(fixed, size, 2 * exponent, odd - half)

    def scaled_beta_functions(first: Any, count: int) -> list[Any]:
        """4^c B(c, c) for c = first, first + 1, …"""
        values = [4**first * mp.beta(first, first)]
        for i in range(count - 1):
            values.append(values[-1] * (first + i) / (first + i + half))
        return values

    # The monomials are (4w)^a with a = β + i. A pair of them has the total exponent c.
    powers = [exponent + i for i in range(size)]
    totals = [2 * exponent + i for i in range(2 * size - 1)]
    hankel = np.add.outer(np.arange(size), np.arange(size))
    integrals = scaled_beta_functions(2 * exponent, len(totals))
    mass = fixed.encode([v / (2 * c + 1) ** odd for v, c in zip(integrals, totals, strict=True)])
    inverse_w = fixed.sandwich(polynomials, mass[hankel], polynomials)

    shifted = scaled_beta_functions(exponent - half, size + 1)
    g = fixed.encode([(exponent - half + i) * value for i, value in enumerate(shifted)])
    poles = fixed.encode([1 / (2 * c * (c + 1) ** odd) for c in totals])
    above, below = (polynomials * g[1:]) >> fixed.bits, (polynomials * g[:-1]) >> fixed.bits
    finite_part = fixed.sandwich(above, poles[hankel], below)

    moments = [v / 2 / (2 * a + 2) ** odd for v, a in zip(shifted[1:], powers, strict=True)]
    contact = fixed.decode(polynomials @ fixed.encode(moments), 2)
    coulomb = finite_part + finite_part.T - (0 if odd else np.outer(contact, contact))
    m2 = float(2 * exponent * mp.tan(mp.pi * exponent))
    energies, vectors = np.linalg.eigh(m2 * inverse_w + coulomb / np.pi)
    return TwoLinkLevels(
        float(exponent), odd, energies, vectors, contact @ vectors, vectors.T @ inverse_w @ vectors
    )
