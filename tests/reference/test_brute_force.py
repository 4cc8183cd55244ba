"""The brute-force Hamiltonians are tested before they test anything."""

from dataclasses import replace

import numpy as np
import pytest

from lctl.parameters import Couplings
from lctl.vertices import vertex_tables
from reference import ring, words
from reference.check_values import check_cases
from reference.moves import all_words

COUPLINGS = Couplings(-0.3, 0.7, 4.0)


@pytest.mark.parametrize("case", [case for case in check_cases() if case.K < 8 or case.p_max == 2], ids=str)
def test_words_give_the_check_values(case):
    tables = vertex_tables(case.m2, case.scheme, group="U")
    # C splits the largest matrices in two.
    labels = [{"reversal" if case.winding else "C": sign} for sign in (1, -1)]
    problem = (case.K, case.p_max, case.winding, tables, case.couplings)
    M2 = np.sort(np.concatenate([words.spectrum(*problem, aP=case.aP, **label) for label in labels]))
    assert M2[: len(case.M2)] == pytest.approx(case.M2, rel=case.tolerance)


def test_sectors_add_up_to_the_unprojected_spectrum():
    problem = (4, None, 0, vertex_tables(0.065), COUPLINGS)
    parts = [words.spectrum(*problem, P1=P1, C=C) for P1 in (1, -1) for C in (1, -1)]
    assert np.sort(np.concatenate(parts)) == pytest.approx(words.spectrum(*problem), abs=1e-9)


def test_words_count_the_published_4117_states():
    assert words.symmetric_states(all_words(7, None, 0)).shape[1] == 4117


@pytest.mark.parametrize(
    ("sites", "K", "winding"),
    [(5, 4, 0), (2, 4, 0), (3, 4.5, 3), ((3, 2), 3, (0, 0)), ((2, 1), 2.5, (2, -1))],
)
def test_ring_is_symmetric_and_translation_invariant(sites, K, winding):
    couplings = replace(COUPLINGS, lambda4=0.4, lambda5=3, plaquette=0.9)
    loops, H = ring.ring_matrix(sites, K, None, winding, vertex_tables(0.065), couplings)
    np.testing.assert_allclose(H, H.T, atol=1e-10)
    for shift in np.eye(np.size(sites), dtype=int):
        translation = ring.translation(loops, shift, sites)
        np.testing.assert_allclose(H @ translation, translation @ H, atol=1e-10)


def test_ring_momenta_give_the_phases_of_the_words():
    problem = (4, None, 0, vertex_tables(0.065), COUPLINGS)
    for aP, E in ring.ring_spectra(5, *problem).items():
        assert words.spectrum(*problem, aP=aP) == pytest.approx(E, abs=1e-9)
