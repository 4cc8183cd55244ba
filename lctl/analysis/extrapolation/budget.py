"""One level's extrapolated M², with the shifts that other reasonable fits would make."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lctl.analysis.extrapolation.forms import PAPER_FORM, Array, Form, LinearFit, cutoffs, linear_fit
from lctl.analysis.extrapolation.measured import measured_power, measured_rate
from lctl.errors import InputError
from lctl.parameters import Truncation


@dataclass(frozen=True)
class Extrapolated:
    """M² and its errors, in the units of the input. An error that the truncations cannot give is NaN."""

    M2: float
    error_form: float
    error_window: float
    error_links: float
    power: float
    measured_power: float
    measured_rate: float
    warnings: tuple[str, ...]

    @property
    def error(self) -> float:
        """The three errors in quadrature."""
        return math.hypot(self.error_form, self.error_window, self.error_links)


@dataclass(frozen=True)
class _Level:
    """One level at the cut-offs (K, p), and the cut-offs at which its value is wanted."""

    K: Array
    p: Array
    M2: Array
    target: tuple[Array, Array]

    def only(self, keep: ArrayLike) -> _Level:
        chosen = np.asarray(keep)
        return _Level(self.K[chosen], self.p[chosen], self.M2[chosen], self.target)

    def fit(self, form: Form, rate: float) -> LinearFit:
        power = form.power or measured_power(self.K, self.p, self.M2)
        return linear_fit(self.K, self.p, rate, 1.0 if math.isnan(power) else power, form.mixed)

    def value(self, form: Form, rate: float) -> float:
        return float(self.fit(form, rate).weights(*self.target)[0] @ self.M2)


def extrapolate(
    truncations: Sequence[Truncation],
    M2: ArrayLike,
    rate: float,
    form: Form = PAPER_FORM,
    target: Truncation | None = None,
) -> Extrapolated:
    """Fit `form` to one level's M² at each truncation, and evaluate it at K, p → ∞ or at `target`.

    `rate` is c of Eq. (cp). docs/continuum.md defines the three errors.
    """
    values = np.asarray(M2, dtype=float)
    if values.shape != (len(truncations),) or not np.isfinite(values).all():
        raise InputError(f"M2 must hold one finite number for each of the {len(truncations)} truncations")
    infinity = np.array([math.inf])
    level = _Level(*cutoffs(truncations), values, cutoffs([target]) if target else (infinity, infinity))
    fit, centre = level.fit(form, rate), level.value(form, rate)
    power, seen_rate = measured_power(level.K, level.p, values), measured_rate(level.K, level.p, values)
    forms = [Form(q, mixed) for q in (form.power, None) for mixed in (False, True)]
    return Extrapolated(
        centre,
        max(abs(level.value(other, rate) - centre) for other in forms),
        math.nan,
        math.nan,
        fit.power,
        power,
        seen_rate,
        (),
    )
