"""Eq. (ccc) and its variants as linear least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lctl.errors import InputError
from lctl.parameters import Truncation

Array = NDArray[np.float64]
POWER_RANGE = (0.1, 4.0)


@dataclass(frozen=True)
class Form:
    """M²(K, p) = c0 + c1 K^−q + c2 e^(cp), where q = `power`; None fits q. q = 1 is Eq. (ccc).

    `mixed` adds c3 K^−q e^(cp), so that the drift with K may depend on the number of links.
    """

    power: float | None = 1.0
    mixed: bool = False

    def __post_init__(self) -> None:
        low, high = POWER_RANGE
        if self.power is not None and not low <= self.power <= high:
            raise InputError(f"power = {self.power} is not allowed: it must lie from {low:g} to {high:g}")


PAPER_FORM = Form()


def cutoffs(truncations: Sequence[Truncation]) -> tuple[Array, Array]:
    """K and the largest number of links of each truncation; p is inf where no link number is left out."""
    if not truncations:
        raise InputError("there are no truncations to extrapolate")
    links = [t.link_numbers[-1] if t.link_numbers[-1] < t.two_K else math.inf for t in truncations]
    return np.array([t.K for t in truncations], dtype=float), np.array(links, dtype=float)


@dataclass(frozen=True)
class LinearFit:
    """The terms of a form that the cut-offs (K, p) can fix, and the points that it uses."""

    K: Array
    p: Array
    rate: float
    power: float
    terms: tuple[str, ...]
    used: NDArray[np.bool_]

    def design(self, K: Array, p: Array) -> Array:
        """One row for each (K, p), either of which may be inf, and one column for each term."""
        drift = (K / self.K.min()) ** -self.power
        tail = np.zeros(len(p))
        if "p" in self.terms:
            # Measured from the smallest p, so that c = −inf is the limit of the formula and not 0/0.
            finite = np.isfinite(p)
            tail[finite] = math.exp(self.rate) ** (p[finite] - self.p.min())
        columns = {"K": drift, "p": tail, "mixed": drift * tail}
        return np.column_stack([np.ones(len(K)), *(columns[term] for term in self.terms)])

    def weights(self, K: Array, p: Array) -> Array:
        """The matrix that takes M² at the fitted points to the fitted form at each (K, p)."""
        return self.design(K, p) @ np.linalg.pinv(self.design(self.K, self.p) * self.used[:, None])

    @property
    def determined(self) -> bool:
        rows = self.design(self.K, self.p)[self.used]
        return bool(np.linalg.matrix_rank(rows, tol=1e-9) == rows.shape[1])


def linear_fit(K: Array, p: Array, rate: float, power: float = 1.0, mixed: bool = False) -> LinearFit:
    """The form with every term that the points determine.

    If they do not determine e^(cp), or c ≥ 0, only those at the largest p are used.
    """
    everything, top = np.ones(len(K), dtype=bool), p == p.max()
    choices = [(("K", "p", "mixed"), everything)] if mixed and rate < 0 else []
    if rate < 0:
        choices.append((("K", "p"), everything))
        if np.ptp(K) == 0:
            choices.append((("p",), everything))
    choices += [(("K",), top), ((), top)]
    fits = (LinearFit(K, p, rate, power, terms, used) for terms, used in choices)
    return next(fit for fit in fits if fit.determined)


def limit_weights(truncations: Sequence[Truncation], rate: float, power: float = 1.0) -> Array:
    """Weights w, one for each truncation, such that c0 of Eq. (ccc) is w · M². They sum to 1.

    `rate` is c of Eq. (cp). A term that the truncations cannot fix is left out: c1 at a single K, and
    c2 at a single p or for c ≥ 0, where only the largest p has weight. `extrapolate` reports these cases.
    """
    infinity = np.array([math.inf])
    return linear_fit(*cutoffs(truncations), rate, power).weights(infinity, infinity)[0]
