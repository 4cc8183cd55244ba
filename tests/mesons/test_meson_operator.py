"""The meson operator against the brute force, its own derivatives, and 't Hooft's model."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from hamiltonian.test_vertex_terms import TERMS
from mesons.brute_force import Meson, words_of

import lctl
from lctl.basis import count_states
from lctl.hamiltonian.hadrons import basis_of, hamiltonian_on
from lctl.parameters import MesonTruncation, Sector
from lctl.support.threads import useful_threads
from lctl.terms import couplings_from, quark_couplings

M2, COUNTERTERM = 0.1, 0.2
LINKS = {"lambda1": -0.3, "lambda2": 0.7, "lambda4": 0.4, "plaquette": 0.9}
# No meson may feel these.
LOOPS = {"lambda3": 4, "lambda5": 3, "lambda3_odd": 2}
QUARKS = {"quark_mass": 0.5, "kappa_S": 0.6, "kappa_A": -0.4, "quark_shift": -0.1}
QUARKS |= {"hyperfine": 0.2, "tensor": 0.13, "central": -0.07}
UNEQUAL, OWN = {"antiquark_mass": 1.2}, {"anywhere": 0.3, "on_a_loop": -0.6}
REST, ALONG_X, ASKEW = (0, 0), (0.7, 0), (-0.5, 1.9)
# The two solve the continuum problems with different numbers of functions.
AGREEMENT = 1e-5


@cache
def tables(own):
    return lctl.vertex_tables(M2, "dressed", COUNTERTERM, terms=TERMS if own else ())


def operators(K, p_max, aP=REST, threads=1, **changes):
    """One for each sector."""
    given = LINKS | LOOPS | QUARKS | changes
    quarks = {name: given.pop(name) for name in QUARKS | UNEQUAL if name in given}
    couplings = quark_couplings(couplings_from(given), **quarks)
    truncation = MesonTruncation(K, p_max, "antiquark_mass" not in quarks)
    for sector in truncation.sectors(None, *aP):
        yield hamiltonian_on(
            truncation, sector, tables("anywhere" in given), couplings, aP[0], threads, aP[1]
        )


def random_vector(operator):
    return np.random.default_rng(0).normal(size=operator.size)


@pytest.mark.parametrize(
    ("K", "p_max", "aP", "changes"),
    [
        (1, 0, REST, {}),
        (7, 0, ASKEW, UNEQUAL),
        (2, 1, REST, {}),
        (7, 1, REST, UNEQUAL),
        (6, 3, REST, OWN),
        (5, 4, REST, {}),
        (4, 3, REST, UNEQUAL | OWN),
        (5, 2, ALONG_X, {}),
        (4, 2, ALONG_X, UNEQUAL),
        (4, 3, ASKEW, OWN),
        (4, 3, ASKEW, UNEQUAL),
    ],
)
def test_every_level_of_every_sector(K, p_max, aP, changes):
    terms = TERMS if "anywhere" in changes else ()
    plain, states = Meson(K, p_max, M2, COUNTERTERM, *aP, terms, **LINKS, **QUARKS, **changes), 0
    for operator in operators(K, p_max, aP, **changes):
        sector, matrix = operator.basis.sector, operator.to_dense()
        expected = plain.spectrum(sector.irrep, sector.C)
        assert count_states(operator.basis.truncation, sector) == len(expected)
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-10)
        np.testing.assert_allclose(np.linalg.eigvalsh(matrix), expected, AGREEMENT, AGREEMENT)
        np.testing.assert_allclose(operator.to_sparse().toarray(), matrix, atol=1e-10)
        states += sector.multiplicity * len(expected)
    assert states == 4 * len(plain.words)


@pytest.mark.parametrize(("K", "p_max"), [(1, None), (3, None), (6, None), (7, 4), (8, 3), (11, 2)])
@pytest.mark.parametrize("equal_masses", [True, False])
def test_sizes_in_closed_form(K, p_max, equal_masses):
    truncation = MesonTruncation(K, p_max, equal_masses)
    by_links = Counter(len(links) for _, links, _ in words_of(K, truncation.link_numbers[-1]))
    assert by_links == {p: 4**p * math.comb(K, p + 1) for p in range(K if p_max is None else p_max + 1)}
    for aP in (0, 0.5):
        sizes = {sector: count_states(truncation, sector) for sector in truncation.sectors(aP=aP)}
        assert sizes == {sector: basis_of(truncation, sector).size for sector in sizes}
        assert sum(sector.multiplicity * size for sector, size in sizes.items()) == 4 * by_links.total()


def test_the_pion_s_sector_has_the_prototype_s_size():
    assert count_states(MesonTruncation(8, 3), Sector(C=1, irrep="A2")) == 1404


@pytest.mark.parametrize(("K", "aP"), [(13, REST), (10, ASKEW)])
def test_two_threads_give_the_same_sums(K, aP):
    one, two = (next(operators(K, 4, aP, threads)) for threads in (1, 2))
    assert useful_threads(2, two.size) == 2
    np.testing.assert_array_equal(one.apply(random_vector(one)), two.apply(random_vector(one)))


@pytest.mark.parametrize(("aP", "changes"), [(REST, OWN), (ASKEW, UNEQUAL)])
def test_a_term_is_the_derivative_by_its_coupling(aP, changes):
    def pion(**more):
        return next(each for each in operators(5, 3, aP, **changes | more) if each.basis.sector.irrep != "A1")

    operator = pion()
    vector = random_vector(operator)
    for name, value in (LINKS | LOOPS | QUARKS | changes).items():
        # M² is at most quadratic in each, so a central difference is exact.
        above, below = (pion(**{name: value + step}) for step in (0.25, -0.25))
        slope = 2 * (above.apply(vector) - below.apply(vector))
        silent = (*LOOPS, "on_a_loop", *(["tensor"] if aP == REST else []))
        assert slope.any() == (name not in silent), name
        np.testing.assert_allclose(operator.term(name).apply(vector), slope, atol=1e-9, err_msg=name)
        if name in ("kappa_A", "hyperfine", "lambda1"):
            np.testing.assert_allclose(operator.term(name).to_sparse() @ vector, slope, atol=1e-9)


def test_the_counterterm_and_the_part_with_no_coupling():
    operator = next(operators(5, 3))
    sector = operator.basis.sector
    dressed, bare = (Meson(5, 3, M2, each).in_sector(sector.irrep, sector.C) for each in (COUNTERTERM, 0))
    for name, plain in (("gauge", dressed), ("counterterm", (dressed - bare) / COUNTERTERM)):
        found, expected = (
            np.linalg.eigvalsh(each) for each in (operator.term(name).to_dense(), plain.toarray())
        )
        np.testing.assert_allclose(found, expected, AGREEMENT, AGREEMENT)


def all_levels(*problem, **changes):
    found = [
        np.repeat(np.linalg.eigvalsh(each.to_dense()), each.basis.sector.multiplicity)
        for each in operators(*problem, **changes)
    ]
    return np.sort(np.concatenate(found))


@pytest.mark.parametrize("aP", [REST, ASKEW])
def test_without_forces_on_spin_the_four_spins_are_degenerate(aP):
    spread = np.ptp(all_levels(4, 3, aP, kappa_A=0, hyperfine=0, tensor=0).reshape(-1, 4), axis=1)
    assert spread.max() < 1e-9
    assert np.ptp(all_levels(4, 3, aP, hyperfine=0, tensor=0)[:4]) > 0.01


@pytest.mark.parametrize("name", ["kappa_S", "kappa_A"])
def test_the_sign_of_a_kappa_does_not_matter(name):
    flipped = all_levels(4, 3, ASKEW, **{name: -QUARKS[name]})
    np.testing.assert_allclose(flipped, all_levels(4, 3, ASKEW), atol=1e-9)


@pytest.mark.parametrize("K", [3, 8, 21, 64])
def test_massless_quarks_have_t_hooft_s_levels_at_any_K(K):
    mesons = lctl.Model(dimensions="3+1", m2=M2, scheme="dressed").with_quarks()
    found = mesons.spectrum(K=K, p_max=0, irrep="A2", levels=3)
    assert math.pi * found.M2 == pytest.approx([0, 5.8817, 14.1429], abs=1e-4)
    assert [sector.C for sector in found.sectors] == [1, -1, 1]
