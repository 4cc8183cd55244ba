"""One level at several cut-offs: the fits that can be made to it, and the power and rate that it shows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lctl.extrapolation.forms import POWER_RANGE, Array, Form, LinearFit, linear_fit


def ladders(K: Array, p: Array, shortest: int) -> list[NDArray[np.intp]]:
    """For each p with at least `shortest` values of K, the indices of its points, by rising K."""
    groups = [np.flatnonzero(p == links) for links in sorted(set(p.tolist()))]
    return [group[np.argsort(K[group])] for group in groups if len(set(K[group].tolist())) >= shortest]


def ladder_misfit(K: Array, p: Array, M2: Array, powers: Array) -> Array:
    """For each q in `powers`, the rms residual of a + b K^−q, with a and b free at each p."""
    squares, points = np.zeros(len(powers)), 0
    for ladder in ladders(K, p, 3):
        drift = K[ladder] ** -powers[:, None]
        drift -= drift.mean(axis=1, keepdims=True)
        change = M2[ladder] - M2[ladder].mean()
        slope = drift @ change / (drift**2).sum(axis=1)
        squares += ((change - slope[:, None] * drift) ** 2).sum(axis=1)
        points += len(ladder)
    return np.sqrt(squares / points)


def measured_power(K: Array, p: Array, M2: Array, noise: float = 1e-9) -> float:
    """The q within `POWER_RANGE` that minimises `ladder_misfit`.

    NaN unless some p has three K, over which M² changes by more than the fraction `noise`. Only points of
    equal p are compared, because a fit to all of them turns any error in e^(cp) into a false power.
    """
    if not any(np.ptp(M2[ladder]) > noise * np.abs(M2).max() for ladder in ladders(K, p, 3)):
        return math.nan
    low, high = POWER_RANGE
    for _ in range(4):
        powers = np.linspace(low, high, 81)
        best = int(ladder_misfit(K, p, M2, powers).argmin())
        low, high = powers[max(best - 1, 0)], powers[min(best + 1, 80)]
    return float(powers[best])


def measured_rate(K: Array, p: Array, M2: Array) -> float:
    """The c in e^(cp) from the last two steps p → p + 2 → p + 4, at the largest p and then K that has them.

    Mesons may step by 1. NaN if no K has three consecutive p, or if the two steps differ in sign.
    """
    level = {(links, k): value for k, links, value in zip(K, p, M2, strict=True) if math.isfinite(links)}
    for (links, k), step in product(sorted(level, reverse=True), (1, 2)):
        if (links - step, k) in level and (links - 2 * step, k) in level:
            before, last = np.diff([level[links - back * step, k] for back in (2, 1, 0)])
            return math.log(last / before) / step if last * before > 0 else math.nan
    return math.nan


@dataclass(frozen=True)
class Series:
    """M² at the cut-offs (K, p). `rate` is the c of e^(cp), and `target` the (K, p) at which M² is wanted."""

    K: Array
    p: Array
    M2: Array
    rate: float
    target: tuple[float, float] = (math.inf, math.inf)
    noise: float = 1e-9

    @cached_property
    def measured_power(self) -> float:
        return measured_power(self.K, self.p, self.M2, self.noise)

    @cached_property
    def supported_powers(self) -> set[float]:
        """The measured power of all ladders together, and of each one alone."""
        alone = [self.only(ladder).measured_power for ladder in ladders(self.K, self.p, 3)]
        return {power for power in (self.measured_power, *alone) if not math.isnan(power)}

    @cached_property
    def measured_rate(self) -> float:
        return measured_rate(self.K, self.p, self.M2)

    def only(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Series:
        return replace(self, K=self.K[keep], p=self.p[keep], M2=self.M2[keep])

    def fit(self, form: Form) -> LinearFit:
        if form.power is None and not math.isnan(self.measured_power):
            form = replace(form, power=self.measured_power)
        return linear_fit(self.K, self.p, self.rate, form)

    def value(self, form: Form) -> float:
        """The fitted form at the target."""
        K, p = self.target
        return float(self.fit(form).weights(np.array([K]), np.array([p]))[0] @ self.M2)

    def misfit(self, form: Form) -> float:
        """The largest residual of the fit."""
        fit = self.fit(form)
        return float(np.abs(fit.weights(self.K, self.p) @ self.M2 - self.M2)[fit.used].max())
