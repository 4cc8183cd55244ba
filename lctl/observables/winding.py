"""The loops that wind round the lattice, and the straight line through their levels that gives a²σ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, TWO_AXES, spacetime

# The arguments of `fitted_loops`. In 2+1 dimensions they are those of Table 3.
DEFAULT_LOOPS: dict[str, dict[str, Any]] = {
    ONE_AXIS.name: {"K": 11, "windings": (2, 3, 4, 5), "extra_links": 4},
    TWO_AXES.name: {"K": 7, "windings": (2, 3, 4), "extra_links": 4},
}


def winding_truncation(
    winding: int,
    K: float = 11,
    extra_links: int = 4,
    one_link: bool = False,
    dimensions: str = DEFAULT_DIMENSIONS,
    winding_y: int = 0,
) -> Truncation:
    """p ≤ n + `extra_links`, at K or at K − ½, whichever can go with n. The defaults are those of Table 3."""
    links = abs(winding) + abs(winding_y)
    return Truncation(
        K - (round(2 * K) - links) % 2 / 2, links + extra_links, winding, one_link, dimensions, winding_y
    )


def fitted_loops(K: float, windings: Sequence[int], extra_links: int, dimensions: str) -> list[Truncation]:
    """Along x, and in 3+1 dimensions also along the diagonal, at (1, 1) and up to about as many links."""
    diagonal = range(1, max(2, max(windings) // 2) + 1) if spacetime(dimensions).axes > 1 else ()
    nets = [*((n, 0) for n in windings), *((n, n) for n in diagonal)]
    return [winding_truncation(x, K, extra_links, False, dimensions, y) for x, y in nets]


def default_loops(dimensions: str) -> list[Truncation]:
    return fitted_loops(**DEFAULT_LOOPS[dimensions], dimensions=dimensions)


def loop_settings(loops: Sequence[Truncation]) -> dict[str, Any]:
    """The arguments of `fitted_loops` that give these loops."""
    along_x = [loop for loop in loops if not loop.winding_y]
    return {
        "K": max(loop.K for loop in loops),
        "windings": [loop.winding for loop in along_x],
        "extra_links": (along_x[0].p_max or along_x[0].two_K) - along_x[0].winding,
    }


def line_weights(loops: Sequence[Truncation]) -> NDArray[np.float64]:
    """Rows that take M² of each loop to the slope and intercept along x, and the slope along the diagonal."""
    weights, diagonal = np.zeros((3, len(loops))), np.array([bool(loop.winding_y) for loop in loops])
    lengths = np.array([math.hypot(*loop.net) for loop in loops])
    weights[:2, ~diagonal] = winding_weights(lengths[~diagonal].tolist())
    if diagonal.any():
        weights[2, diagonal] = winding_weights(lengths[diagonal].tolist())[0]
    return weights


def winding_weights(windings: Sequence[float]) -> NDArray[np.float64]:
    """Two rows that take M² at each winding to the slope and intercept of Eq. (57), by unweighted fit."""
    squares = np.asarray(windings, dtype=float) ** 2
    if len(np.unique(squares)) < 2:
        raise InputError(f"windings = {list(windings)} is not allowed: the fit needs two different windings")
    return np.linalg.pinv(np.column_stack([squares, np.ones(len(squares))]))
