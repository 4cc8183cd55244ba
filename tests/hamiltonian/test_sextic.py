"""The sixth-order terms, against loops with explicit positions on a ring of sites."""

import math

import numpy as np
import pytest
from reference.ring import ring_spectra

import lctl
from lctl import Basis, Couplings, Hamiltonian, Sector, Truncation, vertex_tables
from lctl.observables import curvature, term_expectations
from lctl.parameters import matching_sectors

NAMES = ("lambda1", "lambda2", "lambda3", *(f"sextic{n}" for n in range(1, 6)), "hopping")
NEAR = dict(zip(NAMES, (-0.1, -0.79, 11, -0.39, 1.08, -0.31, -2, 1, -3), strict=True))


@pytest.mark.parametrize(
    ("sites", "K", "p_max", "winding", "scheme"),
    [
        (5, 4, None, 0, "dressed"),
        (3, 5, 6, 0, "dlcq"),
        (4, 6, 4, 0, "exact"),
        (2, 5, 8, 2, "dressed"),
        (3, 4.5, None, -3, "exact"),
        (1, 4.5, None, 1, "exact"),
    ],
)
def test_against_the_ring(sites, K, p_max, winding, scheme):
    tables = vertex_tables(0.065, scheme)
    couplings = Couplings(**dict(zip(NAMES, np.random.default_rng(sites).uniform(-2, 2, 9), strict=True)))
    for aP, expected in ring_spectra(sites, K, p_max, winding, tables, couplings).items():
        if winding and aP:
            continue
        bases = [
            Basis(Truncation(K, p_max, winding), each) for each in matching_sectors(Sector(), winding, aP)
        ]
        operators = [Hamiltonian(basis, tables, couplings, aP) for basis in bases]
        found = np.concatenate([np.linalg.eigvalsh(each.to_dense()) for each in operators])
        np.testing.assert_allclose(np.sort(found), expected, atol=1e-7)
        for each in operators:
            np.testing.assert_allclose(each.to_sparse().toarray(), each.to_dense(), atol=1e-9)


@pytest.mark.parametrize("lambda3", [11, math.inf])
def test_curvatures_and_expectation_values_include_them(lambda3):
    point = {"K": 6, "p_max": 6, "m2": 0.065, "C": 1, "levels": 1, **NEAR, "lambda3": lambda3}
    (found,) = lctl.spectrum(**point, P1=1).by_sector.values()
    moving = lctl.spectrum(**point, aP=1e-3).M2
    assert curvature(found).values == pytest.approx((moving - found.M2) / 1e-6, abs=1e-3)
    moved = lctl.spectrum(**point | {"sextic2": NEAR["sextic2"] + 1e-5}, P1=1).M2
    assert term_expectations(found)["sextic2"] == pytest.approx((moved - found.M2) / 1e-5, rel=1e-3)


@pytest.mark.parametrize(("sector", "aP"), [(Sector(1, 1), 0), (Sector(C=-1), 0.5)])
def test_every_bit_is_the_same_on_any_number_of_threads(sector, aP):
    basis = Basis(Truncation(13, 8), sector)
    vector = np.random.default_rng(0).normal(size=basis.size)
    one, three = (
        Hamiltonian(basis, vertex_tables(0.1), Couplings(**NEAR), aP, threads) for threads in (1, 3)
    )
    assert np.array_equal(one.apply(vector), three.apply(vector))


def test_stored_states_keep_them(tmp_path):
    lctl.save_wavefunctions(
        tmp_path / "states.npz", lctl.spectrum(K=5, m2=0.1, C=1, aP=0.5, **NEAR).by_sector
    )
    (found,) = lctl.load_wavefunctions(tmp_path / "states.npz").values()
    assert found.hamiltonian.couplings == Couplings(**NEAR)


@pytest.mark.parametrize("name", NAMES[3:])
def test_scheme_paper_refuses_them(name):
    with pytest.raises(lctl.InputError, match=f"{name} is not allowed in scheme paper"):
        lctl.spectrum(K=4, m2=0.1, scheme="paper", **{name: 1})
