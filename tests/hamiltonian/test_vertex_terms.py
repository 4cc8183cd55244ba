"""Terms that are given by a vertex, against the brute forces, against λ2, and against check values."""

import math
import random
from functools import cache
from itertools import product

import numpy as np
import pytest
from reference.open_words import source_matrix
from reference.ring import ring_spectra

import lctl
from lctl import Basis, Hamiltonian, Term, Truncation, vertex_tables
from lctl.basis.open_words import OpenTruncation
from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.observables import curvature, term_expectations
from lctl.terms import couplings_from

LATTICE = [{1: x, -1: -x, 2: y, -2: -y} for x, y in product((1, -1, 2, -2), repeat=2) if abs(x) != abs(y)]


def random_vertex(seed, splits=True):
    """An independent number for each set of elements that the symmetries relate."""

    @cache
    def vertex(steps, k, new_steps, new_k):
        nets = [[walk.count(s) - walk.count(-s) for s in (1, 2)] for walk in (steps, new_steps)]
        if nets[0] != nets[1] or (len(new_steps) == 3 and not splits):
            return 0
        sides = (steps, k), (new_steps, new_k)
        images = (
            sorted((tuple(move[s] for s in walk)[::way], momenta[::way]) for walk, momenta in sides)
            for move, way in product(LATTICE, (1, -1))
        )
        return random.Random(f"{seed}{min(images)}").uniform(-1, 1)

    return vertex


TERMS = Term("anywhere", random_vertex(1)), Term("on_a_loop", random_vertex(2, splits=False), whole_loop=True)
COUPLINGS = couplings_from(
    {"lambda1": -0.3, "lambda2": 0.7, "lambda3": 4, "anywhere": 0.3, "on_a_loop": -0.6}
)


def copy_of_lambda2(steps, k, new_steps, new_k, tables):
    walk = (*new_steps, *(-s for s in reversed(steps)))
    if len(walk) != 4 or sorted(walk) not in ([-1, -1, 1, 1], [-2, -2, 2, 2]) or walk[0] == walk[2]:
        return 0
    return (tables.U(k, new_k) if len(steps) == 2 else tables.D(new_k)) / (4 * math.pi * sum(k))


@pytest.mark.parametrize(
    ("sites", "K", "p_max", "winding", "one_link"),
    [
        ((5,), 4, None, (0,), False),
        ((3,), 6, 4, (0,), False),
        ((2,), 5, 6, (2,), False),
        ((1,), 4.5, None, (-1,), True),
        ((3, 2), 4, 4, (0, 0), False),
        ((1, 3), 4, 6, (0, 0), False),
        ((1, 1), 6, 4, (0, 0), False),
        ((1, 1), 5, 4, (1, 1), False),
        ((2, 1), 4, 4, (2, 0), False),
        ((1, 1), 3.5, 5, (0, 1), True),
    ],
)
def test_random_vertices_on_a_ring_and_a_torus(sites, K, p_max, winding, one_link):
    tables, dimensions = vertex_tables(0.1, "dressed", 0.2, terms=TERMS), f"{len(sites) + 1}+1"
    truncation = Truncation(K, p_max, winding[0], one_link, dimensions, *winding[1:])
    for aP, expected in ring_spectra(sites, K, p_max, winding, tables, COUPLINGS, one_link).items():
        if any(winding) and any(aP):
            continue
        levels = []
        for sector in truncation.sectors(None, *aP):
            H = Hamiltonian(Basis(truncation, sector), tables, COUPLINGS, aP[0], aP_y=sum(aP[1:]))
            matrix = H.to_dense()
            np.testing.assert_allclose(H.to_sparse().toarray(), matrix.T, atol=1e-9)
            levels += [np.linalg.eigvalsh(matrix)] * sector.multiplicity
        np.testing.assert_allclose(np.sort(np.concatenate(levels)), expected, atol=1e-8)


@pytest.mark.parametrize(("n", "K", "p_max"), [(0, 3, 4), (1, 4.5, 3), (-2, 3.5, 4), (1, 5, 1), (0, 2, 0)])
def test_random_vertices_between_static_sources(n, K, p_max):
    tables = vertex_tables(0.1, "dlcq", terms=TERMS)
    ours = SourceHamiltonian(OpenTruncation(n, K, p_max), 0.7, 3, tables, COUPLINGS).to_dense()
    expected = np.linalg.eigvalsh(source_matrix(n, 0.7, 3, K, p_max, tables, COUPLINGS))
    np.testing.assert_allclose(np.linalg.eigvalsh(ours), expected, atol=1e-9)


@pytest.mark.parametrize(
    "where",
    [
        {"K": 12, "p_max": 4, "scheme": "paper", "P1": 1, "C": 1},
        {"K": 6, "scheme": "dressed", "aP": 0.7, "sextic1": 0.2},
        {"K": 5, "p_max": 4, "dimensions": "3+1"},
    ],
)
def test_a_copy_of_lambda2_gives_its_spectrum(where):
    ours = lctl.spectrum(m2=0.065, **where, terms=[Term("mine", copy_of_lambda2)], mine=-0.4, tolerance=1e-9)
    np.testing.assert_allclose(ours.M2, lctl.spectrum(m2=0.065, **where, lambda2=-0.4).M2, rtol=1e-9)


def test_expectation_values_and_curvatures_include_them():
    point = {"K": 6, "p_max": 4, "m2": 0.1, "C": 1, "levels": 1, "terms": TERMS, **vars(COUPLINGS)}
    found = lctl.spectrum(**point, P1=1)
    moving = lctl.spectrum(**point, aP=1e-3).M2
    assert curvature(found).values == pytest.approx((moving - found.M2) / 1e-6, abs=1e-3)
    moved = lctl.spectrum(**point | {"anywhere": 0.3 + 1e-6}, P1=1).M2
    assert term_expectations(found)["anywhere"] == pytest.approx((moved - found.M2) / 1e-6, rel=1e-4)
    H = found.hamiltonian
    assert (H + 0.5 * H.term("anywhere")).couplings.anywhere == 0.8


def test_a_strength_without_its_term_is_refused():
    with pytest.raises(lctl.InputError, match=r"anywhere = 0\.3 is the strength of no term"):
        Hamiltonian(Basis(Truncation(4), lctl.Sector(1, 1)), vertex_tables(0.1), COUPLINGS)


@pytest.mark.parametrize(
    ("point", "M2"),
    [
        (
            {"K": 8, "p_max": 6, "m2": 0.065, "lambda1": -0.45, "lambda2": -0.26, "P1": -1},
            [10.808393, 16.743618],
        ),
        (
            {"K": 5, "p_max": 4, "m2": 0.0158, "lambda1": -0.23, "lambda4": -0.23, "lambda2": 0.15}
            | {"plaquette": 0.67, "dimensions": "3+1", "irrep": "E"},
            [9.277616, 13.026187],
        ),
    ],
)
def test_check_values_of_lambda3_odd(point, M2):
    found = lctl.spectrum(**point, C=-1, scheme="dressed", lambda3=100, lambda3_odd=3.5, levels=2)
    assert found.M2.tolist() == pytest.approx(M2, rel=1e-6)


def test_lambda3_odd_moves_no_level_with_positive_C():
    with_it, without = (lctl.spectrum(K=6, m2=0.1, C=1, aP=0.8, lambda3_odd=each).M2 for each in (5, 0))
    np.testing.assert_allclose(with_it, without, rtol=1e-9)
