"""The regions over which Appendix C.2 integrates the splitting vertex, Fig. 14."""

from __future__ import annotations

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from lctl.errors import InputError
from lctl.parameters import checked_K
from lctl.support.docstrings import documented

Polygon = NDArray[np.float64]


def _clipped(polygon: Polygon, normal: NDArray[np.float64], bound: float) -> Polygon:
    """The part of a convex polygon with normal · x ≤ bound."""
    excess = np.round(polygon @ normal - bound, 12)
    corners = []
    for i in range(len(polygon)):
        if excess[i - 1] * excess[i] < 0:
            share = excess[i - 1] / (excess[i - 1] - excess[i])
            corners.append(polygon[i - 1] + share * (polygon[i] - polygon[i - 1]))
        if excess[i] <= 0:
            corners.append(polygon[i])
    return np.array(corners)


@documented
def splitting_cells(k: float) -> dict[tuple[float, float, float], Polygon]:
    """{(k1, k2, k3): the corners (x, y) of its region}, for a link of momentum k = 3/2, 5/2, …

    A region holds the fractions (x, y, 1 − x − y) that lie nearer to (k1, k2, k3)/k than to any other point.

    Args:
        k: the link's momentum, a half-integer

    >>> len(lctl.analytic.splitting_cells(2.5))
    3
    """
    k = checked_K(k, "k")
    if k < 1.5 or k % 1 == 0:
        raise InputError(f"k = {k:g} is not allowed: a link that splits has momentum 3/2, 5/2, …")
    n = round(k - 1.5)
    cells = {}
    for first in range(n + 1):
        for second in range(n + 1 - first):
            point = np.array([first, second, n - first - second]) + 0.5
            polygon = k * np.eye(3)
            for step in map(np.array, permutations((1.0, -1.0, 0.0))):
                if (point + step).min() > 0:
                    polygon = _clipped(polygon, step, step @ point + 1)
            cells[first + 0.5, second + 0.5, n - first - second + 0.5] = polygon[:, :2] / k
    return cells
