"""One level at several cut-offs, and the fits that can be made to it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lctl.analysis.extrapolation.forms import Array, Form, LinearFit, linear_fit
from lctl.analysis.extrapolation.measured import ladders, measured_power, measured_rate


@dataclass(frozen=True)
class Series:
    """M² at the cut-offs (K, p). `rate` is the c of e^(cp), and `target` the (K, p) at which M² is wanted."""

    K: Array
    p: Array
    M2: Array
    rate: float
    target: tuple[float, float] = (math.inf, math.inf)

    @cached_property
    def measured_power(self) -> float:
        return measured_power(self.K, self.p, self.M2)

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
