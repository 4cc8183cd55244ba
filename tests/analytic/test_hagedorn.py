import itertools
import math

import pytest
from scipy.integrate import quad

from lctl.analytic import (
    hagedorn_constant,
    hagedorn_temperature,
    level_counts,
    log_level_count_estimate,
    longitudinal_M2,
    string_temperature,
)
from lctl.errors import InputError


def test_published_temperatures():
    assert round(string_temperature(), 2) == 0.98
    assert round(hagedorn_temperature(), 2) == 0.81


def test_constant_against_quadrature():
    assert hagedorn_constant() == pytest.approx(2 * quad(lambda t: math.log1p(t) / t, 0, 4)[0], rel=1e-10)
    assert hagedorn_constant(degeneracy=1) == pytest.approx(math.pi**2 / 6)
    # Eq. (74) prints 4.75.
    assert round(hagedorn_constant(), 2) == 4.74


def test_odd_modes_alone_do_not_lower_the_string_temperature():
    assert hagedorn_temperature(odd_only=True) > string_temperature()


@pytest.mark.parametrize("odd_only", [False, True])
def test_counts_against_enumeration(odd_only):
    top, counts = 16, [1] + [0] * 16
    for size in range(1, 6):
        for modes in itertools.combinations(range(1, top + 1, 1 + odd_only), size):
            n = round(longitudinal_M2(modes) / (2 * math.pi)) if odd_only else sum(modes)
            if n <= top:
                counts[n] += 2 ** (2 * size)
    assert level_counts(top, odd_only=odd_only) == counts


@pytest.mark.parametrize("odd_only", [False, True])
@pytest.mark.parametrize("degeneracy", [1, 4])
def test_saddle_point_against_exact_counts(odd_only, degeneracy):
    options = {"odd_only": odd_only, "degeneracy": degeneracy}
    exact = math.log(level_counts(1000, **options)[-1])
    # The next term of the saddle-point series is of order 1/√n.
    assert log_level_count_estimate(1000, **options) == pytest.approx(exact, abs=1000**-0.5)
    exponent = math.sqrt(2 * math.pi * 1000) / hagedorn_temperature(**options)
    assert log_level_count_estimate(1000, prefactor=False, **options) == pytest.approx(exponent)


@pytest.mark.parametrize("modes", [[], [2], [1, 1], [-1]])
def test_bad_modes(modes):
    with pytest.raises(InputError, match="modes = "):
        longitudinal_M2(modes)
