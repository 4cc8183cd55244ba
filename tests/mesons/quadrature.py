"""The tables of a meson from their defining integrals, with none of the closed forms that lctl uses."""

from functools import cache
from math import pi

import numpy as np
from scipy.special import eval_jacobi, roots_sh_jacobi, roots_sh_legendre

from lctl.vertices.two_link import two_link_levels

FUNCTIONS = 40


def _cell(k, power):
    """Points and weights for the integral of x^power × a smooth function over the cell of a link."""
    if k == 1:
        x, weights = roots_sh_jacobi(24, power + 1, power + 1)
        return 1.5 * x, 1.5 ** (power + 1) * weights
    x, weights = roots_sh_legendre(24)
    return k - 0.5 + x, weights * (k - 0.5 + x) ** power


@cache
def w(k, beta):
    return _cell(k, 2 * beta)[1].sum() ** 0.5


@cache
def f(k, beta):
    return _cell(k, beta - 0.5)[1].sum() / w(k, beta)


@cache
def a(far, near, beta):
    (x, dx), (y, dy) = _cell(far, beta - 0.5), _cell(near, beta - 0.5)
    vertex = np.subtract.outer(x, y) / (2 * pi * np.add.outer(x, y) ** 2)
    return dx @ vertex @ dy / (w(far, beta) * w(near, beta))


def _polynomials(z, beta):
    """[z, n], orthonormal with the weight z^2β."""
    n = np.arange(FUNCTIONS)
    return np.sqrt(2 * n + 2 * beta + 1) * eval_jacobi(n, 0, 2 * beta, 2 * z[..., None] - 1)


@cache
def quark_levels(beta=None):
    """The levels and coefficients of a massless quark beside a link, or with no β beside an antiquark.

    The Coulomb kernel is −1/π(z − y)², and a link's current multiplies it by (z + y)/2√(zy). That makes it
    −1/π(z − y)² − 1/2π√(zy)(√z + √y)². The finite part of the first term is 't Hooft's massless operator
    plus 1/πz + 1/π(1 − z), of which a quark's self-energy cancels its own. The integrals are over y = tz < z.
    """
    link, power = beta is not None, beta or 0
    # Without a link the differences vanish at z = 0, and make up for the 1/z.
    z, dz = roots_sh_jacobi(FUNCTIONS + 1, 2 * beta, 2 * beta) if link else roots_sh_legendre(FUNCTIONS + 1)
    dz = dz if link else dz / z
    u, du = roots_sh_legendre(200)
    t, dt = u**6, 6 * u**5 * du
    here, there = _polynomials(z, power), t[:, None, None] ** power * _polynomials(np.outer(t, z), power)
    slopes = ((here - there) * np.sqrt(np.outer(dt / (1 - t) ** 2, dz))[..., None]).reshape(-1, FUNCTIONS)
    h = slopes.T @ slopes / pi
    if link:
        rest = here.T * dz @ np.tensordot(dt / (2 * pi * t**0.5 * (1 + t**0.5) ** 2), there, 1)
        half_mass = beta * np.tan(pi * beta)
        h += (1 / pi + half_mass) * here.T * dz @ here - rest - rest.T
    return np.linalg.eigh(h)


def _gram_schmidt(samples):
    Q, R = np.linalg.qr(samples)
    return Q * np.sign(np.diag(R))


@cache
def quark_table(kappa, beta=None):
    """κ h, by the momentum of the quark's neighbour: 1, 2, … for a link, and 1/2, 3/2, … with no β."""
    k = np.arange(0.5, kappa) if beta is None else np.arange(1, kappa)
    levels, coefficients = quark_levels(beta)
    samples = _polynomials(k / kappa, beta or 0) @ coefficients[:, : len(k)]
    Q = _gram_schmidt(samples if beta is None else samples * [[w(each, beta)] for each in k])
    return Q * levels[: len(k)] @ Q.T


@cache
def link_tables(kappa, beta):
    """κ G, κ cU and κ cW of two links, by the first one's momentum 1 … κ − 1."""
    k = np.arange(1, kappa)
    x = k / kappa
    factors = np.array([w(each, beta) * w(kappa - each, beta) for each in k]) / (x * (1 - x)) ** beta
    # The levels alternate in parity.
    levels = [(two_link_levels(beta, bool(t % 2), FUNCTIONS), t // 2) for t in range(kappa - 1)]
    Q = _gram_schmidt(np.transpose([factors * each.sample(x)[:, n] for each, n in levels]))
    H = Q * [each.energies[n] for each, n in levels] @ Q.T
    u, r = (Q @ [each.contact[n] * (each.odd == odd) for each, n in levels] for odd in (False, True))
    U, W = np.outer(u, u) / (4 * pi), np.outer(r, r) / (4 * pi)
    return H / 2 + U, U, W
