"""The string tension from the lowest levels of winding loops (section 5.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.spacetime import DEFAULT_DIMENSIONS, ONE_AXIS, TWO_AXES

PAPER_WINDINGS = (2, 3, 4, 5)
# √σ/(g²N) at N = ∞ from Teper's lattice data, as section 5.2 quotes it, and its error.
LATTICE_ROOT_SIGMA = 0.1974
LATTICE_ROOT_SIGMA_ERROR = 0.0012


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
    diagonal = range(1, max(2, max(windings) // 2) + 1) if dimensions == TWO_AXES.name else ()
    nets = [*((n, 0) for n in windings), *((n, n) for n in diagonal)]
    return [winding_truncation(x, K, extra_links, False, dimensions, y) for x, y in nets]


def default_loops(dimensions: str) -> list[Truncation]:
    K, windings = (11, PAPER_WINDINGS) if dimensions == ONE_AXIS.name else (7, PAPER_WINDINGS[:3])
    return fitted_loops(K, windings, 4, dimensions)


def loop_truncations(
    K: float, windings: list[int], extra_links: int, dimensions: str = DEFAULT_DIMENSIONS
) -> list[Truncation]:
    """n = 1 without and with the one-link state, Eq. (58), and then the windings that are fitted."""
    single = [winding_truncation(1, K, extra_links, one_link, dimensions) for one_link in (False, True)]
    return single + fitted_loops(K, windings, extra_links, dimensions)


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


@dataclass(frozen=True)
class WindingFit:
    """M² = slope × n² + intercept, Eq. (57), in units of g²N/a. `residual` is the largest |M² − fit|.

    Times scale = g²N/(aσ), the slope is a²σ and the intercept is b/σ.
    """

    slope: float
    intercept: float
    residual: float

    def M2(self, winding: float) -> float:
        return self.slope * winding**2 + self.intercept


def fit_winding_modes(windings: Sequence[float], M2: ArrayLike) -> WindingFit:
    """Fit Eq. (57) to the lowest M² of each winding."""
    levels = np.asarray(M2, dtype=float)
    slope, intercept = winding_weights(windings) @ levels
    residuals = levels - slope * np.square(windings) - intercept
    return WindingFit(float(slope), float(intercept), float(np.abs(residuals).max()))


def coupling_ratio(scale: float, a2_sigma: float) -> float:
    """(g²σ) here over (g²σ) on the Euclidean lattice: 0.1974 × scale × √(a²σ). NaN if a²σ < 0."""
    return LATTICE_ROOT_SIGMA * scale * math.sqrt(a2_sigma) if a2_sigma >= 0 else math.nan
