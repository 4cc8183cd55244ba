"""Eguchi-Kawai reduction: the kernel against loops with explicit positions on a ring of several sites."""

import numpy as np
import pytest
from reference.ring import ring_spectra

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation, matching_sectors
from lctl.vertices import vertex_tables

TABLES = vertex_tables(0.065, "dressed")


def reduced_spectrum(truncation, couplings, aP):
    sectors = matching_sectors(Sector(), truncation.winding, aP)
    matrices = [Hamiltonian(Basis(truncation, each), TABLES, couplings, aP).to_dense() for each in sectors]
    return np.sort(np.concatenate([np.linalg.eigvalsh(matrix) for matrix in matrices]))


def random_couplings(seed):
    return Couplings(*np.random.default_rng(seed).uniform(-2, 2, 3))


@pytest.mark.parametrize(("sites", "K", "p_max"), [(2, 4, None), (3, 5, 6), (7, 4, None), (4, 6, 4)])
def test_closed_loops_at_rest_and_at_every_momentum_of_the_ring(sites, K, p_max):
    couplings = random_couplings(sites)
    for aP, E in ring_spectra(sites, K, p_max, 0, TABLES, couplings).items():
        np.testing.assert_allclose(reduced_spectrum(Truncation(K, p_max), couplings, aP), E, atol=1e-8)


@pytest.mark.parametrize(("sites", "K", "winding"), [(2, 4, 2), (3, 4.5, -3), (4, 5, 4), (2, 5, 4)])
def test_loops_round_the_ring_at_rest(sites, K, winding):
    couplings = random_couplings(sites)
    at_rest = ring_spectra(sites, K, None, winding, TABLES, couplings)[0.0]
    reduced = reduced_spectrum(Truncation(K, None, winding), couplings, 0.0)
    np.testing.assert_allclose(reduced, at_rest, atol=1e-8)
