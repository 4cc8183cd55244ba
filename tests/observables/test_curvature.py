"""Second-order perturbation theory in aP, against finite differences."""

import math

import numpy as np
import pytest
from reference import words
from scipy.optimize import brentq

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.vertices import vertex_tables

TABLES, COUPLINGS = vertex_tables(0.065), Couplings(-0.202, -0.55, 250)


def levels(truncation, sector, couplings, count, aP=0.0):
    return solve(Hamiltonian(Basis(truncation, sector), TABLES, couplings, aP), count, 1e-8)


def merged_curvatures(truncation, C, couplings, count):
    """Of the lowest levels of both parities, by rising M²."""
    spectra = [levels(truncation, Sector(P1, C), couplings, count) for P1 in (1, -1)]
    order = np.argsort(np.concatenate([spectrum.M2 for spectrum in spectra]))[:count]
    values, flags, _ = zip(*map(curvature, spectra), strict=True)
    return np.concatenate(values)[order], np.concatenate(flags)[order]


def finite_difference(E, step):
    """dE/d(aP)², with the term in (aP)⁴ removed."""
    return (16 * E(step) - E(2 * step) - 15 * E(0.0)) / (12 * step**2)


@pytest.mark.parametrize("C", [1, -1])
@pytest.mark.parametrize(("K", "p_max"), [(2, None), (5, 6), (6, 2)])
def test_against_the_brute_force(K, p_max, C):
    expected = finite_difference(lambda aP: words.spectrum(K, p_max, 0, TABLES, COUPLINGS, C=C, aP=aP), 0.01)
    values, _ = merged_curvatures(Truncation(K, p_max), C, COUPLINGS, 5)
    assert values == pytest.approx(expected[:5], abs=1e-5)


@pytest.mark.parametrize("lambda3", [250, math.inf])
def test_in_a_sector_that_is_solved_iteratively(lambda3):
    truncation, couplings = Truncation(10, 6), Couplings(-0.202, -0.55, lambda3)
    expected = finite_difference(lambda aP: levels(truncation, Sector(C=1), couplings, 5, aP).M2, 0.01)
    assert merged_curvatures(truncation, 1, couplings, 5)[0] == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def crossing():
    """The λ3 at which level 3 of (+, +) passes level 0 of (−, +), which λ3 does not move."""
    truncation = Truncation(5, 4)
    target = levels(truncation, Sector(-1, 1), COUPLINGS, 1).M2[0]

    def gap(lambda3):
        return levels(truncation, Sector(1, 1), Couplings(-0.202, -0.55, lambda3), 4).M2[3] - target

    return brentq(gap, -5, 250, xtol=1e-13)


def test_near_a_crossing_it_is_flagged_and_holds_only_at_small_momentum(crossing):
    couplings = Couplings(-0.202, -0.55, crossing + 0.01)

    def E(aP):
        return words.spectrum(5, 4, 0, TABLES, couplings, C=1, aP=aP)[:5]

    values, flags = merged_curvatures(Truncation(5, 4), 1, couplings, 5)
    assert not flags[0]
    assert flags[3] and flags[4]
    assert values == pytest.approx(finite_difference(E, 2e-4), rel=1e-3, abs=1e-3)
    assert values[3] != pytest.approx((E(0.5) - E(0.0))[3] / 0.25, rel=0.5)


def test_at_a_crossing_there_is_no_curvature(crossing):
    values, flags = merged_curvatures(Truncation(5, 4), 1, Couplings(-0.202, -0.55, crossing), 5)
    assert np.isnan(values).tolist() == [False, False, False, True, True]
    assert flags[3] and flags[4]


@pytest.mark.parametrize("dimensions", ["2+1", "3+1"])
def test_the_coefficients_of_the_momentum_on_rows_of_mixed_parity(dimensions):
    basis, step = Basis(Truncation(5, 4, dimensions=dimensions), Sector(C=1)), 0.01
    couplings = Couplings(-0.202, -0.55, 250, hopping=0.3 * (dimensions == "2+1"))
    rows = np.random.default_rng(0).standard_normal((2, basis.size))
    at = {n: Hamiltonian(basis, TABLES, couplings, n * step).apply(rows) for n in range(-2, 3)}
    H = Hamiltonian(basis, TABLES, couplings)
    first = (8 * (at[1] - at[-1]) - at[2] + at[-2]) / (12 * step)
    second = (16 * (at[1] + at[-1]) - at[2] - at[-2] - 30 * at[0]) / (24 * step**2)
    np.testing.assert_allclose(H.momentum_coefficient(1, rows), first, atol=1e-6)
    np.testing.assert_allclose(H.momentum_coefficient(2, rows), second, atol=1e-6)
    np.testing.assert_allclose(H.momentum_coefficient(2, 1j * rows[0]), 1j * second[0], atol=1e-6)
