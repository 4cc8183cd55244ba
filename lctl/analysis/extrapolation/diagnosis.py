"""What a reader of an extrapolated level should be told."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lctl.analysis.extrapolation.forms import POWER_RANGE, Form
from lctl.analysis.extrapolation.measured import ladder_misfit, ladders
from lctl.analysis.extrapolation.series import Series

# The data contradict a term if their own exponent moves the result by this fraction of M²...
NOTICEABLE_SHIFT = 0.01
# ...and, for the power of K, fits this many times better.
CLEARLY_BETTER = 2.0
# An rms residual above this fraction of the drift means that no power describes it.
ROUGH = 0.02
# A level is flat if a doubling of K moves it by less than this fraction.
FLAT = 0.02

CONTRADICTION = "the data contradict"


def diagnose(series: Series, form: Form) -> tuple[str, ...]:
    return (*_missing_terms(series, form), *_drift_in_K(series, form), *_steps_in_p(series, form))


def _missing_terms(series: Series, form: Form) -> Iterator[str]:
    fit = series.fit(form)
    if "K" not in fit.terms:
        yield f"not extrapolated in K: this is the level at K = {series.K[fit.used].max():g}"
    elif not ladders(series.K, series.p, 3):
        yield f"the power of K is untested and taken as {fit.power:g}: no p_max has three values of K"
    if "p" not in fit.terms and math.isfinite(series.p.max()):
        reason = f", since Eq. (cp) gives c = {series.rate:.3g}" if series.rate >= 0 else ""
        yield f"not extrapolated in p{reason}: this is the level at p ≤ {series.p.max():g}"
    for term in ("mixed", "next_order"):
        if getattr(form, term) and term not in fit.terms:
            yield f"the truncations do not fix the {term} term, which is left out"


def _drift_in_K(series: Series, form: Form) -> Iterator[str]:
    power = series.measured_power
    if math.isnan(power) or "K" not in series.fit(form).terms:
        return
    best, assumed = ladder_misfit(series.K, series.p, series.M2, np.array([power, form.power or power]))
    drift = max(np.ptp(series.M2[ladder]) for ladder in ladders(series.K, series.p, 3))
    shift = series.value(Form(None, form.mixed)) - series.value(form)
    if form.power and not form.next_order and assumed > CLEARLY_BETTER * best and _matters(shift, series):
        seen = f"K^-{power:.2g}" + (" or slower" if power == POWER_RANGE[0] else "")
        yield f"{CONTRADICTION} K^-{form.power:g}: they drift as {seen}"
    if any(_drifts_without_end(series.only(ladder)) for ladder in ladders(series.K, series.p, 3)):
        yield "the drift is as slow as ln K: there may be no limit, and the error is a lower bound"
    if best > ROUGH * drift:
        yield "no power of K follows the level closely: it may cross another"


def _drifts_without_end(ladder: Series) -> bool:
    """As slowly as ln K, and noticeably: a level that is flat or turns over has no meaningful power."""
    doubling = np.polyfit(np.log2(ladder.K), ladder.M2, 1)[0]
    return ladder.measured_power == POWER_RANGE[0] and abs(doubling) > FLAT * np.abs(ladder.M2).max()


def _steps_in_p(series: Series, form: Form) -> Iterator[str]:
    rate = series.measured_rate
    if "p" not in series.fit(form).terms or math.isnan(rate):
        return
    if rate >= 0:
        yield f"{CONTRADICTION} c = {series.rate:.3g}: the steps in p do not shrink"
    elif _matters(replace(series, rate=rate).value(form) - series.value(form), series):
        yield f"{CONTRADICTION} c = {series.rate:.3g}: the steps in p give {rate:.3g}"


def _matters(shift: float, series: Series) -> bool:
    return bool(abs(shift) > NOTICEABLE_SHIFT * np.abs(series.M2).max())
