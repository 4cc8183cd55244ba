import math

import pytest

from lctl.analytic import many_link_margin, tachyon_m2
from lctl.errors import InputError
from lctl.parameters import Couplings, beta_from_m2, m2_from_beta
from lctl.stages.surfaces import zero_crossing

LADDER = [m2_from_beta(0.025 * step) for step in range(11)]


@pytest.mark.parametrize("root", [0.003, 0.04, 0.1, 0.249])
def test_a_parabola_in_beta_is_solved_exactly(root):
    found = zero_crossing(lambda m2: (beta_from_m2(m2) - root) * (beta_from_m2(m2) + 1), LADDER)
    assert found == pytest.approx(m2_from_beta(root), rel=1e-9)


@pytest.mark.parametrize("lambda2", [-1.1, -1.7, -2.9])
def test_the_zero_of_the_analytic_margin_is_the_analytic_bound(lambda2):
    couplings = Couplings(-0.2, lambda2)
    found = zero_crossing(lambda m2: many_link_margin(m2, couplings), LADDER)
    # A parabola through steps of 0.025 in β misses by their cube times a derivative of a few.
    assert beta_from_m2(found) == pytest.approx(beta_from_m2(tachyon_m2(couplings)), abs=1e-4)


def test_no_crossing_is_zero_or_unknown():
    assert zero_crossing(lambda m2: 1.0, LADDER) == 0
    assert math.isnan(zero_crossing(lambda m2: m2 - 1, LADDER))


@pytest.mark.parametrize("ladder", [[0, 0.1], [0.1, 0.2, 0.3], [0, 0.2, 0.1]])
def test_a_ladder_must_rise_from_zero(ladder):
    with pytest.raises(InputError, match="rise from 0"):
        zero_crossing(lambda m2: m2, ladder)
