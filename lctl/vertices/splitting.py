"""Splitting tables D and A of Appendix C.2, for a link of momentum k = n + 3/2.

A table is (n+1) × (n+1), indexed by (k1 − 1/2, k2 − 1/2) and zero outside the triangle. Cells are
integrated in momenta rather than fractions, where there are only three shapes: hexagons,
pentagons on an edge and kites in a corner. Gauss-Jacobi rules absorb the singular edges.
"""

import math
from functools import lru_cache

import numpy as np

from lctl.parameters import beta_from_m2
from lctl.vertices.expansion import taylor_coefficients

_ORDER = 10
_Rule = tuple[np.ndarray, np.ndarray]


@lru_cache(maxsize=256)
def gauss_rule(power: float = 0.0) -> _Rule:
    """Nodes and weights for ∫₀¹ f(t) dt, where f is t^power times a smooth function."""
    from scipy.special import roots_sh_jacobi

    nodes, weights = roots_sh_jacobi(_ORDER, power + 1, power + 1)
    return nodes, weights / nodes**power


def _quadrilateral(corners: list[tuple[float, float]], powers: tuple[float, float] = (0, 0)) -> _Rule:
    """The bilinear image of the unit square, whose corners (s, t) = 00, 10, 11, 01 are given."""
    a, b, c, d = (np.array(corner)[:, None, None] for corner in corners)
    (s, s_weights), (t, t_weights) = gauss_rule(powers[0]), gauss_rule(powers[1])
    s, t = s[:, None], t[None, :]
    twist = a - b + c - d
    along_s, along_t = b - a + t * twist, d - a + s * twist
    area = np.abs(along_s[0] * along_t[1] - along_s[1] * along_t[0])
    points = a + s * (b - a) + t * along_t
    return points.reshape(2, -1), (area * np.outer(s_weights, t_weights)).ravel()


@lru_cache(maxsize=256)
def _cell_rule(edges: int, power: float) -> _Rule:
    """Offsets from the cell's point, and weights. The first `edges` momenta are 1/2."""
    third = 1 / 3
    if edges == 0:
        ring = [(2, -1), (1, 1), (-1, 2), (-2, 1), (-1, -1), (1, -2), (2, -1)]
        vertices = [(x * third, y * third) for x, y in ring]
        parts = [_quadrilateral([(0, 0), *vertices[i : i + 3]]) for i in (0, 2, 4)]
    elif edges == 1:
        left, right, tip = (third, -2 * third), (third, third), (2 * third, -third)
        parts = [
            _quadrilateral([(-0.5, -0.25), left, right, (-0.5, 0.75)], (power, 0)),
            _quadrilateral([left, tip, tip, right]),
        ]
    else:
        corner = (-0.5, -0.5)
        parts = [
            _quadrilateral([corner, side, (third, third), corner], (2 * power + 1, power))
            for side in ((0.75, -0.5), (-0.5, 0.75))
        ]
    offsets = np.concatenate([points for points, _ in parts], axis=1)
    return np.vstack([offsets, -offsets.sum(axis=0)]), np.concatenate([weights for _, weights in parts])


def _cells(n: int, size: int) -> np.ndarray:
    """The points (k1, k2, k3) − 1/2, as [3, cell], of the table's first `size` diagonals."""
    first, second = np.nonzero(np.add.outer(np.arange(size), np.arange(size)) < size)
    return np.array([first, second, n - first - second])


def _coulomb_factor(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    return (x - y) * (1 + z) / (x + y) ** 2


def _points(cells: np.ndarray, edges: int, power: float) -> _Rule:
    """Momenta [3, cell, point], and the weights of a rule for integrands that go as their `power`."""
    offsets, weights = _cell_rule(edges, power)
    # Which of the rule's axes each of k1, k2, k3 lies along: those on an edge come first.
    momenta = offsets[np.argsort(np.argsort(cells > 0, axis=0, kind="stable"), axis=0)]
    momenta += cells[:, :, None] + 0.5
    return momenta, weights


def _integrated_tables(beta: float, n: int, size: int) -> np.ndarray:
    tables = np.zeros((2, size, size))
    if n == 0:
        norm = math.sqrt(math.gamma(2 * beta + 1) ** 3 / math.gamma(6 * beta + 3))
        tables[0] = math.gamma(beta + 0.5) ** 3 / math.gamma(3 * beta + 1.5) / norm
        return tables
    k = n + 1.5
    cells = _cells(n, size)
    # D is even under k1 ↔ k2, and A is odd.
    cells = cells[:, cells[0] <= cells[1]]
    for edges in range(3):
        chosen = cells[:, (cells == 0).sum(axis=0) == edges]
        momenta, weights = _points(chosen, edges, beta - 0.5)
        x = momenta / k
        product = x.prod(axis=0)
        density = product ** (beta - 0.5)
        integrals = np.array([density @ weights, density * _coulomb_factor(*x) @ weights])
        if edges:
            momenta, weights = _points(chosen, edges, 2 * beta)
            squares = (momenta / k).prod(axis=0) ** (2 * beta)
        else:
            squares = density**2 * product
        integrals /= k * np.sqrt(squares @ weights)
        tables[:, chosen[0], chosen[1]] = integrals
        tables[:, chosen[1], chosen[0]] = integrals * [[1], [-1]]
    # Zero by symmetry, which also defines A in the corner where its integrand is not integrable.
    np.fill_diagonal(tables[1], 0)
    return tables


def exact_splitting_table(m2: float, n: int, size: int | None = None) -> np.ndarray:
    return _integrated_tables(beta_from_m2(m2), n, size or n + 1)


@lru_cache(maxsize=64)
def _expanded_tables(n: int, size: int) -> list[np.ndarray]:
    return taylor_coefficients(lambda beta: _integrated_tables(beta, n, size), 2)


def paper_splitting_table(m2: float, n: int, size: int | None = None) -> np.ndarray:
    zeroth, first = _expanded_tables(n, size or n + 1)
    return zeroth + beta_from_m2(m2) * first


def dlcq_splitting_table(m2: float, n: int, size: int | None = None) -> np.ndarray:
    """The integrand at each cell's point, with the same area 1/k² for every cell."""
    k, size = n + 1.5, size or n + 1
    cells = _cells(n, size)
    x = (cells + 0.5) / k
    tables = np.zeros((2, size, size))
    tables[0, cells[0], cells[1]] = 1 / (k * np.sqrt(x.prod(axis=0)))
    tables[1, cells[0], cells[1]] = tables[0, cells[0], cells[1]] * _coulomb_factor(*x)
    return tables
