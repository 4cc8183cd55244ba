import math

import numpy as np
import pytest

from lctl.errors import InputError
from lctl.stages.density_of_states import PAPER_WINDOW, fit_hagedorn, fit_with_errors, in_window


def hagedorn_levels(count, T_c=0.8, alpha=2.0, constant=-1.0):
    """M² of the levels t = 1 … count that obey the fitted law exactly, on its rising branch."""
    M = np.linspace((alpha + 1) * T_c, 40, 400_001)
    log_t = constant + M / T_c - (alpha + 1) * np.log(M)
    return np.interp(np.log(np.arange(1, count + 1)), log_t, M) ** 2


def test_an_exact_law_is_recovered_from_levels_in_any_order():
    levels = np.random.default_rng(1).permutation(hagedorn_levels(500))
    fit = fit_hagedorn(levels)
    assert (fit.T_c, fit.alpha, fit.constant) == pytest.approx((0.8, 2.0, -1.0), abs=1e-5)


def test_the_temperature_has_the_units_of_mass():
    plain, scaled = fit_hagedorn(hagedorn_levels(500)), fit_hagedorn(4 * hagedorn_levels(500))
    assert (scaled.T_c, scaled.alpha) == pytest.approx((2 * plain.T_c, plain.alpha))


def test_the_window_of_the_paper_holds_levels_2_to_244():
    assert list(np.flatnonzero(in_window(1000, PAPER_WINDOW))[[0, -1]] + 1) == [2, 244]


def test_the_error_in_K_is_the_shift_from_the_next_smaller_K():
    spectra = {7: hagedorn_levels(500), 5: hagedorn_levels(500, T_c=1.2), 6: hagedorn_levels(500, T_c=0.85)}
    result = fit_with_errors(spectra)
    assert (result.K, result.T_c_error_K, result.T_c_error_window) == pytest.approx((7, 0.05, 0), abs=1e-5)


def test_levels_that_leave_the_law_above_the_window_show_in_its_error():
    levels = hagedorn_levels(500)
    levels[244:] *= np.linspace(1, 1.1, 256)
    result = fit_with_errors({7: levels})
    assert result.fit.T_c == pytest.approx(0.8, abs=1e-5)
    assert result.T_c_error_window > 0.05


@pytest.mark.parametrize("spectra", [{7: hagedorn_levels(500)}, {7: hagedorn_levels(500), 4: [1.0, 2.0]}])
def test_without_a_second_K_the_error_is_unknown(spectra):
    assert math.isnan(fit_with_errors(spectra).T_c_error)


@pytest.mark.parametrize(
    ("levels", "window", "reason"),
    [
        (hagedorn_levels(100), PAPER_WINDOW, "past the last of the 100 levels"),
        (hagedorn_levels(500), (0.5, 1.5), "holds 3 levels"),
        (hagedorn_levels(500) - 30, PAPER_WINDOW, "tachyon"),
        (1 / (7 - np.log(np.arange(1, 500))) ** 2, PAPER_WINDOW, "does not grow exponentially"),
    ],
)
def test_a_spectrum_that_cannot_be_fitted_says_why(levels, window, reason):
    with pytest.raises(InputError, match=reason):
        fit_hagedorn(levels, window)


def test_a_smaller_K_is_fitted_below_where_its_basis_runs_out():
    smaller = hagedorn_levels(500)
    smaller[62:] *= 3
    result = fit_with_errors({7: hagedorn_levels(2000), 6: smaller})
    assert result.T_c_error_K == pytest.approx(0, abs=1e-5)
