"""Our values of the published numbers that follow from closed forms, and so need no run."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from lctl import analytic
from lctl.analytic.transverse_elements import pair_energy
from lctl.errors import ConvergenceError
from lctl.inputs.published import (
    DENSITY_K,
    TRANSVERSE_COUPLINGS,
    PublishedNumber,
    paper_point,
    published_numbers,
)
from lctl.parameters import Couplings, Truncation, beta_from_m2, m2_from_beta

BETA_STEP = 0.025


def _table1_m2(number: PublishedNumber) -> float:
    """The rows are β = 0, 0.025, … 0.25."""
    rows = [n for n in published_numbers() if n.quantity == "m2"]
    return m2_from_beta(BETA_STEP * rows.index(number))


def _table1_rate(number: PublishedNumber) -> float:
    point = paper_point(number.m2)
    return analytic.convergence_rate(point.m2, point.couplings)


def _tachyon_slope() -> float:
    beta = 1e-7
    return (analytic.tachyon_threshold(0) - analytic.tachyon_threshold(m2_from_beta(beta))) / beta


def _fold_gamma() -> float:
    shape = "-+++"
    return sum(shape[i] == shape[i - 1] for i in range(len(shape))) / len(shape)


def _zero_tension_lambda2() -> float:
    # The squared mass per link is linear in λ2.
    return -pair_energy(0, 0) / (pair_energy(0, 1) - pair_energy(0, 0))


def _saddle_sign() -> float:
    """At the saddle, w = d_n/d_(n+1)."""
    counts = analytic.level_counts(100)
    return math.copysign(1, math.log(counts[-2] / counts[-1]))


def _states_at_K7() -> float:
    from lctl.basis import count_states

    return count_states(Truncation(DENSITY_K))


def _transition_order() -> float:
    """The first derivative of the free energy that jumps at the transition."""
    import numpy as np

    critical, step = analytic.QuarticLink(0, 1).critical_mu2, 1e-3
    above, below = (
        [analytic.QuarticLink(critical + side * step * i, 1).free_energy for i in range(5)]
        for side in (1, -1)
    )
    for order in range(1, 5):
        jump = np.diff(above, order)[0] / step**order - np.diff(below, order)[0] / (-step) ** order
        if abs(jump) > 20 * step:
            return order
    raise ConvergenceError("the free energy of the one-link model shows no transition")


def _peak_sharpness() -> float:
    p = 400
    counts = analytic.shape_counts_by_gamma(p)
    centre, offset = Fraction(1, 2), Fraction(10, p)
    fall = math.log(counts[centre] ** 2 / (counts[centre + offset] * counts[centre - offset])) / 2
    return fall / (p * float(offset) ** 2)


def _two_link_lambda3_weight() -> float:
    free = analytic.two_link_M2(0, Couplings())
    by_lambda2, by_lambda3 = (
        analytic.two_link_M2(0, c) - free for c in (Couplings(0, 1, 0), Couplings(0, 0, 1))
    )
    return by_lambda3 / by_lambda2


def _two_link_zero_mode() -> float:
    from lctl.vertices.two_link import two_link_levels

    return float(two_link_levels(0.0, False, 10).energies[0])


FORMULAS: dict[str, Callable[[PublishedNumber], float]] = {
    "m2": _table1_m2,
    "c": _table1_rate,
    "tachyon_slope": lambda _: _tachyon_slope(),
    "fold_gamma": lambda _: _fold_gamma(),
    "winding_mass_factor": lambda _: analytic.winding_mass_per_link(0, Couplings()),
    "zero_tension_lambda2": lambda _: _zero_tension_lambda2(),
    "string_temperature": lambda _: analytic.string_temperature(),
    "saddle_sign": lambda _: _saddle_sign(),
    "hagedorn_constant": lambda _: analytic.hagedorn_constant(),
    "hagedorn_temperature": lambda _: analytic.hagedorn_temperature(),
    "hagedorn_temperature_odd_modes": lambda _: analytic.hagedorn_temperature(odd_only=True),
    "states_at_K7": lambda _: _states_at_K7(),
    "transition_order": lambda _: _transition_order(),
    "peak_sharpness": lambda _: _peak_sharpness(),
    "transverse_rate": lambda _: analytic.convergence_rate(0, TRANSVERSE_COUPLINGS),
    "two_link_lambda3_weight": lambda _: _two_link_lambda3_weight(),
    "two_link_zero_mode": lambda _: _two_link_zero_mode(),
    "beta_at_half": lambda _: beta_from_m2(0.5),
}
