"""3+1 dimensions: the kernel against loops with explicit positions on a torus, and against check values."""

import csv
from itertools import groupby, product
from pathlib import Path

import numpy as np
import pytest
from reference import moves, ring

import lctl
from lctl import Basis, Couplings, Hamiltonian, Sector, Truncation, vertex_tables
from lctl.terms import terms_of

DRESSED = vertex_tables(0.1, "dressed", 0.2)
COUPLINGS = Couplings(**dict(zip(terms_of("3+1"), (-0.3, 0.7, 4.1, 0.45, -2.3, 0.9, 0), strict=True)))
# The signs under x → −x, y → −y and x ↔ y.
CHARACTERS = {"A1": (1, 1, 1), "A2": (-1, -1, -1), "B1": (1, 1, -1), "B2": (-1, -1, 1), "E": (-1, 1, None)}


def truncated(K, p_max, winding=(0, 0), one_link=False):
    return Truncation(K, p_max, winding[0], one_link, "3+1", winding[1])


def operator(truncation, sector, aP=(0, 0), tables=DRESSED, threads=1):
    return Hamiltonian(Basis(truncation, sector), tables, COUPLINGS, aP[0], threads, aP_y=aP[1])


def merged_spectrum(truncation, aP=(0, 0), tables=DRESSED):
    levels = []
    for sector in truncation.sectors(None, *aP):
        matrix = operator(truncation, sector, aP, tables).to_dense()
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-8)
        levels += [np.linalg.eigvalsh(matrix)] * sector.multiplicity
    return np.sort(np.concatenate(levels))


@pytest.mark.parametrize(
    ("sites", "K", "p_max", "scheme", "group"),
    [
        ((3, 4), 3, None, "exact", "SU"),
        ((4, 3), 3, 4, "exact", "U"),
        ((3, 3), 4, 4, "dressed", "SU"),
        ((1, 3), 4, 6, "dressed", "U"),
        ((3, 2), 5, 4, "dlcq", "SU"),
        ((5, 3), 2, None, "dlcq", "U"),
        ((3, 3), 1, None, "exact", "U"),
        ((3, 3), 6, 2, "exact", "U"),
        ((1, 1), 5, 6, "dressed", "SU"),
        ((1, 1), 4, None, "exact", "SU"),
    ],
)
def test_closed_loops_at_rest_and_at_every_momentum_of_the_torus(sites, K, p_max, scheme, group):
    tables = vertex_tables(0.1, scheme, 0.2 if scheme == "dressed" else None, group)
    for aP, E in ring.ring_spectra(sites, K, p_max, (0, 0), tables, COUPLINGS).items():
        np.testing.assert_allclose(merged_spectrum(truncated(K, p_max), aP, tables), E, atol=1e-8)


@pytest.mark.parametrize(
    ("sites", "K", "p_max", "winding", "one_link", "scheme"),
    [
        ((2, 2), 3, None, (2, 0), False, "exact"),
        ((2, 3), 3.5, 5, (0, -3), False, "dressed"),
        ((1, 1), 4, 6, (1, 1), False, "dressed"),
        ((2, 1), 3.5, 5, (-2, 1), False, "dlcq"),
        ((2, 2), 4, 6, (2, -2), False, "exact"),
        ((1, 2), 3.5, 5, (1, 0), False, "dressed"),
        ((1, 2), 3.5, 5, (-1, 0), True, "dressed"),
        ((2, 1), 2.5, None, (0, 1), True, "exact"),
        ((1, 1), 0.5, None, (0, -1), True, "dlcq"),
    ],
)
def test_loops_round_the_torus(sites, K, p_max, winding, one_link, scheme):
    tables = vertex_tables(0.1, scheme, 0.2 if scheme == "dressed" else None)
    expected = ring.ring_spectra(sites, K, p_max, winding, tables, COUPLINGS, one_link)[0, 0]
    ours = merged_spectrum(truncated(K, p_max, winding, one_link), tables=tables)
    np.testing.assert_allclose(ours, expected, atol=1e-8)


def test_each_irrep_has_the_symmetry_that_its_name_says():
    loops, H = ring.ring_matrix((1, 1), 4, 6, (0, 0), DRESSED, COUPLINGS)

    def mapped(x, y, order=1):
        steps = {1: x, -1: -x, 2: y, -2: -y}
        return ring.permutation(loops, lambda loop: tuple((at, steps[s], k) for at, s, k in loop)[::order])

    generators = [mapped(-1, 2), mapped(1, -2), mapped(2, 1), mapped(-1, -2, -1)]
    for (irrep, signs), C in product(CHARACTERS.items(), (1, -1)):
        group = [(mapped(1, 2), 1)]
        for generator, sign in zip(generators, (*signs, C), strict=True):
            group += [(generator @ matrix, sign * character) for matrix, character in group if sign]
        ours = np.linalg.eigvalsh(operator(truncated(4, 6), Sector(C=C, irrep=irrep)).to_dense())
        np.testing.assert_allclose(ours, ring.projected_spectrum(H, group), atol=1e-8)


def check_cases():
    lines = (Path(ring.__file__).parent / "check_3plus1.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))

    def arguments(row):
        given = {name: cell for name, cell in row.items() if cell and name not in ("level", "M2")}
        words = ("irrep", "dimensions", "scheme")
        return {name: cell if name in words else float(cell) for name, cell in given.items()}

    return [(case, [float(row["M2"]) for row in group]) for case, group in groupby(rows, arguments)]


@pytest.mark.parametrize(("arguments", "M2"), check_cases())
def test_check_values(arguments, M2):
    assert lctl.spectrum(**arguments, levels=len(M2), threads=1).M2.tolist() == pytest.approx(M2, rel=1e-6)


def test_momentum_keeps_the_symmetry_of_the_square_and_merges_the_irreps():
    truncation = truncated(5, 4)
    at_rest, moving = merged_spectrum(truncation), merged_spectrum(truncation, (0.7, 0.3))
    assert np.abs(moving - at_rest).max() > 0.01
    for aP in [(0.3, 0.7), (-0.7, 0.3), (0.3, -0.7 + 2 * np.pi)]:
        np.testing.assert_allclose(merged_spectrum(truncation, aP), moving, atol=1e-8)
    np.testing.assert_allclose(merged_spectrum(truncation, (0, 1e-12)), at_rest, atol=1e-8)


@pytest.mark.parametrize(("K", "x", "y"), [(4, 2, 0), (4.5, 2, 1), (4, 1, 1), (3.5, 1, 0)])
def test_windings_keep_the_symmetry_of_the_square(K, x, y):
    for sector in (Sector(reversal=1), Sector(reversal=-1)):
        first, *others = (
            np.linalg.eigvalsh(operator(truncated(K, 5, winding), sector).to_dense())
            for winding in [(x, y), (y, x), (-x, y), (-y, -x)]
        )
        np.testing.assert_allclose(others, [first] * 3, atol=1e-8)


PROBLEMS = [
    *((truncated(4, 6), Sector(C=C, irrep=irrep), (0, 0)) for irrep in CHARACTERS for C in (1, -1)),
    (truncated(4, 6), Sector(C=1), (0.7, -0.3)),
    (truncated(5, 4), Sector(C=-1), (0, 1.1)),
    (truncated(4, 6, (1, -1)), Sector(reversal=-1), (0, 0)),
    (truncated(3.5, 5, (0, 1), True), Sector(reversal=1), (0, 0)),
]


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_the_sparse_matrix_is_the_dense_one(problem):
    H = operator(*problem)
    np.testing.assert_allclose(H.to_sparse().toarray(), H.to_dense(), atol=1e-9)


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_threads_do_not_change_a_bit(monkeypatch, problem):
    monkeypatch.setattr("lctl.support.threads.STATES_PER_THREAD", 1)
    one, three = (operator(*problem, threads=threads) for threads in (1, 3))
    vector = np.random.default_rng(0).normal(size=one.basis.size)
    assert np.array_equal(one.apply(vector), three.apply(vector))


@pytest.mark.parametrize("problem", PROBLEMS, ids=str)
def test_the_diagonal_estimate_is_what_leaves_a_word_as_it_is(problem):
    H, K, strengths = operator(*problem), problem[0].K, moves.term_weights(COUPLINGS, 2)
    for state, estimate in enumerate(H.diagonal_estimate()):
        word = H.basis.word(state)
        expected = moves.counterterm([k for _, k in word], K, problem[0].p_max, DRESSED)
        if len(word) == 1:
            expected += DRESSED.m2
        for pair in zip(word, word[1:] + word[:1], strict=True) if len(word) > 1 else ():
            expected += strengths @ dict(moves.pair_moves(*pair, K, DRESSED, len(word) == 2, 2))[pair]
        assert estimate == pytest.approx(expected), word
