"""The Hagedorn temperature from the growth of the number of levels (section 6.2)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lctl.errors import InputError

Window = tuple[float, float]
PAPER_WINDOW: Window = (0.5, 5.5)
FEWEST_LEVELS = 10
# How far each end of the window in ln t is moved for the error.
LOWER_SHIFTS = (0.0, 0.5, 1.0)
UPPER_SHIFTS = (-0.5, 0.0, 0.5)


@dataclass(frozen=True)
class HagedornFit:
    """ln t = constant + M/T_c − (α + 1) ln M, so that ρ = dt/dM ~ M^−α exp(M/T_c), Eq. (62).

    T_c has the units of M.
    """

    T_c: float
    alpha: float
    constant: float


@dataclass(frozen=True)
class DensityOfStates:
    """The fit at the largest K, and the largest shifts of T_c and α under a change of window or of K.

    The shift with K is that to the next smaller K; it is NaN if that K is missing or too small to fit.
    """

    K: float
    fit: HagedornFit
    T_c_error_window: float
    T_c_error_K: float
    alpha_error_window: float
    alpha_error_K: float

    @property
    def T_c_error(self) -> float:
        return math.hypot(self.T_c_error_window, self.T_c_error_K)

    @property
    def alpha_error(self) -> float:
        return math.hypot(self.alpha_error_window, self.alpha_error_K)


def in_window(count: int, window: Window) -> NDArray[np.bool_]:
    """Which of the levels t = 1 … `count` have ln t strictly inside the window."""
    log_t = np.log(np.arange(1, count + 1))
    return (window[0] < log_t) & (log_t < window[1])


def fit_hagedorn(M2: ArrayLike, window: Window = PAPER_WINDOW) -> HagedornFit:
    """Unweighted fit to the levels of all sectors together, numbered t = 1, 2, … in rising order."""
    levels = np.sort(np.asarray(M2, dtype=float))
    chosen = in_window(len(levels), window)
    span = f"the window {window[0]:g} < ln t < {window[1]:g}"
    if math.log(len(levels) + 1) < window[1]:
        raise InputError(f"{span} reaches past the last of the {len(levels)} levels")
    if chosen.sum() < FEWEST_LEVELS:
        raise InputError(f"{span} holds {chosen.sum()} levels, and the fit needs {FEWEST_LEVELS}")
    if levels[0] <= 0:
        raise InputError(f"the spectrum has a tachyon, at M² = {levels[0]:.4g}")
    M = np.sqrt(levels[chosen])
    design = np.column_stack([np.ones(len(M)), M, np.log(M)])
    (constant, slope, power), _, rank, _ = np.linalg.lstsq(design, np.log(np.flatnonzero(chosen) + 1))
    if rank < 3 or slope <= 0:
        raise InputError(f"the number of levels does not grow exponentially in {span}")
    return HagedornFit(float(1 / slope), float(-power - 1), float(constant))


def density_of_states(spectra: Mapping[float, ArrayLike], window: Window = PAPER_WINDOW) -> DensityOfStates:
    """T_c and α from the full spectrum M² at each K, with no limit on the number of links.

    Raises `InputError` if the largest K cannot be fitted.
    """
    *smaller, K = sorted(spectra)
    fit = fit_hagedorn(spectra[K], window)
    windows = [(window[0] + low, window[1] + high) for low, high in product(LOWER_SHIFTS, UPPER_SHIFTS)]
    T_c_window, alpha_window = _largest_shifts(fit, [(spectra[K], other) for other in windows])
    # A smaller basis runs out of states sooner, so its window covers the same fraction of its levels.
    smaller_bases = [
        (spectra[other], (window[0], window[1] + math.log(np.size(spectra[other]) / np.size(spectra[K]))))
        for other in smaller[-1:]
    ]
    T_c_K, alpha_K = _largest_shifts(fit, smaller_bases)
    return DensityOfStates(K, fit, T_c_window, T_c_K, alpha_window, alpha_K)


def _largest_shifts(fit: HagedornFit, variations: list[tuple[ArrayLike, Window]]) -> tuple[float, float]:
    # Skipping a variation that cannot be fitted would shrink the error just where it is largest.
    try:
        others = [fit_hagedorn(M2, window) for M2, window in variations]
    except InputError:
        others = []
    return (
        max((abs(other.T_c - fit.T_c) for other in others), default=math.nan),
        max((abs(other.alpha - fit.alpha) for other in others), default=math.nan),
    )
