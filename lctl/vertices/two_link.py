"""The two-link equation (96), solved in the basis (x(1−x))^β × Jacobi polynomials, and that of a quark.

Its matrix elements are known in closed form only between monomials w^a, w = x(1−x), and the
change to the orthonormal basis cancels about five bits per basis function. So that one step is
done in long integers, and everything after it in doubles.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from threading import Lock
from typing import Any, NamedTuple

import mpmath
import numpy as np

# β = 0 is a limit: several elements are 0/0 there. This β is zero to double precision.
SMALLEST_BETA = 1e-30
# A context of our own leaves the user's precision alone. It is slow to make, so threads take turns with one.
_context, _computing = cache(mpmath.mp.clone), Lock()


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
    values, factors = np.zeros((size, len(s))), 1 - 2 * s - centre[:, None]
    values[0] = math.sqrt(2 * math.gamma(a + b + 2) / (math.gamma(a + 1) * math.gamma(b + 1)))
    for i in range(size - 1):
        values[i + 1] = (factors[i] * values[i] - step[i - 1] * values[i - 1]) / step[i]
    return values.T


class _FixedPoint:
    """Exact sums of long integers: far faster than mpmath's matrices."""

    def __init__(self, bits: int) -> None:
        self.bits, self.mp = bits, _context()

    def encode(self, values: list[Any]) -> np.ndarray:
        return np.array([int(self.mp.ldexp(value, self.bits)) for value in values], dtype=object)

    def decode(self, values: np.ndarray, factors: int) -> np.ndarray:
        return (values / (1 << factors * self.bits)).astype(float)


def _between_polynomials(
    fixed: _FixedPoint, polynomials: np.ndarray, left: np.ndarray, right: np.ndarray, shift: int
) -> np.ndarray:
    """F = C X Cᵀ, where C is `polynomials` and X_ij = x_i y_j / (shift + i + j), from Cx and Cy.

    s d/ds multiplies s^i by i, and turns P_n into n P_n + u_n Σ_(k<n) P_k(1) P_k. Call that matrix D.
    Then shift F + D F + F Dᵀ = left rightᵀ, which gives each element from two running sums.
    """
    bits, size = fixed.bits, len(polynomials)
    at_zero, at_one = polynomials[:, 0], polynomials.sum(axis=1)
    partial_sums = np.cumsum(at_zero * at_one)
    # At s = 0, s d/ds gives nothing.
    u = [0, *((-n * at_zero[n] << 2 * bits) // partial_sums[n - 1] for n in range(1, size))]
    result, columns = np.empty((size, size), dtype=object), [0] * size
    for n in range(size):
        row = 0
        for m in range(size):
            numerator = left[n] * right[m] - u[n] * columns[m] - u[m] * row
            result[n, m] = element = numerator // (shift + (n + m << bits))
            row += at_one[m] * element >> bits
            columns[m] += at_one[n] * element >> bits
    return result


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
    with _computing, _context().workprec(bits := 6 * size + 200):
        return _solved(_FixedPoint(bits), beta, odd, size)


def _solved(fixed: _FixedPoint, beta: float, odd: bool, size: int) -> TwoLinkLevels:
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

    # The monomials are (4w)^a with a = β + i.
    powers = [exponent + i for i in range(size)]
    integrals = scaled_beta_functions(2 * exponent, size)
    mass = fixed.encode([v / (4 * exponent + 2 * i + 1) ** odd for i, v in enumerate(integrals)])
    # The higher polynomial is orthogonal to all of the lower one over w, but for its constant term.
    lower = np.tril(np.outer(fixed.decode(polynomials @ mass, 2), fixed.decode(polynomials[:, 0], 1)))
    inverse_w = lower + np.tril(lower, -1).T

    shifted = scaled_beta_functions(exponent - half, size + 1)
    g = fixed.encode([(exponent - half + i) * value for i, value in enumerate(shifted)])
    above, below = (polynomials @ part >> fixed.bits for part in (g[1:], g[:-1]))
    # Monomials of total exponent c have the factor 1/2c, or if odd 1/2c − 1/2(c + 1).
    poles = fixed.encode([2 * exponent + i for i in range(1 + odd)])
    first, *second = (_between_polynomials(fixed, polynomials, above, below, pole) for pole in poles)
    finite_part = fixed.decode(first - sum(second), 1) / 2

    moments = [v / 2 / (2 * a + 2) ** odd for v, a in zip(shifted[1:], powers, strict=True)]
    contact = fixed.decode(polynomials @ fixed.encode(moments), 2)
    coulomb = finite_part + finite_part.T - (0 if odd else np.outer(contact, contact))
    m2 = float(2 * exponent * mp.tan(mp.pi * exponent))
    energies, vectors = np.linalg.eigh(m2 * inverse_w + coulomb / np.pi)
    return TwoLinkLevels(
        float(exponent), odd, energies, vectors, contact @ vectors, vectors.T @ inverse_w @ vectors
    )


class QuarkLevels(NamedTuple):
    """The levels of a massless quark and its neighbour, whose fraction is z. Each is z^β × a polynomial."""

    beta: float
    energies: np.ndarray
    coefficients: np.ndarray

    def polynomials(self, z: np.ndarray) -> np.ndarray:
        """As [z, level]."""
        return _orthonormal_jacobi(len(self.energies), 2 * self.beta, 0, z) @ self.coefficients


@lru_cache(maxsize=64)
def quark_levels(beta: float | None, size: int) -> QuarkLevels:
    """Beside a link of this β, and with half of its mass; or with None, beside a massless antiquark.

    Between z^a and z^b the element is (H(a + b) − (g(a) + g(b)) / (a + b)) / π, where H is the harmonic
    number. For an antiquark g(a) = a H(a), and a link adds its own exchange and mass.
    """
    with _computing, _context().workprec(bits := 6 * size + 200):
        fixed, mp = _FixedPoint(bits), _context()
        exponent = mp.mpf(max(beta or 0, SMALLEST_BETA))
        polynomials = _monomial_coefficients(fixed, size, 2 * exponent, mp.mpf(0))

        def digammas(first: Any) -> list[Any]:
            return list(accumulate((1 / (first + i) for i in range(size - 1)), initial=mp.digamma(first)))

        powers = [exponent + i for i in range(size)]
        g = [a * (value + mp.euler) for a, value in zip(powers, digammas(exponent + 1), strict=True)]
        if beta is not None:
            half_mass = mp.pi * exponent * mp.tan(mp.pi * exponent) / 2
            shifted = zip(g, powers, digammas(exponent + 0.5), digammas(exponent), strict=True)
            g = [own + a * (above - below) - 1 - half_mass for own, a, above, below in shifted]
        at_one, (shift,) = polynomials.sum(axis=1), fixed.encode([2 * exponent])
        one_side = _between_polynomials(
            fixed, polynomials, polynomials @ fixed.encode(g) >> bits, at_one, shift
        )
        # By orthogonality, H(a + b) sees only the lower polynomial's value at z = 1.
        harmonic = fixed.encode([value + mp.euler for value in digammas(2 * exponent + 1)])
        lower = np.tril(np.outer(fixed.decode(polynomials @ harmonic, 2), fixed.decode(at_one, 1)))
        matrix = lower + np.tril(lower, -1).T - fixed.decode(one_side + one_side.T, 1)
    # The polynomials have the norm √2.
    return QuarkLevels(float(exponent), *np.linalg.eigh(matrix / (2 * np.pi)))
