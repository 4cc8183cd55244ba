"""One level's extrapolated M², the shifts that other reasonable fits would make, and its caveats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lctl.errors import Doubt, InputError
from lctl.extrapolation.forms import PAPER_FORM, POWER_RANGE, Form, cutoffs
from lctl.extrapolation.series import Series, ladder_misfit, ladders
from lctl.parameters import Truncation
from lctl.support.docstrings import public

# The data contradict a term if their own exponent moves the result by this fraction of M²...
NOTICEABLE_SHIFT = 0.01
# ...and, for the power of K, fits this many times better.
CLEARLY_BETTER = 2.0
# An rms residual above this fraction of the drift means that no power describes it.
ROUGH = 0.02
# A level is flat if a doubling of K moves it by less than this fraction.
FLAT = 0.02

# The kinds of doubt that tables and figures mark.
NO_LIMIT = Doubt(
    "the drift is as slow as ln K: there may be no limit, and the error is a lower bound",
    "Do not quote these levels. Use scheme dressed with a counterterm near the best one, and add a larger K.",
)
NEGATIVE_LIMIT = Doubt(
    "the level is positive at every truncation, but its limit is negative",
    "The theory may have a tachyon once the cut-offs are removed. Use these couplings only at the cut-offs "
    "at which they were fitted.",
)
AT_ONE_K = Doubt(
    "not extrapolated in K",
    "The value holds only at that cut-off. To remove it, give several K and two p_max in `truncations`.",
)
AT_ONE_P = Doubt("not extrapolated in p", AT_ONE_K.advice)
OTHER_RATE = Doubt(
    "the level does not converge in link number at the expected rate",
    "The error includes the rate that the levels show. To reduce it, add a larger p_max.",
)


def diagnose(series: Series, form: Form) -> tuple[Doubt, ...]:
    turns_tachyonic = series.value(form) < 0 < series.M2.min()
    found = (*_missing_terms(series, form), *_drift_in_K(series, form), *_steps_in_p(series, form))
    return (*found, NEGATIVE_LIMIT) if turns_tachyonic else found


def _missing_terms(series: Series, form: Form) -> Iterator[Doubt]:
    fit = series.fit(form)
    if "K" not in fit.terms:
        yield AT_ONE_K.reworded(f"{AT_ONE_K}: this is the level at K = {series.K[fit.used].max():g}")
    elif not ladders(series.K, series.p, 3):
        yield Doubt(
            f"the power of K is untested and taken as {fit.power:g}: no p_max has three values of K",
            "The limit then rests on an assumption. Add a third K at the same p_max.",
            kind="the power of K is untested",
        )
    if "p" not in fit.terms and math.isfinite(series.p.max()):
        reason = f", since the link rate, {series.rate:.3g}, is not negative" if series.rate >= 0 else ""
        yield AT_ONE_P.reworded(f"{AT_ONE_P}{reason}: this is the level at p ≤ {series.p.max():g}")
    for term in ("mixed", "next_order"):
        if getattr(form, term) and term not in fit.terms:
            yield Doubt(f"the truncations do not fix the {term} term, which is left out")


def _drift_in_K(series: Series, form: Form) -> Iterator[Doubt]:
    power = series.measured_power
    if math.isnan(power) or "K" not in series.fit(form).terms:
        return
    best, assumed = ladder_misfit(series.K, series.p, series.M2, np.array([power, form.power or power]))
    drift = max(np.ptp(series.M2[ladder]) for ladder in ladders(series.K, series.p, 3))
    shift = series.value(Form(None, form.mixed)) - series.value(form)
    if form.power and not form.next_order and assumed > CLEARLY_BETTER * best and _matters(shift, series):
        seen = f"K^-{power:.2g}" + (" or slower" if power == POWER_RANGE[0] else "")
        kind = f"the level does not approach its limit as K^-{form.power:g}"
        yield Doubt(
            f"{kind}: it drifts as {seen}",
            "The extrapolation may be off. The error allows for other powers of K, but a larger K would "
            "settle it.",
            kind,
        )
    if any(_drifts_without_end(series.only(ladder)) for ladder in ladders(series.K, series.p, 3)):
        yield NO_LIMIT
    if best > ROUGH * drift:
        yield Doubt(
            "no power of K follows the level closely: it may cross another",
            "Look at such a level in spectrum.csv before you quote it, and try `extrapolation: {tracking: "
            "wavefunction}`.",
        )


def _drifts_without_end(ladder: Series) -> bool:
    """As slowly as ln K, and noticeably: a level that is flat or turns over has no meaningful power."""
    doubling = np.polyfit(np.log2(ladder.K), ladder.M2, 1)[0]
    return ladder.measured_power == POWER_RANGE[0] and abs(doubling) > FLAT * np.abs(ladder.M2).max()


def _steps_in_p(series: Series, form: Form) -> Iterator[Doubt]:
    rate = series.measured_rate
    if "p" not in series.fit(form).terms or math.isnan(rate):
        return
    if rate >= 0:
        yield OTHER_RATE.reworded(f"{OTHER_RATE}, {series.rate:.3g}: the steps in p do not shrink")
    elif _matters(replace(series, rate=rate).value(form) - series.value(form), series):
        yield OTHER_RATE.reworded(f"{OTHER_RATE}, {series.rate:.3g}: the steps in p give {rate:.3g}")


def _matters(shift: float, series: Series) -> bool:
    return bool(abs(shift) > NOTICEABLE_SHIFT * np.abs(series.M2).max())


# It follows a slow drift about as well as a fitted power does, but always has a limit.
ROOT_SERIES = Form(0.5, next_order=True)


@dataclass(frozen=True)
class Extrapolated:
    """M² and its errors, in the units of the input. An error that the truncations cannot give is NaN.

    `power` is the q that was used. `measured_power` and `measured_rate` are the q and c that the data show.
    """

    M2: float
    error_form: float
    error_window: float
    error_links: float
    power: float
    measured_power: float
    measured_rate: float
    warnings: tuple[Doubt, ...]

    @property
    def error(self) -> float:
        """The three errors in quadrature."""
        return math.hypot(self.error_form, self.error_window, self.error_links)


@public
def extrapolate(
    truncations: Sequence[Truncation],
    M2: ArrayLike,
    rate: float,
    form: Form = PAPER_FORM,
    target: Truncation | None = None,
    rival: Form = ROOT_SERIES,
    noise: float = 1e-9,
) -> Extrapolated:
    """Fit `form` to one level's M² at each truncation, and evaluate it at K, p → ∞ or at `target`.

    `rate` is the link rate. Terms that the truncations cannot fix are left out, with a warning.
    `rival` is the series that `error_form` tries beside the measured powers.

    Args:
        M2: the level at each truncation, in any one unit, such as g²N/a
        rate: c, dimensionless, as from `lctl.analytic.convergence_rate`
        form: a `Form`, the dependence on K
        target: a `Truncation`, or None for the limit
        rival: another `Form`
        noise: a drift below this fraction of M² shows no power of K

    >>> from lctl.stages.extrapolation import extrapolate
    >>> round(extrapolate([lctl.Truncation(K, 4) for K in (6, 8, 12)], [7.0, 6.5, 6.0], -2).M2, 3)
    5.0
    """
    values = np.asarray(M2, dtype=float)
    if values.shape != (len(truncations),) or not np.isfinite(values).all():
        raise InputError(f"M2 must hold one finite number for each of the {len(truncations)} truncations")
    series = Series(*cutoffs(truncations), values, rate, noise=noise)
    if target:
        series = replace(series, target=(target.K, float(cutoffs([target])[1][0])))
    fit = series.fit(form)
    return Extrapolated(
        M2=series.value(form),
        error_form=form_error(series, form, rival),
        error_window=window_error(series, form),
        error_links=links_error(series, form),
        power=fit.power if "K" in fit.terms else math.nan,
        measured_power=series.measured_power,
        measured_rate=series.measured_rate,
        warnings=diagnose(series, form),
    )


def form_error(series: Series, form: Form, rival: Form = ROOT_SERIES) -> float:
    """The largest shift under another dependence on K, or the largest residual if that is larger.

    The other forms are `form`, `rival` and the measured power, of all ladders together and of each
    one alone. All have the mixed term: a fit without it is a worse one, and its shift is not an error.
    """
    if not ladders(series.K, series.p, 3) or "K" not in series.fit(form).terms:
        return math.nan
    others = {form, rival, *(Form(power) for power in series.supported_powers)}
    # A wrong rate is in `links_error`. Here the extra terms would take it for a drift in K.
    measured = series.measured_rate < 0 and series.rate < 0
    fair = replace(series, rate=series.measured_rate) if measured else series
    shifts = [fair.value(replace(other, mixed=True)) - fair.value(form) for other in others]
    return max(series.misfit(form), *map(abs, shifts))


def window_error(series: Series, form: Form) -> float:
    """The larger shift on leaving out the lowest, or the highest, third of the K at each p.

    A p keeps all of its points if it would be left with too few to fix the dependence on K.
    """
    needed = 3 if form.power is None or form.next_order else 2
    upper, lower = np.ones(len(series.K), dtype=bool), np.ones(len(series.K), dtype=bool)
    for ladder in ladders(series.K, series.p, needed + 1):
        third = min(math.ceil(len(ladder) / 3), len(ladder) - needed)
        upper[ladder[:third]] = lower[ladder[-third:]] = False
    if upper[series.fit(form).used].all():
        return math.nan
    return max(abs(series.only(keep).value(form) - series.value(form)) for keep in (upper, lower))


def links_error(series: Series, form: Form) -> float:
    """The larger shift on leaving out the smallest p, or on using the measured rate in place of Eq. (94).

    Without a measured rate below 0, the whole correction beyond the largest p takes the place of the second.
    It is 0 at a p that was fitted, since nothing is then extrapolated in p.
    """
    most_links, fit = series.p.max(), series.fit(form)
    if "p" not in fit.terms:
        return 0.0 if series.target[1] == most_links else math.nan
    if math.isfinite(series.target[1]) and series.target[1] in series.p:
        return 0.0
    # How the power depends on p is already in `form_error`.
    form = replace(form, power=fit.power)
    if series.measured_rate < 0:
        other = replace(series, rate=series.measured_rate)
    else:
        other = replace(series, target=(series.target[0], min(series.target[1], most_links)))
    centre, longer = series.value(form), series.only(series.p > series.p.min())
    shifts = [other.value(form) - centre]
    # With no drift left to fit, the shift would be that of K and not of p.
    if ("K" in longer.fit(form).terms) == ("K" in fit.terms):
        shifts.append(longer.value(form) - centre)
    return max(map(abs, shifts))
