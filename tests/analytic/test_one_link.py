import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from lctl.analytic import QuarticLink, link_potential, link_potential_large, link_potential_small
from lctl.errors import InputError


def finite_N_potential(eigenvalues, smearing):
    """The U(N) integral of Eq. (11), exactly, as a determinant of Bessel functions."""
    N = len(eigenvalues)
    with mpmath.workdps(60):
        z = [N * mpmath.sqrt(value) / smearing for value in eigenvalues]
        Z = mpmath.det(mpmath.matrix([[x**k * mpmath.besseli(k, 2 * x) for x in z] for k in range(N)]))
        for j in range(N):
            Z *= mpmath.factorial(j) / mpmath.fprod(z[j] ** 2 - z[i] ** 2 for i in range(j))
        return (np.mean(eigenvalues) + 1) / smearing - float(mpmath.log(Z)) / N**2


@pytest.mark.parametrize("smearing", [0.5, 4.0])
def test_potential_against_finite_N(smearing):
    N = 16
    eigenvalues = np.linspace(0.3, 2, N)
    expected = finite_N_potential(eigenvalues, smearing)
    assert link_potential(eigenvalues, smearing) == pytest.approx(expected, abs=1 / N**2)


@pytest.mark.parametrize("s", [0, 0.2, 0.5, 0.51, 3])
def test_unitary_link_gives_gross_witten(s):
    free_energy = s**2 if s <= 0.5 else 2 * s - math.log(2 * s) / 2 - 0.75
    assert link_potential([s**2], 1) == pytest.approx(s**2 + 1 - free_energy, abs=1e-12)


def test_limits():
    shape = np.array([0, 1, 2.5])
    errors = [link_potential(e * shape, 0.7) - link_potential_small(e * shape, 0.7) for e in (1e-4, 2e-4)]
    assert errors[1] / errors[0] == pytest.approx(4, rel=0.01)
    assert link_potential(1e10 * shape, 0.7) == pytest.approx(
        link_potential_large(1e10 * shape, 0.7), rel=1e-4
    )


@pytest.mark.parametrize("mu2", [2.0, -1.0, -2.0, -3.5])
def test_density_solves_the_saddle_point_equation(mu2):
    link = QuarticLink(mu2, 0.5)
    a, b = link.support

    def average(f, **options):
        return quad(lambda y: link.density(y) * f(y), a, b, limit=200, **options)[0]

    assert average(lambda y: 1) == pytest.approx(1)
    assert average(lambda y: y) == pytest.approx(link.mean)
    assert link.density(np.linspace(a - 1, b + 1, 50)).min() == 0
    for x in (0.7 * a + 0.3 * b, 0.2 * a + 0.8 * b):
        rho = link.density(x)
        regular = quad(lambda y, x=x, rho=rho: (link.density(y) - rho) / (x - y), a, b, points=[x])[0]
        assert 2 * (regular + rho * math.log((x - a) / (b - x))) == pytest.approx(mu2 + x, abs=1e-6)
    slope = (QuarticLink(mu2 + 1e-4, 0.5).free_energy - QuarticLink(mu2 - 1e-4, 0.5).free_energy) / 2e-4
    assert slope == pytest.approx(link.mean)


def test_free_energy_of_the_gaussian_limit():
    assert QuarticLink(3, 1e-12).free_energy == pytest.approx(1.5 + math.log(3))


def test_transition_is_of_third_order():
    g2, step = 0.7, 1e-3
    critical = QuarticLink(0, g2).critical_mu2
    assert QuarticLink(critical - step, g2).support[0] > QuarticLink(critical + step, g2).support[0] == 0

    def derivatives(side):
        offsets = side * step * np.arange(1, 6)
        means = [QuarticLink(critical + offset, g2).mean for offset in offsets]
        return np.polynomial.polynomial.polyfit(offsets, means, 3)[:3] * [1, 1, 2]

    assert derivatives(1) - derivatives(-1) == pytest.approx([0, 0, (32 * g2**3) ** -0.5], abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: link_potential([1, -2], 1), "eigenvalue -2"),
        (lambda: link_potential([], 1), "shape"),
        (lambda: link_potential([1], 0), "smearing = 0"),
        (lambda: QuarticLink(1, 0), "g2 = 0"),
        (lambda: QuarticLink(math.nan, 1), "mu2 = nan"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
