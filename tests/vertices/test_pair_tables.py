from math import pi

import numpy as np
import pytest
from scipy.integrate import quad

from lctl.parameters import m2_from_beta
from lctl.vertices import vertex_tables
from lctl.vertices.two_link import two_link_levels


def two_link_masses(m2, scheme, K):
    """The levels even under x → 1 − x and odd under it, at p = 2 with every λ zero."""
    H, U, W = vertex_tables(m2, scheme).pair(K)
    return np.linalg.eigvalsh(H + (U + 2 * W) / (2 * pi))


def test_values_of_the_prototype():
    tables = vertex_tables(m2_from_beta(0.1))
    H, U, W = tables.pair(3)
    assert H[0] == pytest.approx([8.194744, -4.818197, -1.359342], abs=2e-6)
    u, r = np.array([2.081942, 0.886319, 2.081942]), np.array([-1.359593, 0, 1.359593])
    np.testing.assert_allclose(U, np.outer(u, u), atol=5e-6)
    np.testing.assert_allclose(W, np.outer(r, r), atol=5e-6)
    assert tables.pair(1).ravel() == pytest.approx([1.422747, 8.161004, 0], abs=2e-6)


@pytest.mark.parametrize("scheme", ["exact", "paper", "dlcq"])
@pytest.mark.parametrize("kappa", [1, 2, 7, 12])
def test_tables_are_symmetric_and_even_under_exchange(scheme, kappa):
    tables = vertex_tables(0.065, scheme).pair(kappa)
    np.testing.assert_allclose(tables, tables.transpose(0, 2, 1), atol=1e-7)
    np.testing.assert_allclose(tables, tables[:, ::-1, ::-1], atol=1e-7)


def test_massless_ground_state_is_constant():
    H, U, _ = vertex_tables(0.0).pair(9)
    constant = np.full(9, 1 / 3)
    np.testing.assert_allclose(H @ constant, 0, atol=1e-9)
    # ∫ dx / √w = π
    assert constant @ U @ constant == pytest.approx(pi**2)


@pytest.mark.parametrize("odd", [False, True])
def test_eigenfunctions_solve_the_two_link_equation_by_quadrature(odd):
    beta, x = 0.25, 0.3
    levels = two_link_levels(beta, odd, 40)

    def chi(y):
        return levels.sample(np.array([y]))[0, 0]

    def integral(f, low, high):
        """∫ f(y) dy / √(y(1−y)), through y = sin²θ."""
        limits = np.arcsin(np.sqrt([low, high]))
        return quad(lambda t: 2 * f(np.sin(t) ** 2), *limits, epsabs=1e-7, epsrel=1e-7, limit=200)[0]

    def numerator(y):
        return (x + y) * (2 - x - y) * chi(y)

    # With the weight 1/√w, the finite parts of ∫ 1/(x−y)² and of ∫ 1/(x−y) vanish.
    slope = (numerator(x + 1e-5) - numerator(x - 1e-5)) / 2e-5

    def subtracted(y):
        return (numerator(y) - numerator(x) - slope * (y - x)) / (x - y) ** 2 + chi(y)

    w = x * (1 - x)
    coulomb = (integral(subtracted, 0, x) + integral(subtracted, x, 1)) / (2 * pi * np.sqrt(w))
    # The basis lacks the second endpoint power, so the equation converges slowly point by point.
    assert m2_from_beta(beta) / w - coulomb / chi(x) == pytest.approx(levels.energies[0], rel=1e-3)
    assert integral(lambda y: chi(y) ** 2 * np.sqrt(y * (1 - y)), 0, 1) == pytest.approx(1)
    assert integral(lambda y: chi(y) * (2 * y - 1) ** odd, 0, 1) == pytest.approx(levels.contact[0])


def test_published_two_link_level():
    """Appendix C quotes 14.043 + 0.012/K + 0.0085/K² for the second excited state."""
    for K in (10, 20, 30):
        assert two_link_masses(0.0, "exact", K)[2] == pytest.approx(
            14.043 + 0.012 / K + 0.0085 / K**2, abs=5e-4
        )


def test_kappa_100_has_the_levels_and_contact_elements_of_a_small_table():
    def lowest(kappa):
        H, U, W = vertex_tables(0.065).pair(kappa)
        energies, vectors = np.linalg.eigh(H)
        return np.array([energies, np.diag(vectors.T @ (U + W) @ vectors)])[:, :30]

    np.testing.assert_allclose(lowest(100), lowest(30), rtol=1e-4)


def test_massless_tables_are_the_limit_of_small_mass():
    near = vertex_tables(m2_from_beta(1e-7)).pair(5)
    np.testing.assert_allclose(vertex_tables(0.0).pair(5), near, atol=1e-4)


def test_paper_scheme_differs_from_exact_at_second_order_in_beta():
    def gap(beta):
        m2 = m2_from_beta(beta)
        return np.abs(vertex_tables(m2, "paper").pair(5) - vertex_tables(m2).pair(5)).max(axis=(1, 2))

    assert gap(0.0) == pytest.approx(0, abs=1e-7)
    assert gap(0.004) / gap(0.002) == pytest.approx(4, rel=0.05)


def test_only_the_expanded_contact_table_has_a_negative_eigenvalue():
    m2 = m2_from_beta(0.1)
    assert np.linalg.eigvalsh(vertex_tables(m2, "paper").pair(10)[1])[0] < -1e-4
    assert np.linalg.eigvalsh(vertex_tables(m2).pair(10)[1])[0] > -1e-12


def test_plain_dlcq_tends_to_the_same_levels_but_slowly():
    limit = two_link_masses(0.5, "exact", 30)[0]
    coarse, middle, fine = (two_link_masses(0.5, "dlcq", K)[0] for K in (8, 32, 128))
    # Aitken's extrapolation removes an error that goes as any one power of K.
    assert fine - (fine - middle) ** 2 / (fine - 2 * middle + coarse) == pytest.approx(limit, rel=2e-3)
    assert abs(two_link_masses(0.5, "exact", 8)[0] - limit) < 0.1 * abs(fine - limit)


@pytest.mark.parametrize(("m2", "kappa"), [(20, 22), (20, 31), (1e4, 32)])
def test_heavy_links_keep_the_exchange_symmetry(m2, kappa):
    for table in vertex_tables(m2).pair(kappa):
        np.testing.assert_allclose(table, table[::-1, ::-1], rtol=0, atol=1e-13 * np.abs(table).max())
