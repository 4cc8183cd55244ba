"""The string tension from the lowest levels of winding loops (section 5.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.errors import InputError
from lctl.parameters import Truncation

PAPER_WINDINGS = (2, 3, 4, 5)
# √σ/(g²N) at N = ∞ from Teper's lattice data, as section 5.2 quotes it, and its error.
LATTICE_ROOT_SIGMA = 0.1974
LATTICE_ROOT_SIGMA_ERROR = 0.0012


def winding_truncation(
    winding: int, K: float = 11, extra_links: int = 4, one_link: bool = False
) -> Truncation:
    """p ≤ n + `extra_links`, at K or at K − ½, whichever can go with n. The defaults are those of Table 3."""
    return Truncation(K - (round(2 * K) - winding) % 2 / 2, abs(winding) + extra_links, winding, one_link)


def loop_truncations(K: float, windings: list[int], extra_links: int) -> list[Truncation]:
    """n = 1 without and with the one-link state, Eq. (58), and then the windings that are fitted."""
    single = [winding_truncation(1, K, extra_links, one_link) for one_link in (False, True)]
    return single + [winding_truncation(winding, K, extra_links) for winding in windings]


def winding_weights(windings: Sequence[int]) -> NDArray[np.float64]:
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


def fit_winding_modes(windings: Sequence[int], M2: ArrayLike) -> WindingFit:
    """Fit Eq. (57) to the lowest M² of each winding."""
    levels = np.asarray(M2, dtype=float)
    slope, intercept = winding_weights(windings) @ levels
    residuals = levels - slope * np.square(windings) - intercept
    return WindingFit(float(slope), float(intercept), float(np.abs(residuals).max()))


def coupling_ratio(scale: float, a2_sigma: float) -> float:
    """(g²σ) here over (g²σ) on the Euclidean lattice: 0.1974 × scale × √(a²σ). NaN if a²σ < 0."""
    return LATTICE_ROOT_SIGMA * scale * math.sqrt(a2_sigma) if a2_sigma >= 0 else math.nan
