import numpy as np
import pandas as pd
import pytest

from lctl.plots.continuum import drift_figure, hold_out_figure, mass_ratios, refit_figure
from lctl.plots.style import journal_style, render

GROUND = {"m2": 0.1, "p_max": 6, "P1": 1, "C": 1, "level": 0}
# The refit rescales both levels; at fixed couplings the lighter one falls to a quarter.
REFIT = pd.DataFrame(
    GROUND | {"K": K, "level": level, "M2": M2, "M2_fixed": fixed, "lambda1": -0.2, "lambda2": -0.5}
    for K, level, M2, fixed in [(20, 1, 32, 16), (20, 0, 8, 1), (10, 0, 4, 4), (10, 1, 16, 16)]
)


def test_mass_ratios_change_from_the_first_cutoff():
    ratios = mass_ratios(REFIT)
    assert ratios[["K", "refitted", "refitted_change", "fixed", "fixed_change"]].to_numpy().tolist() == [
        [10, 2, 0, 2, 0],
        [20, 2, 0, 4, 100],
    ]
    with journal_style():
        assert list(refit_figure(REFIT).axes[1].lines[0].get_ydata()) == [0, 100]


def test_a_logarithmic_drift_falls_at_a_constant_rate():
    spectrum = pd.DataFrame(GROUND | {"K": K, "M2_over_sigma": 20 - 3 * np.log(K)} for K in (20, 10, 40))
    with journal_style():
        figure = drift_figure(spectrum)
        assert figure.axes[1].lines[0].get_ydata() == pytest.approx([3, 3])
        assert render(figure, "png").startswith(b"\x89PNG")


def test_a_miss_is_drawn_in_units_of_the_string_tension():
    row = {"form": "K^-1", "K": 40, "scale": 3.0, "M2": 5.0, "predicted": 5.5, "error": 1.0}
    with journal_style():
        point = hold_out_figure(pd.DataFrame([GROUND | row])).axes[0].lines[0]
    assert point.get_xydata().tolist() == [[15, 1.5]]
