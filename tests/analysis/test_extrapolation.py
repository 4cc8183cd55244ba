import math

import numpy as np
import pytest

from lctl.errors import InputError
from lctl.parameters import Truncation
from lctl.stages.extrapolation import Form, extrapolate, limit_weights

PAPER = [Truncation(K, p) for K, p in [(10, 4), (10, 6), (10, 8), (11, 6), (12, 6), (13, 6), (14, 6)]]
LADDERS = [Truncation(K, p) for p in (6, 8, 10) for K in (10, 12, 14, 16, 20)]


def law(truncations, power=1.0, rate=-1.0, mixed=0.0, next_order=0.0):
    """A level whose limit is 5."""
    drift = np.array([t.K**-power for t in truncations])
    tail = np.array([math.exp(rate * t.p_max) if t.p_max else 0 for t in truncations])
    return 5 + 8 * drift + 90 * tail + mixed * drift * tail + next_order * drift**2


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_weights_give_the_constant_of_a_least_squares_fit():
    levels = np.random.default_rng(3).normal(size=7)
    design = [[1, 1 / t.K, math.exp(-0.9 * t.p_max)] for t in PAPER]
    constant = np.linalg.lstsq(design, levels)[0][0]
    assert limit_weights(PAPER, -0.9) @ levels == pytest.approx(constant)
    assert pytest.approx(constant) == extrapolate(PAPER, levels, -0.9).M2


@pytest.mark.parametrize(("shift", "warned"), [(0, False), (-5.2, True), (-9, False)])
def test_a_tachyon_that_shows_only_in_the_limit_gets_a_warning(shift, warned):
    assert says(extrapolate(LADDERS, law(LADDERS) + shift, -1), "its limit is negative") == warned


def test_an_infinite_rate_is_the_limit_of_fast_ones():
    assert limit_weights(PAPER, -math.inf) == pytest.approx(limit_weights(PAPER, -15), abs=1e-9)


@pytest.mark.parametrize(
    ("form", "terms"),
    [
        (Form(), {}),
        (Form(0.5), {"power": 0.5}),
        (Form(None), {"power": 0.37}),
        (Form(None, mixed=True), {"power": 0.6, "mixed": -200}),
        (Form(0.5, next_order=True), {"power": 0.5, "next_order": -6}),
    ],
)
def test_each_form_recovers_its_own_limit_and_predicts_a_larger_cutoff(form, terms):
    levels, target = law(LADDERS, **terms), Truncation(40, 6)
    result = extrapolate(LADDERS, levels, -1.0, form)
    assert (result.M2, result.error_window) == pytest.approx((5, 0), abs=1e-3)
    assert not result.warnings
    assert pytest.approx(law([target], **terms)[0]) == extrapolate(LADDERS, levels, -1.0, form, target).M2


@pytest.mark.parametrize("power", [0.15, 0.3, 0.5, 2.0])
@pytest.mark.parametrize("truncations", [PAPER, LADDERS])
def test_a_wrong_power_is_measured_and_covered_by_the_error(truncations, power):
    result = extrapolate(truncations, 5 + 10 * (law(truncations, power) - 5), -1.0)
    assert result.measured_power == pytest.approx(power, abs=1e-4)
    assert abs(result.M2 - 5) <= result.error
    # The series in 1/√K overshoots on a fast drift, which makes that error generous.
    assert result.error < (1.5 if power < 1 else 5) * abs(result.M2 - 5)
    assert says(result, "limit as K^-1")


def test_a_wrong_rate_is_measured_and_covered_by_the_error():
    result = extrapolate(LADDERS, law(LADDERS, rate=-0.5), -1.0)
    assert (result.measured_rate, result.measured_power) == pytest.approx((-0.5, 1), abs=1e-4)
    assert result.error_links == pytest.approx(abs(result.M2 - 5))
    assert says(result, "expected rate, -1")


def test_a_logarithmic_drift_is_said_to_have_no_known_limit():
    result = extrapolate(PAPER, [9 - math.log(t.K) + math.exp(-t.p_max) for t in PAPER], -1.0)
    assert says(result, "there may be no limit")


def test_a_flat_level_is_not_said_to_have_no_limit():
    result = extrapolate(PAPER, [9 - 0.02 * math.log(t.K) + math.exp(-t.p_max) for t in PAPER], -1.0)
    assert result.measured_power == 0.1 and not says(result, "there may be no limit")
    assert result.error < 0.3


def test_a_form_that_holds_is_not_charged_for_worse_fits():
    levels = law(LADDERS, mixed=-2000)
    result = extrapolate(LADDERS, levels, -1.0, Form(mixed=True), Truncation(40, 6))
    miss_without = extrapolate(LADDERS, levels, -1.0, target=Truncation(40, 6)).M2 - result.M2
    assert result.error < abs(miss_without) / 2


def test_a_wrong_rate_is_no_error_in_K_or_at_a_fitted_p():
    result = extrapolate(PAPER, law(PAPER, rate=-0.5), -1.0, target=Truncation(28, 6))
    assert result.error_links == 0
    assert extrapolate(LADDERS, law(LADDERS, rate=-0.9), -1.0).error_form < 0.01


def test_a_kink_is_reported_and_shows_in_the_window_error():
    levels = np.minimum(law(LADDERS), law(LADDERS) + [0.05 * (15 - t.K) for t in LADDERS])
    levels += [0.1 * (t.K == 12) for t in LADDERS]
    result = extrapolate(LADDERS, levels, -1.0)
    assert says(result, "may cross another")
    assert result.error_window > 0.1


def test_one_K_is_extrapolated_in_p_alone():
    result = extrapolate(PAPER[:3], law(PAPER[:3]), -1.0)
    assert (result.M2, result.error_links) == pytest.approx((5.8, 0))
    assert math.isnan(result.error) and math.isnan(result.power)
    assert says(result, "not extrapolated in K")


def test_one_p_max_is_extrapolated_in_K_alone():
    result = extrapolate(PAPER[3:], law(PAPER[3:]), -1.0)
    assert (result.M2, result.error_window) == pytest.approx((5 + 90 * math.exp(-6), 0))
    assert math.isnan(result.error_links) and math.isnan(result.error)
    assert says(result, "not extrapolated in p")


def test_two_p_max_have_the_whole_correction_as_their_error():
    result = extrapolate(LADDERS[:10], law(LADDERS[:10]), -1.0)
    assert (result.M2, result.error_links) == pytest.approx((5, 90 * math.exp(-8)))


@pytest.mark.parametrize("p_max", [None, 30])
def test_complete_bases_have_no_error_in_p(p_max):
    complete = [Truncation(K, p_max) for K in (4, 5, 6, 7)]
    result = extrapolate(complete, [5 + 8 / t.K for t in complete], -1.0)
    assert (result.M2, result.error_links, result.warnings) == (pytest.approx(5), 0, ())


def test_complete_and_truncated_bases_are_fitted_together():
    both = [Truncation(K, None) for K in (5, 6)] + [Truncation(K, 4) for K in (8, 10, 12)]
    assert pytest.approx(5) == extrapolate(both, law(both), -1.0).M2


def test_an_odd_p_max_counts_as_the_even_one_below():
    odd = [Truncation(t.K, t.p_max + (t.K == 10)) for t in PAPER]
    assert limit_weights(odd, -1.0) == pytest.approx(limit_weights(PAPER, -1.0))


def test_cutoffs_that_rise_together_fix_neither_term():
    result = extrapolate([Truncation(8, 4), Truncation(10, 6)], [7.0, 6.0], -1.0)
    assert (result.M2, len(result.warnings)) == (pytest.approx(6), 2)
    assert math.isnan(result.error)


@pytest.mark.parametrize("rate", [0.0, 0.3, math.inf])
def test_a_rate_that_does_not_converge_is_not_used(rate):
    result = extrapolate(LADDERS, law(LADDERS), rate)
    assert abs(result.M2 - 5 - 90 * math.exp(-10)) < 1e-9
    assert math.isnan(result.error) and says(result, "since the link rate")


def test_a_term_that_cannot_be_fixed_is_named():
    result = extrapolate(PAPER, law(PAPER), -1.0, Form(mixed=True))
    assert abs(result.M2 - 5) < 1e-9 and says(result, "mixed term")


def test_a_power_cannot_be_fitted_to_two_K():
    result = extrapolate(PAPER[:4], law(PAPER[:4]), -1.0, Form(None))
    assert result.power == 1 and math.isnan(result.error) and says(result, "untested")


@pytest.mark.parametrize(
    "call",
    [
        lambda: Form(0),
        lambda: Form(math.nan),
        lambda: Form(None, next_order=True),
        lambda: extrapolate([], [], -1),
        lambda: extrapolate(PAPER, [1, 2], -1),
        lambda: extrapolate(PAPER[:1], [math.nan], -1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
