"""The kernel against the brute-force Hamiltonian over ordered words: whole spectra, at random couplings."""

import math
from dataclasses import replace

import numpy as np
import pytest
from reference import words

from lctl.basis import Basis
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import GLUEBALL_SECTORS, Couplings, Sector, Truncation, matching_sectors
from lctl.vertices import vertex_tables

CLOSED = [Truncation(*each) for each in [(1,), (2,), (3,), (4,), (5,), (6, 6), (9, 4), (12, 2)]]
WOUND = [
    Truncation(*each)
    for each in [
        (0.5, None, 1, True),
        (1.5, None, 1),
        (4.5, None, 1),
        (4.5, None, 1, True),
        (6.5, 5, -1, True),
        (5, None, 2),
        (8, 4, -2),
        (5.5, None, 3),
        (7.5, 3, 3),
        (6, 8, 4),
        (6.5, 7, -5),
    ]
]


def random_problem(truncation, salt):
    """Tables and couplings that differ from case to case, but not from run to run."""
    random = np.random.default_rng([salt, truncation.two_K, abs(truncation.winding)])
    m2, scheme = [(0.0, "exact"), (0.065, "exact"), (0.065, "paper"), (0.5, "dlcq")][random.integers(4)]
    return vertex_tables(m2, scheme), Couplings(*random.uniform(-2, 2, 2), random.uniform(-5, 50)), random


def kernel_spectrum(truncation, sector, tables, couplings, aP=0.0):
    matrix = Hamiltonian(Basis(truncation, sector), tables, couplings, aP, threads=1).to_dense()
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-8)
    return np.linalg.eigvalsh(matrix)


def word_spectrum(truncation, sector, tables, couplings, aP=0.0):
    problem = (truncation.K, truncation.p_max, truncation.winding, tables, couplings)
    return words.spectrum(*problem, **words.labels(sector), aP=aP, one_link=truncation.one_link)


@pytest.mark.parametrize("truncation", CLOSED + WOUND, ids=repr)
def test_every_sector_at_rest(truncation):
    tables, couplings, _ = random_problem(truncation, 1)
    for sector in matching_sectors(Sector(), truncation.winding):
        problem = (truncation, sector, tables, couplings)
        np.testing.assert_allclose(kernel_spectrum(*problem), word_spectrum(*problem), atol=1e-8)


@pytest.mark.parametrize("truncation", CLOSED, ids=str)
def test_transverse_momentum_against_explicit_positions(truncation):
    tables, couplings, random = random_problem(truncation, 2)
    for C in (1, -1):
        problem = (truncation, Sector(C=C), tables, couplings, random.uniform(-np.pi, np.pi))
        np.testing.assert_allclose(kernel_spectrum(*problem), word_spectrum(*problem), atol=1e-8)


@pytest.mark.parametrize("term", words.TERMS)
def test_each_term_alone(term):
    tables = vertex_tables(0.065)
    word_list, matrices = words.term_matrices(5, 6, 0, tables)
    for sector in GLUEBALL_SECTORS:
        states = words.symmetric_states(word_list, sector.P1, sector.C)
        expected = np.linalg.eigvalsh((states.T @ matrices[term] @ states).toarray())
        ours = Hamiltonian(Basis(Truncation(5, 6), sector), tables, Couplings(1, 2, 3)).term(term)
        np.testing.assert_allclose(np.linalg.eigvalsh(ours.to_dense()), expected, atol=1e-8)


@pytest.mark.parametrize("sector", GLUEBALL_SECTORS, ids=str)
def test_matrix_elements_between_the_states_that_the_basis_names(sector):
    tables, couplings, _ = random_problem(Truncation(4), 3)
    basis = Basis(Truncation(4), sector)
    word_list, matrices = words.term_matrices(4, None, 0, tables)
    states = words.symmetric_states(word_list, sector.P1, sector.C).toarray()
    named = np.sign(states[[word_list.index(basis.word(i)) for i in range(basis.size)]]) @ states.T
    M2 = matrices["gauge"] + sum(getattr(couplings, name) * matrices[name] for name in words.TERMS[1:])
    H = Hamiltonian(basis, tables, couplings)
    np.testing.assert_allclose(H.to_dense(), named @ M2 @ named.T, atol=1e-8)
    np.testing.assert_allclose(H.to_sparse().toarray(), named @ M2 @ named.T, atol=1e-8)


@pytest.mark.parametrize("C", [1, -1])
def test_momentum_merges_the_parities_and_is_even_and_periodic(C):
    truncation = Truncation(5, 6)
    tables, couplings, _ = random_problem(truncation, 4)

    def E(sector, aP=0.0):
        return kernel_spectrum(truncation, sector, tables, couplings, aP)

    merged = np.sort(np.concatenate([E(Sector(P1, C)) for P1 in (1, -1)]))
    for aP in (0.0, 1e-12, 2 * np.pi):
        np.testing.assert_allclose(E(Sector(C=C), aP), merged, atol=1e-8)
    np.testing.assert_allclose(E(Sector(C=C), -0.7), E(Sector(C=C), 0.7), atol=1e-8)
    assert np.abs(E(Sector(C=C), 0.7) - merged).max() > 0.01


@pytest.mark.parametrize(("sector", "aP"), [(Sector(1, 1), 0.0), (Sector(C=1), 0.6), (Sector(C=-1), 0.6)])
def test_infinite_lambda3_is_the_limit_of_a_large_one(sector, aP):
    problem, couplings = (Truncation(5, 6), sector, vertex_tables(0.065)), Couplings(-0.2, -0.55, math.inf)
    expected = word_spectrum(*problem, replace(couplings, lambda3=1e6), aP)[:20]
    np.testing.assert_allclose(kernel_spectrum(*problem, couplings, aP)[:20], expected, atol=1e-3)
