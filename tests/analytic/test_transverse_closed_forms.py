import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from lctl.analytic import (
    many_link_M2,
    many_link_margin,
    tachyon_m2,
    tachyon_threshold,
    two_link_M2,
    two_link_margin,
    winding_M2,
    winding_mass_per_link,
    winding_matrix,
)
from lctl.analytic.transverse_elements import splitting_strength
from lctl.errors import InputError
from lctl.parameters import Couplings, m2_from_beta

COUPLINGS = Couplings(-0.2, -0.55, 0.7)


def moment(a, b):
    """∫ x^a (1−x)^b over (0, 1), by quadrature."""
    return quad(lambda x: 1.0, 0, 1, weight="alg", wvar=(a, b))[0]


def simplex(powers):
    """∫ Π x_i^power_i over Σx = 1, one variable at a time."""
    return math.prod(moment(a, sum(b + 1 for b in powers[i + 1 :]) - 1) for i, a in enumerate(powers[:-1]))


def test_two_link_value_against_quadrature():
    beta = 0.3
    m2, a = m2_from_beta(beta), beta - 0.5

    def finite_part(x):
        # FP∫ (w(y)/w(x))^a/(x−y)² dy, with the pole subtracted to first order.
        slope = a * (1 - 2 * x) / (x * (1 - x))

        def regular(y):
            if abs(y - x) < 1e-9 * x:
                return 0
            return ((y * (1 - y) / (x * (1 - x))) ** a - 1 - slope * (y - x)) / (y - x) ** 2

        return mpmath.quad(regular, [0, x, 2 * x, 1]) - 1 / (x * (1 - x)) + slope * mpmath.log((1 - x) / x)

    def coulomb(x):
        # The numerator (x+y)(2−x−y) of Eq. (96) is 2w(x) + 2w(y) + (x−y)², symmetric in x and y.
        w = mpmath.mpf(x) * (1 - x)
        return float(4 * w ** (2 * a + 1) * finite_part(mpmath.mpf(x)))

    # x = t⁵/2 removes the end-point singularity x^(2β−1).
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t = (nodes + 1) / 2
    with mpmath.workdps(30):
        singular = sum(w * 2.5 * s**4 * coulomb(s**5 / 2) for s, w in zip(t, weights, strict=True))
    contact = moment(a, a) ** 2
    L = 2 * COUPLINGS.lambda1 + COUPLINGS.lambda2 + COUPLINGS.lambda3
    energy = m2 * moment(2 * a, 2 * a) + (L * contact - singular - contact) / (2 * math.pi)
    assert two_link_M2(m2, COUPLINGS) == pytest.approx(energy / moment(2 * beta, 2 * beta), rel=1e-4)


@pytest.mark.parametrize("p", [3, 6])
def test_many_links_are_pairs_weighted_by_their_momentum(p):
    beta, gamma = 0.15, 1 / 3
    m2, pair, rest = m2_from_beta(beta), 4 * beta + 1, [2 * beta] * (p - 2)
    inverse_momentum = simplex([pair - 1, *rest]) / simplex([pair, *rest])
    L = 2 * (1 - gamma) * COUPLINGS.lambda1 + gamma * COUPLINGS.lambda2
    expected = p * inverse_momentum * two_link_M2(m2, Couplings(0, L)) / 2
    assert many_link_M2(m2, COUPLINGS, p, gamma) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("beta", "p"), [(0, 2), (0.1, 2), (0.3, 5)])
def test_splitting_against_quadrature(beta, p):
    overlap = simplex([beta - 0.5] * 3) * simplex([4 * beta] + [2 * beta] * (p - 1))
    norm = math.sqrt(simplex([2 * beta] * p) * simplex([2 * beta] * (p + 2)))
    assert splitting_strength(beta, p) == pytest.approx(overlap / norm / (4 * math.pi), rel=1e-9)


@pytest.mark.parametrize(
    "form",
    [
        lambda m2, linear: two_link_M2(m2, COUPLINGS, linear=linear),
        lambda m2, linear: many_link_M2(m2, COUPLINGS, 10**12, 0.3, linear=linear) / 1e24,
        lambda m2, linear: tachyon_threshold(m2, linear=linear),
    ],
)
def test_expansions_are_right_through_first_order(form):
    errors = [form(m2_from_beta(beta), True) - form(m2_from_beta(beta), False) for beta in (0, 1e-4, 2e-4)]
    assert errors[0] == pytest.approx(0, abs=1e-11)
    assert errors[2] / errors[1] == pytest.approx(4, rel=1e-2)


@pytest.mark.parametrize("m2", [0, 0.065, 3])
def test_margins_vanish_with_the_masses(m2):
    edge = tachyon_threshold(m2)
    couplings = Couplings(edge / 2, edge, -edge)
    assert two_link_margin(m2, couplings) == pytest.approx(0, abs=1e-12)
    assert two_link_M2(m2, couplings) == pytest.approx(0, abs=1e-12)
    assert many_link_margin(m2, couplings, 0.4) == pytest.approx(0, abs=1e-12)
    assert many_link_M2(m2, couplings, 10, 0.4) == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("couplings", [Couplings(-1.05, -0.5), Couplings(0.3, -1.4)])
def test_tachyon_m2_against_a_scan_in_gamma(couplings, linear):
    m2 = tachyon_m2(couplings, linear=linear)
    scan = min(many_link_margin(m2, couplings, gamma, linear=linear) for gamma in np.linspace(0, 1, 11))
    assert scan == pytest.approx(0, abs=1e-12)
    assert many_link_margin(m2, couplings, linear=linear) == pytest.approx(scan)


def test_tachyon_m2_at_its_ends():
    assert tachyon_m2(COUPLINGS) == 0
    assert tachyon_m2(Couplings(-3), linear=True) == math.inf
    assert many_link_margin(tachyon_m2(Couplings(-3)), Couplings(-3)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("n", [2, 3, 10])
def test_winding_matrix_is_the_printed_one(n):
    l1, l2 = COUPLINGS.lambda1, COUPLINGS.lambda2
    mixing = 4 * n * math.sqrt(n + 1) * (l1 + l2)
    folded = math.pi * (n + 1) * ((n + 2) * (1 + l2) + 4 * l1)
    printed = np.array([[math.pi * n * (n - 1) * (1 + l2), mixing], [mixing, folded]]) / 4
    assert winding_matrix(0, COUPLINGS, n) == pytest.approx(printed, rel=1e-12)

    b, G = 0.2, math.gamma
    top = (l1 + l2) * G(4 * b + 1) * G(b + 0.5) ** 3
    top *= math.sqrt(n * G((2 * b + 1) * n) * G((2 * b + 1) * (n + 2)))
    bottom = 2 * math.pi * G(3 * b + 1.5) * G(2 * b + 1) ** 2 * G(2 * b * (n + 1) + n)
    assert winding_matrix(m2_from_beta(b), COUPLINGS, n)[0, 1] == pytest.approx(top / bottom, rel=1e-12)


@pytest.mark.parametrize("m2", [0, 0.2])
def test_large_winding(m2):
    n = 10**8
    slope = math.sqrt(winding_M2(m2, COUPLINGS, n)) / n
    assert winding_mass_per_link(m2, COUPLINGS) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: many_link_M2(0, COUPLINGS, 2, 0), "p = 2"),
        (lambda: many_link_M2(0, COUPLINGS, 4, 1.5), "gamma = 1.5"),
        (lambda: two_link_M2(-1, COUPLINGS), "m2 = -1"),
        (lambda: two_link_M2(0, Couplings(0, 0, math.inf), linear=True), "lambda3 = inf"),
        (lambda: winding_matrix(0, COUPLINGS, 1), "winding = 1"),
        (lambda: winding_mass_per_link(0, Couplings(0, -2)), "lambda2 = -2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
