"""The vertex tables inside a meson, whose links have the whole momenta 1, 2, … and count from k = 1."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from lctl.parameters import beta_from_m2
from lctl.terms import check_has_mesons
from lctl.vertices.pair import basis_size, projected_tables
from lctl.vertices.splitting import gauss_rule
from lctl.vertices.tables import VertexTables, cell_integrals
from lctl.vertices.two_link import quark_levels


class MesonTables(VertexTables):
    """`pair` and `splitting` are as in a loop. A table's size is the number of ways to share the momentum."""

    lowest = 1.0

    def __init__(self, loops: VertexTables) -> None:
        check_has_mesons(loops.scheme, loops.dimensions)
        vars(self).update(vars(loops))
        self.loops, self.beta = loops, beta_from_m2(loops.m2)

    def quark_pair(self, size: int, with_link: bool) -> np.ndarray:
        """κ h of a quark and its neighbour, a link or the antiquark. The index is that of the neighbour."""
        return _quark_table(self.beta if with_link else None, size)

    def emission(self, count: int) -> np.ndarray:
        return _emission(self.beta, count)

    def check_terms(self) -> None:
        self.loops.check_terms()

    def _table(self, kind: str, size: int) -> np.ndarray:
        if kind == "pair":
            return _pair_table(self.beta, size)
        k, f, a = size + 3, self.contact(size + 3), self.emission(size + 1)
        first, second = np.indices(a.shape)
        third = np.maximum(size - first - second, 0)
        others = np.array([f[first] * f[second], 2 * np.pi * a * (k + third + 1)])
        return k * f[-1] * f[third] * others * (first + second <= size)


def _means(beta: float, count: int) -> np.ndarray:
    """w(k), the rms of k^β over each cell."""
    return np.sqrt(cell_integrals(2 * beta + 1, count, MesonTables.lowest))


@lru_cache(maxsize=256)
def _pair_table(beta: float, size: int) -> np.ndarray:
    return projected_tables(beta, size, basis_size(size), _means(beta, size))[:3]


@lru_cache(maxsize=256)
def _quark_table(beta: float | None, size: int) -> np.ndarray:
    levels, j = quark_levels(beta, 2 * basis_size(size)), np.arange(size)
    if beta is None:
        samples = levels.polynomials((j + 0.5) / size)
    else:
        samples = _means(beta, size)[:, None] * levels.polynomials((j + 1) / (size + 0.5))
    Q = np.linalg.qr(samples[:, :size])[0]
    return Q * levels.energies[:size] @ Q.T


@lru_cache(maxsize=256)
def _emission(beta: float, count: int) -> np.ndarray:
    """a(k1, k2), from a Gauss rule on each cell."""
    (first, first_weights), (nodes, weights) = gauss_rule(beta - 0.5), gauss_rule()
    k = np.vstack([1.5 * first, np.arange(1, count)[:, None] + 0.5 + nodes])
    measure = np.vstack([1.5 * first_weights, np.tile(weights, (count - 1, 1))]) * k ** (beta - 0.5)
    measure /= _means(beta, count)[:, None]
    integrand = np.subtract.outer(k, k) / (2 * np.pi * np.add.outer(k, k) ** 2)
    table = np.einsum("xi,xiyj,yj->xy", measure, integrand, measure)
    return (table - table.T) / 2
