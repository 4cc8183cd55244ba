import math

import numpy as np
import pytest
from reference import words

from lctl.errors import InputError
from lctl.observables.all_sectors import every_M2, lowest_M2
from lctl.parameters import Couplings, Truncation
from lctl.stages.string_tension import coupling_ratio, fit_winding_modes, winding_truncation
from lctl.vertices import vertex_tables


def test_the_cutoffs_are_those_of_the_paper():
    found = [(t.K, t.p_max) for t in map(winding_truncation, range(1, 6))]
    assert found == [(10.5, 5), (11, 6), (10.5, 7), (11, 8), (10.5, 9)]
    assert [winding_truncation(n, 6.5).K for n in (2, 3)] == [6, 6.5]


def test_the_fit_is_a_straight_line_in_n_squared():
    windings, levels = np.array([2, 3, 4, 5]), np.array([1.0, 4.2, 7.7, 13.0])
    line = np.polyfit(windings**2, levels, 1)
    fit = fit_winding_modes(windings, levels)
    assert (fit.slope, fit.intercept) == pytest.approx(tuple(line))
    assert fit.residual == pytest.approx(np.abs(np.polyval(line, windings**2) - levels).max())


def test_one_winding_fixes_no_tension():
    with pytest.raises(InputError, match="two different windings"):
        fit_winding_modes([2, -2], [1, 1])


def test_a_negative_tension_has_no_ratio():
    assert math.isnan(coupling_ratio(3.0, -0.1))


@pytest.mark.parametrize(("K", "p_max", "winding"), [(4, 6, 0), (1, 2, 0), (3.5, 5, 1), (4, 6, 2)])
def test_sectors_together_are_the_spectrum_over_all_words(K, p_max, winding):
    problem = (vertex_tables(0.065, "exact"), Couplings(0.3, -0.5, 20))
    expected = words.spectrum(K, p_max, winding, *problem)
    assert every_M2(Truncation(K, p_max, winding), *problem) == pytest.approx(expected)
    assert lowest_M2(Truncation(K, p_max, winding), *problem) == pytest.approx(expected[0])
