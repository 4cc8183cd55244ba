"""Eq. (52) and its variants as linear least squares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from lctl.errors import InputError
from lctl.parameters import MesonTruncation, Truncation

Array = NDArray[np.float64]
POWER_RANGE = (0.1, 4.0)


@dataclass(frozen=True)
class Form:
    """M²(K, p) = c0 + c1 K^−q + c2 e^(cp), where q = `power`; None fits q. q = 1 is Eq. (52).

    `mixed` adds c3 K^−q e^(cp), so that the drift with K may depend on the number of links.
    `next_order` adds c4 K^−2q, and needs a fixed q.
    """

    power: float | None = 1.0
    mixed: bool = False
    next_order: bool = False

    def __post_init__(self) -> None:
        low, high = POWER_RANGE
        if self.power is not None and not low <= self.power <= high:
            raise InputError(f"power = {self.power} is not allowed: it must lie from {low:g} to {high:g}")
        if self.power is None and self.next_order:
            raise InputError("next_order needs a fixed power, such as 0.5")

    def __str__(self) -> str:
        drift = "K^-q" if self.power is None else f"K^-{self.power:g}"
        terms = [drift, *([f"K^-{2 * self.power:g}"] if self.power and self.next_order else []), "exp(cp)"]
        return " + ".join(terms + [f"{drift} exp(cp)"] * self.mixed)


PAPER_FORM = Form()


def cutoffs(truncations: Sequence[Truncation]) -> tuple[Array, Array]:
    """K and the largest number of links of each truncation; p is inf where no link number is left out."""
    if not truncations:
        raise InputError("there are no truncations to extrapolate")
    # A meson's links each take a whole unit of K. With none anywhere, the theory meant is 't Hooft's.
    has_links = any(t.link_numbers[-1] for t in truncations)
    most = [t.K - 1 if isinstance(t, MesonTruncation) else t.two_K for t in truncations]
    links = [
        t.link_numbers[-1] if has_links and t.link_numbers[-1] < limit else math.inf
        for t, limit in zip(truncations, most, strict=True)
    ]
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
        columns = {"K": drift, "p": tail, "mixed": drift * tail, "next_order": drift**2}
        return np.column_stack([np.ones(len(K)), *(columns[term] for term in self.terms)])

    def weights(self, K: Array, p: Array) -> Array:
        """The matrix that takes M² at the fitted points to the fitted form at each (K, p)."""
        return self.design(K, p) @ self._pseudoinverse

    @cached_property
    def _pseudoinverse(self) -> np.ndarray:
        return np.linalg.pinv(self.design(self.K, self.p) * self.used[:, None])

    @property
    def determined(self) -> bool:
        rows = self.design(self.K, self.p)[self.used]
        return bool(np.linalg.matrix_rank(rows, tol=1e-9) == rows.shape[1])


def linear_fit(K: Array, p: Array, rate: float, form: Form) -> LinearFit:
    """Every term of `form` that the points determine. A power that is still to be fitted counts as 1.

    If they do not determine e^(cp), or c ≥ 0, only those at the largest p are used.
    """
    return _linear_fit(tuple(K.tolist()), tuple(p.tolist()), rate, form)


# The levels of one point all share their cut-offs and rate.
@lru_cache(maxsize=256)
def _linear_fit(
    resolutions: tuple[float, ...], links: tuple[float, ...], rate: float, form: Form
) -> LinearFit:
    K, p = np.array(resolutions), np.array(links)
    power, everything, top = form.power or 1.0, np.ones(len(K), dtype=bool), p == p.max()
    choices: list[tuple[tuple[str, ...], NDArray[np.bool_]]] = []
    if rate < 0 and np.isfinite(p).any():
        choices.append((("K", "p") if np.ptp(K) else ("p",), everything))
    choices += [(("K",), top), ((), top)]
    fits = (LinearFit(K, p, rate, power, terms, used) for terms, used in choices)
    fit = next(fit for fit in fits if fit.determined)
    for term in ("mixed", "next_order"):
        if getattr(form, term) and (larger := replace(fit, terms=(*fit.terms, term))).determined:
            fit = larger
    return fit


def limit_weights(truncations: Sequence[Truncation], rate: float, power: float = 1.0) -> Array:
    """Weights w, one for each truncation, such that c0 of Eq. (52) is w · M². They sum to 1.

    `rate` is c of Eq. (94). A term that the truncations cannot fix is left out: c1 at a single K, and
    c2 at a single p or for c ≥ 0, where only the largest p has weight. `extrapolate` reports these cases.
    """
    infinity = np.array([math.inf])
    return linear_fit(*cutoffs(truncations), rate, Form(power)).weights(infinity, infinity)[0]
